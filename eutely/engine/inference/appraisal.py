"""How well an atlas explains a recording, in terms that compare between atlases."""

from dataclasses import dataclass

from ..animal import Animal
from ..model.atlas import Atlas
from ..options import LabelOptions
from .explanation import explain, first_explanation, set_aside


@dataclass(frozen=True)
class Appraisal:
    fit: float  # as a labeling's: against what this atlas's own animals reach
    # Over a shapeless cloud of the same ROIs, which no atlas affects. It is the sum over the ROIs
    # that are taken for cells, so an atlas gains nothing by setting most of them aside.
    log_evidence: float


def appraise(
    atlas: Atlas, animal: Animal, options: LabelOptions, *, thorough: bool = False
) -> Appraisal:
    """Without naming anything. Only if `thorough` are bends, crops and the like tried."""
    blind = animal.without_names()
    atlas = atlas.nearest_to(blind)
    found = first_explanation(atlas, blind, options)
    set_aside(found, options)
    if thorough:
        found = explain(atlas, blind, options, found)
    believed = float(found.best.prepared.clutter.cell_like.sum())
    return Appraisal(found.fit, found.log_evidence * believed)
