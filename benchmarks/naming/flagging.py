"""How often the quality report flags spoiled and clean heads: `python -m benchmarks.flagging`.

Each benchmark head is checked by an atlas fitted without its fold. The concerns that speak against
its names are counted; duplicates are measured apart, over all pairs of heads.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.printing import print_table
from curation.assessment.duplicates import fingerprint, same_animal
from curation.assessment.quality import assess
from eutely.engine import Animal, Claim, Rois
from eutely.formats import mirror_name
from tests.fixtures.worms import FOLDS, load_heads, split, train_on

SHUFFLED_SHARE = 0.3
AGAINST_NAMES = {"mirror", "implausible_names", "poor_fit", "no_shared_names"}


def shuffled(animal: Animal, random: np.random.Generator) -> Animal:
    named = np.flatnonzero([bool(name) for name in animal.sure_names])
    chosen = random.choice(named, round(SHUFFLED_SHARE * len(named)), replace=False)
    claims = list(animal.claims)
    for target, source in zip(chosen, random.permutation(chosen), strict=True):
        claims[target] = animal.claims[source]
    return replace(animal, claims=tuple(claims))


def swapped(animal: Animal) -> Animal:
    claims = (Claim(claim.kind, tuple(map(mirror_name, claim.cells))) for claim in animal.claims)
    return replace(animal, claims=tuple(claims))


def variants(animal: Animal, random: np.random.Generator) -> Iterator[tuple[str, int, Animal]]:
    """Each with its row and column of the table."""
    for column, hand in enumerate((animal.handedness, "unknown")):
        given = replace(animal, handedness=hand)
        yield "Clean", column, given
        yield f"{SHUFFLED_SHARE:.0%} of the names shuffled", column, shuffled(given, random)
        yield "Left and right swapped", column, swapped(given)


def disguised(animal: Animal, random: np.random.Generator) -> Animal:
    """Turned, rescaled, rounded and reordered, with a tenth of its ROIs dropped."""
    kept = random.permutation(len(animal.rois))[: round(0.9 * len(animal.rois))]
    positions = (3 * Rotation.random(rng=random).apply(animal.rois.positions[kept])).round(1)
    return Animal(Rois(positions), tuple(animal.claims[roi] for roi in kept))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folds", type=int, nargs="+", default=FOLDS)
    parser.add_argument("--tables", choices=("scored", "raw"), default="scored")
    parser.add_argument("--train", type=int, help="fit each atlas to only this many heads")
    arguments = parser.parse_args()
    worms, random = load_heads(arguments.tables), np.random.default_rng(0)

    flagged: dict[str, list[int]] = defaultdict(lambda: [0, 0])
    heads = 0
    for fold in arguments.folds:
        training, held_out = split(worms, fold)
        atlas = train_on(training[i] for i in random.permutation(len(training))[: arguments.train])
        heads += len(held_out)
        for worm in held_out:
            for case, column, animal in variants(worm.animal, random):
                codes = {concern.code for concern in assess(atlas, animal).concerns}
                flagged[case][column] += bool(codes & AGAINST_NAMES)
                if case == "Clean":
                    flagged["Clean, counting warnings and new names too"][column] += bool(codes)
    print_table(
        [f"Flagged, of {heads}", "Handedness given", "Handedness not given"],
        ([case, *counts] for case, counts in flagged.items()),
    )

    prints = [fingerprint(worm.animal) for worm in worms]
    copies = [fingerprint(disguised(worm.animal, random)) for worm in worms]
    pairs = [same_animal(*pair) for pair in combinations(prints, 2)]
    rows = [
        ["Disguised copies", f"{sum(map(same_animal, prints, copies))} of {len(worms)}"],
        ["Pairs of different heads", f"{sum(pairs):,} of {len(pairs):,}"],
    ]
    print_table(["Duplicate check", "Taken for the same animal"], rows)


if __name__ == "__main__":
    main()
