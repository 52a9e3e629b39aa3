"""Scripts that were written against a release's services keep working."""

import json
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from labeling.models import RoiName
from labeling.services import loading, names, runs
from tests.labeling.samples import CELLS, as_upload, table_text, tiff

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


@pytest.mark.parametrize("listed", sorted(Path(__file__).parents[2].glob("stored/*/services.json")))
def test_every_released_service_is_still_at_its_path(listed):
    released = json.loads(listed.read_text()).items()
    pairs = [(path, name) for path, own in released for name in own.split()]
    assert [pair for pair in pairs if not hasattr(import_module(pair[0]), pair[1])] == []


def test_the_names_of_a_recording_keep_people_s_apart_from_the_model_s(organ, upload, owner):
    recording = upload(table_text(names=[CELLS[0], *[""] * 13]))
    RoiName.objects.create(
        recording=recording, roi=1, kind="sure", cells=[CELLS[1]], origin="model", probability=0.97
    )
    found = names.names_of(recording)
    assert found.origins[:3] == ("uploaded", "model", "")
    assert [claim.cells for claim in found.claims[:2]] == [(CELLS[0],), (CELLS[1],)]
    assert [claim.cells for claim in found.anchors[:2]] == [(CELLS[0],), ()]
    assert found.probabilities[:2] == (None, 0.97)
    assert names.said_by_people(recording)[:2] == [CELLS[0], ""]


def test_a_run_is_saved_with_the_changes_that_are_given(labeled):
    run, changes = labeled.current_run, [{"roi": 0, "before": "a", "after": "b"}]
    saved = runs.save_run(labeled, run.version, loading.load_labeling(run), 1, changes)
    assert saved.changes == changes


def test_an_image_is_loaded(organ, upload):
    recording = upload(image=as_upload(tiff(np.full((4, 9, 8), 7, "u2"), "ZYX"), "stack.tif"))
    assert loading.load_image(recording).data.sum() == 7 * 4 * 9 * 8
