"""Follow each nucleus through a movie, with no names given.

Each FILE is a time series of volumes or of label images, or a table with a row per ROI and frame.
Writes DIR/<stem>.csv, with the track as `roi`, and `track_probability`: for images, each track's
place and intensities in each frame, and for a table, its own rows in their order."""

import argparse
from dataclasses import dataclass
from pathlib import Path

from eutely import formats, images
from eutely.engine import Progress
from eutely.pipeline import movies
from eutely.pipeline.movies.following import track_footage
from eutely.pipeline.movies.footage import is_footage, open_footage
from eutely.pipeline.movies.scoring import score_links
from eutely.pipeline.movies.tracked import Tracked, tracked_of

from .batch import Outcome, _count_cores, add_jobs_argument, run_batch
from .console import progress_bar
from .inputs import Input, add_input_arguments, inputs_from, paths_of
from .outputs import Protected, distinct_stems, make_folder, write


@dataclass(frozen=True)
class TrackTask:
    source: Input
    target: Path
    protected: Protected
    is_only_file: bool
    workers: int = 1
    marks: Path | None = None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="made if missing")
    parser.add_argument(
        "--marks",
        type=Path,
        metavar="FILE",
        help="score the links against your own: a table of frame, x, y, z in microns, and name",
    )
    add_jobs_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    inputs, marks = inputs_from(arguments), arguments.marks
    if marks and len(inputs) > 1:
        raise formats.BadOption("Marks belong to one movie. Give --marks with that movie alone.")
    paths = [each.path for each in inputs]
    protected = Protected([*paths_of(inputs), *filter(None, [marks])])
    make_folder(arguments.out)
    workers = max((arguments.jobs or _count_cores()) // len(inputs), 1)
    tasks = [
        TrackTask(
            source, arguments.out / f"{stem}.csv", protected, len(inputs) == 1, workers, marks
        )
        for source, stem in zip(inputs, distinct_stems(paths, [".csv"]), strict=True)
    ]
    return run_batch("Linking", _track, tasks, paths, arguments.jobs)


def _track(task: TrackTask) -> Outcome:
    task.protected.check(task.target)
    marks = formats.read_movie(task.marks) if task.marks else None
    with progress_bar("Linking", shown=task.is_only_file) as progress:
        result = _followed(task, progress)
    write(task.target, result.csv())
    if isinstance(result, Tracked):
        rows = int((result.probabilities >= 0).sum())
        summary = f"{len(result.ids):,} tracks through {len(result.frames):,} frames, {rows:,} rows"
    else:
        summary = (
            f"{result.tracks.max():,} tracks through {len(result.beliefs):,} frames hold "
            f"{int((result.tracks > 0).sum()):,} of {len(result.movie):,} rows"
        )
    if marks:
        tracked = result if isinstance(result, Tracked) else tracked_of(result)
        summary += f"\n{score_links(tracked, marks, task.source.stack.diameter)}"
    return Outcome(f"{task.target}: {summary}", result.warnings)


def _followed(task: TrackTask, progress: Progress) -> Tracked | movies.Linked:
    source = task.source
    if is_footage(source.path, source.stack) or images.is_stack(source.path):
        footage = open_footage(source.path, source.options, source.stack, source.image)
        return track_footage(footage, task.workers, progress)
    if source.image:
        raise formats.BadOption("Linking a table uses positions alone. Leave out --image.")
    return movies.link_movie(formats.read_movie(source.path, source.options), progress)
