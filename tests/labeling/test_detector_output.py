"""Clutter, channels in the wrong order, and a batch's handedness, on heads drawn from the atlas."""

import numpy as np
import pytest

from eutely.formats import read
from eutely.pipeline import builtin_atlas, label_table, workflow
from eutely.pipeline.workflow import label_edited
from labeling.models import Recording
from labeling.proofreading import edits, history, placing, rerun
from labeling.proofreading.order import asking_order, likely_clutter
from labeling.services import builtin, examples, uploads
from labeling.services.names import annotation_of
from tests.labeling.samples import as_upload
from tests.labeling.viewer.test_routes import Viewer

HEAD = read(examples.example_path("synthetic-head-named"))
ROWS = np.column_stack([HEAD.rois.positions, *HEAD.rois.columns.values()])


def text(rows):
    return "x,y,z,red,green,blue\n" + "\n".join(",".join(map(str, row)) for row in rows)


@pytest.fixture
def send(upload):
    context = builtin.ensure_builtin_context()
    return lambda rows, **arguments: upload(text(rows), context=context, **arguments)


def test_clutter_is_not_offered_and_is_dismissed_undoably(send, owner, run_jobs, signed_in):
    rng = np.random.default_rng(0)
    gut = rng.normal([ROWS[:, 0].max(), 40, 15, 300, 3000, 3000], [6, 4, 4, 30, 300, 300], (80, 6))
    recording = send(np.vstack([ROWS, gut]))
    run_jobs()
    recording.refresh_from_db()
    clutter = likely_clutter(annotation_of(recording))
    assert clutter[len(ROWS) :].mean() > 0.7 and clutter[: len(ROWS)].mean() < 0.1
    assert not clutter[asking_order(annotation_of(recording))].any()

    to_do = f"0 of {len(asking_order(annotation_of(recording)))}<"
    edits.dismiss_clutter(user=owner, recording=recording)
    assert to_do in signed_in(owner).get("/recordings/").text
    marks = Viewer(signed_in(owner), "recording", recording.pk).draw_everything()
    assert marks["dismissed"] == clutter.tolist()
    assert not annotation_of(recording).by_people.any()
    history.undo(user=owner, recording=recording)
    assert (likely_clutter(annotation_of(recording)) == clutter).all()


def test_one_click_reads_reordered_channels_rightly(send, owner, run_jobs, signed_in):
    recording, client = send(ROWS[:, [0, 1, 2, 5, 3, 4]]), signed_in(owner)
    run_jobs()
    assert "Read the channels so" in client.get(recording.get_absolute_url()).text
    client.post(f"/recordings/{recording.pk}/relabel/", {"reorder": "yes"})
    run_jobs()
    columns = annotation_of(Recording.objects.get()).rois.columns
    assert all(np.allclose(columns[name], HEAD.rois.columns[name]) for name in HEAD.channels)
    assert "Read the channels so" not in client.get(recording.get_absolute_url()).text


@pytest.mark.parametrize("by_api", [False, True])
def test_a_batch_gets_one_hand_and_its_dissenter_is_pointed_out(send, owner, run_jobs, api, by_api):
    mirrored = ROWS * [1, 1, -1, 1, 1, 1]
    assert label_table(read(as_upload(text(ROWS))), builtin_atlas()).handedness == "right"
    files = (mirrored, ROWS, mirrored[::-1], mirrored[5:])
    ids = [send(rows, handedness="unknown", draft=not by_api).pk for rows in files]
    if by_api:
        run_jobs()
        url = "/api/v1/recordings/share-handedness/"
        assert api(owner).post(url, {"ids": ids}, format="json").status_code == 202
    else:
        context = Recording.objects.first().context
        uploads.start(
            user=owner, ids=ids, context=context, handedness="unknown", one_microscope=True
        )
    run_jobs()
    found = [api(owner).get(f"/api/v1/recordings/{pk}/").data["run"] for pk in ids]
    hands = {(run["labeled_handedness"], run["handedness_source"]) for run in found}
    assert hands == {("left", "batch")}
    assert ["hand-dissents" in run["warning_codes"] for run in found] == [False, True, False, False]


def test_a_rerun_resumes_after_an_answer_but_not_after_a_deletion(
    send, owner, run_jobs, monkeypatch
):
    recording, resumed = send(ROWS), []
    run_jobs()

    def watched(*arguments, resume, **options):
        resumed.append(resume is not None)
        return label_edited(*arguments, resume=resume, **options)

    monkeypatch.setattr(workflow, "label_edited", watched)
    for edit in (edits.mark_not_a_cell, placing.delete_roi):
        edit(user=owner, recording=recording, roi=0)
        rerun.rerun(user=owner, recording=recording)
    assert resumed == [True, False]
