"""Improving many poses at once from weighted matches.

The objective is the matches' log likelihood plus log |det| of the map for each of them. Without
that term, shrinking the recording would always look better.
"""

import math

import numpy as np
from numba import njit

from ..arrays import Floats
from ..linalg.blocks import times, transposed
from ..pose import Pose

RIGID = 1e-4  # a stretch so small that only a similarity is left
LONGEST_STEP = 0.5  # in radians or log scale: Newton's step is trusted this far
DAMPING = 0.1  # in matches: keeps the step finite where they leave a direction free
JACOBI_SWEEPS = 5  # which reach double precision in three dimensions


def log_stretch(linear: Floats) -> Floats:
    """The symmetric traceless matrix by whose exponential a map departs from a similarity.

    Gives (..., n_axes, n_axes).
    """
    flat = np.ascontiguousarray(linear, dtype=float).reshape(-1, *linear.shape[-2:])
    return _log_stretches(flat).reshape(linear.shape)


def log_pose_prior(linear: Floats, stretch: float) -> Floats:
    """From (..., n_axes, n_axes) to (...): normal in the log stretch, and flat in the rest."""
    return -0.5 * (log_stretch(linear) ** 2).sum(axis=(-2, -1)) / max(stretch, 0.01) ** 2


def improve_poses(
    maps: Floats,
    moments: Floats,
    matched: Floats,
    targets: Floats,
    precisions: Floats,
    stretch: float,
) -> Floats:
    """One Newton step on each map.

    maps: (n_poses, n_axes, n_axes + 1), the linear part beside the offset.
    moments: (n_poses, n_cells, n_axes + 1, n_axes + 1), the weighted sum of (x, 1)(x, 1)' over
        the ROIs that are matched to each cell.
    matched: (n_poses,), the expected number of matches.
    targets, precisions: (n_cells, n_axes) and (n_cells, n_axes, n_axes).
    """
    count, d, e = maps.shape
    curvatures = precisions.reshape(-1, d * d).T @ moments.reshape(count, -1, e * e)
    attractions = times(precisions, targets).T @ moments[..., -1]
    extent = float((targets**2).sum() / len(targets)) or 1.0
    arrays = maps, curvatures.reshape(count, d, d, e, e), attractions, matched
    maps, curvatures, attractions, matched = (np.array(each, float, order="C") for each in arrays)
    return _newton_steps(maps, curvatures, attractions, matched, stretch**-2, extent)


@njit(cache=True, nogil=True, error_model="numpy")
def _newton_steps(
    maps: Floats,
    curvatures: Floats,
    attractions: Floats,
    matched: Floats,
    stiffness: float,
    extent: float,
) -> Floats:
    """In place. A step is a small affine map after the present one, in the atlas's frame."""
    count, d, e = maps.shape
    logs, square = _log_stretches(maps[:, :, :d].copy()), np.zeros((e, e))
    slope, curvature, half = np.empty(d * e), np.empty((d * e, d * e)), np.empty((e, e))
    for s in range(count):
        for k in range(e):
            for m in range(e):
                square[k, m] = maps[s, k, m] if k < d else 1.0 * (m == d)
        for a in range(d):
            for k in range(e):
                slope[a * e + k] = 0.0
                for m in range(e):
                    slope[a * e + k] += attractions[s, a, m] * square[k, m]
            for b in range(d):
                _product_into(square, curvatures[s, a, b], half)
                for k in range(e):
                    for m in range(e):
                        total = 0.0
                        for n in range(e):
                            total += half[k, n] * square[m, n]
                        curvature[a * e + k, b * e + m] = total
                    slope[a * e + k] -= curvature[a * e + k, b * e + b]
        # The log determinant and the prior act on the step's symmetric and its shearing part.
        for a in range(d):
            slope[a * e + a] += matched[s]
            curvature[a * e + d, a * e + d] += DAMPING / extent
            for k in range(d):
                slope[a * e + k] -= stiffness * logs[s, a, k]
                curvature[a * e + k, a * e + k] += (matched[s] + stiffness) / 2 + DAMPING
                curvature[a * e + k, k * e + a] += (matched[s] + stiffness) / 2
                curvature[a * e + a, k * e + k] -= stiffness / d
        _solve_in_place(curvature, slope.reshape(d * e, 1))
        _take_step(maps[s], slope.reshape(d, e), square)
    return maps


@njit(cache=True, nogil=True, error_model="numpy")
def _take_step(own: Floats, step: Floats, square: Floats) -> None:
    """Cayley's transform turns the step into a map that keeps handedness, and rotations rigid."""
    d, e = own.shape
    length, back, change = 0.0, np.empty((d, d)), np.empty((d, e))
    for a in range(d):
        for b in range(d):
            length += step[a, b] ** 2
    share = LONGEST_STEP / max(math.sqrt(length), LONGEST_STEP)
    for a in range(d):
        for b in range(d):
            back[a, b] = 1.0 * (a == b) - 0.5 * share * step[a, b]
    _product_into(step, square, change)
    _solve_in_place(back, change)
    for a in range(d):
        for k in range(e):
            own[a, k] += share * change[a, k]


@njit(cache=True, nogil=True)
def _product_into(left: Floats, right: Floats, product: Floats) -> None:
    for a in range(len(left)):
        for b in range(right.shape[1]):
            product[a, b] = 0.0
            for k in range(len(right)):
                product[a, b] += left[a, k] * right[k, b]


@njit(cache=True, nogil=True, error_model="numpy")
def _solve_in_place(matrix: Floats, sides: Floats) -> None:
    """Gauss-Jordan without pivoting, which a positive definite symmetric part allows."""
    for pivot in range(len(matrix)):
        for row in range(len(matrix)):
            if row != pivot:
                factor = matrix[row, pivot] / matrix[pivot, pivot]
                for k in range(pivot, len(matrix)):
                    matrix[row, k] -= factor * matrix[pivot, k]
                for k in range(sides.shape[1]):
                    sides[row, k] -= factor * sides[pivot, k]
    for row in range(len(matrix)):
        for k in range(sides.shape[1]):
            sides[row, k] /= matrix[row, row]


@njit(cache=True, nogil=True, error_model="numpy")
def _log_stretches(linear: Floats) -> Floats:
    """By one-sided Jacobi rotations, which make each map's rows perpendicular."""
    count, d, _ = linear.shape
    logs, rows, sizes = np.zeros((count, d, d)), np.empty((d, 2 * d)), np.empty(d)
    for s in range(count):
        for a in range(d):
            for k in range(d):
                rows[a, k], rows[a, d + k] = linear[s, a, k], 1.0 * (a == k)
        for _ in range(JACOBI_SWEEPS):
            for a in range(d):
                for b in range(a):
                    gap = shared = 0.0
                    for k in range(d):
                        gap += rows[a, k] ** 2 - rows[b, k] ** 2
                        shared += 2 * rows[a, k] * rows[b, k]
                    if shared != 0:
                        tangent = shared / (gap + math.copysign(math.hypot(gap, shared), gap))
                        cosine = 1 / math.sqrt(1 + tangent**2)
                        for k in range(2 * d):
                            one, other = cosine * rows[a, k], cosine * rows[b, k]
                            rows[a, k], rows[b, k] = one + tangent * other, other - tangent * one
        mean = 0.0
        for a in range(d):
            square = 1e-300
            for k in range(d):
                square += rows[a, k] ** 2
            sizes[a] = 0.5 * math.log(square)
            mean += sizes[a] / d
        for a in range(d):
            for k in range(d):
                for m in range(d):
                    logs[s, k, m] += (sizes[a] - mean) * rows[a, d + k] * rows[a, d + m]
    return logs


def similarity_maps(points: Floats, targets: Floats, weights: Floats, signs: Floats) -> Floats:
    """Weighted Procrustes with scaling, for each of (n_poses, n_cells, n_axes) points.

    `signs` gives each map's determinant its sign. The scale equates the two spreads, since least
    squares would shrink.
    """
    shares = weights / weights.sum(axis=1, keepdims=True)
    centres, target_centres = np.einsum("sc,sca->sa", shares, points), shares @ targets
    source, target = points - centres[:, None], targets - target_centres[:, None]
    turns = _procrustes(transposed(shares[:, :, None] * target) @ source, signs)
    spreads = [np.einsum("sc,sca->s", shares, cloud**2) for cloud in (source, target)]
    # Points that coincide still have a spread, from the rounding of their centre.
    rounding = [1e-24 * (centre**2).sum(axis=1) for centre in (centres, target_centres)]
    usable = (spreads[0] > rounding[0]) & (spreads[1] > rounding[1])
    scales = np.sqrt(np.divide(spreads[1], spreads[0], out=np.ones(len(points)), where=usable))
    linear = scales[:, None, None] * turns
    offsets = target_centres - np.einsum("sab,sb->sa", linear, centres)
    return np.concatenate([linear, offsets[:, :, None]], axis=2)


def rigid_pose(points: Floats, targets: Floats, weights: Floats) -> Pose:
    """Weighted Procrustes without scale or mirror, of (n_points, n_axes) on the same."""
    shares = (weights + 1e-9) / (weights + 1e-9).sum()
    centre, target_centre = shares @ points, shares @ targets
    turn = _procrustes((shares * (targets - target_centre).T) @ (points - centre), 1.0)
    return Pose(turn, target_centre - turn @ centre)


def _procrustes(products: Floats, signs: Floats | float) -> Floats:
    """The orthogonal matrices of these signs that are nearest to (..., n_axes, n_axes)."""
    left, _, right = np.linalg.svd(products)
    left[..., -1] *= (signs * np.sign(np.linalg.det(left @ right)))[..., None]
    return left @ right


def moved(maps: Floats, points: Floats) -> Floats:
    """(n_poses, n_points, n_axes)"""
    return points @ transposed(maps[..., :-1]) + maps[..., None, :, -1]


def homogeneous(points: Floats) -> Floats:
    """From (..., n_axes) to (..., n_axes + 1), with a last 1."""
    return np.concatenate([points, np.ones((*points.shape[:-1], 1))], axis=-1)
