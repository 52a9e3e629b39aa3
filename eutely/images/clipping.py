"""Voxels at the top of the detector's range, whose true light is only known to be more."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import cg

from eutely.engine import Floats, Ints

FEWEST = 20  # voxels at the very top; fewer are one bright nucleus's peak
PILED = 5  # times as many as have any one value just below
MOST_SHARE = 0.05  # of a channel; with more, no shape is left to go by
MOST_RAISED = 6.0  # times the light at which it clips
ROOT = 0.2  # of the light; near its log, in which a Gaussian bends evenly, yet kinder to noise
SAMPLED = 97  # one voxel in so many fixes the background
STEPS = 300  # of conjugate gradients, at most


def clipped_voxels(channel: NDArray[Any]) -> Ints:
    """Their flat indices. A bright channel thins out towards its top; a clipped one piles up."""
    top = np.nanmax(channel)
    at_top = np.flatnonzero(channel == top)
    if len(at_top) < FEWEST or len(at_top) > channel.size / 2:
        return at_top[:0]
    floor = np.nanmedian(channel.ravel()[::SAMPLED])
    below = channel[(channel < top) & (channel > top - (top - floor) / 10)]
    if not len(below):  # a label image, or a mask
        return at_top[:0]
    usual = len(below) / len(np.unique(below))
    return at_top if len(at_top) > PILED * usual else at_top[:0]


def restored(channel: NDArray[Any], clipped: Ints, voxel_size: Floats) -> Floats:
    """Their light, as the flanks around them continue with the least bending."""
    shape, top = channel.shape, float(channel.flat[clipped[0]])
    if len(clipped) > MOST_SHARE * channel.size:
        return np.full(len(clipped), top)
    floor = float(np.nanmedian(channel.ravel()[::SAMPLED]))
    places = np.array(np.unravel_index(clipped, shape))
    steps = np.vstack([np.zeros(3, int), np.eye(3, dtype=int), -np.eye(3, dtype=int)])
    last = np.array(shape)[:, None] - 1

    def around(places: Ints) -> Ints:
        return np.array(
            [np.ravel_multi_index((places + s[:, None]).clip(0, last), shape) for s in steps]
        )

    centres = np.unique(around(places))
    used, columns = np.unique(
        around(np.array(np.unravel_index(centres, shape))), return_inverse=True
    )
    pulls = np.tile(voxel_size[::-1] ** -2.0, 2)
    weights = np.repeat([-pulls.sum(), *pulls], len(centres))
    rows = np.tile(np.arange(len(centres)), len(steps))
    bending = sparse.csc_array((weights, (rows, columns.ravel())))
    light = np.nan_to_num((channel.flat[used] - floor) / (top - floor)).clip(1e-2) ** ROOT
    free = bending[:, np.searchsorted(used, clipped)]
    more = cg((free.T @ free).tocsr(), -free.T @ (bending @ light), rtol=1e-3, maxiter=STEPS)[0]
    return floor + (top - floor) * ((1 + more.clip(0)) ** (1 / ROOT)).clip(1, MOST_RAISED)
