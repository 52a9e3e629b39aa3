"""Carrying one recording's names to another of the same animal.

The matches hold no names, so a corrected name or match needs only `carry_names` again.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from eutely import engine
from eutely.engine import Handedness, Labeling, Progress, Rois, UnusableRecording, tracking
from eutely.formats import BadOption, Table

from ..animals import count_axes
from ..annotation import Annotation, Answer, annotate
from ..atlases import builtin_atlas
from ..runs import label_and_annotate
from .names import RoiNames

FEWEST_ROIS = 5  # fewer fit any pose and stretch


def reference_names(
    table: Table,
    stated: RoiNames,
    atlas: "engine.Atlas | None" = None,
    handedness: Handedness = "unknown",
) -> RoiNames:
    """The names that a file states, unless an atlas is given or none has a known probability."""
    if atlas is None and np.isfinite(stated.probabilities).any():
        return stated
    return RoiNames.of(label_and_annotate(table, atlas or builtin_atlas(), handedness=handedness))


def match_tables(reference: Table, other: Table, progress: Progress | None = None) -> Labeling:
    """By position: a labeling of `other` whose cells are the reference's ROI ids.

    `labeling_to_bytes` stores it.
    """
    if min(len(reference), len(other)) < FEWEST_ROIS:
        raise UnusableRecording(f"Matching needs at least {FEWEST_ROIS} ROIs in each recording.")
    n_axes = count_axes(reference.rois)
    if count_axes(other.rois) != n_axes:
        raise UnusableRecording("One recording is 2D and the other 3D. Give both a z, or neither.")
    known, rois = (Rois(t.rois.positions[:, :n_axes], t.rois.columns) for t in (reference, other))
    return replace(tracking.match_rois(known, rois, progress), cells=reference.ids)


def carry_names(
    matches: Labeling,
    reference: RoiNames,
    other: Table,
    *,
    corrections: Mapping[str, str | None] | None = None,
    answers: Mapping[int, Answer] | None = None,
    ignore_names: bool = False,
) -> Annotation:
    """The other recording's names, with the doubt of the match and of the reference's name.

    `corrections` are a person's matches, from an ROI id of `other` to the reference's, or to None.
    `answers` are a person's names for ROIs of `other`, as in `annotate`.
    """
    # By id, since ROIs may have been added to the reference or deleted from it since the match.
    columns = {roi: at for at, roi in enumerate(reference.ids)}
    links = np.zeros((len(other), len(columns)))
    for at, roi in enumerate(matches.cells):
        if roi in columns:
            links[:, columns[roi]] = matches.probabilities[:, at]
    for roi, partner in (corrections or {}).items():
        if roi not in other.ids or not (partner is None or partner in columns):
            raise BadOption("A corrected match names an ROI that its recording does not have.")
        links[other.ids.index(roi)] = 0.0
        if partner is not None:
            links[:, columns[partner]] = 0.0
            links[other.ids.index(roi), columns[partner]] = 1.0
    cells, chances = reference.chances()
    if not cells:
        raise UnusableRecording("The reference has no names to carry. Label it first.")
    source = reference.annotation
    shared = source is not None and source.shared_names
    places = np.array([matches.cells.index(r) if r in matches.cells else 0 for r in reference.ids])
    matches = replace(
        matches,
        probabilities=links,
        cell_positions=matches.cell_positions[places],
        cell_covariances=matches.cell_covariances[places],
    )
    labeling = tracking.carry_labeling(matches, cells, chances, shared)
    return annotate(
        other, None, labeling, answers=answers, ignore_names=ignore_names, shared_names=shared
    )
