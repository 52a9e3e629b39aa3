"""A stack that comes as several files, or that does not say its axes."""

import io
import zipfile

import numpy as np

from eutely.formats import ReadOptions
from labeling.models import Recording
from labeling.services import uploads
from labeling.services.loading import load_volume
from tests.eutely.images.test_layouts import DATA, SETS, channels, tiff, zip_of
from tests.eutely.images.test_optics import APART, WHOLE
from tests.fixtures.stacks import write_ome
from tests.labeling.samples import as_upload

HTMX = {"HX-Request": "true"}


def sent(files):
    return {"file": [as_upload(content, name) for name, content in files.items()]}


def test_dropped_files_are_one_recording_where_they_are_one_stack(drop):
    fields = {"context": "organ", "handedness": "right"}
    for kind in ("Fiji's channels", "OME with a companion"):
        answer = drop.client.post("/upload/", sent(SETS[kind]) | fields, headers=HTMX)
        assert "from 3 files" in answer.text
        recording = Recording.objects.first()
        assert np.array_equal(load_volume(recording).data, DATA)
        kept = zipfile.ZipFile(recording.file.path)
        assert {name: kept.read(name) for name in kept.namelist()} == SETS[kind]
    animals = sent(channels(lambda c: f"worm00{c}.tif"))
    assert drop.client.post("/upload/", animals | fields, headers=HTMX).status_code == 201
    titles = Recording.objects.order_by("id").values_list("title", flat=True)
    assert [*titles] == ["head2", "stack", "worm000", "worm001", "worm002"]


def test_a_zip_is_a_stack_and_a_lone_part_is_refused(drop):
    assert drop(zip_of(SETS["Leica's export"]), "head.zip").status_code == 201
    assert np.array_equal(load_volume(Recording.objects.get()).data, DATA)
    assert "did not come with it" in drop(SETS["OME"]["x.ome.tif"]).text


def test_a_draft_waits_for_its_axes(drop):
    assert "Which axis is which?" in drop(tiff(DATA[:, :6].swapaxes(0, 1))).text
    draft = Recording.objects.get()
    answer = {"stack": "yes", "axes": "ZCYX", "voxel_size": "1,1,2"}
    assert not uploads.is_ready(draft)
    assert "Which axis" not in drop.client.post(f"/upload/{draft.pk}/", answer, headers=HTMX).text
    draft.refresh_from_db()
    assert uploads.is_ready(draft) and np.array_equal(load_volume(draft).data, DATA[:, :6])


def test_a_label_image_settles_the_axes_of_its_stack(organ, upload):
    labels = np.zeros((6, 40, 48), "u2")
    for number in range(1, 7):
        labels[number - 1, 5 * number : 5 * number + 4, 6 * (number**2 % 7) :][:, :4] = number
    image = as_upload(tiff(DATA[:, :6].swapaxes(0, 1)), "stack.tif")
    recording = upload(tiff(labels), "labels.tif", image=image)
    assert np.array_equal(load_volume(recording).data, DATA[:, :6])


def test_a_stack_that_a_release_read_by_a_guess_stays_as_it_was_read(drop):
    drop(tiff(DATA[:, :6]))
    recording = Recording.objects.get()
    del recording.stack["question"]
    recording.stack["options"] = {"diameter": 3.0, "threshold": 1.0, "scene": None, "time": None}
    assert np.array_equal(load_volume(recording).data, DATA[:, :6])


def test_the_viewer_shows_the_channels_as_they_were_registered(empty_context, upload, run_jobs):
    content = write_ome(io.BytesIO(), APART.data, APART.voxel_size).getvalue()
    white = ReadOptions(channels={"4": "white"})
    recording = upload(content, "apart.tif", context=empty_context, options=white)
    run_jobs()
    recording.refresh_from_db()
    assert recording.notice_codes == ["channels-registered"]
    recording.read_options["channels"] = {"3": "white"}  # which must not move the image
    # Pixels move whole, which leaves 0.14 microns: 77 grey levels on the steepest flank, of 900.
    assert np.abs(load_volume(recording).data - 1.0 * WHOLE.data)[:, 3:-3].max() < 100
