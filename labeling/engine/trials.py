"""Labeling a held-out animal at every level of confidence, to see which was deserved."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .animal import Animal
from .arrays import Floats, Ints
from .atlas import Atlas
from .errors import UnusableRecording
from .fitness import evidence_per_roi
from .matching import (
    best_by_pairs,
    doubtful_marginals,
    final_pairs,
    shares_of,
    sharp_marginals,
)
from .named import rows_by_name
from .options import LabelOptions
from .prior import Confidence
from .registration import register
from .scene import scene_of

SHARPNESSES = np.array([0.4, 0.55, 0.75, 1.0, 1.3])
DOUBTS = np.array([0.002, 0.01, 0.015, 0.02, 0.03, 0.045, 0.07, 0.1, 0.15, 0.25, 0.4])
SWEEPS = 200
# On a few hundred names the Brier score alone is too flat to rule out overconfidence.
LOG_LOSS_SHARE = 0.25
# The loss is nearly flat in the doubt, and some held-out names are themselves slips. Of doubts
# that do about equally well, this picks the smaller, which leaves more names usable as they are.
DOUBT_COST = 0.2
SURPRISE_FLOOR = 1e-3  # a name that is plainly a slip costs no more than this probability


@dataclass(frozen=True, eq=False)
class Trial:
    """Scores of the animal's names, each (n_sharpnesses, n_doubts)."""

    log_losses: Floats
    brier_scores: Floats
    evidence: float  # per ROI


def try_out(atlas: Atlas, animal: Animal) -> list[Trial]:
    """One trial, or none if the animal is too small to label."""
    options = LabelOptions(registration="none" if atlas.options.registered else "warp")
    try:
        scene = scene_of(atlas, animal.without_names(), options)
    except UnusableRecording:
        return []
    names, index = rows_by_name(animal), {cell: i for i, cell in enumerate(atlas.cells)}
    columns = np.argsort(scene.rows)[list(names.values())]
    doubtful = np.zeros((len(atlas.cells), len(names)))
    sharp = np.zeros((len(SHARPNESSES), *doubtful.shape))
    hypotheses = register(scene, options)
    for hypothesis, share in zip(hypotheses, shares_of(hypotheses, 0.0), strict=True):
        if share > 0:
            pairs = final_pairs(hypothesis)
            best = best_by_pairs(pairs)
            doubtful += share * doubtful_marginals(scene, pairs, best)[:, columns]
            for row, sharpness in zip(sharp, SHARPNESSES, strict=True):
                row += share * sharp_marginals(scene, pairs, best, sharpness, SWEEPS, 0)[:, columns]
    truth = np.array([index[name] for name in names])
    scores = np.array([_scores(matrix, doubtful, truth) for matrix in sharp])
    return [Trial(scores[:, 0], scores[:, 1], evidence_per_roi(hypotheses[0]))]


def confidence_from(trials: Sequence[Trial]) -> Confidence:
    """The log loss feels the rare blunders, so it sets the doubt. The Brier score, which a few
    slips in the names cannot sway, mostly sets the sharpness."""
    if not trials:
        return Confidence()
    doubt = np.sum([trial.log_losses for trial in trials], axis=0).min(axis=0).argmin()
    # Where nothing went wrong the scores say little, and the model is taken at its word.
    both = np.sum([t.brier_scores + LOG_LOSS_SHARE * t.log_losses for t in trials], axis=0)
    scores = both[:, doubt] + np.log(SHARPNESSES) ** 2
    between = np.geomspace(SHARPNESSES[0], SHARPNESSES[-1], 60)
    curve = np.polyval(np.polyfit(np.log(SHARPNESSES), scores, 3), np.log(between))
    typical = np.median([trial.evidence for trial in trials])
    return Confidence(float(between[curve.argmin()]), float(DOUBTS[doubt]), float(typical))


def _scores(sharp: Floats, doubtful: Floats, truth: Ints) -> tuple[Floats, Floats]:
    """The log loss and the Brier score at each doubt. `truth` has each column's cell."""
    gap, right = doubtful - sharp, (truth, np.arange(len(truth)))
    chances = sharp[right] + DOUBTS[:, None] * gap[right]
    log_losses = (DOUBT_COST * DOUBTS[:, None] - np.log(chances + SURPRISE_FLOOR)).sum(axis=1)
    squares = (sharp**2).sum() + 2 * DOUBTS * (sharp * gap).sum() + DOUBTS**2 * (gap**2).sum()
    return log_losses, squares + (1 - 2 * chances).sum(axis=1)
