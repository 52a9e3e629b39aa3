"""The probability that what was measured for a track in a volume is that track's cell."""

import warnings

import numpy as np
from scipy.spatial import KDTree
from scipy.special import expit, gammainc, logit

from eutely.engine import Floats

from .census import DEPTH

CAPTURE = 0.6  # diameters: a nucleus that lies further from where it was expected is not found
MOST_PRIOR = 0.995  # however still the animal, a link may be wrong
LEAST_SPREAD, DOF = 0.15, 4.0  # of a cell's log marker from volume to volume
LOG_RANGE = 3.0  # of the log marker at a wrong place, over the cell's own
DARKEST = 0.02  # of the cell's usual marker
POOLED_VOLUMES = 8  # what the other cells' spread counts as in each cell's
NEIGHBOURS, SHARED = 6, 0.5  # a posture that is wrong is wrong for several cells, by this weight
MOST_AGAINST = 3.0  # log odds, of one neighbour


def within_reach(spreads: Floats, diameter: float) -> Floats:
    """From the standard deviations of an expected place, (..., 3)."""
    variance = ((spreads * DEPTH) ** 2).mean(axis=-1) + 1e-12
    return np.minimum(gammainc(1.5, (CAPTURE * diameter) ** 2 / (2 * variance)), MOST_PRIOR)


def given_marker(priors: Floats, marker: Floats, places: Floats) -> Floats:
    """A nucleus keeps its own brightness. Both are (n_tracks, n_volumes), NaN where unseen."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a volume or a track may be all NaN
        usual = np.nanmedian(marker, axis=1, keepdims=True)
        changes = np.log(np.maximum(marker / np.where(usual > 0, usual, np.nan), DARKEST))
        changes -= np.nanmedian(changes, axis=0)
        changes -= np.nanmedian(changes, axis=1, keepdims=True)
        own = np.nanmedian(changes**2, axis=1, keepdims=True) / 0.55  # as for Student's t
        counts = np.isfinite(changes).sum(axis=1, keepdims=True)
        pooled = (counts * own + POOLED_VOLUMES * np.nanmedian(own)) / (counts + POOLED_VOLUMES)
    variances = np.maximum(pooled, LEAST_SPREAD**2)
    peak = np.log(0.375 * LOG_RANGE / np.sqrt(variances))
    odds = np.nan_to_num(peak - (DOF + 1) / 2 * np.log1p(changes**2 / variances / DOF))
    near = KDTree(places).query(places, list(range(1, min(NEIGHBOURS + 1, len(places)) + 1)))[1]
    around = np.zeros_like(odds)
    for neighbour in near.T[1:]:
        around += np.maximum(odds[neighbour], -MOST_AGAINST)
    return expit(logit(priors) + odds + SHARED * np.minimum(around, 0))
