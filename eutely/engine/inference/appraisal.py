"""How well an atlas explains a recording, in terms that compare between atlases."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..animal import Animal
from ..model.atlas import Atlas
from ..options import LabelOptions
from .explanation import Explanation, explain, first_explanation


@dataclass(frozen=True)
class Appraisal:
    fit: float  # as a labeling's: against what this atlas's own animals reach
    # Over a shapeless cloud of the same ROIs, which no atlas affects. It is the sum over the ROIs
    # that are taken for cells, so an atlas gains nothing by setting most of them aside.
    log_evidence: float
    # The pose search, which a labeling by the same atlas and options need not repeat.
    work: tuple[LabelOptions, Explanation] | None = field(default=None, compare=False, repr=False)


def appraise(
    atlas: Atlas, animal: Animal, options: LabelOptions, *, thorough: bool = False
) -> Appraisal:
    """Without naming anything. Only if `thorough` are bends, crops and the like tried."""
    blind = _copy_of(animal)
    first = first_explanation(atlas.nearest_to(blind), blind, options)
    found = explain(first, options) if thorough else first
    believed = float(found.best.prepared.clutter.cell_like.sum())
    return Appraisal(found.fit, found.log_evidence * believed, (options, first))


def first_of(
    appraisal: Appraisal | None, atlas: Atlas, animal: Animal, options: LabelOptions
) -> Explanation:
    """The first explanation: the appraisal's, if that is of this very question."""
    if appraisal is not None and appraisal.work is not None:
        asked, first = appraisal.work
        if first.reading.atlas is atlas and asked == options and _is_same(first.animal, animal):
            return first
    return first_explanation(atlas, animal, options)


def _copy_of(animal: Animal) -> Animal:
    """Without names, and with arrays of its own, so that a caller's later change to them shows."""
    columns = {name: values.copy() for name, values in animal.rois.columns.items()}
    rois = replace(animal.rois, positions=animal.rois.positions.copy(), columns=columns)
    return replace(animal, rois=rois, claims=())


def _is_same(blind: Animal, animal: Animal) -> bool:
    one, other = blind.rois, animal.rois
    return (
        (blind.handedness, blind.usual_handedness) == (animal.handedness, animal.usual_handedness)
        and all(claim.kind == "unnamed" for claim in animal.claims)
        and one.tracks is other.tracks is None
        and np.array_equal(one.positions, other.positions)
        and one.columns.keys() == other.columns.keys()
        and all(np.array_equal(v, other.columns[k], equal_nan=True) for k, v in one.columns.items())
    )
