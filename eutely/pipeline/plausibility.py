"""Which of a person's names an atlas doubts, by a run that does not see them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eutely import engine
from eutely.engine import POOR_FIT, Animal, Handedness, Ints, Labeling, LabelOptions

from .placement import Placement, place

# A name is implausible if the atlas, with the names hidden, gives it less than this...
UNLIKELY = 0.01
# ...and the ROI lies this many standard deviations from the cell, once placed by the other names.
FAR = 4.0
# Without a placement (cell types, or few names), the probability alone has to be this low.
VERY_UNLIKELY = 0.002
# All but one clean head stay under 0.1, and those with 30% of their names shuffled are over 0.17.
MAX_IMPLAUSIBLE_SHARE = 0.14


@dataclass(frozen=True)
class ImplausibleName:
    roi: int
    name: str
    probability: float
    suggestion: str  # what the atlas would call the ROI; empty for no cell
    suggestion_probability: float


@dataclass(frozen=True, eq=False)
class NameCheck:
    labeling: Labeling  # with the names hidden
    rois: Ints  # (n_named,): those whose sure names the atlas has
    cells: Ints  # (n_named,): the cells that they are named as
    implied_handedness: Handedness  # the file's, if its names are right
    implausible: tuple[ImplausibleName, ...]


def check_names(
    atlas: "engine.Atlas", animal: Animal, options: LabelOptions | None = None
) -> NameCheck:
    """Costs one labeling."""
    if animal.frames is not None:
        return _check_frames(atlas, animal, options or LabelOptions())
    whole, atlas = atlas, atlas.nearest_to(animal)
    placement = _placement(atlas, animal)
    hand, implied = animal.handedness, _implied_handedness(atlas, placement)
    # Names that are mostly misplaced imply a hand by chance.
    if hand == "unknown" and placement is not None and np.median(placement.distances) <= FAR:
        hand = implied
    blind = Animal(animal.rois, handedness=hand)
    labeling = engine.label(whole, blind, options or LabelOptions())
    if labeling.stage is not None:
        placement = _placement(whole.at(labeling.stage), animal)
    rois, cells = _named_cells(labeling.cells, animal.sure_names)
    return NameCheck(labeling, rois, cells, implied, _implausible(labeling, animal, placement))


def _check_frames(atlas: "engine.Atlas", animal: Animal, options: LabelOptions) -> NameCheck:
    (middle,) = animal.some_stills(1)
    implied = _implied_handedness(atlas, _placement(atlas.nearest_to(middle), middle))
    hand = implied if animal.handedness == "unknown" else animal.handedness
    labeling = engine.label(atlas, replace(animal.without_names(), handedness=hand), options)
    doubts: list[ImplausibleName] = []
    for frame, still in zip(labeling.frames, animal.stills().values(), strict=True):
        if frame.labeling is not None:
            own = _implausible(frame.labeling, still, _placement(atlas.at(frame.stage), still))
            doubts += [replace(each, roi=int(frame.rows[each.roi])) for each in own]
    rois, cells = _named_cells(labeling.cells, animal.sure_names)
    return NameCheck(labeling, rois, cells, implied, tuple(doubts))


def _implausible(
    labeling: Labeling, animal: Animal, placement: Placement | None
) -> tuple[ImplausibleName, ...]:
    names = animal.sure_names
    rois, cells = _named_cells(labeling.cells, names)
    probabilities = labeling.probabilities[rois, cells]
    if placement is None:
        # A run that does not fit finds every name unlikely, the right ones too.
        doubted = (probabilities < VERY_UNLIKELY) & (labeling.fit >= POOR_FIT)
    else:
        doubted = (probabilities < UNLIKELY) & (placement.distances > FAR)
    suggestions, confidence = labeling.names, labeling.confidence
    return tuple(
        ImplausibleName(int(roi), names[roi], float(p), suggestions[roi], float(confidence[roi]))
        for roi, p in zip(rois[doubted], probabilities[doubted], strict=True)
    )


def may_be_implausible(atlas: "engine.Atlas", animal: Animal) -> bool:
    """False where `check_names` is sure to find nothing, which this tells without a labeling."""
    if placement := _placement(atlas.nearest_to(animal), animal):
        return bool((placement.distances > FAR).any())
    return not set(atlas.cells).isdisjoint(animal.sure_names)


def _placement(atlas: "engine.Atlas", animal: Animal) -> Placement | None:
    if not atlas.kind.names_one_roi:
        return None
    return place(atlas, animal.rois.positions, animal.sure_names)


def _named_cells(cells: Sequence[str], names: Sequence[str]) -> tuple[Ints, Ints]:
    index = {cell: i for i, cell in enumerate(cells)}
    rois = np.flatnonzero([name in index for name in names])
    return rois, np.array([index[names[roi]] for roi in rois.tolist()], dtype=np.int64)


def _implied_handedness(atlas: "engine.Atlas", placement: Placement | None) -> Handedness:
    if placement is None or atlas.handedness == "unknown" or atlas.n_axes == 2:
        return "unknown"
    return "left" if placement.mirrors == (atlas.handedness == "right") else "right"
