"""From made-up movies of images to tracks, against the truth that they were drawn from."""

import csv
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile

import eutely
from atlas_site.cli import main
from eutely import formats
from eutely.engine import UnusableRecording
from eutely.formats import BadOption, ReadOptions, UnreadableFile
from eutely.formats.writers.exports import measured_csv
from eutely.pipeline.movies.course import Course, Found, link_nuclei
from eutely.pipeline.movies.following import (
    Measures,
    find_nuclei,
    finish_tracks,
    measure_tracks,
    track_footage,
)
from eutely.pipeline.movies.footage import open_footage
from eutely.pipeline.movies.mending import close_up, correct_link
from eutely.pipeline.movies.paths import Paths, regain
from eutely.pipeline.movies.tracked import MARKER, SIGNAL, Tracked, tracked_of
from tests.fixtures.filming import INTERVAL, OPTICS, Filming, film
from tests.fixtures.stacks import write_imagej, write_ome
from tests.made_up_movies import body

CELLS = body(24, np.random.default_rng(1)) * [0.8, 0.9, 0.7]
SHORT = Filming(volumes=16)


def volumes_of(filmed):
    return np.array([filmed.volume(t) for t in range(filmed.filming.volumes)])


def follow(path, **channels):
    return track_footage(open_footage(path, ReadOptions(**channels)))


def own_tracks(tracked, filmed, within=0.7):
    """Each cell's track, which must be its alone and lie on it wherever the link is sure."""
    paths = filmed.paths[:, : len(tracked.frames)]
    distances = np.linalg.norm(tracked.positions[:, None] - paths, axis=3)
    tracks = np.nanmedian(distances, axis=2).argmin(axis=0)
    spare = bool(filmed.filming.bend)  # a crawling animal may leave a ghost
    assert len(tracks) == len(set(tracks)) >= len(tracked.ids) - spare
    own = distances[tracks, np.arange(len(tracks))]
    assert np.nanquantile(own[~tracked.doubtful[tracks]], 0.98) < within
    return tracks


def correlations(tracked, filmed):
    traces = tracked.traces().values[own_tracks(tracked, filmed)]
    pairs = zip(traces, filmed.activity, np.isfinite(traces), strict=True)
    return np.array([np.corrcoef(trace[known], own[known])[0, 1] for trace, own, known in pairs])


@pytest.fixture(scope="module")
def held(tmp_path_factory):
    filmed = film(CELLS, SHORT)
    footage = open_footage(filmed.write(tmp_path_factory.mktemp("held") / "held.tif"))
    return filmed, footage, track_footage(footage)


def test_the_command_writes_each_cell_in_each_volume_and_scores_marks(held, tmp_path, capsys):
    filmed, footage, tracked = held
    places, names = filmed.paths[:, [0, 9]].reshape(-1, 3), np.repeat(np.arange(24), 2)
    names[[1, 3]] = names[[3, 1]]  # the person and the tracks disagree on two cells
    marks = {"frame": np.tile([0, 9], 24), **dict(zip("xyz", places.T, strict=True))}
    marks["name"] = np.array([f"n{name}" for name in names], dtype=object)
    (tmp_path / "marks.csv").write_bytes(measured_csv(marks))
    command = ["track", str(footage.series.source), "--out", str(tmp_path), "--jobs", "2"]
    assert main([*command, "--marks", str(tmp_path / "marks.csv")]) == 0
    said = capsys.readouterr()
    assert "24 tracks through 16 frames, 384 rows" in said.out and not said.err
    assert "100.0% lie on a track, and 95.8% on their own" in said.out
    assert (tmp_path / "held.csv").read_bytes() == tracked.csv()  # as one worker does it
    rows = list(csv.DictReader((tmp_path / "held.csv").read_text().splitlines()))
    assert list(rows[0])[:8] == ["frame", "x", "y", "z", "roi", "track_probability", MARKER, SIGNAL]
    assert (rows[0]["frame"], rows[-1]["frame"]) == ("0", "15")
    assert correlations(tracked, filmed).min() > 0.8


def test_jobs_may_take_chunks_in_any_order_and_hand_on_bytes(held):
    _, footage, tracked = held
    parts = [range(9, 16), range(9)]
    founds = [Found.from_bytes(find_nuclei(footage, part).to_bytes()) for part in parts]
    course = Course.from_bytes(link_nuclei(footage, founds).to_bytes())
    measures = [Measures.from_bytes(measure_tracks(footage, course, p).to_bytes()) for p in parts]
    stored = finish_tracks(footage, course, measures).to_bytes()
    assert Tracked.from_bytes(stored).csv() == tracked.csv()
    with pytest.raises(UnreadableFile, match="damaged"):
        Tracked.from_bytes(stored[:-200])


def test_tracks_that_a_release_stored_still_open():
    tracked = Tracked.from_bytes((Path(__file__).parents[2] / "stored/tracked.npz").read_bytes())
    assert tracked.ids == ("1", "2") and tracked.warnings[0].code == "frames-lost"
    assert np.array_equal(tracked.values[SIGNAL], [[7, 8, 9], [10, np.nan, 12]], equal_nan=True)
    assert tracked.times.tolist() == [0, 0.25, 0.5]


def test_the_small_result_gives_the_traces_of_the_movie(held):
    tracked = held[2]
    lost = replace(tracked, positions=tracked.positions.copy(), light=tracked.light.copy())
    lost.positions[:, [0, 5]], lost.light[:, :, [0, 5]] = np.nan, np.nan
    read = tracked_of(formats.read(lost.csv().replace(b",", b";").replace(b".", b",")))
    assert read.times == pytest.approx(INTERVAL * np.arange(16)) and read.is_measured
    assert read.traces().values == pytest.approx(lost.traces().values, abs=1e-3, nan_ok=True)
    assert read.probabilities[:, 1] == pytest.approx(tracked.probabilities[:, 1], abs=1e-3)


def test_a_crawling_animal_is_followed(tmp_path):
    filmed = film(CELLS, replace(SHORT, bend=0.7))
    tracked = follow(filmed.write(tmp_path / "m.tif"))
    assert np.quantile(correlations(tracked, filmed), 0.1) > 0.9
    assert tracked.doubtful.mean() < 0.03


@pytest.mark.parametrize("count", [24, 3])
def test_a_cell_has_a_place_and_a_value_while_it_is_dark(tmp_path, count):
    filmed = film(CELLS[:count], Filming(volumes=24, marker=False, rest=0), seed=1)
    tracked = follow(filmed.write(tmp_path / "m.tif"))
    assert tracked.channels == (SIGNAL,) and np.isfinite(tracked.values[SIGNAL]).all()
    assert correlations(tracked, filmed).min() > 0.9


def test_activity_tells_apart_two_nuclei_that_are_one_in_the_marker(tmp_path):
    filmed = film(np.vstack([CELLS, CELLS[0] + [1.6, 0, 0]]), SHORT, brightness=np.ones(25))
    filmed.activity[[0, -1]] = [np.arange(16) < 7, np.arange(16) > 10]
    filmed.light[[0, -1], :, 1] = 0.1 + filmed.activity[[0, -1]]
    footage = open_footage(filmed.write(tmp_path / "m.tif"))
    assert find_nuclei(footage, range(1)).counts[0] < 25
    assert correlations(track_footage(footage), filmed).min() > 0.9


def test_a_volume_without_the_cell_is_a_gap_and_lowers_the_trust_in_its_trace(tmp_path):
    filmed = film(CELLS, SHORT)
    filmed.light[3, 4:8] = filmed.light[:, 11] = 0
    tracked = follow(filmed.write(tmp_path / "m.tif"))
    track, gaps = own_tracks(tracked, filmed)[3], np.zeros((24, 16), bool)
    gaps[track, 4:8] = gaps[:, 11] = True
    assert (np.isnan(tracked.traces("raw").values) == gaps).all()
    assert tracked.doubtful_stretches() == [(tracked.ids[track], 4, 7)]
    assert tracked.traces().reliabilities[track] == pytest.approx(11 / 15, abs=0.05)
    assert [(each.code, each[-4:]) for each in tracked.warnings] == [("frames-lost", " 11.")]


def test_unnamed_channels_are_guessed_with_a_warning_unless_they_are_given(held, tmp_path):
    path = write_imagej(tmp_path / "m.tif", volumes_of(held[0])[:8, ::-1], OPTICS.voxel_size)
    guessed = open_footage(path)
    assert guessed.roles == (SIGNAL, MARKER)
    assert [each.code for each in guessed.notices] == ["channels-guessed"]
    given = open_footage(path, ReadOptions(channels={"1": "marker", "2": "signal"}))
    assert given.roles == (MARKER, SIGNAL) and not given.notices
    assert open_footage(path, ReadOptions(channels={"2": ""})).roles == (SIGNAL, "")


@pytest.mark.parametrize("writer", ["imagej", "shaped"])
def test_a_movie_that_is_cut_short_keeps_its_whole_volumes(held, tmp_path, writer):
    data, path = volumes_of(held[0])[:8], tmp_path / "m.tif"
    if writer == "imagej":
        write_imagej(path, data, OPTICS.voxel_size)
    else:
        tifffile.imwrite(path, data, photometric="minisblack", metadata={"axes": "TCZYX"})
    path.write_bytes(path.read_bytes()[: int(5.5 * data[0].nbytes)])
    tracked = follow(path, channels={"1": "marker"}, voxel_size=OPTICS.voxel_size)
    assert len(tracked.frames) == 5 and "part-read" in [each.code for each in tracked.warnings]
    own_tracks(tracked, held[0])


def test_a_damaged_volume_is_a_gap(held, tmp_path):
    path, stated = tmp_path / "m.tif", {"axes": "TZYX"}
    tifffile.imwrite(path, volumes_of(held[0])[:6, 0], compression="zlib", metadata=stated)
    with tifffile.TiffFile(path) as file:
        starts = [file.pages[len(file.pages) * t // 6].dataoffsets[0] for t in (2, 5)]
    with path.open("r+b") as file:
        for start in starts:
            file.seek(start)
            file.write(bytes(40))
    tracked = follow(path, voxel_size=OPTICS.voxel_size)
    assert np.isnan(tracked.values[SIGNAL]).all(axis=0).tolist() == [0, 0, 1, 0, 0]
    assert [each.code for each in tracked.warnings] == ["part-read"] * 2


def test_label_images_are_linked_and_measured_in_their_movie(held, tmp_path):
    filmed, footage, _ = held
    places = np.stack(np.indices(filmed.filming.optics.shape)[::-1], axis=-1) * OPTICS.voxel_size
    labels, random = np.zeros((16, 1, *places.shape[:3]), np.uint16), np.random.default_rng(0)
    for time, painted in enumerate(labels[:, 0]):
        for label, centre in zip(random.permutation(24) + 1, filmed.paths[:, time], strict=True):
            painted[np.einsum("...a,...a", places - centre, places - centre) < 1.2**2] = label
    labels[0] = 0
    path = write_imagej(tmp_path / "labels.tif", labels, OPTICS.voxel_size)
    alone = follow(path)
    own_tracks(alone, filmed)
    assert np.isnan(alone.positions[:, 0]).all()
    with pytest.raises(BadOption, match="no intensities"):
        alone.traces()
    with pytest.warns(UserWarning, match="1 of 16 volumes"):
        measured = eutely.track(path, image=footage.series.source)
    assert correlations(measured, filmed).min() > 0.8


def test_a_flat_movie_is_followed(held, tmp_path):
    cells = np.array([[x, y, 0.0] for x in (0, 7, 15, 24) for y in (0, 8)])
    filmed = film(cells, replace(SHORT, optics=replace(OPTICS, shape=(1, 40, 70))))
    path = write_ome(tmp_path / "m.tif", volumes_of(filmed), OPTICS.voxel_size, axes="TCZYX")
    filmed.paths[..., 2] = 0
    tracked = follow(path, channels={"1": "marker"})
    assert correlations(tracked, filmed).min() > 0.9 and tracked.table.rois.n_axes == 2


def test_what_is_no_movie_of_one_animal_is_refused(held, tmp_path):
    data, random = volumes_of(held[0])[:4, :1], np.random.default_rng(0)
    with pytest.raises(UnreadableFile, match="one whole volume"):
        follow(write_imagej(tmp_path / "one.tif", data[:1]))
    with pytest.raises(UnreadableFile, match="No nucleus"):
        follow(write_imagej(tmp_path / "dark.tif", random.poisson(100, data.shape).astype("u2")))
    optics = held[0].filming.optics
    others = [film(body(24, random), replace(SHORT, optics=optics)).volume(0)[:1] for _ in data]
    with pytest.raises(UnusableRecording, match="too little in common"):
        follow(write_imagej(tmp_path / "others.tif", np.array(others), OPTICS.voxel_size))


def spoiled(tracked, change):
    arrays = {n: getattr(tracked, n).copy() for n in ("positions", "probabilities", "light")}
    change(wrong := replace(tracked, **arrays))
    return wrong


def test_correcting_one_frame_of_a_swap_mends_all_of_it_for_both_tracks(held):
    tracked = held[2]

    def swap(wrong):
        wrong.positions[[2, 3], 5:11] = tracked.positions[[3, 2], 5:11]
        wrong.light[:, [2, 3], 5:11] = tracked.light[:, [3, 2], 5:11]

    mended = correct_link(spoiled(tracked, swap), "3", 7, tracked.positions[2, 7] + 0.4)
    assert (mended.values[SIGNAL] == tracked.values[SIGNAL]).all()
    assert (mended.positions == tracked.positions).all() and mended.probabilities[2, 7] == 1
    unseen = correct_link(mended, "3", 7, None)
    assert np.flatnonzero(np.isnan(unseen.values[SIGNAL])).tolist() == [2 * 16 + 7]


def test_a_track_that_strayed_is_measured_again_where_a_person_puts_it(held):
    _, footage, tracked = held

    def stray(wrong):
        wrong.positions[2, 5:11] += [0, 0, 30]
        wrong.light[:, 2, 5:11], wrong.probabilities[2, 5:11] = 0, 0.1

    wrong, click = spoiled(tracked, stray), tracked.positions[2, 7] + 0.4
    mended = correct_link(wrong, "3", 7, click, footage)
    assert mended.values[SIGNAL] == pytest.approx(tracked.values[SIGNAL], rel=0.12)
    assert np.isnan(correct_link(wrong, "3", 7, click).values[SIGNAL][2, 5:11]).all()


def test_a_close_up_shows_the_nucleus_at_its_place(held):
    _, footage, tracked = held
    seen = close_up(footage, tracked, "5", 3, reach=1.5)
    brightest = np.unravel_index(seen.pixels[0].argmax(), seen.pixels.shape[1:])[::-1]
    place = np.add(seen.corner, (np.array(brightest) + 0.5) * OPTICS.voxel_size[0])
    assert place == pytest.approx(seen.nuclei["5"][:2], abs=1)
    assert (
        seen.png().startswith(b"\x89PNG") and len(close_up(footage, tracked, None, 3).nuclei) == 24
    )


def test_a_volume_that_linking_lost_is_regained_only_if_its_marker_agrees(held):
    filmed, footage, _ = held
    light = np.log(filmed.light[:, 0, :1])
    frames = [np.hstack([filmed.paths[:, t], light]) for t in range(4)]
    frames[2][:, :2] *= -1  # it has turned round
    frames[3][:, 3] = light[::-1, 0]
    paths = Paths.empty(24, np.array([1.0, 1, 0, 0]))
    for time in (0, 1):
        paths.put(time, frames[time], np.arange(24), np.ones(24))
    regain(footage, frames, paths, filmed.paths[:, 0])
    assert paths.beliefs.tolist() == [1, 1, 0.9, 0]
    assert (paths.points[2] == frames[2][:, :3]).all()


def test_cells_that_light_up_in_turn_on_a_background_of_zeros_keep_their_places(tmp_path):
    filmed = film(CELLS, Filming(volumes=36, marker=False))
    since = (np.arange(36) - 1.5 * np.random.default_rng(0).permutation(24)[:, None]) % 36
    filmed.activity[:] = filmed.light[..., 0] = since < 8
    data = np.maximum(volumes_of(filmed).astype(int) - 112, 0).astype(np.uint8)
    tracked = follow(write_imagej(tmp_path / "m.tif", data, OPTICS.voxel_size))
    assert correlations(tracked, filmed).min() > 0.9


def test_an_nwb_files_calcium_movie_is_tracked(held, tmp_path):
    with h5py.File(tmp_path / "m.nwb", "w") as file:
        file["acquisition/CalciumImageSeries/data"] = volumes_of(held[0])[:3, 0].transpose(
            0, 3, 2, 1
        )
    own_tracks(follow(tmp_path / "m.nwb", voxel_size=OPTICS.voxel_size), held[0])
