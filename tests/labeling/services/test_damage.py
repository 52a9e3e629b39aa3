"""A flipped byte in any stored file is noticed, and mended where it can be."""

import io
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest

from labeling.exceptions import FileDamaged
from labeling.models import Recording
from labeling.services import files as storing
from labeling.services import integrity, loading, runs
from labeling.services.names import annotation_of
from tests.labeling.movies.test_movies_on_the_site import TRACES, Asker, movie_text, npy
from tests.labeling.samples import as_upload
from tests.labeling.stacks.conftest import organ_stack


def flip(field, at=None):
    data = bytearray(Path(field.path).read_bytes())
    data[len(data) // 2 if at is None else at] ^= 1
    Path(field.path).write_bytes(data)
    for cache in (loading._tables, loading._labelings, loading._atlases, loading._traces):
        cache._small.cache_clear()  # as another process would find it


def test_a_damaged_run_is_computed_again(labeled, signed_in, owner, run_jobs):
    client, before = signed_in(owner), annotation_of(labeled)
    flip(labeled.current_run.file)
    after = annotation_of(Recording.objects.get())
    assert after.names == before.names
    np.testing.assert_allclose(after.labeling.probabilities, before.labeling.probabilities)

    flip(Recording.objects.get().current_run.file)
    packed = b"".join(client.get("/recordings/labels.zip").streaming_content)
    assert len(zipfile.ZipFile(io.BytesIO(packed)).namelist()) == 1

    flip(Recording.objects.get().current_run.file)
    runs.relabel(user=owner, recording=Recording.objects.get())
    run_jobs()
    assert Recording.objects.get().status == "labeled"


@pytest.mark.parametrize("is_stack", [False, True])
def test_a_damaged_table_is_read_or_detected_again(organ, upload, run_jobs, is_stack):
    upload(organ_stack(), "organ.tif") if is_stack else upload()
    run_jobs()
    recording = Recording.objects.get()
    whole = Path(recording.table.path).read_bytes()
    flip(recording.table)
    assert len(annotation_of(recording)) == recording.roi_count
    assert Path(recording.table.path).read_bytes() == whole


def test_what_was_made_of_a_movie_and_traces_is_made_again(labeled, api, owner, run_jobs):
    ask = Asker(api(owner), labeled)
    ask.post("movie/", file=as_upload(movie_text(False), "calcium.csv"))
    run_jobs()
    ask.post("traces/", file=npy(TRACES))
    routes = ("traces.csv", "movie.tracks.csv")
    before = [ask.get(route).getvalue() for route in routes]
    made = labeled.attachments.exclude(kind__in=("movie", "traces"))
    assert len(made) == 4
    for row in made:
        flip(row.file)
    assert [ask.get(route).getvalue() for route in routes] == before


def test_a_damaged_original_is_not_sent_and_the_recording_is_named(labeled, api, owner):
    flip(labeled.file)
    answer = api(owner).get(f"/api/v1/recordings/{labeled.pk}/original")
    assert answer.json()["code"] == "file_damaged"
    assert f"original file of “{labeled.title}”" in answer.text and "Upload it again" in answer.text
    flip(labeled.table)
    with pytest.raises(FileDamaged, match=f"table of ROIs of “{labeled.title}”"):
        loading.load_table(labeled)


def test_a_large_file_is_checked_by_the_piece(db, files, monkeypatch):
    monkeypatch.setattr(integrity, "LARGE_BYTES", piece := integrity.PIECE_BYTES)
    content = os.urandom(3 * piece + 5)
    stored = storing.store("originals", content)
    path, digests = files / stored.name, files / (stored.name + integrity.DIGESTS)
    kept = digests.read_bytes()
    digests.write_bytes(kept[:-1] + bytes([kept[-1] ^ 1]))
    assert storing.read_bytes(stored.name, stored.checksum) == content
    assert digests.read_bytes() == kept

    path.write_bytes(content[:-1] + bytes([content[-1] ^ 1]))
    with loading.opened(stored.name, stored.checksum) as file:
        file.seek(piece - 2)
        assert file.read(piece) == content[piece - 2 : 2 * piece - 2]
        with pytest.raises(FileDamaged):
            storing.attachment(file, "movie.tif", "application/octet-stream")
    path.write_bytes(content[: 2 * piece])
    with pytest.raises(FileDamaged):
        loading.opened(stored.name, stored.checksum)
