"""A stack on its way in, through the upload page and the API."""

import io
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from labeling.exceptions import FileDamaged
from labeling.models import Recording
from labeling.services import quota, recordings, runs
from labeling.services.loading import load_volume
from labeling.services.names import annotation_of
from tests.fixtures.stacks import glowing, write_imagej
from tests.labeling.samples import CELLS, COLORS, as_upload, publish, stored_files, tiff
from tests.labeling.stacks.conftest import CENTRES, DIM, VOXEL, nearest, organ_stack

START = {"context": "organ", "handedness": "right"}


def test_the_api_detects_in_a_job_and_names_the_nuclei(
    organ, api, owner, run_jobs, files, django_capture_on_commit_callbacks
):
    client, content, before = api(owner), organ_stack(), stored_files(files)
    sent = client.post("/api/v1/recordings/", START | {"file": as_upload(content)}, "multipart")
    url = f"/api/v1/recordings/{sent.data['id']}/"
    assert [sent.data[field] for field in ("status", "roi_count", "progress")] == ["queued", 0, 0]
    assert client.get(f"{url}rois/").status_code == 409
    run_jobs()
    rois = client.get(f"{url}rois/").data
    names = [nearest(rois, centre)["name"] for centre in CENTRES]
    assert sum(np.array(names) == CELLS) >= len(CELLS) - 2  # the dim cell may swap with another
    assert b"".join(client.get(f"{url}original").streaming_content) == content
    assert quota.used_bytes(owner) == len(content)
    with django_capture_on_commit_callbacks(execute=True):
        assert client.delete(url).status_code == 204
    assert stored_files(files) == before


def test_a_damaged_or_oversized_stack_is_refused_with_nothing_stored(drop, files, monkeypatch):
    before, content = stored_files(files), organ_stack()
    assert drop(b"ZISRAWFILE" + bytes(500), "head.czi").status_code == 400
    monkeypatch.setenv("EUTELY_MAX_IMAGE_VOXELS", "1000")
    assert "EUTELY_MAX_IMAGE_VOXELS" in drop(content).text
    assert not Recording.objects.exists() and stored_files(files) == before


def test_channels_are_confirmed_once_for_a_microscope(drop, run_jobs):
    content = organ_stack(order=(2, 0, 1), names=("a", "b", "c"))
    assert "does not name its colours" in drop(content).text
    first = Recording.objects.get()
    thumbnail = drop.client.get(f"/recordings/{first.pk}/channels/0.png").content
    assert Image.open(io.BytesIO(thumbnail)).size == (168, 100)
    roles = {"stack": "yes", "role-1": "blue", "role-2": "red", "role-3": "green"}
    drop.client.post(f"/upload/{first.pk}/", roles)
    assert "Channels confirmed" in drop(content).text
    second = Recording.objects.exclude(pk=first.pk).get()
    drop.client.post("/upload/start/", START | {"ids": [second.pk]})
    assert "In the queue" in drop.client.get(second.get_absolute_url()).text
    run_jobs()
    now = annotation_of(Recording.objects.get(pk=second.pk))
    bright = [cell for cell in range(len(CELLS)) if cell != DIM]
    red = [now.rois.columns["red"][now.names.index(CELLS[cell])] for cell in bright]
    assert np.corrcoef(red, COLORS[bright, 0])[0, 1] > 0.98
    assert "Detect again" in drop.client.get(f"/recordings/{second.pk}/details/").text


def test_the_time_that_is_chosen_is_the_one_searched(drop, run_jobs):
    frame = glowing(CENTRES, COLORS, shape=(38, 100, 168), voxel=VOXEL)
    movie = write_imagej(io.BytesIO(), np.stack([np.full_like(frame, 100), frame]), VOXEL)
    assert "Which one is the animal?" in drop(movie.getvalue()).text
    draft = Recording.objects.get()
    drop.client.post("/upload/start/", START | {"ids": [draft.pk]})
    run_jobs()
    failed = drop.client.get(draft.get_absolute_url()).text
    assert "No nucleus" in failed and "Detect again" in failed
    drop.client.post(f"/recordings/{draft.pk}/detect/", {"time": 2})
    run_jobs()
    assert sorted(annotation_of(Recording.objects.get()).names) == sorted(CELLS)


def test_a_stack_without_a_voxel_size_waits_for_one(drop):
    data = glowing(CENTRES, COLORS, shape=(38, 100, 168), voxel=VOXEL)
    card = drop(tiff(data.swapaxes(0, 1), "ZCYX")).text
    assert "how large its voxels are" in card and "data-ready" not in card
    draft = Recording.objects.get()
    drop.client.post("/upload/start/", START | {"ids": [draft.pk]})
    assert Recording.objects.get().is_draft
    answer = {"stack": "yes", "voxel_size": "0.6, 0.6, 1.2"}
    assert "data-ready" in drop.client.post(f"/upload/{draft.pk}/", answer).text


@pytest.mark.parametrize("later", [False, True])
def test_points_get_colours_and_voxel_size_from_their_stack(organ, upload, owner, later):
    points = "x,y,z\n" + "\n".join(",".join(map(str, row)) for row in CENTRES / VOXEL)
    image = as_upload(organ_stack(), "organ.tif")
    recording = upload(points, image=None if later else image)
    if later:
        recordings.attach_image(user=owner, recording=recording, image=image)
    rois = annotation_of(recording).rois
    assert np.allclose(rois.positions, CENTRES)
    assert (
        np.corrcoef(np.delete(rois.columns["blue"], DIM), np.delete(COLORS[:, 2], DIM))[0, 1] > 0.98
    )


def test_a_stack_is_searched_without_an_atlas_and_named_once_there_is_one(
    empty_context, upload, run_jobs
):
    upload(organ_stack(), "organ.tif")
    run_jobs()
    stored = Recording.objects.get()
    assert (stored.status, stored.roi_count) == ("stored", len(CELLS))
    publish(empty_context)
    runs.label_stored_recordings(empty_context)
    run_jobs()
    assert Recording.objects.get().status == "labeled"


def test_a_stored_stack_whose_voxels_have_changed_is_not_shown(organ, upload):
    recording = upload(organ_stack(), "organ.ome.tif")
    path = Path(recording.file.path)
    damaged = bytearray(path.read_bytes())
    damaged[len(damaged) // 2] ^= 0xFF
    path.write_bytes(damaged)
    with pytest.raises(FileDamaged):
        load_volume(recording)
