"""The notebook API for what follows naming: tracks, matches, traces and many animals."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from eutely import engine, formats, images, pipeline
from eutely.engine import Handedness, Progress
from eutely.formats import Movie, ReadOptions, Table
from eutely.formats.frames import is_in_memory, movie_in_memory
from eutely.pipeline import movies, workflow
from eutely.pipeline.movies import Linked, NamedTraces, RoiNames
from eutely.pipeline.movies.filmed import as_movie
from eutely.pipeline.movies.following import track_footage
from eutely.pipeline.movies.footage import is_footage, open_footage
from eutely.pipeline.movies.tidy import tidy_warnings
from eutely.pipeline.movies.tracked import Tracked
from eutely.pipeline.tracing import Tracing, carry, name_traces, names_to_carry

from .api import FilePath, _size, _warn
from .result import Result

if TYPE_CHECKING:
    import pandas


def track(
    movie: Any,
    *,
    voxel_size: Sequence[float] | None = None,
    columns: Mapping[str, str] | None = None,
    channels: Mapping[str, str] | None = None,
    diameter: float = images.DIAMETER,
    threshold: float = images.THRESHOLD,
    axes: str | None = None,
    image: FilePath | None = None,
    workers: int = 1,
    progress: Progress | None = None,
) -> Linked | Tracked:
    """Follows each cell through a movie.

    Parameters
    ----------
    movie
        A time series of volumes or of label images; or a file or a data frame with a row for each
        ROI and frame.
    voxel_size, columns
        As for `read`.
    channels
        Names a movie's channels, as in `{"1": "marker", "2": "signal"}`. Else they are guessed.
    diameter, threshold
        The usual nucleus's width in microns, and the least score of one.
    axes
        Such as "TZCYX", for a TIFF that does not state them.
    image
        For label images, the movie in which to measure them.
    workers
        Processes that share a movie of images.
    progress
        Is called with what is done and the total, and may raise to cancel.

    Returns
    -------
    Linked, or for images Tracked
        `.to_frame()` has the rows with their tracks, and `.table` is a recording with an ROI for
        each track, for `label`. `match` and `traces` take the result itself.

    Examples
    --------
    >>> places = eutely.read(eutely.example()).rois.positions[:40]
    >>> x, y, z = np.vstack([places + step for step in range(4)]).T
    >>> len(eutely.track({"frame": np.repeat(range(4), 40), "x": x, "y": y, "z": z}).table)
    40
    """
    options = ReadOptions(_size(voxel_size), columns or {}, channels or {})
    stack = images.StackOptions(diameter, threshold, axes=axes)
    if isinstance(movie, str | os.PathLike) and is_footage(movie, stack):
        tracked = track_footage(open_footage(movie, options, stack, image), workers, progress)
        _warn(tracked.warnings)
        return tracked
    if image is not None:
        raise formats.BadOption("Linking a table uses positions alone. Leave out the image.")
    movie = movie.movie if isinstance(movie, Table) and movie.movie else movie
    if not isinstance(movie, Movie):
        movie = (movie_in_memory if is_in_memory(movie) else formats.read_movie)(movie, options)
    linked = movies.link_movie(movie, progress)
    _warn(linked.warnings)
    return linked


def match(
    reference: Any,
    other: Any,
    atlas: "engine.Atlas | FilePath | None" = None,
    *,
    handedness: Handedness = "unknown",
    ignore_names: bool = False,
) -> Result:
    """Carries names to another recording of the same animal.

    Parameters
    ----------
    reference
        A result, or anything that `label` takes. One without names is labelled first.
    other
        Anything that `read` takes or `track` gives. A movie is linked first. Of an NWB file, its
        calcium tracks are taken.
    atlas, handedness
        As for `label`. With an atlas, it names the rest of a partly named reference first.
    ignore_names
        Replace the names that `other` has.

    Returns
    -------
    Result
        As from `label`. A probability holds the doubt of both the name and the match.

    Examples
    --------
    >>> stack = eutely.read(eutely.example("synthetic-head-named.csv"))
    >>> eutely.match(stack, 2 * stack.rois.positions[:, [1, 0, 2]]).names[0] == stack.names[0]
    True
    """
    if isinstance(reference, Result):
        reference, atlas = reference.annotation, None
    table, names, said = names_to_carry(reference, Tracing(atlas=atlas, handedness=handedness))
    target = _recording(other, is_movie=True)
    _, annotation = carry(table, names, target, ignore_names=ignore_names)
    assert annotation.labeling is not None
    _warn([*said, *(doubts := pipeline.all_warnings(annotation))])
    classes = formats.guess_naming(annotation.labeling.cells) == "celegans"
    return Result(target, annotation.labeling, doubts, classes, annotation)


def traces(
    recording: Any,
    source: Any = None,
    *,
    join: str = "",
    cutoff: float = 0,
    signal: str | None = None,
    rate: float | None = None,
    atlas: "engine.Atlas | FilePath | None" = None,
    handedness: Handedness = "unknown",
    voxel_size: Sequence[float] | None = None,
    channels: Mapping[str, str] | None = None,
    diameter: float = images.DIAMETER,
    workers: int = 1,
    progress: Progress | None = None,
) -> NamedTraces:
    """Puts cells' names on their traces.

    Parameters
    ----------
    recording
        A result, a file that `label` wrote, or anything that it takes. One without names is
        labelled first.
    source
        The traces, as a file, a data frame or a matrix; or a movie, which is matched to the
        recording. Without it, the recording holds them too, as an NWB file does.
    join
        Chooses where the traces can be read in several ways. "green/red" divides two columns.
    cutoff
        Names that are less likely are left out.
    signal
        "ratio", "dff" or "raw". By default a file's own traces; for images, the ratio's change if
        there is a marker, and else dF/F.
    rate
        Frames a second, for traces that have no times.
    atlas, handedness
        As for `label`. With an atlas, it names the rest of a partly named recording first.
    voxel_size, channels, diameter, workers, progress
        As for `track`. The recording takes the voxel size too, if it lacks its own.

    Returns
    -------
    NamedTraces
        `.to_frame()` has a column for each trace, and `.cells_frame()` each column's ROI, name,
        probability and origin. `.summary` counts the doubtful names, and `.explanation` says how
        the traces were joined.

    Examples
    --------
    >>> cells = {"x": [1, 5, 9], "y": [2, 7, 3], "name": ["AVAL", "AVAR", ""]}
    >>> named = eutely.traces(cells, np.arange(12).reshape(3, 4), rate=2)
    >>> list(named.columns()), named.columns()["AVAR"].tolist()
    (['time', 'AVAL', 'AVAR', 'roi_3'], [4.0, 5.0, 6.0, 7.0])
    """
    options = ReadOptions(_size(voxel_size), channels=channels or {})
    stack = images.StackOptions(diameter)
    tracing = Tracing(join, cutoff, signal, rate, atlas, handedness, options, stack, workers)
    recording = recording.annotation if isinstance(recording, Result) else recording
    named = name_traces(recording, source, tracing, progress)
    _warn(named.warnings)
    return named


def combine(animals: Mapping[str, Any], *, cutoff: float = 0) -> "pandas.DataFrame":
    """Gathers many animals in one tidy table. Needs pandas.

    Parameters
    ----------
    animals
        By title: results, named recordings, or what `traces` gives.
    cutoff
        Names that are less likely are left out.

    Returns
    -------
    pandas.DataFrame
        `animal`, `roi`, `cell`, `probability`, `origin` and the measurements. With traces it has a
        row for each frame, with `frame` or `time`, `trace` and `time_unit`.

    Examples
    --------
    >>> worm = {"x": [1, 5], "y": [2, 7], "name": ["AVAL", "AVAR"]}
    >>> eutely.combine({"a": worm, "b": worm}).cell.tolist()
    ['AVAL', 'AVAR', 'AVAL', 'AVAR']
    """
    import pandas

    named = {
        str(title): each if isinstance(each, NamedTraces) else _names(each)
        for title, each in animals.items()
    }
    _warn(tidy_warnings(named))
    return pandas.DataFrame(movies.tidy_columns(named, cutoff))


def _recording(data: Any, is_movie: bool = False) -> Table:
    if isinstance(data, Linked | Tracked | Result):
        return data.table
    is_file = is_movie and not (isinstance(data, Table) or is_in_memory(data))
    opened = workflow.open_recording(data, as_movie(data, ReadOptions()) if is_file else None)
    table = pipeline.table_of(opened)
    return movies.link_movie(table.movie).table if table.movie else table


def _names(data: Any) -> RoiNames:
    if isinstance(data, Result):
        return RoiNames.of(data.annotation)
    if isinstance(data, Table | Linked | Tracked) or is_in_memory(data):
        return RoiNames.of(pipeline.annotate(_recording(data)))
    return movies.read_roi_names(data)
