"""Linking and matching on a real crawling worm: `python -m benchmarks.tracking`."""

import argparse
import resource
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.printing import Figure, progress, report_figures
from benchmarks.timing.speed import coherent_point_drift, seconds
from eutely import formats, pipeline
from eutely.formats import Movie
from eutely.formats.writers.exports import measured_csv
from eutely.pipeline import movies
from tests.fixtures.worms import DATA
from tests.made_up_movies import calibration_error, own_tracks

REFERENCES, OTHERS = 5, 6  # frames, evenly spread, and for each reference
TIMED_EVERY = 10  # frames, for pycpd
SHORT, LONG = 500, 5000  # frames


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["linking", "matching", "scaling"])
    only = parser.parse_args().only
    movie = formats.read_movie(DATA / "moving" / "worm.csv")
    figures: list[Figure] = []
    with threadpool_limits(1):
        for part in (linking, matching, scaling):
            if only in (None, part.__name__):
                progress(part.__name__)
                figures += part(movie)
    return report_figures("Figure", figures)


def linking(movie: Movie) -> list[Figure]:
    linked, names = movies.link_movie(movie), np.array(movie.rows.names)
    marked = names != ""
    tracks = linked.tracks[marked]
    own = own_tracks(names[marked], tracks)
    right, has_track = own == tracks, tracks > 0
    error = calibration_error(linked.probabilities[marked][has_track], right[has_track])
    with_pieces = np.mean(right | (own == linked.pieces[marked]))

    frames = [movie.rows.rois.positions[rows] for rows in movie.rows_by_frame]
    pairs = list(zip(frames[1::TIMED_EVERY], frames[::TIMED_EVERY], strict=False))
    coherent_point_drift(*pairs[0])  # its first call loads libraries
    baseline = np.mean([seconds(partial(coherent_point_drift, *pair)) for pair in pairs])
    each = seconds(partial(movies.link_movie, movie)) / len(frames)
    return [
        ("Marks on their track", right.mean(), "at least", 0.888),
        ("The same, or a piece of its nucleus", with_pieces, "", 0),
        ("Calibration error, over marks with a track", error, "at most", 0.05),
        ("A frame's time over pycpd's (rigid, then deformable)", each / baseline, "at most", 0.5),
    ]


def matching(movie: Movie) -> list[Figure]:
    """Of the marks whose name the reference holds. The other frames' names are hidden."""
    count, linked = len(movie.frame_numbers), movies.link_movie(movie)
    truth = np.array(movie.rows.names)
    alone, by_candidate, through_tracks = [], [], []
    for number, index in enumerate(np.linspace(0, count, REFERENCES + 2).astype(int)[1:-1]):
        reference = movie.still(index)
        names = movies.RoiNames.of(pipeline.annotate(reference))
        held = np.isin(truth, list(filter(None, reference.names)))
        held[movie.rows_by_frame[index]] = False

        def carried(other, reference=reference, names=names):
            matches = movies.match_tables(reference, other)
            return movies.carry_names(matches, names, other, ignore_names=True)

        for other in set(range(7 * number + 3, count, count // OTHERS)) - {index}:
            rows, found = movie.rows_by_frame[other], carried(movie.still(other))
            firsts = np.array(found.labeling.cells)[found.labeling.candidates(1)[:, 0]]
            alone.append((np.array(found.names) == truth[rows])[held[rows]].mean())
            by_candidate.append((firsts == truth[rows])[held[rows]].mean())
        of_rows = np.r_[[""], carried(linked.table).names][linked.tracks]
        through_tracks.append((of_rows == truth)[held].mean())
    return [
        ("Names carried from a frame to single frames", np.mean(alone), "at least", 0.848),
        ("The same, as first candidates", np.mean(by_candidate), "", 0),
        (
            "Names carried from a frame to the whole movie",
            np.mean(through_tracks),
            "at least",
            0.861,
        ),
    ]


def scaling(movie: Movie) -> list[Figure]:
    """The movie played forwards and backwards to any length; memory is the command's peak."""
    count = len(movie.frame_numbers)
    there_and_back = np.r_[np.arange(count), np.arange(count - 2, 0, -1)]
    times = []
    with tempfile.TemporaryDirectory() as folder:
        for length in (SHORT, LONG):
            rows = [movie.rows_by_frame[t] for t in np.resize(there_and_back, length)]
            columns = {"frame": np.repeat(np.arange(length), list(map(len, rows)))}
            columns |= dict(
                zip("xyz", movie.rows.rois.positions[np.concatenate(rows)].T, strict=True)
            )
            (path := Path(folder) / f"{length}.csv").write_bytes(measured_csv(columns))
            before = resource.getrusage(resource.RUSAGE_CHILDREN)
            command = [sys.executable, "-m", "atlas_site", "track", path, "--out", f"{folder}/out"]
            subprocess.run(command, check=True, capture_output=True)
            after = resource.getrusage(resource.RUSAGE_CHILDREN)
            times.append(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
    return [
        (f"Time for {LONG:,} frames over that for {SHORT}", times[1] / times[0], "at most", 12),
        (f"Peak memory for {LONG:,} frames, GB", after.ru_maxrss * 1024 / 1e9, "at most", 1),
    ]


if __name__ == "__main__":
    raise SystemExit(main())
