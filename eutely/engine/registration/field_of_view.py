"""Which cells a recording could hold at all: those outside its field of view are missing."""

import itertools
from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.special import expit, ndtr

from ..arrays import Floats
from ..pose import Pose

# The parts of an atlas that a field of view may cover, as shares of its cells along an axis.
LENGTHWISE = ((0.0, 0.35), (0.0, 0.55), (0.25, 0.75), (0.35, 1.0), (0.55, 1.0))
CROSSWISE = ((0.0, 0.55), (0.45, 1.0))
EDGE = 0.04  # share of the cells over which a window fades, since the true edge is not known
MARGIN = 0.5  # a cell's standard deviations past the outermost ROI: the view ends somewhat beyond
LEAST_VISIBLE = 1e-3


def windows(positions: Floats, rates: Floats) -> Iterator[Floats]:
    """Visibilities to start from, each (n_cells,), for cells at (n_cells, n_axes)."""
    axes = np.linalg.eigh(np.cov(positions.T, aweights=rates))[1][:, ::-1]
    for number, axis in enumerate(axes.T):
        along = ranks_along(positions @ axis, rates)
        for low, high in CROSSWISE if number else LENGTHWISE:
            # The atlas's own ends are no edges.
            inside = np.minimum(along - low if low > 0 else 1.0, high - along if high < 1 else 1.0)
            yield np.maximum(expit(inside / EDGE), LEAST_VISIBLE)


def ranks_along(places: Floats, rates: Floats) -> Floats:
    """(n_cells,): the share of the cells, counted by their rates, that lie before each."""
    order, ranks = np.argsort(places), np.empty(len(places))
    ranks[order] = (np.cumsum(rates[order]) - rates[order] / 2) / rates.sum()
    return ranks


def visibility_of(points: Floats, pose: Pose, positions: Floats, covariances: Floats) -> Floats:
    """(n_cells,): the chance that each cell lies within the convex outline of the ROIs.

    `pose` takes the ROIs' `points` to the cells' `positions`, (n_cells, n_axes).
    """
    normals = _normals(points.shape[1]) @ np.linalg.inv(pose.linear)
    beyond = positions @ normals.T - (pose.apply(points) @ normals.T).max(axis=0)
    deviations = np.sqrt(((normals @ covariances) * normals).sum(axis=2))
    return np.maximum(ndtr(MARGIN - (beyond / deviations).max(axis=1)), LEAST_VISIBLE)


@cache
def _normals(d: int) -> Floats:
    """Of a box's faces, edges and corners."""
    return np.array([each for each in itertools.product((-1.0, 0.0, 1.0), repeat=d) if any(each)])
