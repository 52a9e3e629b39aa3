"""What was done to the animal during its movie: from a small table, or else from its NWB file."""

from contextlib import suppress
from dataclasses import asdict
from functools import lru_cache
from typing import Any

from django.core.files import File

from eutely.formats import UnreadableFile
from eutely.formats.traces import Stimulus, read_stimuli
from labeling import access
from labeling.exceptions import InvalidInput
from labeling.models import Recording
from labeling.services import quota
from labeling.services.files import staged_files
from labeling.services.loading import opened
from labeling.services.tables import rewound
from labeling.services.uploads import filename_of

from .attachments import Kind, attached, changing, remove, require_named, staged
from .traces import nwb_original


def stimuli_of(recording: Recording) -> tuple[Stimulus, ...]:
    rows = attached(recording)
    for row in filter(None, map(rows.get, (Kind.STIMULI, Kind.MOVIE))):
        if row.details.get("stimuli"):
            return tuple(Stimulus(**each) for each in row.details["stimuli"])
    name = nwb_original(recording)
    return _in_nwb(name) if name else ()


@lru_cache(64)
def _in_nwb(name: str) -> tuple[Stimulus, ...]:
    with suppress(UnreadableFile), opened(name) as file:
        return read_stimuli(file)
    return ()


def add_stimuli(*, user: access.Visitor, recording: Recording, file: "File[Any]") -> None:
    """They replace any others."""
    access.require_owner(user, recording)
    require_named(recording)
    rows = attached(recording)
    quota.check_room(recording.owner, file)
    if not (stimuli := read_stimuli(rewound(file))):
        raise InvalidInput("This file has no stimuli. Give a table of start, stop and name.")
    given: Any = {"filename": filename_of(file), "details": {"stimuli": list(map(asdict, stimuli))}}
    with staged_files() as stage:
        made = staged(stage, recording, Kind.STIMULI, file, **given)
        with changing(recording, rows):
            remove(recording, Kind.STIMULI)
            made.save()


def remove_stimuli(*, user: access.Visitor, recording: Recording) -> None:
    access.require_owner(user, recording)
    with changing(recording, attached(recording)):
        remove(recording, Kind.STIMULI)
