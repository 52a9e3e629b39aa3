"""Movies of images on the site: sending, tracking in jobs, correcting, and who may look."""

import base64
import csv
import io
import zipfile
from datetime import timedelta
from functools import cache

import numpy as np
import pytest
import tifffile
from django.core.files.storage import InMemoryStorage, default_storage
from django.utils import timezone

from atlas_site.accounts.own_data import own_data_as_zip
from atlas_site.labs import services as labs
from eutely.formats.traces import Stimulus
from eutely.images import Optics
from eutely.pipeline.movies import following
from labeling import jobs
from labeling.activity import drawing
from labeling.catalogue import keeping
from labeling.exceptions import FileDamaged
from labeling.footage import pieces
from labeling.jobs import outcomes, queue, runner
from labeling.models import Footage, FootagePart, Job, Recording, Worker
from labeling.movies.attachments import attached
from labeling.movies.tracks import tracked_in
from labeling.services import quota
from tests.fixtures.filming import Filming, film
from tests.labeling.samples import CELLS, PLACES, as_upload, table_text

VOLUMES = 12
FILM = film(PLACES, Filming(VOLUMES, optics=Optics((0.75, 0.75, 2.0), granules=0)))


@cache
def movie():
    return FILM.write(io.BytesIO()).getvalue()


@pytest.fixture(autouse=True)
def three_stretches(monkeypatch):
    monkeypatch.setattr(following, "MOST_IN_CHUNK", VOLUMES // 3)


@pytest.fixture
def client(api, owner):
    return api(owner)


def begin(client, content, **fields):
    about = {"filename": "movie.ome.tif", "size": len(content), "stamp": "1"} | fields
    return client.post("/api/v1/movies/", about, format="json")


def put(client, transfer, content, start):
    piece = content[start : start + transfer["piece_bytes"]]
    return client.put(f"{transfer['url']}pieces/{start}/", piece, content_type="application/x")


def send(client, content=None, **fields):
    content = content or movie()
    transfer = begin(client, content, **fields).json()
    while transfer["received"] < len(content):
        transfer = put(client, transfer, content, transfer["received"]).json()
    return transfer


def at(recording, route):
    return f"/api/v1/recordings/{recording.pk}/{route}"


def traces_of(client, recording):
    text = client.get(at(recording, "traces.csv")).getvalue().decode("utf-8-sig")
    rows = list(csv.DictReader(io.StringIO(text)))
    return {name: np.array([float(row[name] or "nan") for row in rows]) for name in rows[0]}


def share_right(traces):
    """Of the cells, whose downloaded trace follows their own activity."""
    pairs = [(traces[cell], FILM.activity[k]) for k, cell in enumerate(CELLS) if cell in traces]
    seen = [(one[np.isfinite(one)], other[np.isfinite(one)]) for one, other in pairs]
    return sum(np.corrcoef(*each)[0, 1] > 0.8 for each in seen) / len(CELLS)


@pytest.fixture
def filmed(client, labeled, run_jobs):
    send(client, recording=labeled.pk)
    run_jobs()
    return labeled


def test_a_transfer_goes_on_where_it_broke_off_and_takes_no_piece_twice(client, labeled, owner):
    content, step = movie(), pieces.PIECE_BYTES
    assert step < len(content) <= 2 * step
    first = begin(client, content).json()
    assert put(client, first, content, step).status_code == 409
    assert put(client, first, content[:100], 0).status_code == 400
    for _ in range(2):
        assert put(client, first, content, 0).json()["received"] == step
    again = begin(client, content, recording=labeled.pk).json()
    assert (again["id"], again["received"]) == (first["id"], step)
    assert client.get(at(labeled, "movie/")).json()["status"] == "arriving"
    assert begin(client, content, stamp="another day").json()["received"] == 0
    assert put(client, again, content, step).json()["state"] == "tracking"
    assert client.get(at(labeled, "original-movie")).getvalue() == content
    assert quota.used_bytes(owner) == labeled.size + 2 * len(content)

    Footage.objects.update(touched_at=timezone.now() - timedelta(days=15))
    begin(client, b"another")
    assert [each.size for each in Footage.objects.all()] == [len(content), 7]


def test_twenty_gigabytes_are_admitted_and_too_much_is_refused_before_it_is_sent(client, settings):
    assert begin(client, b"", size=20 * 2**30).status_code == 201
    refused = begin(client, b"", size=settings.EUTELY_MAX_MOVIE_BYTES + 1)
    assert refused.status_code == 413 and "eutely track" in refused.json()["detail"]
    settings.EUTELY_QUOTA_BYTES = 30 * 2**30
    assert begin(client, b"", size=11 * 2**30).json()["code"] == "quota_exceeded"
    assert Footage.objects.count() == 1


@pytest.mark.parametrize("in_bucket", [False, True])
def test_the_pieces_read_as_the_file_and_damage_is_noticed(client, files, monkeypatch, in_bucket):
    if in_bucket:
        monkeypatch.setattr(default_storage, "_wrapped", InMemoryStorage())
    content, random = movie(), np.random.default_rng(0)
    footage = Footage.objects.get(pk=send(client)["id"])
    file = pieces.whole_file(footage)
    for start in (*random.integers(len(content), size=20), pieces.PIECE_BYTES - 5):
        for count in (10, 100_000):
            file.seek(start)
            assert file.read(count) == content[start : start + count]
    with default_storage.open(str(footage.parts.last().file), "r+b") as piece:
        piece.write(b"damage")
    with pytest.raises(FileDamaged):
        pieces.whole_file(footage).read()


def test_jobs_share_a_movie_let_a_head_pass_and_outlast_a_cancel_and_a_crash(
    client, labeled, upload, run_jobs
):
    Worker.objects.bulk_create(Worker(name, timezone.now() + timedelta(hours=1)) for name in "ab")
    send(client, recording=labeled.pk)
    waiting = Job.objects.filter(state="queued")
    runner.run_next()
    assert [job.arguments["start"] for job in waiting.order_by("pk")] == [0, 4]
    head = upload()
    assert jobs.jobs_ahead(head.job) == 2
    for _ in range(3):
        runner.run_next()
    assert Recording.objects.get(pk=head.pk).status == "labeled"
    standing = client.get(at(labeled, "movie/")).json()
    assert (standing["stage"], standing["progress"]) == ("Finding nuclei", 2 / 8)

    assert client.post(at(labeled, "movie/cancel/")).json()["status"] == "cancelled"
    assert run_jobs() == 0
    client.post(at(labeled, "movie/retry/"))
    assert [job.arguments["start"] for job in waiting.all()] == [8]
    outcomes.try_again(queue.claim_next("a worker that dies"), "It died.")
    run_jobs()
    assert share_right(traces_of(client, labeled)) >= 0.9
    assert set(FootagePart.objects.values_list("kind", flat=True)) == {"piece"}


def test_a_link_is_seen_corrected_and_undone_by_the_lab_and_by_nobody_else(
    client, filmed, api, signed_in, owner, curator, outsider
):
    before, tracked = traces_of(client, filmed), tracked_in(attached(filmed))
    roi = {each["name"]: each["roi"] for each in client.get(at(filmed, "matches/")).json()}
    one, other = (tracked.ids.index(roi[cell]) for cell in CELLS[:2])
    page, query = f"/recordings/{filmed.pk}/", {"roi": roi[CELLS[0]], "frame": 5}
    shown = signed_in(owner).get(page + "movie/close-up.json", query).json()
    assert np.linalg.norm(shown["nuclei"][query["roi"]] - FILM.paths[0, 5]) < 1.5
    assert base64.b64decode(shown["image"].partition(",")[2]).startswith(b"\x89PNG")
    assert signed_in(owner).get(page + "matches/").content.count(b"<image") == 1
    for route in ("activity/", "activity.json", "movie/close-up.json"):
        assert signed_in(outsider).get(page + route, query).status_code == 404
    wrong = query | {"position": tracked.positions[other, 5].tolist()}
    assert api(outsider).post(at(filmed, "movie/links/"), wrong, format="json").status_code == 404

    lab = labs.create(user=owner, name="Worm room")
    labs.invite(user=owner, lab=lab, username="curator")
    labs.join(user=curator, lab_id=lab.pk)
    lab.recordings.add(filmed)
    said = api(curator).post(at(filmed, "movie/links/"), wrong, format="json").json()
    assert said["corrections"] == [wrong]
    np.testing.assert_allclose(traces_of(client, filmed)[CELLS[0]], before[CELLS[1]], atol=0.05)
    assert api(curator).delete(at(filmed, "movie/links/")).json()["corrections"] == []
    np.testing.assert_equal(traces_of(client, filmed), before)
    np.testing.assert_equal(tracked_in(attached(filmed)).positions[one], tracked.positions[one])
    keeping.hand_over(user=owner, ids=[filmed.pk], to="curator")
    assert Footage.objects.get().owner == curator


def test_the_small_result_gives_the_same_traces_and_removing_leaves_nothing(
    client, filmed, owner, run_jobs, django_capture_on_commit_callbacks
):
    own = zipfile.ZipFile(io.BytesIO(b"".join(own_data_as_zip(owner))))
    assert own.read(f"recordings/{filmed.pk}/original-movie/movie.ome.tif") == movie()
    before, small = traces_of(client, filmed), client.get(at(filmed, "movie.tracks.csv")).getvalue()
    names = [str(row.file) for row in (*FootagePart.objects.all(), *attached(filmed).values())]
    with django_capture_on_commit_callbacks(execute=True):
        assert client.delete(at(filmed, "movie/")).status_code == 204
    assert len(names) == 7 and not any(map(default_storage.exists, names)) and not attached(filmed)

    client.post(at(filmed, "movie/"), {"file": as_upload(small, "tracks.csv")})
    run_jobs()
    after = traces_of(client, filmed)
    assert after.keys() == before.keys()
    np.testing.assert_allclose([*after.values()], [*before.values()], atol=1e-3)
    client.post(at(filmed, "traces/"), {"join": "raw"})
    assert np.nanmedian(traces_of(client, filmed)[CELLS[0]]) > 5 > np.nanmax(before[CELLS[0]])


def test_a_movie_that_lacks_a_voxel_size_asks_and_one_cut_short_keeps_its_whole_volumes(
    client, labeled, run_jobs
):
    bare = movie().replace(b"PhysicalSize", b"PhysicalSizz")
    transfer = send(client, bare, recording=labeled.pk)
    run_jobs()
    assert "voxel size" in client.get(at(labeled, "movie/")).json()["error"]
    client.patch(transfer["url"], {"voxel_size": "0.75,0.75,2"}, format="json")
    run_jobs()
    assert share_right(traces_of(client, labeled)) >= 0.9

    client.delete(transfer["url"])
    whole = io.BytesIO()
    volumes = np.array([FILM.volume(time) for time in range(VOLUMES)]).swapaxes(1, 2)
    stated = {"axes": "TZCYX", "spacing": 2.0, "unit": "um"}
    tifffile.imwrite(whole, volumes, imagej=True, resolution=(4 / 3, 4 / 3), metadata=stated)
    cut = whole.getvalue()[: int(0.8 * volumes.nbytes)]
    client.post(at(labeled, "movie/"), {"file": as_upload(cut, "cut.tif")})
    run_jobs()
    assert "cut short" in " ".join(client.get(at(labeled, "movie/")).json()["warnings"])
    assert len(traces_of(client, labeled)[CELLS[0]]) == 9


def test_dropped_movies_go_to_the_recordings_of_their_names_and_a_stack_stays_a_stack(
    client, organ, signed_in, owner
):
    page, chosen = signed_in(owner), {"context": "organ", "handedness": "right"}
    for number in (2, 1):
        sent = send(client, filename=f"day3_worm{number}_gcamp.tif")["id"]
        assert page.post("/upload/", chosen | {"sent": sent}).content == b""
    for number in (1, 2, 12):
        page.post("/upload/", chosen | {"file": as_upload(table_text(), f"day3_worm{number}.csv")})
    assert page.get("/upload/movies/").content.count(b"12 volumes, marker and signal") == 2
    ids = list(Recording.objects.values_list("pk", flat=True))
    page.post("/upload/start/", chosen | {"ids": ids})
    pairs = {(each.filename[:-10], each.recording.title) for each in Footage.objects.all()}
    assert pairs == {("day3_worm1", "day3_worm1"), ("day3_worm2", "day3_worm2")}

    stack = FILM.write(io.BytesIO(), times=[0]).getvalue()
    page.post("/upload/", chosen | {"sent": send(client, stack)["id"]})
    assert Recording.objects.get(is_draft=True).is_stack and Footage.objects.count() == 2


def test_traces_that_correlate_become_neighbours():
    random = np.random.default_rng(0)
    groups, rhythms = random.permutation(np.arange(30) % 3), random.normal(size=(3, 50))
    values = rhythms[groups] * random.uniform(1, 9, (30, 1)) + random.normal(0, 0.3, (30, 50))
    values[random.random(values.shape) < 0.1] = np.nan
    assert np.count_nonzero(np.diff(groups[drawing.clustered(values)])) == 2


def test_stimuli_are_drawn_on_the_traces_own_axis():
    stimuli, times = (
        [Stimulus("odour", 2, 4, True), Stimulus("light", 1, 2, False)],
        np.arange(9) / 4,
    )
    spans = [(band["start"], band["stop"]) for band in drawing._bands(stimuli, times, True)]
    assert spans == [(0.5, 1), (1, 2)]
    assert [band["name"] for band in drawing._bands(stimuli, times, False)] == ["odour"]
