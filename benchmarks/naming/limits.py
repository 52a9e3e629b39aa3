"""What holds accuracy back, the search or the data: `python -m benchmarks.limits`.

The rows that start from the true names see the answers. They are probes, and no scores.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.naming.accuracy import with_interval
from eutely.engine import Atlas
from eutely.engine.assignment.claims import NO_CONSTRAINTS
from eutely.engine.inference.matching import final_pairs, match
from eutely.engine.progress import part_of
from eutely.engine.registration.adaptation import adapted
from eutely.engine.registration.prepared import prepare
from eutely.engine.registration.refinement import refine
from eutely.engine.registration.registration import register
from tests.fixtures.cases import DEFAULTS, Bench, hidden
from tests.fixtures.worms import FOLDS, Score, Worm, load_glr1, score, split, train_on

FREE_ROUNDS = 10
ATLAS_SIZES = (2, 4, 8, 12)
DRAWS = 4


def from_true_names(atlas: Atlas, blind: Score) -> Score:
    """Registered with the names as anchors, which are then let go."""
    prepared = prepare(atlas, blind.worm.animal, DEFAULTS)
    free = replace(prepared, constraints=NO_CONSTRAINTS)
    hypothesis = replace(register(prepared, DEFAULTS)[0], prepared=free)
    for _ in range(FREE_ROUNDS):
        hypothesis = refine(hypothesis, prepared.predictive.fine, move=True)
    hypothesis = adapted(hypothesis)
    matrix = match(hypothesis, final_pairs(hypothesis), DEFAULTS, 1.0, part_of(None)).matrix
    probabilities = np.zeros_like(blind.labeling.probabilities)
    probabilities[prepared.rows] = matrix.T
    return score(blind.worm, replace(blind.labeling, probabilities=probabilities))


def compare_starts(title: str, trials: Sequence[tuple[Atlas, Worm]]) -> None:
    blind = [hidden(atlas, worm) for atlas, worm in trials]
    helped = [from_true_names(atlas, each) for (atlas, _), each in zip(trials, blind, strict=True)]
    print(f"| {title} | {with_interval(blind)} |")
    print(f"| {title}, starting from the true names | {with_interval(helped)} |", flush=True)


def pooled_draws(worm: Worm, others: Sequence[Worm], size: int) -> Score:
    """One score over several atlases, so that the bootstrap is still over animals."""
    random = np.random.default_rng([size, *worm.path.name.encode()])
    draws = (random.choice(len(others), size, replace=False) for _ in range(DRAWS))
    scores = [hidden(train_on(others[k] for k in chosen), worm) for chosen in draws]
    return replace(scores[0], first=np.concatenate([each.first for each in scores]))


def main() -> None:
    bench, worms = Bench(FOLDS), load_glr1()
    others = {worm: [other for other in worms if other is not worm] for worm in worms}
    print("| Case | Top-1 (95% interval) |\n|---|---|")
    with threadpool_limits(1):
        heads = [(bench.atlases[k], worm) for k in FOLDS for worm in split(bench.heads, k)[1]]
        compare_starts("Heads", heads)
        compare_starts("glr-1", [(train_on(others[worm]), worm) for worm in worms])
        for size in ATLAS_SIZES:
            scores = [pooled_draws(worm, others[worm], size) for worm in worms]
            print(f"| glr-1, an atlas of {size} | {with_interval(scores)} |", flush=True)


if __name__ == "__main__":
    main()
