"""Smooth ways in which a whole animal differs from the mean: the prior's low-rank part."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ..arrays import Floats, Ints
from ..linalg.blocks import matrix_power
from .lineage import ancestors

Shape = Literal["constant", "linear", "gaussian", "slender", "partners", "kin"]

MOST_BASIS_FUNCTIONS = 64  # per kernel; finer detail is left to each cell's own noise
KEPT_VARIANCE = 0.97  # of a Gaussian kernel
MOST_LANDMARKS = 300  # cells on which a kernel is decomposed; the rest are interpolated


@dataclass(frozen=True, eq=False)
class Kernel:
    """A random field over the cells that shifts one feature's values."""

    feature: str  # what it shifts
    over: str  # the feature whose mean values say which cells are near each other
    shape: Shape
    # For "gaussian" and "slender", in units of the cells' radius in `over`. For "kin", generations.
    width: float
    covariance: Floats  # between the feature's values, at one cell


def radius_of(points: Floats) -> float:
    """The root mean square distance from the centre; 1 if the points coincide.

    Of (n_points, n_axes).
    """
    return float(np.sqrt(points.var(axis=0).sum())) or 1.0


def spacing_of(points: Floats) -> float:
    """The typical distance to a second neighbour, so that coinciding pairs do not count.

    Of (n_points, n_axes).
    """
    distances, _ = KDTree(points).query(points, k=[min(3, len(points))])
    return max(float(np.median(distances)), 0.01 * radius_of(points))


def basis_of(shape: Shape, points: Floats, width: float = 0.0) -> Floats:
    """(n_cells, n_functions), whose product with its transpose is the kernel's matrix."""
    if shape == "constant":
        return np.ones((len(points), 1))
    if shape == "slender":
        # Distances count in units of the cloud's own extent, so a region is as slender as it is.
        spread = np.atleast_2d(np.cov(points.T, bias=True))
        points = points @ matrix_power(
            spread + 1e-3 * radius_of(points) ** 2 * np.eye(len(spread)), -0.5
        )
    scaled = (points - points.mean(axis=0)) / radius_of(points)
    if shape == "linear":
        return scaled
    landmarks = scaled[np.unique(np.linspace(0, len(points) - 1, MOST_LANDMARKS).astype(int))]

    def nearness(others: Floats) -> Floats:
        return np.exp(-0.5 * cdist(others, landmarks, "sqeuclidean") / width**2)

    variances, vectors = np.linalg.eigh(nearness(landmarks))
    variances, vectors = variances[::-1], vectors[:, ::-1]
    enough = int(np.searchsorted(np.cumsum(variances), KEPT_VARIANCE * len(landmarks))) + 1
    count = min(enough, MOST_BASIS_FUNCTIONS)
    return nearness(scaled) @ (vectors[:, :count] / np.sqrt(variances[:count]))


def kernel_basis(
    kernel: Kernel, mean: Floats, slices: Mapping[str, slice], partners: Ints, mobility: Floats
) -> Floats:
    """`mobility` says how much each cell takes part in the local fields.

    Gives (n_cells, n_functions).
    """
    if kernel.shape != "partners":
        basis = basis_of(kernel.shape, mean[:, slices[kernel.over]], kernel.width)
        return basis if kernel.shape in ("constant", "linear") else mobility[:, None] * basis
    first = np.flatnonzero(partners > np.arange(len(partners)))
    basis = np.zeros((len(partners), len(first)))
    basis[first, np.arange(len(first))] = basis[partners[first], np.arange(len(first))] = 1.0
    return mobility[:, None] * basis


def kin_basis(cells: Sequence[str], mothers: Mapping[str, str], generations: float) -> Floats:
    """(n_cells, n_clones): 1 for the descendants of each ancestor so many generations back."""
    founders = [[cell, *ancestors(cell, mothers)[: int(generations)]][-1] for cell in cells]
    clones = np.unique(founders, return_inverse=True)[1]
    return np.eye(clones.max() + 1)[clones]


def field_factor(basis: Floats, covariance: Floats) -> Floats:
    """(n_cells, size, n_functions * size): the Kronecker product of the two square roots."""
    factor = basis[:, None, :, None] * matrix_power(covariance, 0.5)[None, :, None, :]
    return factor.reshape(len(basis), len(covariance), -1)


def smooth_factor(
    kernels: Sequence[Kernel],
    mean: Floats,
    slices: Mapping[str, slice],
    partners: Ints,
    mobility: Floats | None,
) -> Floats:
    """(n_cells, n_values, rank): the sum of all the kernels' fields."""
    parts = [np.zeros((*mean.shape, 0))]
    for kernel in kernels:
        own = np.ones(len(mean)) if mobility is None else mobility[:, slices[kernel.feature].start]
        field = field_factor(kernel_basis(kernel, mean, slices, partners, own), kernel.covariance)
        parts.append(np.zeros((*mean.shape, field.shape[2])))
        parts[-1][:, slices[kernel.feature]] = field
    return np.concatenate(parts, axis=2)
