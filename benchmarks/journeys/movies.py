"""From a stack and its movie to named traces: `python -m benchmarks.journeys.movies`.

The movies are made up, from real heads' marks, with known activity. Only `postures` is real.
"""

import argparse
import os
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.imaging.detection import FOUND_WITHIN, cost_of, mounted
from benchmarks.printing import Figure, progress, report_figures
from eutely import engine, formats, images
from eutely.images.render import _colours
from eutely.pipeline.movies.following import track_footage
from eutely.pipeline.movies.footage import open_footage
from eutely.pipeline.movies.scoring import score_links
from eutely.pipeline.tracing import Tracing, name_traces
from tests.fixtures import worms
from tests.fixtures.filming import OPTICS, Filming, bends_of, film
from tests.fixtures.stacks import write_ome

CASES = {  # with the aim for the share of right traces
    "Held still, with a marker": (Filming(), 0.98),
    "Held still, GCaMP alone": (Filming(marker=False, rest=0.03), 0.9),
    "Crawling, with a marker": (Filming(bend=1.1), 0.95),
}
LEFT_OUT = 0.05  # of the cells are not in the stack, and as many are not in the movie
RIGHT, FILLED, SURE = 0.8, 0.75, 0.8  # a trace's correlation, and its values; a name's probability
TOO_DEEP = 0.7  # slices: the real marks lie so far below their nuclei
TIMED = replace(OPTICS, voxel_size=(0.54, 0.54, 1.5), shape=(21, 128, 256))
SHORT, LONG = 100, 1000  # volumes


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="of traces, postures and cost; default: all")
    parser.add_argument("--every", type=int, default=2, help="only every nth head of the fold")
    parser.add_argument("--fold", type=int, default=3, choices=worms.FOLDS)
    chosen = parser.parse_args(arguments)
    parts = {
        "traces": lambda folder: traces(folder, chosen.fold, chosen.every),
        "postures": lambda _: postures(),
        "cost": cost,
    }
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
        figures = [each for name in chosen.parts or parts for each in parts[name](Path(folder))]
    return report_figures("Movies of images", figures)


def traces(folder: Path, fold: int, every: int) -> list[Figure]:
    """The atlas is fitted to the other folds."""
    atlas = worms.train_on(worms.split(worms.load_heads(), fold)[0])
    heads = worms.split(worms.load_heads("raw"), fold)[1][::every]
    counts, bends = {name: np.zeros(6) for name in CASES}, []
    for seed, worm in enumerate(heads):
        random, rois = np.random.default_rng(seed), mounted(worm)
        lots, marker = random.random(len(worm.truth)), _colours(rois, random)[:, -1]
        in_stack, in_movie = lots > LEFT_OUT, lots < 1 - LEFT_OUT
        columns = {name: values[in_stack] for name, values in rois.columns.items()}
        image = images.render(engine.Rois(rois.positions[in_stack], columns), seed=seed)
        stack = write_ome(folder / "stack.tif", image.data, image.voxel_size, images.ROLES)
        for name, (filming, _) in CASES.items():
            filmed = film(rois.positions[in_movie], filming, seed, marker[in_movie])
            tracing = Tracing(atlas=atlas, handedness=worm.animal.handedness)
            named = name_traces(stack, filmed.write(folder / "movie.tif"), tracing)
            counts[name] += (own := score(named, worm, in_movie, filmed.activity))
            bends += [np.std(bends_of(filmed.paths.swapaxes(0, 1)))] * bool(filming.bend)
            progress(f"{worm.path.stem}, {name}: {own}")
    real = formats.read_movie(worms.DATA / "moving" / "worm.csv")
    real_bend = np.std(bends_of([real.rows.rois.positions[rows] for rows in real.rows_by_frame]))
    figures: list[Figure] = []
    for name, (right, in_stack, wrong, sure, *_) in counts.items():
        what = (
            f"{name}: right traces, over the {in_stack:,.0f} rightly named in {len(heads)} stacks"
        )
        figures.append((what, right / in_stack, "at least", CASES[name][1]))
        what = f"The same: wrong, among the {sure:,.0f} names of {SURE} or more"
        figures.append((what, wrong / sure, "at most", 0.05))
    wrong, sure = counts[name][4:]
    figures.append((f"The stacks alone: wrong, among names of {SURE} or more", wrong / sure, "", 0))
    what = "The least crawler's bending, over the real worm's (standard deviations)"
    return [*figures, (what, min(bends) / real_bend, "at least", 1)]


def score(named, worm: worms.Worm, in_movie: np.ndarray, activity: np.ndarray) -> list[int]:
    """Right traces; the stack's right names among the movie's cells; sure names that are wrong,
    and all that are sure; and the last two for the stack alone.

    A name that people did not give is judged only if its trace is of a cell that they named.
    """
    truth, stack = np.array(worm.truth), named.reference
    places = np.column_stack([stack.measurements[axis] for axis in "xyz"])
    found, marks = images.match_marks(places, mounted(worm).positions, FOUND_WITHIN)
    is_right = (np.array(stack.names)[found] == truth[marks]) & (truth[marks] != "")
    right = wrong = sure = 0
    downloaded, names = named.columns(), named.names
    for name, chance in zip(names.names, names.probabilities, strict=True):
        if name not in downloaded:
            continue
        known, cells = np.isfinite(trace := downloaded[name]), truth[in_movie]
        likeness = np.zeros(len(cells))
        if known.mean() >= FILLED:
            likeness = np.corrcoef(trace[known], activity[:, known])[0, 1:]
        right += (is_own := bool((likeness[cells == name] >= RIGHT).any()))
        is_known = name in truth or (likeness.max() >= RIGHT and cells[likeness.argmax()])
        if chance >= SURE and is_known:
            wrong, sure = wrong + (not is_own), sure + 1
    is_judged = (truth[marks] != "") | np.isin(stack.names, truth[truth != ""])[found]
    is_sure = is_judged & (stack.probabilities[found] >= SURE)
    own = (is_right & in_movie[marks], is_sure & ~is_right, is_sure)
    in_stack, *alone = (int(each.sum()) for each in own)
    return [right, in_stack, wrong, sure, *alone]


def postures() -> list[Figure]:
    footage = open_footage(worms.DATA / "postures" / "movie.tif")
    marks = formats.read_movie(worms.DATA / "postures" / "marks.csv")
    marks.rows.rois.positions[:, 2] -= TOO_DEEP * footage.series.voxel_size[2]
    tracked = track_footage(footage)
    scored, placed = score_links(tracked, marks, 3.0), (tracked.probabilities > 0).any(axis=0)
    return [
        ("Real volumes: marks on their track", scored.right / scored.marks, "at least", 0.82),
        (
            f"The same: wrong, among links of {SURE} or more",
            scored.sure_and_wrong / scored.sure,
            "",
            0,
        ),
        ("The same: share of the seven volumes that are linked", placed.mean(), "", 0),
    ]


def cost(folder: Path) -> list[Figure]:
    """A head that wriggles, played forwards and backwards to any length."""
    cells, figures = worms.load_heads("raw")[0].animal.rois.positions, []
    for has_marker, title in ((False, "GCaMP alone"), (True, "two channels")):
        filmed = film(cells, Filming(50, has_marker, bend=0.3 * has_marker, optics=TIMED))
        there_and_back = np.r_[0:50, 48:0:-1]
        track_footage(open_footage(filmed.write(folder / "few.tif", range(4))))  # loads the kernels
        path = filmed.write(folder / "short.tif", np.resize(there_and_back, SHORT))
        volumes, start = list(images.open_series(path).volumes(range(0, 50, 2))), _seconds()
        for volume in volumes:
            images.detect(volume)
        alone, start = (_seconds() - start) / len(volumes), _seconds()
        track_footage(open_footage(path)).csv()
        short = _seconds() - start
        what = f"Time for a volume of 256 by 128 by 21, {title}, over detecting in it alone"
        figures.append((what, short / SHORT / alone, "at most", 1.5))
        progress(f"{what}: {figures[-1][1]:.2f}, in {short:.1f} s")
    path, runs = filmed.write(folder / "long.tif", np.resize(there_and_back, LONG)), []
    for jobs in "12":
        start = time.perf_counter()
        used = cost_of("-m", "atlas_site", "track", path, "--out", folder, "--jobs", jobs)
        runs.append((time.perf_counter() - start, *used))
        progress(f"{LONG} volumes, {jobs} at once; seconds, the processor's, bytes: {runs[-1]}")
    return [
        *figures,
        ("Speed with two workers, by the clock", runs[0][0] / runs[1][0], "at least", 1.7),
        (f"Time for {LONG:,} volumes over that for {SHORT}", runs[0][1] / short, "at most", 11),
        (f"Peak memory for {LONG:,} volumes, GB", runs[0][2] / 1e9, "at most", 1),
    ]


def _seconds() -> float:
    """Of the processor, with the child that reads the file."""
    return sum(os.times()[:4])


if __name__ == "__main__":
    raise SystemExit(main())
