"""Labeling's time and memory, as ratios in one run on one thread: `python -m benchmarks.speed`."""

import argparse
import resource
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from pycpd import DeformableRegistration, RigidRegistration
from threadpoolctl import threadpool_limits

from eutely import formats
from eutely.engine import Atlas, Claim, Floats, Handedness, label, train
from eutely.pipeline import label_table
from tests.fixtures.clouds import Organ, share_right
from tests.fixtures.worms import load_detected, load_heads, split, train_on

SIZES = (200, 2000)
TRAINING_ANIMALS, TESTED_ANIMALS = 10, 5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["heads", "scaling"])
    only = parser.parse_args().only
    print("| | Time | Ratio |\n|---|---|---|")
    notes = []
    with threadpool_limits(1):
        if only != "scaling":
            heads()
            notes.append(f"The process peaked at {peak_megabytes():.0f} MB on heads.")
        if only != "heads":
            notes.append(scaling())
    print("", *notes, sep="\n")


def heads() -> None:
    """The atlas has not seen them, since a better fit would save some of the search."""
    worms = load_heads()
    training, tested = split(worms, 2)
    tested += split(worms, 3)[1]
    atlas = train_on(worm for worm in training if worm.fold != 3)
    target = next(worm for worm in worms if worm.role == "train").animal.rois.positions
    cluttered = [worm for worm, _ in load_detected() if worm.fold in (2, 3)]
    with tempfile.TemporaryDirectory() as folder:
        run = partial(file_to_files, atlas, Path(folder))
        for kind, some in (("cleaned", tested), ("a detector's", cluttered)):
            run(some[0].path, "unknown")
            times = [
                [
                    seconds(partial(coherent_point_drift, worm.animal.rois.positions, target)),
                    seconds(partial(run, worm.path, worm.animal.handedness)),
                    seconds(partial(run, worm.path, "unknown")),
                ]
                for worm in some
            ]
            baseline, given, unknown = np.mean(times, axis=0)
            row(f"pycpd, mean of {len(some)} heads, {kind} tables", baseline, baseline)
            row("Eutely, from file in to files out", given, baseline)
            row("The same, handedness not given", unknown, baseline)


def scaling() -> str:
    times, shares = [], []
    for size in SIZES:
        organ = Organ(size)
        atlas = train([organ.animal(seed, missing=0.05) for seed in range(TRAINING_ANIMALS)])
        animals = [organ.animal(100 + k, missing=0.1, false=0.05) for k in range(TESTED_ANIMALS)]
        label(atlas, animals[0].without_names())
        spent = np.zeros(2)
        for animal in animals:
            start = time.process_time()
            run = label(atlas, animal.without_names())
            spent[0] += time.process_time() - start
            answered = replace(
                animal, claims=animal.claims[:1] + (Claim(),) * (len(animal.rois) - 1)
            )
            spent[1] += seconds(partial(label, atlas, answered, resume=run))
            shares.append(share_right(animal, run))
        fresh, resumed = spent / len(animals)
        times.append(fresh)
        row(f"A synthetic organ of {size:,} cells", fresh, times[0])
    row("Its re-run after an answer, over that", resumed, fresh)
    return (
        f"The organs' names were {np.mean(shares):.1%} right. With them and their training, the "
        f"process peaked at {peak_megabytes():.0f} MB."
    )


def row(title: str, taken: float, baseline: float) -> None:
    print(f"| {title} | {taken:.3f} s | {taken / baseline:.2f} |", flush=True)


def file_to_files(atlas: Atlas, out: Path, path: Path, handedness: Handedness) -> None:
    table = formats.read(path)
    labeling = label_table(table, atlas, names=(), handedness=handedness)
    (out / "labels.csv").write_bytes(formats.labels_csv(table.ids, labeling, classes=True))
    (out / "matrix.csv").write_bytes(formats.probabilities_csv(table.ids, labeling))


def coherent_point_drift(points: Floats, target: Floats) -> None:
    """The baseline: pycpd's defaults, which only register."""
    points, target = ((p - p.mean(axis=0)) / p.std(axis=0).max() for p in (points, target))
    rigid, _ = RigidRegistration(X=target, Y=points).register()
    DeformableRegistration(X=target, Y=rigid).register()


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    main()
