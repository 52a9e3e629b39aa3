"""Matching cells that fill a tissue evenly, where a whole patch may settle one place off.

Heat multiplies the cells' own noise. It blurs them until only the tissue's coarse pattern pulls.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from ..assignment.propagation import sinkhorn_marginals
from ..inference.explanation import Explanation
from ..inference.fitness import log_evidence_per_roi
from ..linalg.gaussian import CellGaussian
from ..linalg.lowrank import truncated
from ..model.kernels import spacing_of
from ..options import LabelOptions
from ..pose import Pose
from ..registration.adaptation import adapted
from ..registration.hands import best_of_each_hand, hand_odds
from ..registration.pose_search import search_poses
from ..registration.refinement import Hypothesis, begin, predicted, rematched

POOR_EVIDENCE, CROWDED = -0.1, 2.3  # per ROI: outside these there is nothing for heat to mend
LEAST_CROWD = 36  # ROIs; among fewer, a rival matching is a rival pose, which the search keeps
HOT, WARM = 7.0, 2.7
MOST_HOT_ROUNDS, MOST_WARM_ROUNDS, COOLING_ROUNDS, COLD_ROUNDS = 60, 12, 8, 4
STILL = 0.01  # in spacings: the cells' move in a round, under which they have stopped creeping
MODES_TIMES_HEAT = 300  # weaker modes do not show through the blur
MOMENTUM = 0.85  # of each heated round's move, repeated, which speeds up slow drift
ODD_EVIDENCE, RESTARTS = 0.8, 12  # per ROI: under it, so many other poses are annealed too
PERTURBATIONS, PERTURBATION = 3, 2.0  # other matchings to seek, and the noise in their log weights
SHARPENING = 1.2  # calibration softened one matching to cover the others, which now count too


def anneal(found: Explanation, options: LabelOptions, *, near: bool = False) -> Explanation:
    """The best of each hand. `near` is for poses that come from an annealed one."""
    if not is_crowded(found, options):
        return found
    heat, rounds = (WARM, MOST_WARM_ROUNDS) if near else (HOT, MOST_HOT_ROUNDS)
    starts = best_of_each_hand(found.hypotheses)
    return _with(
        found, best_of_each_hand([*starts, *(_anneal_one(h, heat, rounds) for h in starts)])
    )


def anneal_other_poses(found: Explanation, options: LabelOptions) -> Explanation:
    """For an animal that fits loosely, whose pose shows only once it is annealed."""
    if not is_crowded(found, options) or found.log_evidence >= ODD_EVIDENCE:
        return found
    prepared, others = found.reading, []
    for sign in hand_odds(prepared):
        for each in search_poses(prepared, sign, thorough=True)[0][:RESTARTS]:
            start = begin(prepared, Pose(each[:, :-1], each[:, -1]))
            others.append(_anneal_one(start, WARM, MOST_WARM_ROUNDS))
    return _with(found, best_of_each_hand([*found.hypotheses, *others]))


def perturb_matching(found: Explanation, options: LabelOptions) -> Explanation:
    """With other matchings that fit about as well, so that the probabilities cover them too."""
    if not is_crowded(found, options):
        return replace(found, variants=())
    random = np.random.default_rng(options.seed)
    others = (_anneal_one(found.best, WARM, 2, random) for _ in range(PERTURBATIONS))
    best, *variants = (
        replace(each, prepared=replace(each.prepared, sharpening=SHARPENING))
        for each in (found.best, *found.variants, *others)
    )
    return replace(found, hypotheses=[best, *found.hypotheses[1:]], variants=tuple(variants))


def is_crowded(found: Explanation, options: LabelOptions) -> bool:
    free = options.registration not in ("none", "cpd")
    many = len(found.reading.rows) >= LEAST_CROWD
    return free and many and POOR_EVIDENCE < found.log_evidence < CROWDED


def _with(found: Explanation, hypotheses: list[Hypothesis]) -> Explanation:
    hypotheses = sorted(hypotheses, key=lambda each: -each.log_evidence)
    return replace(found, hypotheses=hypotheses, log_evidence=log_evidence_per_roi(hypotheses[0]))


def _anneal_one(
    start: Hypothesis, heat: float, most_rounds: int, random: np.random.Generator | None = None
) -> Hypothesis:
    """Held at that heat until its cells stand still, then cooled."""
    predictive, d = start.prepared.predictive, len(start.pose.offset)
    spacing, hypothesis = spacing_of(start.mean[:, :d]), start
    places = start.pose.inverse().apply(start.mean[:, :d])

    @cache
    def modes_at(heat: float) -> CellGaussian:
        return truncated(predictive.fine, int(MODES_TIMES_HEAT / heat))

    def advance(heat: float | None) -> float:
        nonlocal hypothesis, places
        last, gaussian = hypothesis, predictive.fine
        if heat is not None:
            last = _heated(last, heat, random)
            gaussian = modes_at(heat)
        stale, before = predicted(last, gaussian, move=True), places
        places = stale.pose.inverse().apply(stale.mean[:, :d])
        move = np.zeros_like(stale.mean)
        move[:, :d] = (places - before) @ stale.pose.linear.T
        ahead = stale.mean + MOMENTUM * move * (heat is not None)
        hypothesis = rematched(replace(stale, mean=ahead))
        return float(np.sqrt(np.average((move**2).sum(axis=1), weights=predictive.detection)))

    for _ in range(most_rounds):
        if advance(heat) < STILL * spacing:
            break
    for each in [*np.geomspace(heat, 1.0, COOLING_ROUNDS + 1)[1:], *[None] * COLD_ROUNDS]:
        advance(each)
    return adapted(hypothesis)


def _heated(last: Hypothesis, heat: float, random: np.random.Generator | None) -> Hypothesis:
    """With Sinkhorn's probabilities, which freeze later than propagation's."""
    log_weights = last.pairs.log_weights
    if random is not None:
        log_weights = log_weights + random.normal(0.0, PERTURBATION, len(log_weights))
    soft, noise = sinkhorn_marginals(last.pairs, log_weights), np.r_[heat, last.noise[1:]]
    return replace(last, probabilities=soft, noise=noise, log_coupling=0.0)
