"""How the cells of a growing tissue stray together: in swirls, in clones, and as others' did."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.linalg.lapack import spstrf

from ..arrays import Floats
from ..linalg.blocks import outer
from .kernels import basis_of, kin_basis, radius_of
from .prior import Prior
from .statistics import Statistics

SWIRL_SHARE = 0.9  # of a smooth field: it keeps volumes, since packed cells can only trade places
SWIRL_WIDENING = 1.25  # gives a swirl the grain of a plain field
HABIT_STRENGTH = 12.0  # animals, at which their own directions take half of a field
BROAD_STRENGTH = 3.0  # times as many for a field of the whole animal, which each shows only once
NEGLIGIBLE = 0.03  # of a cell's own noise: the variance that the factor may leave out


def tissue_factor(
    prior: Prior, data: Statistics, n_axes: int, cells: Sequence[str], mothers: Mapping[str, str]
) -> Floats:
    """(n_cells, n_values, rank): the sum of the prior's fields over position.

    A few animals' covariance is right between near cells and chance between far ones. So each field
    takes a share of it, tapered by its own kernel (Houtekamer and Mitchell 2001).
    """
    places, shown = prior.mean[:, :n_axes], data.factor[:, :n_axes].astype(np.float32)
    mobility = np.ones(len(places)) if prior.mobility is None else prior.mobility[:, 0]
    gaps = ((places[:, None] - places) / radius_of(places)).astype(np.float32)
    usual = np.zeros((len(places), len(places), n_axes, n_axes), np.float32)
    taper, freedom = np.zeros(usual.shape[:2]), max(data.weight - 1, 0.0)
    for kernel in prior.kernels:
        size, shape = float(np.trace(kernel.covariance)), kernel.covariance.astype(np.float32)
        if kernel.shape == "gaussian":
            nearness, swirl = _swirl(gaps / (SWIRL_WIDENING * kernel.width))
            shape = (1 - SWIRL_SHARE) * shape + SWIRL_SHARE * size * swirl
        elif kernel.shape == "kin":
            nearness = (basis := kin_basis(cells, mothers, kernel.width)) @ basis.T
        else:
            nearness = (basis := basis_of(kernel.shape, places, kernel.width)) @ basis.T
        broad = kernel.shape == "gaussian" and kernel.width >= 1
        share = freedom / (freedom + HABIT_STRENGTH * (BROAD_STRENGTH if broad else 1.0))
        weights = (1 - share) * nearness * np.outer(mobility, mobility)
        usual += weights.astype(np.float32)[:, :, None, None] * shape
        taper += share * size * nearness
    taper /= np.average((shown**2).sum(axis=(1, 2)), weights=prior.presence) or 1.0
    flat = shown.reshape(len(places) * n_axes, shown.shape[2])
    habits = (flat @ flat.T).reshape(*places.shape, *places.shape) * taper[:, None, :, None]
    whole = (usual.transpose(0, 2, 1, 3) + habits).reshape(places.size, -1)

    noise = np.median(np.diagonal(prior.blocks, axis1=1, axis2=2)[:, :n_axes])
    lower, order, rank, _ = spstrf(whole / noise, tol=NEGLIGIBLE, lower=True)
    root = np.sqrt(noise) * np.tril(lower)[np.argsort(order), :rank].reshape(*places.shape, rank)
    root = root if prior.lags is None else np.concatenate([root, prior.lags], axis=2)
    return np.pad(root, ((0, 0), (0, prior.mean.shape[1] - n_axes), (0, 0)))


def _swirl(gaps: Floats) -> tuple[Floats, Floats]:
    """A Gaussian kernel, and the matrices, of trace 1 at no gap, that free it of divergence."""
    d, squares = gaps.shape[-1], (gaps**2).sum(axis=-1)
    across = (d - 1 - squares)[..., None, None] * np.eye(d, dtype=gaps.dtype)
    return np.exp(-squares / 2), (outer(gaps) + across) / (d * (d - 1))
