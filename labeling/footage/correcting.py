"""A person's word on where a track's nucleus is. The first tracks are kept, so it can be undone."""

from collections.abc import Sequence
from typing import Any

from eutely.pipeline.movies import mending
from eutely.pipeline.movies.tracked import Tracked
from labeling import access
from labeling.exceptions import WrongState
from labeling.models import Recording
from labeling.movies.attachments import Attached, Kind, attached, changing, remove
from labeling.movies.tracks import corrections_in, load_tracked, staged_traces, staged_tracks
from labeling.services.files import staged_files

from .pictures import tracked_footage
from .pieces import volumes_of


def correct_link(
    *,
    user: access.Visitor,
    recording: Recording,
    roi: str,
    frame: int,
    position: Sequence[float] | None,
) -> None:
    """`position` is x, y, z in microns, or None if the nucleus cannot be seen in that volume."""
    access.require_proofreader(user, recording)
    rows, said = attached(recording), {"roi": roi, "frame": frame, "position": position}
    mended = _with(recording, rows, Kind.TRACKED, [said])
    _save(recording, rows, mended, [*corrections_in(rows), said])


def undo_correction(*, user: access.Visitor, recording: Recording) -> None:
    access.require_proofreader(user, recording)
    rows = attached(recording)
    if not (made := corrections_in(rows)):
        raise WrongState("There is nothing to undo: no link was corrected.")
    _save(recording, rows, _with(recording, rows, Kind.MOVIE, made[:-1]), made[:-1])


def _with(
    recording: Recording, rows: Attached, start: str, corrections: list[dict[str, Any]]
) -> Tracked:
    with volumes_of(tracked_footage(recording, rows)) as volumes:
        tracked = load_tracked(rows[start])
        for each in corrections:
            tracked = mending.correct_link(tracked, **each, footage=volumes)
    return tracked


def _save(
    recording: Recording, rows: Attached, tracked: Tracked, corrections: list[dict[str, Any]]
) -> None:
    with staged_files() as stage:
        made = staged_tracks(stage, recording, tracked.table, tracked, corrections)
        if signal := Kind.JOINED in rows and rows[Kind.JOINED].details.get("signal"):
            made.append(staged_traces(stage, recording, tracked, signal))
        with changing(recording, rows):
            remove(recording, *(row.kind for row in made))
            for row in made:
                row.save()
