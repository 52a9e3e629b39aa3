"""A proofreader who needs only some cells: the queue for those, against the queue for all.

For each head, some of its named cells that the atlas has are drawn at random. Answers are counted
until all of those are right.
ROIs that nobody named cannot be answered; they are skipped, and counted apart.
"""

import argparse
from dataclasses import replace

import numpy as np

from benchmarks.printing import print_table, progress
from eutely import read
from eutely.engine import Atlas, Claim, Ints, Labeling, label
from eutely.pipeline import Annotation
from labeling.proofreading.order import Wanted, asking_order
from tests.fixtures.worms import FOLDS, Worm, load_heads, split, train_on


def play(
    atlas: Atlas, worm: Worm, first: Labeling, needed: Ints, is_told: bool, rerun_every: int
) -> tuple[int, int, bool]:
    """The answers, the skips, and whether the queue ran out before the `needed` ROIs were right."""
    truth, count = np.array(worm.truth), len(worm.truth)
    wanted = Wanted(np.isin(first.cells, truth[needed]), np.zeros(count, dtype=bool))
    table, claims, labeling = read(worm.animal.rois.positions), [Claim()] * count, first
    skipped, unworked, ran_out = set[int](), 0, False
    while True:
        if unworked >= rerun_every:
            animal = replace(worm.animal, claims=tuple(claims))
            labeling, unworked = label(atlas, animal, resume=first), 0
        origins = tuple("confirmed" if claim.cells else "" for claim in claims)
        annotation = Annotation(table, tuple(claims), origins, atlas, labeling)
        if (np.array(annotation.names) == truth)[needed].all():
            return int(annotation.decided.sum()), len(skipped), ran_out
        queue = asking_order(annotation, wanted=wanted if is_told else None)
        # When the queue is done, the search goes on among all cells, and last among the clutter.
        for roi in [*queue, *asking_order(annotation), *range(count)]:
            if not truth[roi]:
                skipped.add(roi)
            elif not annotation.decided[roi]:
                break
        ran_out |= roi not in queue
        claims[roi] = Claim.sure(worm.truth[roi])
        unworked += 1 if annotation.names[roi] == truth[roi] else rerun_every


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=30)
    parser.add_argument("--folds", type=int, nargs="+", default=FOLDS)
    parser.add_argument("--stride", type=int, default=1, help="take every n-th head of a fold")
    parser.add_argument("--rerun-every", type=int, default=10, help="1 is what the viewer does")
    arguments = parser.parse_args()

    worms, played = load_heads(), []
    for fold in arguments.folds:
        training, scored = split(worms, fold)
        atlas = train_on(training)
        for worm in scored[:: arguments.stride]:
            named = np.flatnonzero(np.isin(worm.truth, atlas.cells))
            needed = np.random.default_rng(worms.index(worm)).permutation(named)[: arguments.cells]
            first = label(atlas, replace(worm.animal, claims=()))
            every = arguments.rerun_every
            played.append([play(atlas, worm, first, needed, told, every) for told in (True, False)])
            progress(f"{worm.path.stem}: {played[-1]}")
    answers, skips, ran_out = np.array(played).T
    rows = {
        f"Answers until {arguments.cells} cells are right, mean": answers.mean(axis=1),
        "The same, with skips counted as answers": (answers + skips).mean(axis=1),
    }
    print_table(
        [f"On {len(played)} heads", "The cells are chosen", "All cells are asked", "Ratio"],
        [
            *(
                [title, f"{ours:.1f}", f"{all_:.1f}", ours / all_]
                for title, (ours, all_) in rows.items()
            ),
            [
                "Heads in which one was still wrong at the queue's end",
                *map(str, ran_out.sum(1)),
                "",
            ],
        ],
    )


if __name__ == "__main__":
    main()
