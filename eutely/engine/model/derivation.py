"""A simpler atlas from the parameters of a richer one, without its recordings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import ImpossibleRequest
from ..linalg.blocks import transposed
from ..linalg.gaussian import CellGaussian
from ..options import Model
from .atlas import Atlas
from .noise_fit import USUAL_STRENGTH
from .statistics import Statistics


def derive(atlas: Atlas, features: Sequence[str], model: Model | None = None) -> Atlas:
    """The atlas's marginal over some of its features, and optionally a simpler model of it."""
    return atlas.kind.changed(lambda each: _derived(each, features, model))


def _derived(atlas: Atlas, features: Sequence[str], model: Model | None) -> Atlas:
    space, values = atlas.space.select(features)
    prior, data = atlas.prior, atlas.statistics
    belief = CellGaussian(prior.mean, prior.blocks, data.factor[:, :, :0]).select(values)
    scatter = CellGaussian(data.mean, data.blocks, data.factor).select(values)
    prior = replace(
        prior,
        mean=belief.mean,
        blocks=belief.blocks,
        mobility=None if prior.mobility is None else prior.mobility[:, values],
        kernels=tuple(kernel for kernel in prior.kernels if kernel.feature in space.features),
        tails=prior.tails[np.isin(atlas.features, space.features)],
    )
    counts = data.counts[:, values]
    calibration = atlas.calibration
    if len(space.features) == 1 < len(atlas.features):  # its accuracy was earned with colour
        calibration = replace(calibration, confidence=calibration.position_confidence)
    narrower = replace(
        atlas,
        calibration=calibration,
        options=replace(atlas.options, features=space.features),
        space=space,
        prior=prior,
        statistics=Statistics(data.weight, counts, scatter.mean, scatter.blocks, scatter.factor),
    )
    return narrower if model in (None, atlas.model) else _as_model(narrower, model)


def _as_model(atlas: Atlas, model: Model | None) -> Atlas:
    if model == "fmv":
        raise ImpossibleRequest(
            f"A {atlas.model.upper()} atlas does not hold how cells move together, so it cannot "
            "become FMV. Train an FMV atlas on the recordings instead."
        )
    options = replace(atlas.options, model=model)
    if atlas.options.shared_names:
        return replace(atlas, options=options, prior=replace(atlas.prior, kernels=()))
    if atlas.model != "fmv":
        return replace(atlas, options=options)
    data = atlas.statistics
    per_recording = (data.blocks + data.factor @ transposed(data.factor)) / data.weight
    pooled = atlas.posterior.scale.cell_covariances().mean(axis=0)
    blocks = np.tile(pooled, (len(atlas.cells), 1, 1))
    prior = replace(atlas.prior, blocks=blocks, kernels=(), strength=USUAL_STRENGTH)
    own = atlas.counts[:, None, None] * per_recording
    statistics = replace(data, blocks=own, factor=data.factor[:, :, :0])
    return replace(atlas, options=options, prior=prior, statistics=statistics)
