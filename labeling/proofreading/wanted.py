"""The cells that a lab needs named. Its queue asks only about those and their rivals.

The choice is kept with a recording's lab, or with its owner if it has none.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from eutely.engine import Flags
from eutely.formats.errors import listing
from eutely.formats.naming.worm import GROUPS, WORM_CELLS
from eutely.pipeline import Annotation
from labeling import access
from labeling.exceptions import InvalidInput
from labeling.models import Lab, Preferences, Recording, Run
from labeling.services.names import annotation_of

from .order import Wanted

MOST_NAMES, LONGEST_NAME = 1000, 100


@dataclass(frozen=True)
class CellChoice:
    names: tuple[str, ...] = ()  # cells, classes such as AVA, and beginnings such as RM*
    traced: bool = False  # also the ROIs that have a trace


def choice_of(recording: Recording) -> CellChoice:
    if recording.is_practice:
        stored = vars(recording).get("wanted_cells")
    elif recording.lab_id:
        stored = Lab.objects.values_list("wanted_cells", flat=True).get(pk=recording.lab_id)
    else:
        own = Preferences.objects.filter(user=recording.owner_id)
        stored = own.values_list("wanted_cells", flat=True).first()
    return CellChoice(tuple(stored["names"]), stored["traced"]) if stored else CellChoice()


def choose_cells(
    *, user: access.Visitor, recording: Recording, names: Sequence[str] = (), traced: bool = False
) -> CellChoice:
    """Neither names nor `traced` means every cell. Any member may choose for their lab."""
    access.require_proofreader(user, recording)
    names = list(dict.fromkeys(filter(None, map(str.strip, names))))
    if len(names) > MOST_NAMES or any(len(n) > LONGEST_NAME or not n.isprintable() for n in names):
        raise InvalidInput(f"Choose up to {MOST_NAMES:,} names of up to {LONGEST_NAME} characters.")
    atlas = annotation_of(recording).atlas
    known = set(atlas.cells if atlas else ())
    known |= WORM_CELLS if atlas and atlas.options.naming == "celegans" else set()
    kept = choice_of(recording).names  # they may be another atlas's
    if unknown := [name for name in names if name not in kept and not cells_meant(name, known)]:
        raise InvalidInput(f"No cell or class is called {listing(unknown)}. Nothing was changed.")
    stored = {"names": names, "traced": traced}
    if recording.is_practice:
        vars(recording)["wanted_cells"] = stored
        return CellChoice(tuple(names), traced)
    if recording.lab_id:
        Lab.objects.filter(pk=recording.lab_id).update(wanted_cells=stored)
    else:
        Preferences.objects.update_or_create(
            user=recording.owner, defaults={"wanted_cells": stored}
        )
    alike = Run.objects.filter(recording__lab=recording.lab_id)
    if not recording.lab_id:
        alike = alike.filter(recording__owner=recording.owner_id)
    alike.update(summary_revision=None)
    return CellChoice(tuple(names), traced)


def cells_meant(name: str, cells: Collection[str]) -> list[str]:
    pattern = "|".join(map(re.escape, (name, *GROUPS.get(name.upper(), ()))))
    if name.endswith("*"):
        pattern += f"|{re.escape(name[:-1])}.*"
    return list(filter(re.compile(pattern, re.IGNORECASE).fullmatch, cells))


def wanted_of(recording: Recording, annotation: Annotation) -> Wanted | None:
    """None for every cell, also where the choice means nothing here, as a head's does in a tail."""
    choice, labeling = choice_of(recording), annotation.labeling
    if labeling is None or choice == CellChoice():
        return None
    meant = [cell for name in choice.names for cell in cells_meant(name, labeling.cells)]
    cells = np.isin(labeling.cells, meant)
    rois: Flags = np.isin(annotation.table.ids, _traced(recording) if choice.traced else [])
    return Wanted(cells, rois) if cells.any() or rois.any() else None


def _traced(recording: Recording) -> list[str]:
    """The ids of the recording's own ROIs that have a trace, perhaps by a match in its movie."""
    # Movies are linked by runs, whose summaries ask for the wanted cells.
    from labeling.movies.attachments import Kind, attached
    from labeling.movies.matching import matched_of
    from labeling.movies.traces import named_traces

    rows = attached(recording)
    if Kind.JOINED not in rows or (Kind.MOVIE in rows and Kind.MATCHES not in rows):
        return []
    traces = named_traces(recording)
    ids = list(traces.names.ids)
    if Kind.MATCHES in rows:
        ids = [each.reference_roi for each in matched_of(recording, rows).matches]
    # Traces without an ROI come last, and have no match.
    pairs = zip(ids, traces.values, strict=False)
    return [roi for roi, values in pairs if roi and np.isfinite(values).any()]
