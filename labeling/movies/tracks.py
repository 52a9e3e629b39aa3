"""The tracks that were followed in a movie's images, here or beside the microscope."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from eutely.formats import Table, table_to_bytes
from eutely.pipeline import annotate
from eutely.pipeline.movies.tracked import Tracked
from eutely.pipeline.tracing import Tracing, name_traces
from labeling.exceptions import InvalidInput
from labeling.models import Attachment, Recording
from labeling.services.files import Stage
from labeling.services.loading import load_bytes

from .attachments import Attached, Kind, staged


def load_tracked(row: Attachment) -> Tracked:
    return _decoded(str(row.file), row.checksum)


def tracked_in(rows: Attached) -> Tracked | None:
    """With people's corrections."""
    return load_tracked(rows[Kind.TRACKED]) if Kind.TRACKED in rows else None


def corrections_in(rows: Attached) -> list[dict[str, Any]]:
    """Each has a `roi`, a `frame` and a `position`. The oldest is first."""
    return list(rows[Kind.TRACKED].details["corrections"]) if Kind.TRACKED in rows else []


def staged_tracks(
    stage: Stage,
    recording: Recording,
    table: Table,
    tracked: Tracked | None,
    corrections: Sequence[dict[str, Any]] = (),
) -> list[Attachment]:
    made = [staged(stage, recording, Kind.MOVIE_TABLE, table_to_bytes(table))]
    if tracked is not None:
        details = {"corrections": list(corrections)}
        made.append(staged(stage, recording, Kind.TRACKED, tracked.to_bytes(), details=details))
    return made


def staged_traces(
    stage: Stage, recording: Recording, tracked: Tracked, signal: str = ""
) -> Attachment:
    tracing = Tracing(signal=signal or next(iter(tracked.signals), None), may_compute=False)
    if not tracked.signals:
        raise InvalidInput("The movie has no channel that is its signal. Choose a file of traces.")
    if tracing.signal not in tracked.signals:
        raise InvalidInput(f"Give `join`: one of {', '.join(tracked.signals)}.")
    joined = name_traces(annotate(tracked.table), tracked, tracing).traces
    joined = replace(joined, explanation=tracked.traces(tracing.signal).explanation)
    details = {"explanation": joined.explanation, "signal": tracing.signal}
    return staged(stage, recording, Kind.JOINED, joined.to_bytes(), details=details)


@lru_cache(2)
def _decoded(name: str, checksum: str) -> Tracked:
    return Tracked.from_bytes(load_bytes(name, checksum))
