"""Refitting an atlas to its frames: where its cells lie, how they move, and when each shows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Floats, Ints
from ..linalg.blocks import matrix_power
from .births import History, join_doubles, lasting, new_cells
from .frame_fit import Frame, FrameFit
from .one_animal import DETECTION, NOISE
from .track_atlas import SPLITTING, TrackAtlas, leading_modes, smooth_fields

MOST_POSTURES = 100  # frames from which the modes are learned; their cost is cubic in this
PRIOR_FRAMES = 2.0  # what the assumed fields and rates count as
POOLED_FRAMES = 8.0  # what the other cells' noise counts as in each cell's
LEAST_NOISE = 0.02  # in spacings: exact positions would give a singular covariance
NOISE_ALLOWANCE = 2.0  # in variance: matches are chosen, and modes fitted, to look close
LEAST_FALSE = 0.02  # false ROIs for each cell: any frame may hold one
DETECTIONS = (0.02, 0.99)  # a cell may always return, and always vanish
NEAREST = 4  # cells whose motion a place between them shares
# In deviations. Early joins widen the noise, which invites more, so most wait for the last refit.
UNRESOLVED_EARLY, UNRESOLVED_LAST = 2.0, 3.3


def refit(
    atlas: TrackAtlas, frames: Sequence[Frame], fits: Mapping[int, FrameFit], last: bool = False
) -> tuple[TrackAtlas, dict[int, FrameFit]]:
    """A step of EM that may also join, drop and add cells. The fits are renumbered to suit."""
    order = sorted(fits)
    history = History.of([fits[frame] for frame in order]).centred()
    metric = matrix_power(np.median(atlas.noise, axis=0), -0.5)
    splitting = np.full(len(atlas), SPLITTING)
    for unresolved in (UNRESOLVED_LAST,) * 2 if last else (UNRESOLVED_EARLY,):
        splitting += last * join_doubles(history, metric, unresolved)
        if (kept := lasting(history.seen)).sum() <= NEAREST:
            return atlas, dict(fits)
        history, splitting = history.of_cells(kept).centred(), splitting[kept]
    mean, noise = history.shape.mean(axis=0), pooled_noise(history)
    detection = (history.seen.sum(axis=0) + PRIOR_FRAMES * DETECTION) / (len(order) + PRIOR_FRAMES)
    strays = [fits[t].pose.apply(frames[t].points[fits[t].unmatched > 0.5]) for t in order]
    false_count = float(np.mean([fits[t].unmatched.sum() for t in order]))

    if not last:
        owners = np.repeat(np.arange(len(order)), list(map(len, strays)))
        born, rates = new_cells(_undone(strays, owners, history), owners, len(order), metric)
        near, shares = _neighbours(mean, born)
        shifts = np.einsum("bk,tbka->tba", shares, history.shape[:, near] - mean[near])
        history, mean = history.with_unseen(born + shifts), np.vstack([mean, born])
        noise = np.concatenate([noise, np.tile(np.median(noise, axis=0), (len(born), 1, 1))])
        detection = np.concatenate([detection, np.minimum(rates, DETECTION)])
        splitting, false_count = np.full(len(mean), SPLITTING), false_count - rates.sum()

    # Only the smooth part of each posture: a cell's own leaps would teach wrong matches.
    postures = history.shape[np.unique(np.linspace(0, len(order) - 1, MOST_POSTURES).astype(int))]
    fields = np.dstack([np.sqrt(PRIOR_FRAMES) * smooth_fields(mean), *(postures - mean)])
    factor, noise = leading_modes(mean, fields / np.sqrt(len(postures) + PRIOR_FRAMES), noise)
    false_count = max(false_count, LEAST_FALSE * len(mean))
    counts = np.clip(detection, *DETECTIONS), splitting, false_count
    atlas = TrackAtlas(mean, noise, factor, *counts, *_brightness(history))
    return atlas, {
        frame: replace(fits[frame], **{name: rows[t] for name, rows in vars(history).items()})
        for t, frame in enumerate(order)
    }


def pooled_noise(history: History) -> Floats:
    """(n_cells, n_axes, n_axes): each cell's own, drawn towards that of all."""
    residuals = (history.places - history.shape).transpose(1, 2, 0)
    scatter = (history.weights.T[:, None] * residuals) @ residuals.transpose(0, 2, 1)
    counts, unit = history.seen.sum(axis=0), np.eye(residuals.shape[1])
    assumed = PRIOR_FRAMES * len(counts) / len(history.seen) ** 2  # few frames fit too well
    pooled = (scatter.sum(axis=0) + assumed * NOISE**2 * unit) / (counts.sum() + assumed)
    own = (scatter + POOLED_FRAMES * pooled) / (counts + POOLED_FRAMES)[:, None, None]
    return NOISE_ALLOWANCE * own + LEAST_NOISE**2 * unit


def _brightness(history: History) -> tuple[Floats, Floats]:
    """Each cell's mean and variance, (n_cells,). One that was seldom seen may be as any ROI is."""
    seen, counts = history.seen, history.seen.sum(axis=0)
    sums = (seen * history.brightness).sum(axis=0)
    scatter = (seen * (history.brightness - sums / (counts + 1e-9)) ** 2).sum()
    within = (scatter + PRIOR_FRAMES) / (np.maximum(counts - 1, 0).sum() + PRIOR_FRAMES)
    within = min(NOISE_ALLOWANCE * within, 1.0)
    unsure = within * (1 - within) / (within + counts * (1 - within))
    return sums * unsure / within, within + unsure


def _neighbours(cells: Floats, places: Floats) -> tuple[Ints, Floats]:
    """Each place's nearest cells and their shares in its motion, both (n_places, NEAREST)."""
    distances, near = KDTree(cells).query(places, NEAREST)
    shares = 1 / (distances**2 + NOISE)
    return near, shares / shares.sum(axis=1, keepdims=True)


def _undone(strays: Sequence[Floats], owners: Ints, history: History) -> Floats:
    """Where these ROIs would lie in the mean posture."""
    places, mean = np.concatenate(strays), history.shape.mean(axis=0)
    near, shares = _neighbours(mean, places)
    shifts = history.shape[owners[:, None], near] - mean[near]
    return places - np.einsum("bk,bka->ba", shares, shifts)
