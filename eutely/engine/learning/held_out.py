"""Cross-validation inside the training set: the prior's strength, and honest probabilities."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ..animal import Animal
from ..arrays import Floats, Ints, Progress
from ..inference.explanation import Explanation
from ..linalg.gaussian import CellGaussian
from ..model.atlas import Atlas
from ..model.prior import Calibration, Confidence
from ..named import rows_by_name
from .assembly import assemble
from .prior_fit import USUAL_SMOOTH_STRENGTH, PriorFit
from .trials import answers_in, confidence_from, first_try, trial_of

STRENGTHS = (3.0, 10.0, 30.0, 100.0, 300.0, 600.0, 1200.0, 3000.0)  # in recordings
MOST_TESTED_VALUES = 900  # a dense covariance of this size is quick to factorise
MOST_STRENGTH_ANIMALS = 12  # held out: enough to choose among so few strengths

FOLDS = 3  # each costs an atlas; with three, it knows two thirds of the animals
WANTED_NAMES = 2400  # held-out names that settle the calibration
MOST_CALIBRATION_ANIMALS = 24  # bounds the time where animals have few names

MOST_MIRRORED = 8  # animals whose other hand takes a pose search of its own
# Per ROI. If every first answer is worse, the animals may all be bent or cluttered.
LEAST_HOPED_EVIDENCE = 0.8

Extend = Callable[[Atlas], Atlas]
Try = tuple[Explanation, Animal, Floats]  # a first answer, the names, and their inlier chances


def smooth_strength(
    fit: PriorFit, atlas: Atlas, with_the_rest: Extend, among: Ints | None = None
) -> float:
    """The strength under which held-out animals, from `among` the fit's, are likeliest."""
    count = len(fit.weights)
    if count < 4:
        return atlas.prior.strength
    among = np.arange(count) if among is None else among
    held = among[_spread(len(among), min(MOST_STRENGTH_ANIMALS, max(len(among) // 5, 1)))]
    without = _without(fit, atlas, held, with_the_rest)
    tested = fit.completed_among(np.isin(np.arange(count), held) * 1.0, without.prior)
    cells = _spread(len(atlas.cells), MOST_TESTED_VALUES // atlas.space.n_values)
    seen = (tested.seen * (without.statistics.counts > 0))[:, cells].reshape(len(held), -1) > 0
    residuals = (tested.values - without.gaussian.mean)[:, cells].reshape(len(held), -1)

    def log_likelihood(strength: float) -> float:
        whole = replace(without, prior=replace(without.prior, strength=strength)).gaussian
        dense = CellGaussian(whole.mean[cells], whole.blocks[cells], whole.factor[cells]).dense()
        dof, total = float(without.prior.tails.min()), 0.0
        for pattern in np.unique(seen[seen.any(axis=1)], axis=0):
            some = residuals[(seen == pattern).all(axis=1)][:, pattern].T
            root = cho_factor(dense[np.ix_(pattern, pattern)], check_finite=False)
            distances = (some * cho_solve(root, some, check_finite=False)).sum(axis=0)
            # One heavy-tailed scale per animal, so that a noisy one does not decide alone.
            misfit = (dof + len(some)) * np.log1p(distances / dof) / 2
            total -= float((np.log(root[0].diagonal()).sum() + misfit).sum())
        return total

    return _climb(log_likelihood, STRENGTHS, STRENGTHS.index(USUAL_SMOOTH_STRENGTH))


def calibrated(
    fit: PriorFit,
    atlas: Atlas,
    samples: Sequence[tuple[Animal, bool]],
    with_the_rest: Extend,
    progress: Progress,
) -> Calibration:
    """Label held-out animals as users' files are, and mirrored, to see how sure it may be.

    Each sample is one of the fit's animals, and whether its names found it mirrored. All the
    representative ones are held out, or else a few of any.
    """
    if len(samples) < 2:
        return atlas.calibration
    names = np.mean([len(rows_by_name(animal)) for animal, _ in samples])
    wanted = int(np.clip(np.ceil(WANTED_NAMES / names), FOLDS, MOST_CALIBRATION_ANIMALS))
    marked = np.flatnonzero([animal.representative for animal, _ in samples])
    among = marked if len(marked) else np.arange(len(samples))
    settling = among[_spread(len(among), wanted)]
    # The others only add to the accuracy. More would make it surer of the hand than it deserves.
    folds = [*_folds(settling, len(among)), *_folds(np.setdiff1d(marked, settling), len(among))]
    tries: list[Try] = []
    other_tries: list[Try] = []
    bare_tries: list[Try] = []
    for done, fold in enumerate(folds):
        without = replace(_without(fit, atlas, fold, with_the_rest), handedness="right")
        for rank, k in enumerate(fold):
            animal, mirrored = samples[k]
            animal = replace(animal, handedness="left" if mirrored else "right")
            own = [(first, animal, fit.inlier[k]) for first in first_try(without, animal)]
            (tries if k in settling else other_tries).extend(own)
            if len(atlas.features) > 1 and rank % 2 == 0 and k in settling:
                bare = replace(animal, rois=animal.rois.positions_only())
                bare_tries += [(first, bare, fit.inlier[k]) for first in first_try(without, bare)]
        progress(done + 1, 2 * len(folds))
    confidence = _confidence(tries, other_tries)
    by_position = _confidence(bare_tries) if len(atlas.features) > 1 else confidence
    return replace(atlas.calibration, confidence=confidence, position_confidence=by_position)


def _confidence(tries: list[Try], others: Sequence[Try] = ()) -> Confidence:
    typical = max(
        np.median([first.log_evidence for first, _, _ in tries] or 0), LEAST_HOPED_EVIDENCE
    )
    trials = [trial_of(*each, typical, mirrored=k < MOST_MIRRORED) for k, each in enumerate(tries)]
    every = [*trials, *(trial_of(*each, typical, mirrored=False) for each in others)]
    accuracy = confidence_from(every).accuracy
    return replace(confidence_from(trials), accuracy=accuracy, answers=answers_in(every))


def _without(fit: PriorFit, atlas: Atlas, held: Ints, with_the_rest: Extend) -> Atlas:
    chosen = 1.0 - np.isin(np.arange(len(fit.weights)), held)
    without = assemble(fit, chosen, atlas.cells, atlas.calibration, atlas.handedness)
    prior = replace(without.prior, strength=atlas.prior.strength)
    return with_the_rest(replace(without, prior=prior))


def _folds(held: Ints, count: int) -> Iterator[Ints]:
    """One fold will do when it leaves most of the animals to train on."""
    folds = min(FOLDS, len(held), int(np.ceil(5 * len(held) / count)))
    return (held[start::folds] for start in range(folds))


def _spread(count: int, wanted: int) -> Ints:
    return np.unique(
        ((np.arange(min(wanted, count)) + 0.5) * count / min(wanted, count)).astype(int)
    )


def _climb(score: Callable[[float], float], choices: Sequence[float], start: int) -> float:
    """The top of a score that has one peak."""
    scores = {start: score(choices[start])}
    while True:
        best = max(scores, key=lambda k: scores[k])
        untried = [k for k in (best - 1, best + 1) if 0 <= k < len(choices) and k not in scores]
        if not untried:
            return choices[best]
        scores[untried[0]] = score(choices[untried[0]])
