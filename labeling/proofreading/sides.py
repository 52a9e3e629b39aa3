"""Which side of the animal a run puts an ROI on."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from scipy.spatial import KDTree

from eutely.pipeline import Annotation

Side = Literal["left", "right"]

# An ROI has a side when it lies this far from the midline, as a share of the way to a pair's cell.
OFF_MIDLINE = 0.5
NEAR_PAIRS = 5  # the midline is taken locally, since bodies bend


def partners(annotation: Annotation) -> Mapping[str, str]:
    """Each paired cell's mirror image."""
    pairs = annotation.atlas.options.mirror_pairs if annotation.atlas else ()
    return {**dict(pairs), **{second: first for first, second in pairs}}


def sided_pairs(annotation: Annotation) -> list[tuple[str, str]]:
    """The (left, right) pairs whose names tell their sides."""
    return [
        (cell, partner)
        for cell, partner in partners(annotation).items()
        if cell.endswith("L") and partner.endswith("R")
        if cell in annotation.cell_index and partner in annotation.cell_index
    ]


def sides(annotation: Annotation) -> list[Side | None]:
    """Each ROI's side by its place among the run's cells; None near the midline."""
    pairs = np.array(
        [[annotation.cell_index[cell] for cell in pair] for pair in sided_pairs(annotation)]
    )
    if annotation.labeling is None or not len(pairs):
        return [None] * len(annotation)
    left, right = annotation.labeling.cell_positions[pairs.T]
    middle, leftward = (left + right) / 2, (left - right) / 2
    positions = annotation.rois.positions
    near = KDTree(middle).query(positions, [*range(1, min(NEAR_PAIRS, len(middle)) + 1)])[1]
    offsets = np.sum((positions[:, None] - middle[near]) * leftward[near], axis=(1, 2))
    clear = np.abs(offsets) > OFF_MIDLINE * np.sum(leftward[near] ** 2, axis=(1, 2))
    return [
        ("left" if offset > 0 else "right") if is_clear else None
        for offset, is_clear in zip(offsets, clear, strict=True)
    ]


def shown_sides(annotation: Annotation) -> list[Side | None]:
    """For showing one side: a cell of a pair is on the side that its name says."""
    named = _named_sides(annotation)
    pairs = zip(annotation.names, sides(annotation), strict=True)
    return [named.get(name, side) for name, side in pairs]


def _named_sides(annotation: Annotation) -> dict[str, Side]:
    named: dict[str, Side] = {}
    for left, right in sided_pairs(annotation):
        named[left], named[right] = "left", "right"
    return named


def people_follow_the_run(annotation: Annotation) -> bool:
    """Whether the L and R in people's names mostly agree with the run's sides."""
    named_side = _named_sides(annotation)
    votes = [
        named_side[name] == side
        for name, side, given in zip(
            annotation.names, sides(annotation), annotation.by_people, strict=True
        )
        if given and side and name in named_side
    ]
    return 2 * sum(votes) >= len(votes)
