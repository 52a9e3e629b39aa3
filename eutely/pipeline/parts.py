"""A second body part in the field, such as a tail beside a head, which another atlas describes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from eutely import engine
from eutely.engine import GOOD_FIT, POOR_FIT, Atlas, Flags, Floats, Ints, LabelOptions, Notice
from eutely.formats import Table
from eutely.formats.naming.origins import CONFIRMED

from .animals import animal_from
from .annotation import Annotation
from .atlases import builtin_atlas
from .builtin.registry import BUILTINS
from .choosing import FEWEST_TELLING, SAME_CELLS, ChoiceCode

REACH = 4.0  # of the named ROIs' spacing: an unnamed one that is nearer lies among them
LEAST_SHOWN = 0.5  # of an atlas's usual cells: a few of any clutter fit some part of it


@dataclass(frozen=True, eq=False, repr=False)
class OtherPart:
    """ROIs that a run left unnamed, and that are a recording of their own."""

    atlas: str  # the name of the one that they fit
    rows: Ints  # among the whole recording's
    table: Table

    def __repr__(self) -> str:
        return f"<OtherPart: {len(self.rows)} ROIs that fit {self.atlas}>"

    @property
    def warning(self) -> Notice:
        return other_part_notice(len(self.rows), self.atlas)


def other_part_notice(count: int, title: str) -> Notice:
    text = (
        f"{count} ROIs lie apart from the named ones, and fit another atlas, {title}. "
        "Label them with it, as a recording of their own."
    )
    return Notice(ChoiceCode.OTHER_PART, text)


def stray_rois(annotation: Annotation) -> Ints:
    """Those beyond the named cells, if they are enough to tell an atlas by."""
    run, atlas, none = annotation.labeling, annotation.atlas, np.zeros(0, dtype=np.int64)
    if run is None or atlas is None or run.fit < POOR_FIT or run.frames:
        return none
    rows = np.flatnonzero(~_among(annotation.rois.positions, run.assignment >= 0))
    return rows if len(rows) >= FEWEST_TELLING else none


def other_part(
    annotation: Annotation, atlases: Mapping[str, Atlas] | None = None
) -> OtherPart | None:
    """By the first of `atlases`, or of the built-in ones, that the stray ROIs fit well."""
    if not len(stray := stray_rois(annotation)):
        return None
    assert annotation.atlas is not None and annotation.labeling is not None
    if atlases is None:
        atlases = {n: builtin_atlas(n) for n, each in BUILTINS.items() if not each.options.staged}
    table, hand = annotation.table.only(stray), annotation.labeling.handedness
    for name, atlas in atlases.items():
        least = LEAST_SHOWN * atlas.kind.usual_count(len(stray))
        if len(stray) < least or not _is_of_another_part(atlas, annotation.atlas):
            continue
        animal = replace(animal_from(table, (), atlas=atlas), usual_handedness=hand)
        if animal.rois.n_axes != atlas.n_axes:
            continue
        if (appraisal := engine.appraise(atlas, animal, LabelOptions())).fit >= GOOD_FIT:
            named = engine.label(atlas, animal, appraisal=appraisal).assignment >= 0
            if named.sum() >= least:
                rows = stray[_among(table.rois.positions, named)]
                return OtherPart(name, rows, table_of_part(annotation, rows))
    return None


def table_of_part(annotation: Annotation, rows: Ints | Sequence[int]) -> Table:
    """With the names that people have given."""
    table = annotation.table.only(np.asarray(rows))
    names = tuple(
        annotation.names[row] if annotation.origins[row] == CONFIRMED else typed
        for row, typed in zip(rows, table.names, strict=True)
    )
    return replace(table, names=names, notices=())


def _is_of_another_part(atlas: Atlas, own: Atlas) -> bool:
    """Not one of stages or of types, since any clump fits some stage, or some types."""
    shared = len(set(own.cells) & set(atlas.cells)) / len(atlas.cells)
    return shared < SAME_CELLS and atlas.kind.names_one_roi and not atlas.kind.reads_frames


def _among(positions: Floats, named: Flags) -> Flags:
    if named.sum() < 2:
        return np.ones(len(positions), dtype=bool)
    tree = KDTree(positions[named])
    spacing = np.median(tree.query(positions[named], 2)[0][:, 1])
    return np.asarray(tree.query(positions)[0] <= REACH * spacing)
