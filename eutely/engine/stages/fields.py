"""How much of the cells' straying they share with their neighbours, and how much with their kin.

Training's own fit of the fields takes a second for each stage. Here all fields have the noise's
shape, so only their sizes are fitted, on one matrix over the cells.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..learning.prior_fit import PriorFit
from ..linalg.blocks import matrix_power
from ..model.kernels import Kernel, Shape, basis_of, kin_basis
from ..model.prior import Prior

# Bending and regions; then the clones of an ancestor so many generations back.
FIELDS: tuple[tuple[Shape, float], ...] = (
    ("gaussian", 1.0),
    ("gaussian", 0.4),
    ("gaussian", 0.22),
    ("kin", 1.0),
    ("kin", 2.0),
    ("kin", 3.0),
    ("kin", 5.0),
)
USUAL_NOISE, USUAL_FIELD = 0.5, 0.15  # shares of the variance, until animals say more
USUAL_STRENGTH = 4.0  # well-determined amplitudes that those count as
LEAST_NOISE = 0.2  # share: a cell's place is never wholly given by the others'
POSE_VARIANCE = 100.0  # so large that what the pose took away is not missed
LEAST_SEEN = 0.7  # share of the animals that must have a cell, for it to count
MOST_CELLS = 600  # that count, which bounds the time
ROUNDS = 6  # of the fixed point
STRENGTH = 100.0  # of the prior, in recordings
# The robust fit describes the typical cell of the typical animal, at its true stage. A new animal's
# stage is estimated, and a wider field lets its matching out of more wrong turns.
NOISE_WIDENING, FIELD_WIDENING = 1.2, 1.8
LEAST_TAILS = 15.0  # degrees of freedom: a packed cell that strays takes its neighbours along


def field_sizes(fit: PriorFit, cells: Sequence[str], mothers: Mapping[str, str]) -> Floats:
    """(1 + n_fields,): the noise's variance and each field's, over that of the whole straying."""
    own, sizes = fit.features[0], np.array([USUAL_NOISE, *[USUAL_FIELD] * len(FIELDS)])
    common = np.flatnonzero(fit.named.mean(axis=0) >= LEAST_SEEN)[:MOST_CELLS]
    if len(fit.weights) < 2 or len(common) <= own.data.size + 1:
        return sizes
    whitener = matrix_power(own.noise_among(np.ones(len(fit.weights)))[1], -0.5)
    strays = own.data.residuals(own.mean) * np.sqrt(own.inlier * own.t_weights)[:, :, None]
    white = (strays[:, common] @ whitener).transpose(1, 0, 2).reshape(len(common), -1)
    places, names = own.mean[common], [cells[cell] for cell in common]
    bases = [np.eye(len(common))] + [
        kin_basis(names, mothers, width) if shape == "kin" else basis_of(shape, places, width)
        for shape, width in FIELDS
    ]
    matrices, usual = np.stack([basis @ basis.T for basis in bases]), sizes
    posed = 1 + (linear := basis_of("linear", places)) @ linear.T
    for _ in range(ROUNDS):
        covariance = np.tensordot(sizes, matrices, 1)
        precision = np.linalg.inv(covariance + POSE_VARIANCE * posed * (not fit.options.registered))
        slopes = precision @ white
        # MacKay's (1992) update: squared amplitudes, over how many of them the data determine.
        amplitudes = sizes**2 * np.tensordot(matrices, slopes @ slopes.T)
        determined = sizes * np.tensordot(matrices, precision) * white.shape[1]
        sizes = (amplitudes + USUAL_STRENGTH * usual) / (determined + USUAL_STRENGTH)
        sizes[0] = max(sizes[0], LEAST_NOISE)
    return sizes


def with_fields(prior: Prior, fit: PriorFit, chosen: Floats, sizes: Floats) -> Prior:
    """A plain prior of the `chosen` animals, with its positions' variance shared out."""
    blocks, d = prior.blocks.copy(), fit.space.n_axes
    for feature in fit.features:
        own = fit.space.slices[feature.data.feature]
        blocks[:, own, own] = feature.noise_among(chosen)[0]
    typical = prior.blocks[0, :d, :d]
    mobility = np.ones_like(prior.mean)
    mobility[:, :d] = np.sqrt(np.trace(blocks[:, :d, :d], 0, 1, 2) / np.trace(typical))[:, None]
    blocks[:, :d, :d] *= NOISE_WIDENING * sizes[0]
    kernels = tuple(
        Kernel("position", "position", shape, width, FIELD_WIDENING * size * typical)
        for (shape, width), size in zip(FIELDS, sizes[1:], strict=True)
    )
    tails = np.r_[max(prior.tails[0], LEAST_TAILS), prior.tails[1:]]
    return replace(
        prior, blocks=blocks, kernels=kernels, mobility=mobility, strength=STRENGTH, tails=tails
    )
