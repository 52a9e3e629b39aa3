"""A file of traces that also says where they were measured: a movie, which can be matched."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from eutely import formats
from eutely.engine import Progress, code_of
from eutely.formats import Limits, ReadCode, ReadOptions, Table, UnreadableFile
from eutely.formats.frames import is_in_memory, read_in_memory
from eutely.formats.kinds import kind_of
from eutely.formats.options import MOVIE, TRACKS_FORMAT
from eutely.formats.source import as_stream
from eutely.formats.traces import Reading, own_traces, read_traces, traces_in_memory
from eutely.formats.traces.clock import SECONDS, Clock
from eutely.formats.traces.labels import numbers_in
from eutely.formats.traces.long import movie_readings

from .linking import Linked, link_movie
from .tracked import MARKER, SIGNAL, Tracked, tracked_of

FEWEST_FOR_AFFINE = 12  # ROIs; fewer fit any such map
IN_PLACE = 0.8  # of the ROIs; with another numbering, hardly any lies nearest its namesake
# What a reader says of a movie's measurements as a recording's features.
_OF_FEATURES = (ReadCode.COLUMNS_UNUSED, ReadCode.VALUES_MISSING, ReadCode.VOXEL_SIZE_NEEDED)


@dataclass(frozen=True, eq=False)
class Filmed:
    table: Table  # an ROI for each track
    readings: Sequence[Reading]  # their labels are the table's ids
    is_measured: bool = False  # they are raw light, from a movie's images

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(each for each in self.table.notices if code_of(each) not in _OF_FEATURES)

    def key_of(self, join: str) -> str:
        """A column may be asked for by its header, or by the channel that it is read as."""
        keys = {reading.key for reading in self.readings}
        other = {**self.table.columns, **{role: key for key, role in self.table.columns.items()}}
        parts = (part if part in keys else other.get(part, part) for part in join.split("/"))
        return join if join in keys or not join else "/".join(parts)


def readings_in(source: Any, options: ReadOptions | None = None) -> list[Reading]:
    return traces_in_memory(source) if is_in_memory(source) else read_traces(source, options)


def movie_table(source: Any, options: ReadOptions | None = None, name: str = "") -> Table:
    """As `formats.read`, but of an NWB file that has a stack too, its calcium tracks."""
    options = options or ReadOptions()
    if is_in_memory(source):
        return read_in_memory(source, None, options)
    return formats.read(source, as_movie(source, options), name=name)


def is_nwb(source: Any) -> bool:
    with suppress(UnreadableFile), as_stream(source, Limits.from_environment()) as stream:
        return kind_of(stream) == "hdf5"
    return False


def as_movie(source: Any, options: ReadOptions) -> ReadOptions:
    return replace(options, recording=MOVIE) if is_nwb(source) else options


def open_filmed(
    source: Any,
    options: ReadOptions | None = None,
    progress: Progress | None = None,
    may_link: bool = True,
) -> Filmed | None:
    """None if its traces have no places. A movie without track numbers is linked."""
    if isinstance(source, Table | Linked | Tracked):
        return filmed_of(source, progress=progress)
    try:
        table = movie_table(source, options) if not isinstance(source, np.ndarray | list) else None
    except UnreadableFile:
        return None  # the reader of traces says better what is wrong
    if table is None or not np.ptp(table.rois.positions, axis=0).any():
        return None
    return filmed_of(table, source, options, progress) if may_link or not table.movie else None


def filmed_of(
    movie: Table | Linked | Tracked,
    source: Any = None,
    options: ReadOptions | None = None,
    progress: Progress | None = None,
) -> Filmed | None:
    """With its `source`, any column of it can be the traces, and not only the channels."""
    if isinstance(movie, Table) and movie.movie is not None:
        movie = link_movie(movie.movie, progress)
    table = movie if isinstance(movie, Table) else movie.table
    if isinstance(movie, Tracked):
        return Filmed(table, _channels(movie), movie.is_measured)
    if table.rois.tracks and {MARKER, SIGNAL} & {*table.channels}:
        tracked = tracked_of(movie)
        return Filmed(table, _channels(tracked), tracked.is_measured)
    if isinstance(movie, Linked):
        return Filmed(table, movie_readings(movie.movie, movie.tracks, movie.probabilities))
    readings = own_traces(movie)
    if source is not None and movie.format in ("nwb", TRACKS_FORMAT):
        are_tracks = movie.format == TRACKS_FORMAT
        every = readings_in(source, options)
        readings = [each for each in every if each.is_of_tracks == are_tracks]
        return Filmed(movie, readings) if readings else None
    if movie.rois.tracks is None:
        return None
    if source is not None:
        with suppress(UnreadableFile):
            whole = readings_in(source, options)
            readings = [each for each in whole if {*each.labels} >= {*movie.ids}] or readings
    return Filmed(movie, readings)


def _channels(tracked: Tracked) -> list[Reading]:
    clock = Clock(tracked.times, tracked.time_title, SECONDS if tracked.interval else "")
    return [
        Reading(
            name, f"the tracks' {name}", values, tracked.ids, reliabilities=tracked.reliabilities
        ).timed(clock)
        for name, values in tracked.values.items()
    ]


def has_same_rois(one: Table, other: Table) -> bool:
    """Whether a number means the same ROI in both. Two programs' numbers 1 to 100 do not."""
    ours, theirs = (numbers_in(table.ids) or table.ids for table in (one, other))
    _, here, there = np.intersect1d(ours, theirs, return_indices=True)
    if 2 * len(here) <= len(other):
        return False
    if len(here) == len(one) == len(other) < FEWEST_FOR_AFFINE and other.format == "nwb":
        return True  # too few to be told by their places, and the file's one table of ROIs
    n_axes = min(one.rois.n_axes, other.rois.n_axes)
    known, points = one.rois.positions[here, :n_axes], other.rois.positions[there, :n_axes]
    known, points = (each - each.mean(axis=0) for each in (known, points))
    if len(here) >= FEWEST_FOR_AFFINE:
        points = points @ np.linalg.lstsq(points, known)[0]
    else:
        points = points * known.std(axis=0) / np.where(points.any(axis=0), points.std(axis=0), 1)
    return bool(np.mean(cdist(points, known).argmin(axis=1) == np.arange(len(here))) >= IN_PLACE)
