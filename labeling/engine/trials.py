"""Labeling a held-out animal at every level of confidence, to see which was deserved."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .animal import Animal
from .arrays import Floats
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
# The loss is nearly flat in the doubt, and some held-out names are themselves slips. Of doubts
# that do about equally well, this picks the smaller, which leaves more names usable as they are.
DOUBT_COST = 0.2
SURPRISE_FLOOR = 1e-3  # a name that is plainly a slip costs no more than this probability


@dataclass(frozen=True, eq=False)
class Trial:
    losses: Floats  # (n_sharpnesses, n_doubts): the log loss of the animal's names
    evidence: float  # per ROI


def try_out(atlas: Atlas, animal: Animal) -> list[Trial]:
    """One trial, or none if the animal is too small to label."""
    options = LabelOptions(registration="none" if atlas.options.registered else "warp")
    try:
        scene = scene_of(atlas, animal.without_names(), options)
    except UnusableRecording:
        return []
    names, index = rows_by_name(animal), {cell: i for i, cell in enumerate(atlas.cells)}
    truth = [index[name] for name in names], np.argsort(scene.rows)[list(names.values())]
    sharp, doubtful = np.zeros((len(SHARPNESSES), 1, len(names))), np.zeros(len(names))
    hypotheses = register(scene, options)
    for hypothesis, share in zip(hypotheses, shares_of(hypotheses, 0.0), strict=True):
        if share > 0:
            pairs = final_pairs(hypothesis)
            best = best_by_pairs(pairs)
            doubtful += share * doubtful_marginals(scene, pairs, best)[truth]
            for row, sharpness in zip(sharp, SHARPNESSES, strict=True):
                row += share * sharp_marginals(scene, pairs, best, sharpness, SWEEPS, 0)[truth]
    chances = sharp + DOUBTS[:, None] * (doubtful - sharp)
    losses = DOUBT_COST * DOUBTS[:, None] - np.log(chances + SURPRISE_FLOOR)
    return [Trial(losses.sum(axis=2), evidence_per_roi(hypotheses[0]))]


def confidence_from(trials: Sequence[Trial]) -> Confidence:
    if not trials:
        return Confidence()
    # Where nothing went wrong the losses say little, and the model is taken at its word.
    losses = np.sum([trial.losses for trial in trials], axis=0) + np.log(SHARPNESSES)[:, None] ** 2
    between = np.geomspace(SHARPNESSES[0], SHARPNESSES[-1], 60)
    curves = np.vander(np.log(between), 4) @ np.polyfit(np.log(SHARPNESSES), losses, 3)
    sharpness, doubt = np.unravel_index(curves.argmin(), curves.shape)
    typical = np.median([trial.evidence for trial in trials])
    return Confidence(float(between[sharpness]), float(DOUBTS[doubt]), float(typical))
