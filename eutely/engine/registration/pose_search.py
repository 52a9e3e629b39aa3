"""Finding the few poses worth a close look, by annealing a soft matching from many starts."""

import math

import numpy as np
from numba import njit
from scipy.special import expit

from ..arrays import Floats, Ints
from ..assignment.sinkhorn import sinkhorn
from ..linalg.blocks import outer, times, transposed, whiten
from ..linalg.student import log_normaliser
from .pose_fit import homogeneous, improve_poses, log_pose_prior, moved
from .pose_starts import is_round, moments_of, starting_maps
from .prepared import PreparedRecording

# Each stage: the blurs of its rounds, the most ROIs that it looks at, and the share of the poses
# that go on. A blur is the share of the atlas's variance that is moved from its means into noise.
STAGES = (((0.1, 0.06, 0.03), 96, 0.25), ((0.015, 0.005, 0.0, 0.0), 384, 0.5))
# A thorough search of a round animal has so many starts that it needs little blur, which would
# hide all that tells its poses apart.
ROUND_STAGES = (
    ((0.01, 0.01), 128, 0.1),
    ((0.005, 0.0, 0.0, 0.0), 256, 0.2),
    ((0.0, 0.0), 384, 1.0),
)
LEAST_CHANCE = 0.1  # of a cell being in view, or an ROI being a cell, for the search to look at it
FEWEST_POSES = 4  # that go on from any stage, however few started
FALSE_SHARE = 0.1  # generous, since a rough pose leaves true cells unexplained too
STRONGEST_CLAIM = 6.0  # log odds; more would overflow single precision and hide wrong anchors
SAME_POSE = 0.1  # of the atlas's radius, as the root mean square gap between two poses' ROIs
SINKHORN_ROUNDS = 3  # for each blur; few, since the scalings carry over


def search_poses(
    prepared: PreparedRecording, sign: float, thorough: bool = False
) -> tuple[Floats, Floats]:
    """Distinct maps from `prepared.points` to the atlas, best first, and their log evidence.

    They are (n_poses, n_axes, n_axes + 1) and (n_poses,).
    """
    d, predictive = prepared.points.shape[1], prepared.predictive
    maps = starting_maps(prepared, sign, thorough)
    targets, detection = predictive.whole.mean[:, :d], predictive.detection * prepared.visibility
    centre, spread = moments_of(targets, detection)
    radius = np.sqrt(np.trace(spread) + np.trace(predictive.covariances[:, :d, :d].mean(axis=0)))
    # Single precision needs coordinates of order 1.
    targets, spread = (targets - centre) / radius, spread / radius**2
    noise = predictive.covariances[:, :d, :d] / radius**2
    maps[:, :, -1] -= centre
    maps /= radius

    stages = ROUND_STAGES if thorough and is_round(prepared) else STAGES
    for blurs, most_rois, share in stages:
        matcher = _SoftMatcher(prepared, most_rois)
        scalings = np.ones((len(maps), len(matcher.points)), dtype=np.float32)
        for blur in blurs:
            means, covariances = np.sqrt(1 - blur) * targets, noise + blur * spread
            moments, matched, log_evidence, precisions = matcher.match(
                maps, means, covariances, scalings
            )
            maps = improve_poses(maps, moments, matched, means, precisions, predictive.stretch)
        log_evidence += log_pose_prior(maps[:, :, :d], max(predictive.stretch, 0.1))
        kept = distinct(maps, log_evidence, prepared.points[prepared.clutter.believed], SAME_POSE)
        kept = kept[: max(FEWEST_POSES, math.ceil(share * len(maps)))]
        maps, log_evidence = maps[kept], log_evidence[kept]
    maps *= radius
    maps[:, :, -1] += centre
    return maps, log_evidence


def distinct(maps: Floats, log_evidence: Floats, points: Floats, gap: float) -> Ints:
    """(n_kept,): the best map of each group of near ones, best first."""
    placed = moved(maps, points[:: len(points) // 32 + 1]).reshape(len(maps), -1)
    squares = (placed**2).sum(axis=1)
    gaps = (squares[:, None] + squares - 2 * placed @ placed.T) * points.shape[1] / placed.shape[1]
    free, kept = np.ones(len(maps), dtype=bool), []
    for pose in np.argsort(-log_evidence, kind="stable"):
        if free[pose]:
            kept.append(pose)
            free &= gaps[pose] > gap**2
    return np.array(kept)


class _SoftMatcher:
    """What the rounds of one stage share."""

    def __init__(self, prepared: PreparedRecording, most_rois: int) -> None:
        d, clutter = prepared.points.shape[1], prepared.clutter
        cell_like = clutter.cell_like > LEAST_CHANCE
        likely = np.flatnonzero(cell_like if cell_like.any() else clutter.believed)
        some = likely[:: math.ceil(len(likely) / most_rois)]
        self.points = homogeneous(prepared.points[some]).astype(np.float32)
        self.upper = np.triu_indices(d + 1)
        self.products = np.ascontiguousarray(outer(self.points)[:, self.upper[0], self.upper[1]])
        self.unpack = np.zeros((d + 1, d + 1), dtype=np.int64)
        self.unpack[self.upper] = self.unpack.T[self.upper] = np.arange(len(self.upper[0]))
        # Looking at some of the ROIs is like detecting each cell less often.
        looked_at = len(some) / len(likely)
        rates = looked_at * expit(prepared.log_detection_odds + np.log(prepared.visibility))
        self.odds = np.minimum(rates / (1 - rates), 1 / FALSE_SHARE)
        log_clutter = prepared.log_false_intensity(FALSE_SHARE) - prepared.appearance.log_any_cell
        clutter = looked_at * np.exp(np.minimum(log_clutter[some], 50.0))
        ratios, bonus = (
            prepared.appearance.ratios_of(some) / clutter,
            prepared.constraints.log_bonus,
        )
        if len(bonus):
            ratios *= np.exp(np.clip(bonus[:, some], -10.0, STRONGEST_CLAIM))
        self.likelihood_ratios = np.ascontiguousarray(ratios, dtype=np.float32)

    def match(
        self, maps: Floats, means: Floats, covariances: Floats, scalings: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Each pose's moments, number of matches and log evidence, and the cells' precisions.

        `scalings`, (n_poses, n_rois), are improved in place for the next round.
        """
        d = means.shape[1]
        dof = 8 - d  # makes the Student-t's exponent 4, which needs no call to pow
        whiteners, log_dets = whiten(covariances)
        rows = np.concatenate([whiteners, -times(whiteners, means)[:, :, None]], axis=2)
        quadratics = (transposed(rows) @ rows * (2 - np.eye(d + 1)) / dof)[:, *self.upper]
        log_peak = -log_normaliser(d, dof)
        coordinates = np.ones((len(maps), d + 1, len(self.points)), dtype=np.float32)
        coordinates[:, :d] = maps @ self.points.T
        moments, matched, log_evidence = _match(
            np.ascontiguousarray(coordinates[:, self.upper[0]] * coordinates[:, self.upper[1]]),
            np.ascontiguousarray(quadratics, dtype=np.float32),
            (self.odds * np.exp(log_peak - log_dets / 2)).astype(np.float32),
            np.abs(np.linalg.det(maps[:, :, :d])).astype(np.float32),
            self.likelihood_ratios,
            self.products,
            scalings,
        )
        moments = (moments * (8 / dof)).astype(float)[:, :, self.unpack]
        return (
            moments,
            matched,
            log_evidence - np.log1p(self.odds).sum(),
            transposed(whiteners) @ whiteners,
        )


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _match(
    monomials: Floats,
    quadratics: Floats,
    peaks: Floats,
    volumes: Floats,
    likelihood_ratios: Floats,
    products: Floats,
    scalings: Floats,
) -> tuple[Floats, Floats, Floats]:
    """A soft matching for each pose, summed up as its moments, matches and log evidence."""
    n_poses, (n_cells, n_rois) = len(volumes), likelihood_ratios.shape
    one, zero, far = np.float32(1.0), np.float32(0.0), np.float32(300.0)
    moments = np.empty((n_poses, n_cells, products.shape[1]), np.float32)
    matched, log_evidence = np.zeros(n_poses), np.zeros(n_poses)
    t_weights, weights = np.empty_like(likelihood_ratios), np.empty_like(likelihood_ratios)
    cell_scalings, starts = np.empty(n_cells, np.float32), np.arange(n_cells + 1) * n_rois
    for s in range(n_poses):
        np.dot(quadratics, monomials[s], t_weights)
        roi_scalings = scalings[s]
        for i in range(n_cells):
            peak = peaks[i] * volumes[s]
            for j in range(n_rois):
                t_weight = one / (one + min(max(t_weights[i, j], zero), far))
                t_weights[i, j] = t_weight
                weights[i, j] = (
                    peak * likelihood_ratios[i, j] * (t_weight * t_weight) * (t_weight * t_weight)
                )
        sinkhorn(starts, None, weights.reshape(-1), cell_scalings, roi_scalings, SINKHORN_ROUNDS)
        for i in range(n_cells):
            share = cell_scalings[i]
            log_evidence[s] += share - 1.0 - math.log(share)
            for j in range(n_rois):
                t_weights[i, j] *= weights[i, j] * share * roi_scalings[j]
        for j in range(n_rois):
            log_evidence[s] -= math.log(roi_scalings[j])
            matched[s] += 1.0 - roi_scalings[j]
        np.dot(t_weights, products, moments[s])
    return moments, matched, log_evidence
