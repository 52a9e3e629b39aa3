"""Traces that a movie's own file holds: its columns of values, or an NWB file's series."""

from dataclasses import replace
from functools import lru_cache

from eutely.formats import ReadOptions, Table, UnreadableFile
from eutely.formats.traces import own_traces
from eutely.formats.traces.reading import ratios
from eutely.pipeline.movies import linked_from_bytes
from eutely.pipeline.movies.filmed import Filmed, filmed_of, movie_table
from labeling.models import Attachment, Recording
from labeling.services.loading import load_bytes, load_stored_table, load_table, opened

from .attachments import Attached, Kind, attached


def own_columns(recording: Recording, rows: Attached) -> Filmed:
    """Of the movie that was added, or else of the recording, if it is one."""
    movie = rows.get(Kind.MOVIE)
    stored = load_stored_table(*rows[Kind.MOVIE_TABLE].stored) if movie else load_table(recording)
    if movie:
        return filmed_in(movie, stored, rows.get(Kind.MOVIE_LINKS))
    if stored.rois.tracks is None or stored.format == "nwb":
        return Filmed(stored, own_traces(stored))
    return _read(recording, recording.read_options, stored, rows.get(Kind.LINKS))


def filmed_in(movie: Attachment, stored: Table, links: Attachment | None) -> Filmed:
    source = movie.recording if movie.details.get("is_own") else movie
    filmed = _read(source, movie.details["options"], stored, links)
    if not movie.details["ignore_names"]:
        return filmed
    return replace(filmed, readings=[replace(each, names=()) for each in filmed.readings])


def _read(
    source: Recording | Attachment,
    asked: dict[str, object],
    stored: Table,
    links: Attachment | None,
) -> Filmed:
    options, filmed = ReadOptions.from_json(asked), None
    with opened(str(source.file)) as file:
        try:
            table = movie_table(file, options, source.filename)
        except UnreadableFile:
            return Filmed(stored, own_traces(stored))
        if table.movie is None:
            filmed = filmed_of(table, file, options)
        elif links is not None:
            data = load_bytes(str(links.file), links.checksum)
            filmed = filmed_of(linked_from_bytes(data, table.movie))
    # An earlier release may have read other ROIs in it.
    is_same = filmed is not None and filmed.table.ids == stored.ids
    return filmed if filmed and is_same else Filmed(stored, own_traces(stored))


def column_choices(recording: Recording, rows: Attached) -> dict[str, str]:
    """Each `join` that takes the traces from the movie's own file, and what it means."""
    if Kind.MOVIE_TABLE not in rows and (Kind.MOVIE in rows or not recording.table):
        return {}
    table = rows[Kind.MOVIE_TABLE].file if Kind.MOVIE_TABLE in rows else recording.table
    return _choices(str(table), recording)


@lru_cache(64)
def _choices(table: str, recording: Recording) -> dict[str, str]:
    """`table` is the key, since a stored file never changes."""
    readings = own_columns(recording, attached(recording)).readings
    choices = {each.key: f"The column {each.key}, along the tracks" for each in readings}
    return choices | {each.key: f"The ratio {each.key}" for each in ratios(readings)}
