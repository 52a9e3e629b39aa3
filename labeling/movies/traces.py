"""A recording's traces. They get their ROIs' names each time they are read, unless a person named
the trace itself."""

from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import lru_cache
from typing import IO, Any

from django.core.files import File

from eutely.formats import UnreadableFile
from eutely.formats.errors import NoRoiTable
from eutely.formats.traces import (
    AmbiguousTraces,
    JoinedTraces,
    TracesDoNotFit,
    own_traces,
    read_traces,
)
from eutely.formats.traces.joining import join_again
from eutely.pipeline import Annotation, annotate
from eutely.pipeline.movies import NamedTraces, RoiNames
from eutely.pipeline.movies.filmed import Filmed
from eutely.pipeline.tracing import Tracing, name_traces
from labeling import access
from labeling.exceptions import InvalidInput, WrongState
from labeling.models import Recording
from labeling.services import nwb_copies, quota
from labeling.services.files import staged_files
from labeling.services.loading import load_stored_table, load_stored_traces, load_table, opened
from labeling.services.names import annotation_of
from labeling.services.tables import rewound
from labeling.services.uploads import filename_of

from .attachments import (
    OF_TRACES,
    Attached,
    Kind,
    attached,
    changing,
    remove,
    require_named,
    staged,
)
from .columns import own_columns
from .matching import footage_of, matched_of
from .tracks import staged_traces, tracked_in

HDF5 = b"\x89HDF"


def traced(recording: Recording, rows: Attached) -> Annotation:
    """The ROIs that traces belong to, with their names as they stand."""
    if Kind.MOVIE not in rows:
        return annotation_of(recording)
    if Kind.MATCHES not in rows:
        raise WrongState("The movie is not matched yet. Add its traces once it is.")
    return matched_of(recording, rows).annotation


def named_traces(recording: Recording, cutoff: float = 0) -> NamedTraces:
    rows = attached(recording)
    if Kind.JOINED not in rows:
        raise WrongState("This recording has no traces that are joined to its ROIs.")
    names = RoiNames.of(traced(recording, rows))
    return NamedTraces(names, _joined(recording, rows), cutoff, about=atlas_of(recording))


def atlas_of(recording: Recording) -> dict[str, str]:
    """The atlas and the version that gave its names, as columns."""
    version = recording.current_run.version if recording.current_run else None
    slug, number = (version.context.slug, str(version.number)) if version else ("", "")
    return {"atlas": slug, "atlas_version": number}


def _joined(recording: Recording, rows: Attached) -> JoinedTraces:
    stored = load_stored_traces(*rows[Kind.JOINED].stored)
    if stored.labels:
        return stored
    # Release 0.3 kept traces by ROI alone, so what people called them is read from their file.
    if Kind.TRACES in rows:
        return _joined_again(stored, str(rows[Kind.TRACES].file))
    movie = rows.get(Kind.MOVIE_TABLE)
    table = load_stored_table(*movie.stored) if movie else load_table(recording)
    named = [each for each in own_traces(table) if each.names]
    return join_again(stored, named) if named else stored


@lru_cache(8)
def _joined_again(stored: JoinedTraces, original: str) -> JoinedTraces:
    try:
        with opened(original) as file:
            return join_again(stored, read_traces(file))
    except UnreadableFile as refusal:
        if "joined by name" not in stored.explanation:
            return stored
        raise WrongState(f"The traces' names must be read again. {refusal}") from refusal


def add_traces(
    *, user: access.Visitor, recording: Recording, file: "File[Any] | None" = None, join: str = ""
) -> None:
    """Replace the traces, unless the new ones do not fit. An ambiguous file waits for a `join`.

    Without a file, `join` is for the one that is there, or else for a column of the movie.
    """
    access.require_owner(user, recording)
    require_named(recording)
    rows = attached(recording)
    if Kind.MOVIE not in rows and footage_of(recording):
        raise WrongState("The movie is not tracked yet. Its traces come with it.")
    now, original = traced(recording, rows), rows.get(Kind.TRACES)
    if file is None and original is None and (tracked := tracked_in(rows)):
        with staged_files() as stage:
            measured = staged_traces(stage, recording, tracked, join)
            with changing(recording, rows):
                remove(recording, Kind.JOINED)
                measured.save()
        return
    joined, asked = None, {}
    with ExitStack() as files:
        source: Any
        if file is not None:
            freed = sum(rows[kind].size for kind in OF_TRACES if kind in rows)
            quota.check_room(recording.owner, file, freed=freed)
            source = rewound(file)
        elif original is not None:
            source = files.enter_context(opened(str(original.file)))
        elif (own := own_columns(recording, rows)).readings:
            source = replace(own, table=now.table)
        else:
            raise InvalidInput("Choose a file of traces first.")
        try:
            joined = _join(source, now, join, None if Kind.MOVIE in rows else recording)
        except AmbiguousTraces as ambiguity:
            asked = {"question": ambiguity.cause, "choices": list(ambiguity.choices.items())}
            if file is None:
                choices = ", ".join(ambiguity.choices)
                raise InvalidInput(f"Give `join`: one of {choices}.") from None
    with staged_files() as stage:
        made = []
        if file is not None:
            details = asked | {"format": "nwb" if rewound(file).read(len(HDF5)) == HDF5 else ""}
            given: Any = {"filename": filename_of(file), "details": details}
            made.append(staged(stage, recording, Kind.TRACES, file, **given))
        if joined is not None:
            details = {"explanation": joined.explanation}
            made.append(staged(stage, recording, Kind.JOINED, joined.to_bytes(), details=details))
        with changing(recording, rows):
            remove(recording, Kind.JOINED, *(row.kind for row in made))
            for row in made:
                row.save()


def remove_traces(*, user: access.Visitor, recording: Recording) -> None:
    access.require_owner(user, recording)
    with changing(recording, attached(recording)):
        remove(recording, *OF_TRACES)


def nwb_original(recording: Recording) -> str:
    """The stored NWB file whose copy takes the traces; empty without one, or without traces."""
    if Kind.JOINED not in (rows := attached(recording)):
        return ""
    uploads = [rows[kind] for kind in (Kind.TRACES, Kind.MOVIE) if kind in rows]
    files = [str(row.file) for row in uploads if row.details.get("format", "").startswith("nwb")]
    return files[0] if files else str(recording.file) if recording.format == "nwb" else ""


def traces_nwb(recording: Recording, cutoff: float = 0) -> IO[bytes]:
    named = named_traces(recording, cutoff)
    if not (name := nwb_original(recording)):
        raise WrongState("Traces can be written into an NWB file only if one was uploaded.")

    def write(original: IO[bytes], copy: IO[bytes]) -> None:
        if name != str(recording.file):
            return named.write_nwb(copy, original)
        with suppress(NoRoiTable):  # it has only tracks, and is copied all the same
            nwb_copies.write_names(recording, cutoff, original, copy)
        return named.write_nwb(copy)

    return nwb_copies.copy_of(name, write)


def _join(source: Any, now: Annotation, choice: str, recording: Recording | None) -> JoinedTraces:
    """Traces that fit an uploaded table are that table's, whatever ROIs were edited since."""
    tracing = Tracing(choice, may_compute=False)
    is_own = recording is None or recording.is_stack or isinstance(source, Filmed)
    if recording and not is_own and (table := load_table(recording)).ids != now.table.ids:
        names = dict(zip(now.table.ids, now.names, strict=True))
        before = RoiNames.of(annotate(table))
        before = replace(before, names=tuple(names.get(roi, "") for roi in table.ids))
        with suppress(TracesDoNotFit):
            joined = name_traces(before, source, tracing).traces
            told = f"{joined.explanation} These are the ROIs of your file, before your edits."
            return joined if joined.is_by_name else replace(joined, explanation=told)
    return name_traces(now, source, tracing).traces
