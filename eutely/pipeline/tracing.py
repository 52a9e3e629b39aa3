"""From names and traces to named traces, for Python, the command line and the site."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np

from eutely import formats
from eutely.engine import Handedness, Labeling, Notice, Progress, UnusableRecording, code_of
from eutely.engine.progress import part_of
from eutely.formats import BadOption, ReadOptions, Table, UnreadableFile
from eutely.formats.columns import CALCIUM_CHANNEL
from eutely.formats.frames import is_in_memory
from eutely.formats.options import MOVIE_CHANNELS, TRACKS_FORMAT
from eutely.formats.source import name_of
from eutely.formats.traces import JoinedTraces, Reading, TracesDoNotFit, join_traces
from eutely.formats.traces.clock import SECONDS
from eutely.formats.traces.reading import TraceCode
from eutely.images import NoVoxelSize, StackOptions

from . import workflow
from .annotation import Annotation, annotate
from .movies import Linked, NamedTraces, RoiNames, carry_names, match_tables, read_roi_names
from .movies.deriving import derived
from .movies.filmed import Filmed, filmed_of, has_same_rois, is_nwb, open_filmed, readings_in
from .movies.following import track_footage
from .movies.footage import is_footage, open_footage
from .movies.linking import MovieCode
from .movies.names import read_listed_names, with_givers
from .movies.tracked import Tracked
from .runs import all_warnings
from .stacks import Opened, table_of, with_tracks

BY_NUMBER = "by-number"  # ends a `join`: the movie's ROI numbers are the recording's
_MOVIES = (Table, Linked, Tracked)
COLOURS = frozenset({"red", "green", "blue"})
_NO_POSITIONS = (
    "The names come without positions, so no movie can be matched to them. Give the recording "
    "itself, or the table that `eutely label --export table` writes."
)
_UNCHECKED = Notice(
    TraceCode.NUMBERS_UNCHECKED,
    "The names come without positions, so their ROI numbers were taken to be this movie's. If they "
    "are a stack's, give the stack, or the table that `eutely label --export table` writes.",
)


@dataclass(frozen=True)
class Tracing:
    """What a user says about how traces are to be named."""

    join: str = ""  # the answer to an `AmbiguousTraces`
    cutoff: float = 0
    signal: str | None = None  # "ratio", "dff" or "raw"; by default, what the file holds
    rate: float | None = None  # frames a second, for traces that have no times
    atlas: Any = None  # as `open_atlases` takes it; with one, the recording is labelled first
    handedness: Handedness = "unknown"
    options: ReadOptions = ReadOptions()
    stack: StackOptions = StackOptions()
    workers: int = 1
    # False if the caller keeps the traces by the recording's own ROIs: nothing is then labelled,
    # linked or matched.
    may_compute: bool = True


@dataclass(frozen=True, eq=False)
class _Reference:
    """The recording that has the names."""

    names: RoiNames
    opened: Opened | None = None  # None for a list of names without positions
    warnings: tuple[str, ...] = ()

    @property
    def table(self) -> Table | None:
        return None if self.opened is None else table_of(self.opened)


def name_traces(
    names: Any, traces: Any = None, tracing: Tracing | None = None, progress: Progress | None = None
) -> NamedTraces:
    """`names` is `RoiNames`, an annotation, what `label` wrote, or anything that it reads.

    `traces` is a file, a data frame, a matrix or a movie; without it, `names` holds
    them too. A movie with ROIs of its own is matched to the recording.
    """
    tracing = tracing or Tracing()
    if tracing.rate is not None and not 0 < tracing.rate < np.inf:
        raise BadOption("The rate must be a positive number of frames a second.")
    with _blaming(names, traces is not None):
        reference = _open_reference(names, tracing, part_of(progress, 0, 0.1))
    filmed, readings = _open_traces(names, traces, reference, tracing, part_of(progress, 0.1, 0.8))
    is_own, told = False, ""
    notices: tuple[str, ...] = ()
    if filmed is None:
        reference = _labelled(reference, tracing, part_of(progress, 0.8))
        now = reference.names
    else:
        reference = _placed(reference, filmed, traces)
        join, is_forced = tracing.join.removesuffix(BY_NUMBER), tracing.join.endswith(BY_NUMBER)
        tracing = replace(tracing, join=filmed.key_of(join.rstrip(":")))
        table, notices = reference.table, filmed.warnings if tracing.may_compute else ()
        is_other = not (is_forced or table is None or has_same_rois(table, filmed.table))
        reference = _labelled(reference, tracing, part_of(progress, 0.8, 0.9), is_other, is_other)
        now = reference.names
        # A bare list's numbers may be any recording's, so all of them must fit.
        is_own = table is not None or {*now.ids} == {*filmed.table.ids}
        if table is None and is_own and not (now.is_carried or is_forced):
            notices += (_UNCHECKED,)
        if is_other and not tracing.may_compute:
            readings, is_own = [replace(each, is_of_tracks=True) for each in readings], False
        elif is_other:
            now, said, told = _carried(reference, filmed.table, part_of(progress, 0.9))
            notices += said
    is_measured = filmed is not None and filmed.is_measured
    readings = derived(readings, tracing.signal, tracing.join, is_measured)
    joined = join_traces(readings, now.ids, now.names, tracing.join, are_own=is_own)
    joined = _at_rate(replace(joined, explanation=joined.explanation + told), tracing.rate)
    notices = (*reference.warnings, *notices)
    return NamedTraces(now, joined, tracing.cutoff, notices, reference=reference.names)


def _carried(
    reference: _Reference, tracks: Table, progress: Progress
) -> tuple[RoiNames, tuple[str, ...], str]:
    """The tracks' names, the match's warnings, and how it went."""
    table = reference.table
    assert table is not None
    told = " The names were carried to the movie's ROIs by their places."
    if {*table.ids} == {*tracks.ids} and tracks.format not in (TRACKS_FORMAT, "movie"):
        told += f' If a number is the same ROI in both files, join them "{BY_NUMBER}".'
    try:
        matches, carried = carry(table, reference.names, tracks, progress=progress)
    except UnusableRecording as reason:
        text = f"The traces' ROIs lie elsewhere than the recording's. {reason}"
        raise UnusableRecording(text + told.partition("places.")[2]) from None
    return RoiNames.of(carried), tuple(matches.warnings), told


def carry(
    table: Table,
    names: RoiNames,
    other: Table,
    *,
    ignore_names: bool = False,
    progress: Progress | None = None,
) -> tuple[Labeling, Annotation]:
    """The matches of `other` to a recording of the same animal, and the names that they give."""
    matches = match_tables(table, other, progress)
    carried = carry_names(matches, names, other, ignore_names=ignore_names)
    return matches, with_givers(carried, names)


def names_to_carry(
    data: Any, tracing: Tracing, opened: Opened | None = None
) -> tuple[Table, RoiNames, tuple[str, ...]]:
    """A recording as `match` takes it: labelled if it has no names, with the warnings of that."""
    reference = _open_reference(data, tracing, opened=opened)
    if reference.table is None:
        raise UnreadableFile(_NO_POSITIONS)
    reference = _labelled(reference, tracing, must=True)
    assert reference.table is not None
    return reference.table, reference.names, reference.warnings


@contextmanager
def _blaming(names: Any, is_one_of_two: bool) -> Iterator[None]:
    try:
        yield
    except UnreadableFile as refusal:
        if is_one_of_two and (name := name_of(names)):
            refusal.args = (f"{name}: {refusal}",)
        raise


def _open_reference(
    data: Any, tracing: Tracing, progress: Progress | None = None, opened: Opened | None = None
) -> _Reference:
    if isinstance(data, Annotation | RoiNames):
        names = RoiNames.of(data) if isinstance(data, Annotation) else data
        return _Reference(names, names.annotation.table if names.annotation else None)
    data = data.table if isinstance(data, Tracked) else data
    is_file = not (isinstance(data, Table | Linked) or is_in_memory(data))
    if opened is None and is_file and (listed := read_listed_names(data)):
        return _Reference(listed)
    options = tracing.options if opened is not None else None
    if opened is None:
        opened = data if isinstance(data, Linked) else _open_recording(data, tracing, progress)
    table = table_of(opened := with_tracks(opened, progress))
    if is_file and isinstance(opened, Table):
        return _Reference(read_roi_names(data, options, table), opened)
    return _Reference(RoiNames.of(annotate(table)), opened)


def _open_recording(data: Any, tracing: Tracing, progress: Progress | None) -> Opened:
    """The voxel size may be the movie's, so the recording takes it only if it lacks its own."""
    given = tracing.options
    channels = _channels(given, of_movie=False)

    def read(options: ReadOptions) -> Opened:
        return workflow.open_recording(data, options, tracing.stack, progress=progress)

    if given.voxel_size is None:
        return read(ReadOptions(channels=channels))
    with suppress(NoVoxelSize):
        if not table_of(opened := read(ReadOptions(channels=channels))).ask_voxel_size:
            return opened
    return read(ReadOptions(given.voxel_size, channels=channels))


def _channels(options: ReadOptions, of_movie: bool) -> dict[str, str]:
    """Colours are the stack's channels. One that is dropped is the movie's, if any other is."""
    movies = {*MOVIE_CHANNELS.values()}
    movies |= {""} if movies & {*options.channels.values()} else set()
    return {key: name for key, name in options.channels.items() if (name in movies) == of_movie}


def _open_traces(
    names: Any, traces: Any, reference: _Reference, tracing: Tracing, progress: Progress
) -> tuple[Filmed | None, Sequence[Reading]]:
    if isinstance(traces, Filmed):
        return traces, traces.readings
    given, table, filmed = tracing.options, reference.table, None
    options = replace(given, channels=_channels(given, of_movie=True))
    is_file = not isinstance(names, RoiNames | Annotation | Table | Linked | Tracked)
    if traces is not None or (is_file and table is not None and table.format == "nwb"):
        source = names if traces is None else traces
        may_be_images = tracing.may_compute and isinstance(source, str | PathLike)
        is_filmed = may_be_images and is_footage(source, tracing.stack)
        if not is_filmed or (tracing.signal is None and is_nwb(source)):
            try:
                if not (filmed := open_filmed(source, options, progress, tracing.may_compute)):
                    return None, readings_in(source, options)
            except UnreadableFile:
                if not is_filmed:  # or else its images must do
                    raise
        if filmed is None:
            footage = open_footage(source, options, tracing.stack)
            filmed = filmed_of(track_footage(footage, tracing.workers, progress))
    elif isinstance(own := names if isinstance(names, Tracked) else reference.opened, _MOVIES):
        filmed = filmed_of(own, names if is_file else None, options)
    if filmed is None or not filmed.readings:
        what = "recording has no traces of its own" if traces is None else "movie has no values"
        raise BadOption(f"The {what}. Give a file of traces.")
    return filmed, filmed.readings


def _placed(reference: _Reference, filmed: Filmed, source: Any) -> _Reference:
    """A bare list of names is of the movie's tracks, or else of the stack in the same NWB file."""
    names, tracks = reference.names, filmed.table
    if reference.table is not None or isinstance(source, Filmed):
        return reference
    if tracks.format != TRACKS_FORMAT:
        is_linked = tracks.format == "movie" or MovieCode.FRAMES_LINKED in map(
            code_of, tracks.notices
        )
        if is_linked and not (names.is_carried and {*names.ids} == {*tracks.ids}):
            raise TracesDoNotFit(_NO_POSITIONS)
        return reference
    typed = dict(zip(tracks.ids, tracks.names, strict=True))
    same = [
        typed[r] == name for r, name in zip(names.ids, names.names, strict=True) if typed.get(r)
    ]
    if names.is_carried and 2 * sum(same) >= len(same):
        return reference
    still = formats.read(source)
    if still.ids != names.ids:
        raise TracesDoNotFit(_NO_POSITIONS)
    return replace(reference, opened=still)


def _labelled(
    reference: _Reference,
    tracing: Tracing,
    progress: Progress | None = None,
    must: bool = False,
    completes: bool = False,
) -> _Reference:
    """By the atlas, if one is given or there are no names; `must` if they are to be carried.

    With `completes`, and in NWB, so is a NeuroPAL worm of which people have named only a part.
    """
    names, opened, table = reference.names, reference.opened, reference.table
    if opened is None or table is None or not tracing.may_compute:
        if tracing.atlas is not None:
            raise BadOption("An atlas labels a recording, and these names come without positions.")
        return reference
    has_run = names.annotation is not None and names.annotation.labeling is not None
    is_worm = COLOURS.issubset(table.channels) and formats.guess_naming(names.names) == "celegans"
    stated = np.isfinite(names.probabilities)
    completes = completes or table.format == "nwb"
    is_partial = completes and is_worm and not stated.all() and not (names.probabilities < 1).any()
    has_names = stated.any() if must else any(names.names)
    if tracing.atlas is None and (has_run or (has_names and not is_partial)):
        said = all_warnings(names.annotation) if names.annotation and not has_run else ()
        return replace(reference, warnings=said if must else ())
    settings = workflow.Settings(tracing.handedness)
    is_open = isinstance(tracing.atlas, Mapping)
    atlases = tracing.atlas if is_open else workflow.open_atlases(tracing.atlas)
    try:
        run = workflow.choose_and_label(opened, atlases, settings, progress)
    except UnusableRecording as reason:
        if tracing.atlas is not None or must:
            raise
        text = f"The recording could not be labelled. {reason}"
        return replace(reference, warnings=(Notice(TraceCode.TRACES_UNJOINED, text),))
    # What an NWB file's traces lack as a feature of its stack does not matter here.
    idle = {w for w in run.warnings if CALCIUM_CHANNEL in w or "`eutely traces`" in w}
    warnings = tuple(each for each in run.warnings if each not in idle)
    return _Reference(RoiNames.of(run.annotation), run.opened, warnings)


def _at_rate(joined: JoinedTraces, rate: float | None) -> JoinedTraces:
    if rate is None:
        return joined
    if joined.time_unit:
        raise BadOption("The traces have times of their own, so they take no rate.")
    is_counted = joined.time_title == "frame"
    steps = joined.times - joined.times[0] if is_counted else np.arange(len(joined.times))
    return replace(joined, times=steps / rate, time_title="time", time_unit=SECONDS)
