"""An uploaded movie without track numbers. It is stored as its first frame until it is linked."""

from dataclasses import replace

from django.db.models import F

from eutely.engine import Notice, UnusableRecording, code_of
from eutely.formats import ReadCode, ReadOptions, Table, read_movie
from eutely.pipeline.movies import link_movie, linked_from_bytes, linked_to_bytes
from eutely.pipeline.movies.linking import MovieCode
from labeling.exceptions import NotFound
from labeling.jobs.registry import Progress
from labeling.models import AtlasVersion, Attachment, Recording
from labeling.services import tables
from labeling.services.files import discard, staged_files
from labeling.services.loading import load_atlas, load_bytes, load_table, opened

from .attachments import Kind, attached, changing, staged
from .frames import every_row

LINKING = "Linking the movie's frames"


def link_if_movie(recording: Recording, version: AtlasVersion, progress: Progress) -> None:
    """Make its tracks its ROIs. If they cannot be linked, its first frame must do."""
    if not _may_link(recording, version):
        return
    progress(0, "Reading the movie")
    options = ReadOptions.from_json(recording.read_options)
    first, linked = tables.read_stored(recording, options), None
    try:
        # Answers and traces belong to the ROIs that they were given for.
        if first.movie is None or recording.edits.exists() or attached(recording):
            table = _first_frame(first)
        else:
            linked = link_movie(first.movie, lambda done, of: progress(done / max(of, 1), LINKING))
            table = linked.table
    except UnusableRecording as reason:
        table = _first_frame(first, str(reason))
    with staged_files() as stage:
        fields = tables.table_fields(stage, table, options)
        links = linked and staged(stage, recording, Kind.LINKS, linked_to_bytes(linked))
        with changing(recording, {} if links else attached(recording)):
            row = Recording.objects.filter(pk=recording.pk)
            row.update(revision=F("revision") + 1, current_run=None, **fields)
            recording.runs.all().delete()
            discard(str(recording.table))
            if links:
                links.save()


def _may_link(recording: Recording, version: AtlasVersion) -> bool:
    """The cells of an atlas with stages divide, so they have no tracks."""
    is_waiting = bool(recording.table) and _is_waiting(load_table(recording))
    return is_waiting and not load_atlas(version).kind.reads_frames


def waiting_movie(recording: Recording) -> Table | None:
    """With all its frames, if only the first is stored: an embryo's has too few cells to go by."""
    if not recording.table or not _is_waiting(load_table(recording)):
        return None
    return tables.read_stored(recording, ReadOptions.from_json(recording.read_options))


def as_stored(recording: Recording, table: Table) -> Table:
    """The recording's file as it was just read again, with the links that it has."""
    if recording.table and load_table(recording).frames is not None:
        return every_row(table)
    if table.movie is None or recording.is_draft or _is_waiting(load_table(recording)):
        return table
    links = attached(recording).get(Kind.LINKS)
    if links is None:
        return _first_frame(table)
    return linked_from_bytes(load_bytes(str(links.file), links.checksum), table.movie).table


def tracks_csv(recording: Recording, of_added_movie: bool = False) -> bytes:
    """What `eutely track` writes."""
    rows = attached(recording)
    links = rows.get(Kind.MOVIE_LINKS if of_added_movie else Kind.LINKS)
    if links is None:
        raise NotFound("There are no links: no movie without track numbers was linked here.")
    source: Attachment | Recording = rows[Kind.MOVIE] if of_added_movie else recording
    options = rows[Kind.MOVIE].details["options"] if of_added_movie else recording.read_options
    with opened(str(source.file)) as file:
        movie = read_movie(file, ReadOptions.from_json(options), name=source.filename)
    return linked_from_bytes(load_bytes(str(links.file), links.checksum), movie).csv()


def _is_waiting(table: Table) -> bool:
    return table.rois.tracks is None and MovieCode.FRAMES_LINKED in map(code_of, table.notices)


def _first_frame(table: Table, reason: str = "") -> Table:
    text = f"The table has frames but no track numbers, and only the first was read. {reason}"
    kept = (notice for notice in table.notices if code_of(notice) != MovieCode.FRAMES_LINKED)
    return replace(table, notices=(*kept, Notice(ReadCode.PART_READ, text.strip())))
