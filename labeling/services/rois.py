"""A recording's ROIs as they stand: the stored table, with the edits on top of it.

An ROI's *slot* is its row in the stored table, or a later number for one that was added. It never
changes, so the database speaks in slots. Its *place* is its row among the ROIs there are now.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from eutely.engine import Labeling, Rois
from eutely.formats import Table, table_to_bytes
from labeling.models import Recording, Run

from .files import read_bytes
from .loading import load_labeling, load_table

SCORE = "score"  # a column of a stack's stored table, which holds every candidate nucleus
# What a run says of each ROI, and what stands in for one that it has not seen.
UNSEEN = {
    "assignment": -1,
    "p_false": 0,
    "probabilities": 0,
    "p_none": np.nan,
    "feature_support": np.nan,
}


@dataclass(frozen=True, eq=False)
class PresentRois:
    table: Table
    slots: tuple[int, ...]

    @cached_property
    def places(self) -> dict[int, int]:
        return {slot: place for place, slot in enumerate(self.slots)}

    def places_of(self, slots: Sequence[int | None]) -> list[int]:
        return [self.places[slot] for slot in slots if slot is not None and slot in self.places]


def rois_of(recording: Recording) -> PresentRois:
    stored, edits = load_table(recording), recording.roi_edits
    if not edits:
        return PresentRois(stored, tuple(range(len(stored))))
    placed = placed_by_hand(recording)
    gone = {*edits.get("deleted", ()), *edits.get("faint", ())}
    slots = tuple(sorted({*range(len(stored)), *placed} - gone))
    return PresentRois(_edited(stored, slots, placed), slots)


def placed_by_hand(recording: Recording) -> dict[int, dict[str, Any]]:
    """The placement that holds for each slot that was added or moved."""
    in_force = (recording.placements[at] for at in recording.roi_edits.get("placed", ()))
    return {placement["slot"]: placement for placement in in_force}


def table_bytes(recording: Recording) -> bytes:
    """The present table, in the form in which tables are stored."""
    if recording.roi_edits:
        return table_to_bytes(rois_of(recording).table)
    return read_bytes(str(recording.table))


def labeling_for(run: Run, slots: Sequence[int]) -> Labeling:
    """The run's result with a row for each slot, also if ROIs have come or gone since."""
    labeling = load_labeling(run)
    seen = range(len(labeling.assignment)) if run.slots is None else run.slots
    if list(seen) == list(slots):
        return labeling
    row_of = {slot: row for row, slot in enumerate(seen)}
    rows = np.array([row_of.get(slot, -1) for slot in slots])
    aligned: dict[str, Any] = {}
    for name, filler in UNSEEN.items():
        if (values := getattr(labeling, name)) is not None:
            aligned[name] = values[rows]
            aligned[name][rows < 0] = filler
    return replace(labeling, **aligned)


def _edited(stored: Table, slots: Sequence[int], placed: dict[int, dict[str, Any]]) -> Table:
    count = len(stored)
    rows = np.minimum(slots, count - 1)
    positions, in_file = stored.rois.positions[rows], stored.file_positions[rows]
    columns = {name: values[rows] for name, values in stored.rois.columns.items() if name != SCORE}
    for place, slot in enumerate(slots):
        if placement := placed.get(slot):
            positions[place], in_file[place] = placement["position"], placement["in_file"]
            for name, values in columns.items():
                values[place] = placement["values"].get(
                    name, values[place] if slot < count else np.nan
                )
    if tracks := stored.rois.tracks:
        # A moved ROI takes its path along, and an added one has only its place.
        is_added = (np.array(slots) >= count)[:, None]
        traces = {
            n: np.where(is_added, np.nan, each[rows]) for n, each in tracks.intensities.items()
        }
        paths = tracks.positions[rows] + (positions - stored.rois.positions[rows])[:, None]
        paths = np.where(is_added[..., None], positions[:, None], paths)
        tracks = replace(tracks, positions=paths, intensities=traces)

    def texts(column: tuple[str, ...]) -> tuple[str, ...]:
        return column and tuple(column[slot] if slot < count else "" for slot in slots)

    last = max([count, *(int(each) for each in stored.ids if each.isdecimal())])
    return replace(
        stored,
        rois=Rois(positions, columns, tracks),
        file_positions=in_file,
        ids=tuple(stored.ids[s] if s < count else str(last + 1 + s - count) for s in slots),
        names=texts(stored.names),
        model_names=texts(stored.model_names),
        origins=texts(stored.origins),
    )
