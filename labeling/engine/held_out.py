"""Cross-validation inside the training set: the prior's strength, and honest probabilities."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from .animal import Animal, Handedness
from .arrays import Floats, Ints, Progress
from .assembly import assemble
from .atlas import Atlas
from .errors import UnusableRecording
from .fitness import evidence_per_roi
from .gaussian import CellGaussian
from .matching import best_by_pairs, final_pairs, propagated, shares_of
from .named import rows_by_name
from .options import LabelOptions
from .prior import Calibration
from .prior_fit import PriorFit
from .registration import register
from .scene import scene_of

STRENGTHS = (3.0, 10.0, 30.0, 100.0, 200.0, 400.0, 1000.0, 3000.0)
MOST_TESTED_VALUES = 900  # a dense covariance of this size is quick to factorise
MOST_STRENGTH_ANIMALS = 12

SHARPNESSES = np.array([0.35, 0.5, 0.7, 1.0, 1.3])
FOLDS = 3
WANTED_NAMES = 2400  # held-out names that settle the calibration
MOST_CALIBRATION_ANIMALS = 24
CALIBRATION_SWEEPS = 200

Extend = Callable[[Atlas], Atlas]


def smooth_strength(fit: PriorFit, atlas: Atlas, with_the_rest: Extend) -> float:
    """The strength under which held-out animals are likeliest."""
    count = len(fit.weights)
    if count < 4:
        return atlas.prior.strength
    held = _spread(count, min(MOST_STRENGTH_ANIMALS, max(count // 5, 1)))
    without = _without(fit, atlas, held, with_the_rest)
    tested = fit.completed_among(np.isin(np.arange(count), held) * 1.0, without.prior)
    cells = _spread(len(atlas.cells), MOST_TESTED_VALUES // atlas.space.n_values)
    seen = (tested.seen * (without.statistics.counts > 0))[:, cells].reshape(len(held), -1) > 0
    residuals = (tested.values - without.predictive.mean)[:, cells].reshape(len(held), -1)

    def log_likelihood(strength: float) -> float:
        whole = replace(without, prior=replace(without.prior, strength=strength)).predictive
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

    return _climb(log_likelihood, STRENGTHS, STRENGTHS.index(200.0))


def calibrated(
    fit: PriorFit,
    atlas: Atlas,
    samples: Sequence[tuple[Animal, bool]],
    with_the_rest: Extend,
    progress: Progress,
) -> Calibration:
    """Label held-out animals without their names, and see how sure the atlas may be.

    Each sample is one of the fit's animals, and whether its names found it mirrored.
    """
    if len(samples) < 2:
        return atlas.calibration
    names = np.mean([len(rows_by_name(animal)) for animal, _ in samples])
    wanted = int(np.clip(np.ceil(WANTED_NAMES / names), FOLDS, MOST_CALIBRATION_ANIMALS))
    held = _spread(len(samples), wanted)
    plain = len(atlas.features) == 1
    trials: list[list[tuple[Floats, float]]] = [[], []]
    for done, fold in enumerate(_folds(held, len(samples))):
        without = _without(fit, atlas, fold, with_the_rest)
        without = replace(without, handedness="right")
        for rank, k in enumerate(fold):
            animal, mirrored = samples[k]
            hand: Handedness = "left" if mirrored else "right"
            trials[0] += _trial(without, replace(animal, handedness=hand))
            if not plain and rank % 2 == 0:
                bare = replace(animal.rois, columns={}, tracks=None)
                trials[1] += _trial(without, replace(animal, rois=bare, handedness=hand))
        progress(done + 1, FOLDS)
    sharpness, typical = _summary(trials[0])
    position_sharpness, position_typical = (sharpness, typical) if plain else _summary(trials[1])
    return replace(
        atlas.calibration,
        sharpness=sharpness,
        position_sharpness=position_sharpness,
        typical_evidence=typical,
        position_typical_evidence=position_typical,
    )


def _trial(atlas: Atlas, animal: Animal) -> list[tuple[Floats, float]]:
    """The summed Brier score of its names at each sharpness, and its evidence per ROI."""
    options = LabelOptions(registration="none" if atlas.options.registered else "warp")
    try:
        scene = scene_of(atlas, animal.without_names(), options)
    except UnusableRecording:
        return []
    hypotheses = register(scene, options.registration)
    shares = shares_of(hypotheses, np.zeros(len(hypotheses)))
    matrices = np.zeros((len(SHARPNESSES), len(atlas.cells), len(scene.rows)))
    for hypothesis, share in zip(hypotheses, shares, strict=True):
        if share > 0:
            pairs = final_pairs(hypothesis)
            best = best_by_pairs(pairs)
            for matrix, sharpness in zip(matrices, SHARPNESSES, strict=True):
                matrix += share * propagated(scene, pairs, best, sharpness, CALIBRATION_SWEEPS, 0)
    names = rows_by_name(animal)
    index, columns = {cell: i for i, cell in enumerate(atlas.cells)}, np.argsort(scene.rows)
    named = matrices[:, :, columns[list(names.values())]]
    named[:, [index[name] for name in names], np.arange(len(names))] -= 1.0
    return [((named**2).sum(axis=(1, 2)), evidence_per_roi(hypotheses[0]))]


def _summary(trials: list[tuple[Floats, float]]) -> tuple[float, float]:
    if not trials:
        return Calibration.sharpness, 0.0
    # Where nothing went wrong, the scores say little, and the model is taken at its word.
    scores = np.sum([score for score, _ in trials], axis=0) + np.log(SHARPNESSES) ** 2
    logs = np.linspace(*np.log(SHARPNESSES[[0, -1]]), 100)
    curve = np.polyval(np.polyfit(np.log(SHARPNESSES), scores, 3), logs)
    return float(np.exp(logs[curve.argmin()])), float(np.median([each for _, each in trials]))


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
