"""Adding one recording to an atlas of types."""

from dataclasses import replace

import numpy as np

from ..animal import Animal
from ..arrays import Floats
from ..atlas import Atlas
from ..errors import UnusableRecording
from .mixture import Mixture
from .reading import read
from .tally import Sample, add, check_weight


def update_types(atlas: Atlas, animal: Animal) -> Atlas:
    check_weight(animal)
    if animal.weight == 0:
        return atlas
    if not any(animal.sure_names):
        raise UnusableRecording(
            "No ROI has a sure type, so there is nothing to learn from. Name some, and try again."
        )
    values = read(atlas, Mixture.of(atlas), animal, register=not atlas.options.registered)[0].values
    new = tuple(sorted(set(animal.sure_names) - {"", *atlas.cells}))
    types, old = atlas.cells + new, atlas.statistics

    def extended(array: Floats, row: Floats | float = 0.0) -> Floats:
        return np.concatenate([array, np.broadcast_to(row, (len(new), *array.shape[1:]))])

    usual = atlas.prior.blocks.mean(axis=0)
    before = replace(
        old,
        counts=extended(old.counts),
        mean=extended(old.mean, old.mean.mean(axis=0)),
        blocks=extended(old.blocks),
        factor=extended(old.factor),
    )
    statistics = add(before, Sample.of(animal, values, types), usual)
    prior = replace(
        atlas.prior,
        mean=np.concatenate([atlas.prior.mean, statistics.mean[len(atlas.cells) :]]),
        blocks=extended(atlas.prior.blocks, usual),
    )
    return replace(atlas, cells=types, prior=prior, statistics=statistics)
