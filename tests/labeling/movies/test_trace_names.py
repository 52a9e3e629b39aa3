"""A trace keeps its name, and every export tells its doubt. Trace n starts at 100 n."""

import hashlib
import io
import random
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
from django.core.files.storage import default_storage

from eutely.formats import read
from labeling.models import Attachment, Recording
from labeling.movies import traces
from labeling.services.loading import load_stored_traces
from tests.eutely.formats.nwb.test_nwb import add_calcium
from tests.eutely.formats.nwb_files import by_hand
from tests.eutely.formats.samples import VOXEL_SIZE
from tests.eutely.movies.test_stack_and_movie import lab_file
from tests.labeling.movies.test_movies_on_the_site import TRACES, Asker, movie_text, npy, rows_of
from tests.labeling.samples import CELLS, PLACES, as_upload

# The last one is no ROI's.
HEADED = {name: 100.0 * at for at, name in enumerate([*CELLS[2:10][::-1], "elsewhere"], 1)}


@pytest.fixture
def ask(api, owner, labeled):
    return Asker(api(owner), labeled)


def as_release_0_3_stored_it(recording):
    """By ROI, through the names of that moment, and without the trace that no ROI had."""
    row = recording.attachments.get(kind=Attachment.Kind.JOINED)
    joined, stream = load_stored_traces(*row.stored), io.BytesIO()
    fields = {name: getattr(joined, name) for name in ("times", "time_title")}
    told = (
        "9 traces of 2 frames, with a column for each ROI, joined by name: 8 of them to the ROIs."
    )
    ids = [roi for roi in joined.ids if roi]
    np.savez(stream, ids=ids, values=joined.values[: len(ids)], explanation=told, **fields)
    row.file = default_storage.save("attachments/old.npz", stream)
    row.checksum = hashlib.sha256(stream.getvalue()).hexdigest()
    row.save()


@pytest.mark.parametrize(
    ("seed", "has_movie", "is_old"), [(0, False, False), (1, False, True), (2, True, True)]
)
def test_no_answer_undo_or_relabeling_moves_a_trace_that_a_person_named(
    seed, has_movie, is_old, ask, labeled, run_jobs
):
    if has_movie:
        ask.post("movie/", file=as_upload(movie_text(True)))
        run_jobs()
    table = pd.DataFrame([HEADED, HEADED]).to_csv(index=False)
    assert ask.post("traces/", file=as_upload(table)).status_code == 201
    if is_old:
        as_release_0_3_stored_it(labeled)
    draw = random.Random(seed)

    def roi():
        return draw.randint(1, len(CELLS))

    steps = [
        *[lambda: ask.put(f"rois/{roi()}/name/", name=draw.choice([*HEADED]))] * 4,
        lambda: ask.delete(f"rois/{roi()}/name/"),
        lambda: ask.post(f"rois/{roi()}/not-a-cell/"),
        lambda: ask.delete(f"rois/{roi()}/"),
        lambda: ask.post("undo/"),
        lambda: ask.post("redo/"),
        lambda: (ask.post("relabel/", handedness=draw.choice(["left", "right"])), run_jobs()),
        *[lambda: ask.put(f"matches/{roi()}/", reference_roi=str(roi()))] * 3 * has_movie,
    ]
    rois = set()
    for _ in range(16):
        draw.choice(steps)()
        named = traces.named_traces(Recording.objects.get(pk=labeled.pk), cutoff=1)
        assert {name: trace[0] for name, trace in named.columns().items()} == HEADED | {"frame": 1}
        cells = named.cell_columns()
        assert "model" not in cells["origin"] and (cells["probability"] == 1).all()
        rois.add(tuple(sorted(zip(cells["name"], cells["roi"], strict=True))))
    assert len(rois) > 2  # the names did move among the ROIs
    assert ask.starts() == HEADED


def test_a_confirmed_name_is_a_persons_in_the_movie_and_in_the_table_of_animals(
    ask, labeled, run_jobs, api, owner
):
    ask.post("movie/", file=as_upload(movie_text(True)))
    run_jobs()
    ask.post("traces/", file=npy(TRACES))
    ask.put("rois/1/name/", name=CELLS[0])
    Recording.objects.update(provenance={"strain": "OH16230", "sex": "male"})
    animals = rows_of(api(owner).get("/api/v1/recordings/compare.csv", {"ids": labeled.pk}))
    for rows in (
        rows_of(ask.get("movie.labels.csv")),
        rows_of(ask.get("traces.cells.csv")),
        animals,
    ):
        origins = {row.get("name", row.get("cell")): row["origin"] for row in rows}
        assert (origins[CELLS[0]], origins[CELLS[1]]) == ("confirmed", "model")
    slug = labeled.context.slug
    last = {"strain": "OH16230", "sex": "male", "stage": "", "atlas": slug, "atlas_version": "1"}
    assert [*animals[0].items()][-5:] == [*last.items()]
    assert ask.get("probabilities.csv")["Eutely-Atlas"] == f"{slug}; version=1"


def test_pages_leave_doubtful_names_out_and_say_so_while_the_api_keeps_them(
    ask, labeled, signed_in, owner
):
    long = "roi,frame,F,track_probability\n" + "".join(
        f"{roi},{frame},{100 * roi},{0.7 if roi == 1 else 1}\n"
        for roi in range(1, len(CELLS) + 1)
        for frame in (0, 1)
    )
    assert ask.post("traces/", file=as_upload(long)).json()["doubtful_count"] == 1
    assert ask.starts()[CELLS[0]] == 100
    pages, root = signed_in(owner), f"/recordings/{labeled.pk}/"
    assert "1 of those are doubtful" in pages.get(f"{root}movie/").text
    with zipfile.ZipFile(io.BytesIO(pages.get(f"{root}download/traces.zip").getvalue())) as packed:
        assert packed.read("worm.traces.csv").startswith(b"frame,roi_1,cell1,")
        assert b"Left out: 1 doubtful name" in packed.read("worm.traces.txt")
    assert CELLS[0] in rows_of(pages.get(f"{root}download/traces.csv", {"cutoff": 0}))[0]
    assert rows_of(pages.get(f"{root}download/labels.csv"))[0]["atlas_version"] == "1"


def test_a_dropped_nwb_file_gets_all_its_traces_named(organ, upload, run_jobs, api, owner):
    order = np.random.default_rng(0).permutation(len(CELLS))
    recording = upload(lab_file("one table", PLACES, [""] * len(CELLS), order), "worm.nwb")
    run_jobs()
    ask = Asker(api(owner), recording)
    first = rows_of(ask.get("traces.csv"))[0]
    assert {name: int(float(first[name])) for name in CELLS} == {c: n for n, c in enumerate(CELLS)}
    with h5py.File(io.BytesIO(ask.get("traces.nwb").getvalue())) as copy:
        assert [*copy["processing/eutely/cells/cell"].asstr()] == [CELLS[cell] for cell in order]
        annotations = copy["processing/NeuronAnnotations/NeuronAnnotations/user_annotation"]
        assert tuple(annotations.asstr()) == CELLS
    assert ask.delete("movie/").status_code == 204
    ask.post("relabel/")
    run_jobs()
    assert ask.get("movie/").status_code == 409  # what was removed stays removed


def test_an_nwb_stack_with_traces_is_proofread_in_its_image_and_its_copy_gains_an_added_roi(
    organ, upload, run_jobs, api, signed_in, owner
):
    recording = upload(by_hand(add_calcium), "worm.nwb")
    run_jobs()
    ask = Asker(api(owner), recording)
    assert signed_in(owner).get(f"/viewer/recording/{recording.pk}/voxels/fine").status_code == 200
    place = {"position": (np.array([100, 50, 3]) * VOXEL_SIZE).tolist(), "snap": False}
    added = ask.client.post(f"{ask.root}rois/", place, format="json")
    assert added.status_code == 201
    roi = ask.get("rois/").json()[-1]["roi"]
    ask.put(f"rois/{roi}/name/", name="mine")
    copy = read(ask.get("labeled.nwb").getvalue())
    assert (copy.ids[-1], copy.names[-1], *copy.file_positions[-1]) == (roi, "mine", 100, 50, 3)
    own = [row for row in rows_of(ask.get("named.csv")) if row["roi"] == roi]
    assert {row["intensity_calcium"] for row in own} == {""}
