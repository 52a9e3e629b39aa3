"""Shortening the low-rank part of a covariance without changing any cell's own covariance."""

import numpy as np
from scipy.linalg import eigh

from ..arrays import Floats
from .blocks import transposed, whiten
from .gaussian import CellGaussian

NEGLIGIBLE_MODE = 1e-13  # of the strongest mode's variance: rounding error
MOST_ROUGH_VARIANCE = 1e6  # in blocks; single precision then errs by under a tenth of one


def sorted_modes(factor: Floats, metric: Floats, *, rough: bool = False) -> tuple[Floats, Floats]:
    """The same covariance as orthogonal modes, strongest first, and their variances.

    Variances are in units of the blocks in `metric`, so that features weigh alike. `factor` and the
    modes are (n_cells, n_values, rank). If `rough`, single precision does where it is safe.
    """
    n_cells, n_values, rank = factor.shape
    size = n_cells * n_values
    if rank == 0:
        return factor, np.zeros(0)
    whiteners, _ = whiten(metric)
    white = (whiteners @ factor).reshape(size, rank)
    if rough and (white**2).sum() < MOST_ROUGH_VARIANCE:
        white = white.astype(np.float32)
    square = white.T @ white if rank <= size else white @ white.T
    strengths, vectors = eigh(square, driver="evd", overwrite_a=True, check_finite=False)
    kept = np.flatnonzero(strengths > NEGLIGIBLE_MODE * max(float(strengths[-1]), 1e-200))[::-1]
    if rank <= size:
        modes = (factor.reshape(size, rank) @ vectors[:, kept]).reshape(n_cells, n_values, -1)
    else:
        white_modes = (vectors[:, kept] * np.sqrt(strengths[kept])).reshape(n_cells, n_values, -1)
        modes = np.linalg.inv(whiteners) @ white_modes
    return modes, strengths[kept]


def truncated(gaussian: CellGaussian, rank: int) -> CellGaussian:
    """Keep the first modes, and fold the rest into the blocks."""
    dropped = gaussian.factor[:, :, rank:]
    return CellGaussian(
        gaussian.mean,
        gaussian.blocks + dropped @ transposed(dropped),
        np.ascontiguousarray(gaussian.factor[:, :, :rank]),
    )
