"""Making a damaged file again, from those that it was made of."""

import copy
import hashlib
import logging
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction

from eutely.engine import EutelyError, labeling_to_bytes
from eutely.formats import ReadOptions, Table, read, table_to_bytes
from eutely.formats.traces import AmbiguousTraces, JoinedTraces
from eutely.pipeline import movies, table_of, with_tracks
from eutely.pipeline.builtin.registry import BUILTINS
from labeling.models import AtlasVersion, Attachment, Recording, Run
from labeling.movies import linking, traces
from labeling.movies.attachments import Kind, attached
from labeling.movies.columns import own_columns
from labeling.stacks import detection

from . import drafts, runs, tables
from .files import discard, staged_files
from .integrity import damaged, row_naming
from .loading import opened
from .rois import rois_of

logger = logging.getLogger(__name__)


def restore(name: str, checksum: str) -> bytes:
    """Only the very same bytes will do, since names and edits speak of a table's rows."""
    row, field = row_naming(name) or (None, "")
    try:
        data = next(d for d in _remade(row, field) if hashlib.sha256(d).hexdigest() == checksum)
    except (EutelyError, StopIteration) as failure:
        logger.error("%s is missing or damaged", name)
        raise damaged(name) from failure
    logger.warning("%s was damaged, and is made again", name)
    default_storage.delete(name)
    if (saved := default_storage.save(name, ContentFile(data))) != name:
        default_storage.delete(saved)  # another process was quicker
    return data


def _remade(row: Any, field: str) -> Iterator[bytes]:
    if isinstance(row, AtlasVersion) and row.context.slug in BUILTINS:
        yield BUILTINS[row.context.slug].path.read_bytes()
    elif isinstance(row, Recording) and field == "table":
        for table in _tables(row):
            yield table_to_bytes(table)
            yield table_to_bytes(replace(table, notices=row.coded_notices))
    elif isinstance(row, Attachment) and row.kind == Kind.JOINED:
        yield from (joined.to_bytes() for joined in _joins(row.recording))
    elif isinstance(row, Attachment) and row.kind not in (Kind.MOVIE, Kind.TRACES):
        yield from _of_movie(row.recording, row.kind)


def _tables(recording: Recording) -> Iterator[Table]:
    if recording.is_stack:
        yield from detection.detected_again(recording)
        return
    yield (table := tables.read_stored(recording, drafts.options_of(recording)))
    yield linking.as_stored(recording, table)


def _of_movie(recording: Recording, kind: str) -> Iterator[bytes]:
    if kind == Kind.LINKS:
        table = tables.read_stored(recording, drafts.options_of(recording))
    elif movie := attached(recording).get(Kind.MOVIE):
        with opened(str(movie.file), movie.checksum) as file:
            options = ReadOptions.from_json(movie.details.get("options", {}))
            table = read(file, options, name=movie.filename)
    else:
        return
    linked = with_tracks(table)
    if kind == Kind.MOVIE_TABLE:
        yield table_to_bytes(table_of(linked))
    elif kind == Kind.MATCHES:
        yield labeling_to_bytes(movies.match_tables(rois_of(recording).table, table_of(linked)))
    elif isinstance(linked, movies.Linked):
        yield movies.linked_to_bytes(linked)


def _joins(recording: Recording) -> Iterator[JoinedTraces]:
    """For each answer that its owner may have given."""
    rows = attached(recording)
    now, choices = traces.traced(recording, rows), [""]
    for choice in choices:
        with ExitStack() as files:
            if original := rows.get(Kind.TRACES):
                source = files.enter_context(opened(str(original.file), original.checksum))
            else:
                source = replace(own_columns(recording, rows), table=now.table)
            try:
                yield traces._join(source, now, choice, None if Kind.MOVIE in rows else recording)
            except AmbiguousTraces as asked:
                choices += [each for each in asked.choices if each not in choices]


def label_again(run: Run) -> None:
    """Gives the run a new file, from the ROIs and answers as they stand."""
    stored = Run.objects.select_related("recording", "version").filter(pk=run.pk).first()
    if stored is None:
        raise damaged(str(run.file))
    if stored.file.name == run.file.name:  # or another request has mended it
        logger.warning("%s is computed again", run.file.name)
        _replace_file(stored)
    run.refresh_from_db(fields=["file", "checksum", "size", "slots", "inputs", "summary_revision"])


def _replace_file(run: Run) -> None:
    recording = copy.copy(run.recording)
    recording.current_run = None  # so that nothing starts from the damaged one
    recording.handedness, recording.label_options = run.handedness, run.options
    labeling = runs.compute_labeling(recording, run.version)
    with staged_files() as stage, transaction.atomic():
        stored = stage.store("runs", labeling_to_bytes(labeling), ".npz")
        is_ours = Run.objects.filter(pk=run.pk, file=run.file.name).update(
            file=stored.name,
            checksum=stored.checksum,
            size=stored.size,
            slots=rois_of(recording).slots if recording.roi_edits else None,
            inputs=run.inputs if run.revision == recording.revision else "",
            summary_revision=None,
        )
        discard(str(run.file) if is_ours else stored.name)
