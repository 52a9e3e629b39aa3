"""Fitting the tracks' atlas to one frame, from a prediction that is nearly right.

It is labeling's refinement, with the same pairs, propagation and conditioning, less all that a
neighbouring frame makes needless. That takes a tenth of the time.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..assignment.pairs import Pairs, Tails, weigh_pairs
from ..assignment.propagation import propagate, sample_pairs
from ..inference.matching import best_by_pairs
from ..linalg.conditioning import condition
from ..pose import Pose
from ..registration.pose_fit import rigid_pose
from ..registration.refinement import LEAST_LOG_WEIGHT, REACH
from ..registration.soft_observations import soft_observations
from .one_animal import DOF
from .track_atlas import TrackAtlas

BLURRED_REACH = 12.0  # squared deviations, beyond which a blurred pair is not weighed
PROPAGATION_ROUNDS = 6  # the next round of fitting goes on from these
ROOM = 2.0  # in cubed spacings: what a cell takes up of the space in which false ROIs lie
PIECE_VARIANCE = 8.0  # times a cell's own: the pieces of a nucleus lie off its centre
_TAILS = {n_axes: Tails.of(np.array([n_axes]), np.array([DOF])) for n_axes in (2, 3)}
_NO_CLAIMS = np.zeros((0, 0))


@dataclass(frozen=True, eq=False)
class Frame:
    points: Floats  # (n_rois, n_axes), in spacings from its centre
    centre: Floats
    brightness: Floats  # (n_rois,): in standard deviations over the movie; all 0 if unknown


@dataclass(frozen=True, eq=False)
class FrameFit:
    """What a frame shows of each cell, in the atlas's coordinates. It outlives a refit."""

    pose: Pose  # rigid, from the frame to the atlas
    places: Floats  # (n_cells, n_axes): the mean of the ROIs that the cell may be
    brightness: Floats  # (n_cells,): the same of their brightness
    seen: Floats  # (n_cells,): the probability that one is
    weights: Floats  # (n_cells,): the same, less for an outlier
    shape: Floats  # (n_cells, n_axes): where the modes put each cell
    unmatched: Floats  # (n_rois,): the probability of being no cell
    evidence: float  # for each cell or ROI: the log likelihood over that of false ROIs alone


@dataclass(frozen=True, eq=False)
class Prediction:
    """Where a frame's cells are looked for."""

    pose: Pose
    shape: Floats  # (n_cells, n_axes)
    covariances: Floats | float = 0.0  # (n_cells, n_axes, n_axes)
    log_coupling: float = 0.0  # what the modes cost, as in `Conditioned`

    @classmethod
    def from_matches(
        cls, atlas: TrackAtlas, pose: Pose, places: Floats, weights: Floats
    ) -> "Prediction":
        """Each cell from where the others were seen."""
        whiteners = atlas.whiteners * np.sqrt(weights)[:, None, None]
        found = condition(atlas.factor, places - atlas.mean, whiteners)
        shape = atlas.mean + found.other_shift
        return cls(pose, shape, found.other_covariances, found.log_coupling)


@dataclass(frozen=True, eq=False)
class ScoredPairs:
    pairs: Pairs
    shares: Floats  # (n_pairs,): their probabilities, by belief propagation
    pieces: Floats  # (n_pairs,): the probability that an unmatched ROI is a piece of the cell
    evidence: float

    def sampled(self, sweeps: int) -> Floats:
        """(n_rois, n_cells). Propagation alone is too sure of two cells that could swap."""
        pairs = self.pairs
        sampled = sample_pairs(pairs, pairs.log_weights, best_by_pairs(pairs), sweeps, 0)
        return pairs.dense(sampled, 0).T


def fit_frame(
    atlas: TrackAtlas, frame: Frame, prediction: Prediction, blurs: Sequence[float]
) -> FrameFit:
    """A round for each blur.

    A blur, in spacings, widens every cell, so that early rounds see the outline and later ones the
    cells. Those rounds also renew the pose.
    """
    mean, n_axes = atlas.mean, frame.points.shape[1]
    for blur in blurs:
        pose, scored = prediction.pose, score_pairs(atlas, frame, prediction, blur)
        pairs, shares, noise = scored.pairs, scored.shares, atlas.noise + blur**2 * np.eye(n_axes)
        weights = np.bincount(pairs.cells, shares * pairs.t_weights[:, 0], len(atlas))
        residuals, whiteners = soft_observations(
            pairs, shares, _TAILS[n_axes].bounds, pose.apply(frame.points), mean, noise, noise
        )
        places = mean + residuals
        if blur:
            turn = rigid_pose(places, mean, weights)
            pose, places = pose.then(turn), turn.apply(places)
        found = condition(atlas.factor, places - mean, whiteners)
        prediction = Prediction(
            pose, mean + found.other_shift, found.other_covariances, found.log_coupling
        )
    seen = np.bincount(pairs.cells, shares, len(atlas))
    bright = np.bincount(pairs.cells, shares * frame.brightness[pairs.rois], len(atlas))
    unmatched = 1 - np.bincount(pairs.rois, shares, len(frame.points))
    shown = places, bright / (seen + 1e-9), seen, weights
    return FrameFit(pose, *shown, mean + found.shift, unmatched, scored.evidence)


def score_pairs(
    atlas: TrackAtlas, frame: Frame, prediction: Prediction, blur: float = 0.0
) -> ScoredPairs:
    count, n_axes = frame.points.shape
    # A frame with few ROIs has missed its cells, and one with many has more false ones.
    expected, piece_count = atlas.detection.sum(), atlas.splitting.sum()
    detection = atlas.detection * min(1.0, count / expected)
    false_count = max(atlas.false_count, count - expected - piece_count)
    log_clutter = math.log(false_count / (ROOM * len(atlas)))
    pairs = weigh_pairs(
        prediction.pose.apply(frame.points),
        prediction.shape,
        atlas.noise + prediction.covariances + blur**2 * np.eye(n_axes),
        _TAILS[n_axes],
        np.log(detection / (1 - detection)),
        np.full(count, -log_clutter),
        _NO_CLAIMS,
        n_axes=n_axes,
        reach=BLURRED_REACH if blur else REACH,
        least=LEAST_LOG_WEIGHT,
    )
    log_weights, pieces, log_pieces = pairs.log_weights, np.zeros(0), 0.0
    if frame.brightness.any():
        log_weights = log_weights + atlas.log_likeness(pairs.cells, frame.brightness[pairs.rois])
    if not blur:
        odds = _piece_densities(pairs, n_axes) * atlas.splitting[pairs.cells]
        odds /= math.exp(log_clutter)
        totals = 1 + np.bincount(pairs.rois, odds, count)
        log_weights = log_weights - np.log(totals)[pairs.rois]
        pieces, log_pieces = odds / totals[pairs.rois], np.log(totals).sum() - piece_count
    pairs, messages = replace(pairs, log_weights=log_weights), np.ones(len(log_weights))
    shares, _, log_total = propagate(pairs, log_weights, messages, PROPAGATION_ROUNDS)
    log_cells = log_total + prediction.log_coupling + log_pieces + np.log1p(-detection).sum()
    log_false = count * math.log(false_count / count) + count - false_count
    return ScoredPairs(pairs, shares, pieces, (log_cells + log_false) / min(count, expected))


def _piece_densities(pairs: Pairs, n_axes: int) -> Floats:
    """(n_pairs,): a wider normal about each cell, from the terms of its Student-t."""
    squares = (DOF + n_axes) / pairs.t_weights[:, 0] - DOF
    log_peaks = pairs.log_densities[:, 0] + (DOF + n_axes) / 2 * np.log1p(squares / DOF)
    return np.exp(log_peaks - squares / (2 * PIECE_VARIANCE)) / PIECE_VARIANCE ** (n_axes / 2)
