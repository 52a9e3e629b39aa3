"""Embryos at every stage, leaving out one embryo at a time: `python -m benchmarks.embryos`."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.printing import MISSED_AIM, print_table, progress
from eutely import engine, formats, pipeline
from eutely.engine import Flags, Floats
from eutely.formats.limits import FEWEST_ROIS
from eutely.formats.writers.results import class_probabilities
from tests.fixtures.worms import DATA
from tests.made_up_movies import calibration_error

FOLDER = DATA / "embryos"
# A quarter of its names lie across the embryo from where all the others have them. It is offered
# to training, which mends it by itself, but its names are no truth to score against.
MISNAMED = "murray1"
ABNORMAL = "murray5"  # its cells move far later than the others' do
MUTANT = DATA / "abnormal-embryos" / "pop1.csv"
UNCOMPRESSED, EMBALIGN = "dispim0", 0.963
BANDS = {(1, 100): 0.965, (101, 200): 0.86, (201, 360): 0.68}  # cells: the top-1 to reach
MOST_CALIBRATION_ERROR = 0.04


@dataclass(frozen=True, eq=False)
class Scored:
    """One frame. Arrays are over its ROIs."""

    embryo: str
    right: Flags
    right_class: Flags
    chances: Floats
    named: Flags  # the name that is downloaded is right


def held_out(embryo: str, every: int) -> list[Scored]:
    """Each frame is labelled by itself, without its names or its number, and with its hand."""
    tables = {path.stem: formats.read(path) for path in sorted(FOLDER.glob("*.csv"))}
    first, movie = [*tables].index(embryo) % every, tables.pop(embryo).movie
    assert movie is not None
    options, scored = pipeline.BUILTINS["celegans-embryo"].options, []
    with threadpool_limits(1):
        atlas = pipeline.train_tables([*tables.values()], options, handedness="right")
        for still in map(movie.still, range(first, len(movie.frame_numbers), every)):
            if len(still) >= FEWEST_ROIS:
                run = pipeline.label_table(still, atlas, names=(), handedness="right")
                scored.append(_scored(embryo, still.names, run))
    progress(embryo)
    return scored


def abnormal() -> list[Scored]:
    """By the built-in atlas, which has never seen it."""
    movie, atlas = formats.read(MUTANT).movie, pipeline.builtin_atlas("celegans-embryo")
    assert movie is not None
    return [
        _scored("", s.names, pipeline.label_table(s, atlas, names=(), handedness="right"))
        for s in map(movie.still, range(len(movie.frame_numbers)))
        if 20 <= len(s) <= 110
    ]


def _scored(embryo: str, truth: tuple[str, ...], run: engine.Labeling) -> Scored:
    firsts = [run.cells[cell] for cell in run.candidates(1)[:, 0]]
    mothers, (classes, _) = formats.lineage_of(truth), class_probabilities(run, firsts)
    lines = ([name, *engine.ancestors(name, mothers)] for name in truth)
    kin = np.array([each in line for each, line in zip(classes, lines, strict=True)])
    right = np.array(firsts) == np.array(truth)
    named = np.array(run.names) == np.array(truth)
    return Scored(embryo, right, kin, run.probabilities.max(axis=1), named)


def figures(frames: list[Scored]) -> tuple[float, ...]:
    """Top-1, the name and the class are means over frames; the rest are over names."""
    chances, right = (
        np.concatenate([getattr(f, of) for f in frames]) for of in ("chances", "right")
    )
    means = (
        np.mean([getattr(f, of).mean() for f in frames]) for of in ("right", "named", "right_class")
    )
    sure = chances >= 0.95
    return *means, calibration_error(chances, right), sure.mean(), right[sure].mean()


def report(frames: list[Scored]) -> int:
    rows, missed = [], False

    def add(what: str, some: list[Scored]) -> tuple[float, ...]:
        found = figures(some)
        rows.append((what, len(some), *(f"{value:.3f}" for value in found)))
        return found

    bands = {band: [f for f in frames if band[0] <= len(f.right) <= band[1]] for band in BANDS}
    for (low, high), some in bands.items():
        top, _, _, error, *_ = add(f"{max(low, FEWEST_ROIS)} to {high} cells", some)
        missed |= top < BANDS[low, high] or error > MOST_CALIBRATION_ERROR
    for (low, high), some in bands.items():
        usual = [frame for frame in some if frame.embryo != ABNORMAL]
        add(f"{max(low, FEWEST_ROIS)} to {high}, without `{ABNORMAL}`", usual)
    own = [frame for frame in frames if frame.embryo == UNCOMPRESSED]
    add(f"`{UNCOMPRESSED}`, by compressed embryos (EmbAlign: {EMBALIGN})", own)
    *_, error, _, right = add("After *pop-1* RNAi, 20 to 110 cells", abnormal())
    missed |= error > 0.1 or right < 0.93
    header = ["Frames", "Scored", "Top-1", "Downloaded name", "Class", "ECE"]
    print_table([*header, "Share given 0.95 or more", "Of those, right"], rows)
    return MISSED_AIM if missed else 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="score one frame in so many")
    embryos = [path.stem for path in sorted(FOLDER.glob("*.csv")) if path.stem != MISNAMED]
    work = partial(held_out, every=parser.parse_args().every)
    with ProcessPoolExecutor() as pool:
        return report([frame for frames in pool.map(work, embryos) for frame in frames])


if __name__ == "__main__":
    raise SystemExit(main())
