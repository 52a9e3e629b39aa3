"""Following one pose: predict each cell from the others' soft matches, match again, repeat.

This is expectation propagation (Minka 2001) between the matching and the atlas's shared modes.
"""

from dataclasses import dataclass, replace

import numpy as np
from numba import njit

from ...moved import accepts_old_names
from ..arrays import Floats, Ints
from ..assignment.pairs import Pairs, weigh_pairs
from ..assignment.propagation import propagate
from ..linalg.blocks import outer
from ..linalg.conditioning import condition
from ..linalg.gaussian import CellGaussian
from ..model.noise_fit import noisier
from ..pose import Pose
from .kinship import among_kin, log_kinship
from .pose_fit import homogeneous, improve_poses, log_pose_prior
from .prepared import PreparedRecording
from .soft_observations import soft_observations

REACH = 50.0  # squared Mahalanobis distance in position beyond which a pair is not weighed
LEAST_LOG_WEIGHT = -5.0  # a lighter pair has a probability under 1 in 100
PROPAGATION_ROUNDS = 10  # for each round here; few, since the messages carry over
FALSE_SHARE_STRENGTH = 60.0  # in ROIs: how firmly the atlas's share of false ones is held


@accepts_old_names
@dataclass(frozen=True, eq=False)
class Hypothesis:
    prepared: PreparedRecording
    pose: Pose  # from `prepared.points` to the atlas
    mean: Floats  # each cell as the other cells predict it
    covariances: Floats
    false_share: float
    noise: Floats  # (n_features,): how much noisier than the atlas's this recording's cells are
    log_coupling: float
    pairs: Pairs
    probabilities: Floats  # of `pairs`
    messages: Floats
    log_evidence: float  # log likelihood over that of every ROI being false

    def presence(self) -> Floats:
        """(n_cells,): the chance that each cell is one of the ROIs."""
        return np.bincount(self.pairs.cells, self.probabilities, self.pairs.n_cells)

    def false_chances(self) -> Floats:
        """(n_rois,): the chance that each ROI is no cell."""
        return np.maximum(
            1 - np.bincount(self.pairs.rois, self.probabilities, self.pairs.n_rois), 0
        )

    def log_anchor_weight(self) -> float:
        """How well the ROIs that people named fit their cells."""
        anchored = np.isin(self.pairs.rois, self.prepared.constraints.anchor_rois)
        return float(self.pairs.log_weights[anchored].sum())

    def placed_values(self) -> Floats:
        """(n_rois, n_values), with positions in the atlas's frame."""
        return _placed(self.prepared, self.pose)

    def log_roi_odds(self) -> Floats:
        """(n_rois,): minus the log intensity of false ROIs, in the atlas's frame."""
        return _log_roi_odds(self.prepared, self.pose, self.false_share)

    def weigh(self, *, reach: float, least: float) -> Pairs:
        state = self.prepared, self.pose, self.mean, self.covariances, self.false_share
        return _weigh(*state, reach=reach, least=least)

    def restarted_from(self, matching: Ints) -> "Hypothesis":
        """The hypothesis that follows from taking a labeling for true. `matching` is (n_cells,)."""
        pairs = self.weigh(reach=np.inf, least=-np.inf)
        held = (matching[pairs.cells] == pairs.rois).astype(float)
        pairs = replace(pairs, t_weights=np.ones_like(pairs.t_weights))
        taken = replace(self, pairs=pairs, probabilities=held, messages=np.ones(len(held)))
        return refine(taken, self.prepared.predictive.fine, move=False)

    def mirror_image(self, mirroring: Pose) -> "Hypothesis":
        """The same recording with the other hand: each cell is displaced as its partner was."""
        prepared, d = self.prepared, len(mirroring.offset)
        usual = prepared.predictive.whole.mean
        shifts = (self.mean - usual)[prepared.atlas.mirror.partners]
        shifts[:, :d] = shifts[:, :d] @ mirroring.linear.T
        state = self.covariances, self.false_share, self.noise, self.log_coupling
        if prepared.is_partial:
            visibility = prepared.visibility[prepared.atlas.mirror.partners]
            prepared = prepared.within(visibility).posed(self.pose.then(mirroring))
        return _matched(prepared, self.pose.then(mirroring), usual + shifts, *state, None)


def begin(prepared: PreparedRecording, pose: Pose) -> Hypothesis:
    prepared = prepared.posed(pose)
    mean, covariances = prepared.predictive.whole.mean, prepared.predictive.covariances
    false_share, noise = (
        prepared.atlas.calibration.false_share,
        np.ones(len(prepared.predictive.features)),
    )
    return _matched(prepared, pose, mean, covariances, false_share, noise, 0.0, None)


def refine(last: Hypothesis, gaussian: CellGaussian, *, move: bool) -> Hypothesis:
    """One round: the pose, the noise and the false share; the warp; then the matching."""
    return rematched(predicted(last, gaussian, move=move))


def predicted(last: Hypothesis, gaussian: CellGaussian, *, move: bool) -> Hypothesis:
    """The first half of a round, after which the matches are stale."""
    pose, noise = _improved_pose(last) if move else last.pose, _improved_noise(last)
    mean, covariances, log_coupling = _cavities(last, gaussian, pose, noise)
    return replace(
        last,
        prepared=among_kin(last.prepared, last.pairs, last.messages),
        pose=pose,
        mean=mean,
        covariances=covariances,
        false_share=_improved_false_share(last),
        noise=noise,
        log_coupling=log_coupling,
    )


def rematched(stale: Hypothesis) -> Hypothesis:
    state = stale.mean, stale.covariances, stale.false_share, stale.noise, stale.log_coupling
    return _matched(stale.prepared, stale.pose, *state, stale)


def _cavities(
    last: Hypothesis, gaussian: CellGaussian, pose: Pose, noise: Floats
) -> tuple[Floats, Floats, float]:
    """Each cell's mean and covariance given the other cells' matches, and the log coupling."""
    bounds = last.prepared.predictive.tails.bounds
    blocks = gaussian.blocks * outer(np.repeat(np.sqrt(noise), np.diff(bounds)))
    values = _placed(last.prepared, pose)
    observed = soft_observations(
        last.pairs, last.probabilities, bounds, values, gaussian.mean, blocks, last.covariances
    )
    given = condition(gaussian.factor, *observed)
    return gaussian.mean + given.other_shift, blocks + given.other_covariances, given.log_coupling


def _improved_false_share(last: Hypothesis) -> float:
    prepared = last.prepared
    local = np.exp(prepared.clutter.log_local - prepared.log_false_intensity(last.false_share))
    scattered = last.false_chances() @ (1 - local)
    usual = FALSE_SHARE_STRENGTH * prepared.atlas.calibration.false_share
    return min((scattered + usual) / (prepared.clutter.cell_like.sum() + FALSE_SHARE_STRENGTH), 1.0)


def _matched(
    prepared: PreparedRecording,
    pose: Pose,
    mean: Floats,
    covariances: Floats,
    false_share: float,
    noise: Floats,
    log_coupling: float,
    last: Hypothesis | None,
) -> Hypothesis:
    pairs = _weigh(
        prepared, pose, mean, covariances, false_share, reach=REACH, least=LEAST_LOG_WEIGHT
    )
    if last is None:
        messages, rounds = np.ones(len(pairs.rois)), 2 * PROPAGATION_ROUNDS
    else:
        messages, rounds = _carried_messages(last, pairs), PROPAGATION_ROUNDS
    probabilities, messages, log_total = propagate(pairs, pairs.log_weights, messages, rounds)
    log_total += log_kinship(prepared, pairs, messages)
    log_evidence = _objective(prepared, pose, false_share, log_total + log_coupling)
    state = prepared, pose, mean, covariances, false_share, noise, log_coupling
    return Hypothesis(*state, pairs, probabilities, messages, log_evidence)


def _objective(
    prepared: PreparedRecording, pose: Pose, false_share: float, log_total: float
) -> float:
    """The log evidence, as the method page states it. `log_total` sums over the matchings."""
    return float(
        log_total
        - np.logaddexp(0.0, prepared.log_detection_odds + np.log(prepared.visibility)).sum()
        + (prepared.log_false_intensity(false_share) - prepared.log_false_intensity(1.0)).sum()
        + prepared.clutter.cell_like.sum() * (1 - false_share)
        + log_pose_prior(pose.linear, max(prepared.predictive.stretch, 0.1))
    )


def _carried_messages(last: Hypothesis, pairs: Pairs) -> Floats:
    """Propagation resumes where it stopped; a new pair finds its ROI as free as it was."""
    old = last.pairs
    taken = np.bincount(old.rois, last.probabilities, old.n_rois)
    messages = np.maximum(1 - taken, 1e-3)[pairs.rois]
    if len(old.rois):
        old_keys, keys = old.cells * old.n_rois + old.rois, pairs.cells * old.n_rois + pairs.rois
        at = np.minimum(np.searchsorted(old_keys, keys), len(old_keys) - 1)
        messages = np.where(old_keys[at] == keys, last.messages[at], messages)
    return messages


def _placed(prepared: PreparedRecording, pose: Pose) -> Floats:
    values = prepared.values.copy()
    values[:, : prepared.points.shape[1]] = pose.apply(prepared.points)
    return values


def _log_roi_odds(prepared: PreparedRecording, pose: Pose, false_share: float) -> Floats:
    return pose.log_volume - prepared.log_false_intensity(false_share)


def _weigh(
    prepared: PreparedRecording,
    pose: Pose,
    mean: Floats,
    covariances: Floats,
    false_share: float,
    *,
    reach: float,
    least: float,
) -> Pairs:
    return weigh_pairs(
        _placed(prepared, pose),
        mean,
        covariances,
        prepared.predictive.tails,
        prepared.log_detection_odds,
        _log_roi_odds(prepared, pose, false_share),
        prepared.constraints.log_bonus,
        n_axes=prepared.points.shape[1],
        reach=reach,
        least=least,
    )


def _improved_noise(last: Hypothesis) -> Floats:
    if last.log_coupling == 0 and last.prepared.predictive.fine.rank:
        return last.noise  # these matches were judged before any warp
    matched = last.probabilities.sum(keepdims=True)
    return noisier(last.noise, last.probabilities @ last.pairs.t_weights, matched)


def _improved_pose(last: Hypothesis) -> Pose:
    pairs, predictive, d = last.pairs, last.prepared.predictive, last.prepared.points.shape[1]
    weights = last.probabilities * pairs.t_weights[:, 0]
    moments = _moments(pairs.starts, pairs.rois, weights, homogeneous(last.prepared.points))
    maps = improve_poses(
        np.column_stack([last.pose.linear, last.pose.offset])[None],
        moments[None],
        last.probabilities.sum(keepdims=True),
        predictive.whole.mean[:, :d],
        predictive.position_precisions,
        predictive.stretch,
    )
    return Pose(maps[0, :, :d], maps[0, :, d])


@njit(cache=True, nogil=True)
def _moments(starts: Ints, rois: Ints, weights: Floats, points: Floats) -> Floats:
    size = points.shape[1]
    moments = np.zeros((len(starts) - 1, size, size))
    for i in range(len(moments)):
        for k in range(starts[i], starts[i + 1]):
            for a in range(size):
                for b in range(size):
                    moments[i, a, b] += weights[k] * points[rois[k], a] * points[rois[k], b]
    return moments
