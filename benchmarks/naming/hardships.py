"""What labs really have: clutter, parts, bends, swapped channels and no stated hand.

python -m benchmarks.hardships [GROUP ...]
"""

import argparse
import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.naming.accuracy import HEADER, summary
from eutely.engine import Animal, Code, shared_handedness, train
from tests.fixtures import hardships
from tests.fixtures.cases import (
    CASES,
    Bench,
    hidden,
    part_of_head,
    random_for,
    with_only,
    with_wrong_names,
    without_colour,
)
from tests.fixtures.worms import (
    FOLDS,
    Score,
    Worm,
    load_detected,
    load_folder,
    pooled,
    split,
    top1,
    train_on,
)

ORDERS = list(itertools.permutations(("red", "green", "blue")))[1:]
LARVAE = 20, 6  # to train, and to test in each shape
ASCIDIANS_TRAINED = 4
BATCH, BATCHES = 5, 2000


def changed(worm: Worm, change: Callable[[Animal], Animal]) -> Worm:
    return replace(worm, animal=change(worm.animal))


def bent(worm: Worm, degrees: float, *, s_shape: bool = False) -> Worm:
    roll = random_for(worm).uniform(0, 2 * np.pi)
    return changed(worm, partial(hardships.bent, degrees=degrees, roll=roll, s_shape=s_shape))


def show(title: str, scores: Sequence[Score]) -> None:
    print(summary(title, scores), flush=True)


def detected(bench: Bench) -> list[str]:
    heads = [(worm, marks) for worm, marks in load_detected() if worm.fold in bench.folds]
    scores = [hidden(bench.atlases[worm.fold or 0], worm) for worm, _ in heads]
    show("A detector's output", scores)
    marked = [with_only(worm, np.flatnonzero(marks)) for worm, marks in heads]
    show("The same, only its marked ROIs", [hidden(bench.atlases[w.fold or 0], w) for w in marked])
    greyed = np.concatenate([each.labeling.likely_clutter for each in scores])
    marks = np.concatenate([marks for _, marks in heads])
    return [
        f"Of a detector's unmarked ROIs, {greyed[~marks].mean():.0%} are greyed out as clutter, "
        f"and of its marked ones {greyed[marks].mean():.1%}."
    ]


def parts(bench: Bench) -> list[str]:
    def prolonged(worm: Worm) -> Worm:
        animal = hardships.uncovered(worm.animal, 0)
        return replace(
            worm, animal=animal, truth=worm.truth + ("",) * (len(animal.rois) - len(worm.truth))
        )

    show("The front half of a head", bench.labelled(partial(part_of_head, low=0, high=0.5)))
    show("The back 60%", bench.labelled(partial(part_of_head, low=0.4, high=1)))
    show("A head with a made-up body, 70% as long", bench.labelled(prolonged))
    return []


def bends(bench: Bench) -> list[str]:
    show(
        "Without colour, bent by 120 degrees",
        bench.labelled(lambda w: bent(without_colour(w), 120)),
    )
    training, tested = load_folder("larvae/train", "left"), load_folder("larvae/test", "left")
    training, tested = training[: LARVAE[0]], tested[: LARVAE[1]]
    atlas = train([worm.animal for worm in training])
    show("Larvae, straight", [hidden(atlas, worm) for worm in tested])
    for degrees in (45, 90, 180):
        show(f"Bent by {degrees} degrees", [hidden(atlas, bent(worm, degrees)) for worm in tested])
    curled = [bent(worm, 120, s_shape=True) for worm in tested]
    show("In an S, 120 degrees each way", [hidden(atlas, worm) for worm in curled])
    atlas = train([bent(w, 20 + 8 * k, s_shape=k % 3 == 0).animal for k, w in enumerate(training)])
    show("The same, by an atlas of bent ones", [hidden(atlas, worm) for worm in curled])
    return []


def channels(bench: Bench) -> list[str]:
    orders = itertools.cycle(ORDERS)
    scores = bench.labelled(
        lambda w: changed(w, partial(hardships.with_channels, order=next(orders)))
    )
    show("Channels in each wrong order", scores)
    told = sum(Code.CHANNELS_REORDERED in each.labeling.warning_codes for each in scores)
    return [f"A wrong order of the channels is reported for {told} of {len(scores)} heads."]


def ascidians(bench: Bench) -> list[str]:
    notes = []
    for size in (184, 112):
        animals, scores, handless = load_folder(f"ascidians/{size}", "right"), [], []
        for k, worm in enumerate(animals):
            atlas = train(
                [each.animal for each in (2 * animals)[k + 1 : k + 1 + ASCIDIANS_TRAINED]]
            )
            scores.append(hidden(atlas, worm))
            for animal in (worm.animal, hardships.mirrored(worm.animal)):
                handless.append(
                    hidden(atlas, replace(worm, animal=replace(animal, handedness="unknown")))
                )
        show(f"Ascidians of {size} cells, by an atlas of four", scores)
        show("The same, as they are and mirrored, with no hand given", handless)
        notes.append(
            f"The worst ascidian of {size} cells has {min(s.first.mean() for s in scores):.2f}."
        )
    return notes


def batches(bench: Bench) -> list[str]:
    """Any five heads are made to share a hand, by mirroring those listed with the other."""
    both = list(
        zip(CASES["unknown-hand"](bench), CASES["unknown-hand-mirrored"](bench), strict=True)
    )
    random, right = np.random.default_rng(0), []
    for hand in itertools.islice(itertools.cycle(("right", "left")), BATCHES):
        drawn = (both[k] for k in random.choice(len(both), BATCH, replace=False))
        runs = [s.labeling for pair in drawn for s in pair if s.worm.animal.handedness == hand]
        right.append(shared_handedness(runs).handedness == hand)
    return [f"The hand that five heads share is right for {np.mean(right):.1%} of such batches."]


def shuffled(bench: Bench) -> list[str]:
    training, tested = split(bench.heads, 0)
    atlas = train_on(with_wrong_names(worm, 1.0) for worm in training[::3])
    scores = [hidden(atlas, worm) for worm in tested[::2]]
    warned = sum(Code.WEAK_ATLAS in each.labeling.warning_codes for each in scores)
    return [
        f"An atlas of shuffled names has a top-1 of {top1(scores):.3f} at a mean first probability "
        f"of {pooled(scores)[0].mean():.3f}, and warns for {warned} of {len(scores)} heads."
    ]


GROUPS = {
    each.__name__: each for each in (detected, parts, bends, channels, ascidians, batches, shuffled)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=", ".join(GROUPS))
    names = parser.parse_args().groups or list(GROUPS)
    if unknown := set(names) - set(GROUPS):
        parser.error(f"there is no group called {', '.join(sorted(unknown))}")
    bench = Bench(FOLDS)
    print(HEADER)
    with threadpool_limits(1):
        notes = [note for name in names for note in GROUPS[name](bench)]
    print("", *(f"- {note}" for note in notes), sep="\n")


if __name__ == "__main__":
    main()
