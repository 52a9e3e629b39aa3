"""Edits to the ROIs themselves. Each is a record on top of the table, and can be undone."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from eutely.formats import Limits
from eutely.formats.errors import counted
from eutely.formats.limits import FEWEST_ROIS
from eutely.images import StackOptions
from labeling import access
from labeling.exceptions import InvalidInput, WrongState
from labeling.models import Edit, Origin, Recording
from labeling.services.loading import load_table
from labeling.services.names import names_given
from labeling.services.rois import SCORE, placed_by_hand, rois_of
from labeling.stacks import measuring

from .edits import annotation_with
from .history import editing, save_edit

SAME_NUCLEUS = 0.25  # diameters; a new ROI nearer to another than this is a second click on it


def add_roi(
    *, user: access.Visitor, recording: Recording, position: Sequence[float], snap: bool = True
) -> Edit:
    """`position` is in the coordinates of the table with names."""
    access.require_proofreader(user, recording)
    placement = _placement(recording, -1, position, snap)  # slow, so before the lock is taken
    with editing(recording, user):
        table = rois_of(recording).table
        gaps = np.linalg.norm(table.rois.positions - placement["position"], axis=1)
        if gaps.min() < SAME_NUCLEUS * measuring.diameter_of(recording):
            raise WrongState(f"That nucleus is ROI {table.ids[gaps.argmin()]} already.")
        # A slot is never used twice, even after an undo, so no name can reach another nucleus.
        used = [len(load_table(recording)) - 1, *(each["slot"] for each in recording.placements)]
        return _place(recording, "add", "Added ROI {}.", placement | {"slot": max(used) + 1})


def move_roi(
    *,
    user: access.Visitor,
    recording: Recording,
    roi: int,
    position: Sequence[float],
    snap: bool = False,
) -> Edit:
    with editing(recording, user):
        annotation_with(recording, roi)
        placement = _placement(recording, rois_of(recording).slots[roi], position, snap)
        return _place(recording, "move", "Moved ROI {}.", placement)


def delete_roi(*, user: access.Visitor, recording: Recording, roi: int) -> Edit:
    with editing(recording, user):
        summary = f"Deleted ROI {annotation_with(recording, roi).id_of(roi)}."
        slot = rois_of(recording).slots[roi]
        return _save(recording, "delete", summary, slot, deleted=_deleted(recording, [slot]))


def crop(
    *,
    user: access.Visitor,
    recording: Recording,
    low: Sequence[float],
    high: Sequence[float],
    axes: Sequence[Sequence[float]] | None = None,
) -> Edit:
    """Delete the ROIs outside a box. It lies along `axes`, by default x, y and perhaps z."""
    with editing(recording, user):
        stored, rois = load_table(recording), rois_of(recording)
        n_axes = stored.rois.n_axes
        along = np.eye(n_axes)[: len(low)].tolist() if axes is None else axes
        if not 0 < len(low) == len(high) == len(along) or {*map(len, along)} != {n_axes}:
            raise InvalidInput(f"A box needs two corners, each of up to {n_axes} numbers.")
        # The faint candidates go too, or a lower threshold would bring ROIs back out there.
        faint = recording.roi_edits.get("faint", [])
        places = np.vstack([rois.table.rois.positions, stored.rois.positions[faint]])
        places = places @ np.array(along).T
        outside = ((places < np.minimum(low, high)) | (places > np.maximum(low, high))).any(axis=1)
        if not (count := int(outside[: len(rois.slots)].sum())):
            raise WrongState("Every ROI is inside that box, so nothing was cropped.")
        slots = np.array([*rois.slots, *faint])[outside].tolist()
        summary = f"Cropped away {counted(count, 'ROI')}."
        return _save(recording, "crop", summary, deleted=_deleted(recording, slots))


def set_threshold(*, user: access.Visitor, recording: Recording, threshold: float) -> Edit:
    """Keep the detected nuclei from this score up, and those that a person named or moved."""
    StackOptions(threshold=threshold)
    with editing(recording, user):
        if not recording.is_stack:
            raise WrongState("This recording's ROIs came with its file, and have no threshold.")
        scores = load_table(recording).rois.columns[SCORE]
        faint = [slot for slot in under_threshold(recording) if scores[slot] < threshold]
        summary = f"Set the threshold to {threshold:g}."
        return _save(recording, "threshold", summary, faint=faint, threshold=threshold)


def under_threshold(recording: Recording) -> list[int]:
    """The slots that the threshold rules on."""
    answered = {
        row.roi
        for row in names_given(recording)
        if row.origin != Origin.MODEL and row.kind != "unnamed"
    }
    settled = {*answered, *placed_by_hand(recording), *recording.roi_edits.get("deleted", ())}
    return [slot for slot in range(len(load_table(recording))) if slot not in settled]


def _placement(
    recording: Recording, slot: int, position: Sequence[float], snap: bool
) -> dict[str, Any]:
    if not recording.has_stack or not load_table(recording).is_still:
        raise WrongState("ROIs are added and moved in a still stack. Attach one under Details.")
    return measuring.placement(recording, slot, position, snap)


def _place(recording: Recording, action: str, summary: str, placement: dict[str, Any]) -> Edit:
    placed = [*recording.roi_edits.get("placed", ()), len(recording.placements)]
    recording.placements = [*recording.placements, placement]
    recording.save(update_fields=["placements"])
    return _save(recording, action, summary, placement["slot"], placed=placed)


def _deleted(recording: Recording, slots: Collection[int]) -> list[int]:
    return sorted({*recording.roi_edits.get("deleted", ()), *slots})


def _save(
    recording: Recording, action: str, summary: str, slot: int | None = None, **changed: Any
) -> Edit:
    """An empty pair of braces in `summary` gets the ROI's number."""
    if load_table(recording).frames is not None:
        raise WrongState("A movie keeps all its rows. Mark this ROI as not a cell instead.")
    before = recording.roi_edits
    recording.roi_edits = edits = before | changed
    try:
        gone = {*edits.get("deleted", ()), *edits.get("faint", ())}
        count = len({*range(len(load_table(recording))), *placed_by_hand(recording)} - gone)
        if count < FEWEST_ROIS:
            raise WrongState(f"That would leave {counted(count, 'ROI')}; {FEWEST_ROIS} are needed.")
        Limits.from_environment().check("max_rois", count, f"That would make {count:,} ROIs")
        rois = rois_of(recording)
    finally:
        recording.roi_edits = before
    if slot in rois.places:
        summary = summary.replace("{}", rois.table.ids[rois.places[slot]])
    return save_edit(recording, action, summary, slot=slot, roi_edits=edits, roi_count=count)
