"""From a movie's images to tracks: find nuclei, link them, and measure every cell in every volume.

Finding and measuring go by chunks of volumes, in any order and in any process.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from eutely.engine import Floats, Ints, Progress
from eutely.engine.progress import part_of
from eutely.formats import Image
from eutely.images.detection import DIAMETER_PER_WIDTH
from eutely.images.movies.doubt import given_marker, within_reach
from eutely.images.movies.labels import regions
from eutely.images.movies.light import fit_lights, light_at
from eutely.images.movies.postures import Shape

from .course import Course, Found, link_nuclei
from .footage import Footage, find, whole_volumes
from .packing import Packed
from .tracked import Tracked

Part = TypeVar("Part")

CHUNK_VOXELS = 2**25  # in one channel: a few seconds of work
MOST_IN_CHUNK = 50  # volumes
MOST_PROBABLE = 0.999  # 1 is kept for a person's word
FINDING, LINKING = 0.6, 0.8  # of the work is done when these are


@dataclass(frozen=True, eq=False, repr=False)
class Measures(Packed):
    times: Ints
    positions: Floats  # (n_times, n_cells, 3)
    priors: Floats  # (n_times, n_cells): that the cell was sought near enough to be found
    light: Floats  # (n_times, n_cells, n_channels)


def chunks(footage: Footage, workers: int = 1) -> list[range]:
    """Of like lengths, and as many for each worker."""
    length = int(np.clip(CHUNK_VOXELS // np.prod(footage.series.info.shape), 1, MOST_IN_CHUNK))
    count = min(workers * -(-len(footage) // (workers * length)), len(footage))
    ends = [len(footage) * at // count for at in range(count + 1)]
    return [range(start, end) for start, end in zip(ends, ends[1:], strict=False)]


def find_nuclei(footage: Footage, chunk: range, progress: Progress | None = None) -> Found:
    """In the marker, if there is one: activity does not move a nucleus there."""
    times, parts = [], [np.zeros((0, 7))]
    for time, volume in whole_volumes(footage.labels or footage.series, chunk):
        if footage.labels:
            positions, widths = regions(volume)
            brightness = np.ones(len(positions))
        else:
            channel = footage.roles.index(footage.channels[0])
            shown = Image(volume.data[channel : channel + 1], volume.voxel_size, ("",))
            nuclei = find(shown, footage.stack)
            positions, widths = nuclei.positions, nuclei.sizes / DIAMETER_PER_WIDTH
            brightness = light_at(footage.binned(volume, 1), positions, footage.stack.diameter)[
                :, 0
            ]
        times.append(time)
        parts.append(np.column_stack([positions, widths, brightness]))
        part_of(progress)(time + 1 - chunk.start, len(chunk))
    rows, counts = np.vstack(parts), np.array([len(part) for part in parts[1:]], int)
    return Found(np.array(times, int), counts, rows[:, :3], rows[:, 3:6], rows[:, 6])


def measure_tracks(
    footage: Footage, course: Course, chunk: range, progress: Progress | None = None
) -> Measures:
    """The second look: each cell is sought where it is expected, whether or not it was found."""
    diameter, cells = footage.stack.diameter, course.places
    times = np.intersect1d(chunk, np.flatnonzero(course.beliefs > 0))
    if footage.labels:
        positions, priors = course.points[times].astype(float), course.trust[times]
        spreads = np.zeros_like(positions)
    else:
        shape = Shape(course.landmarks, diameter, course.sizes)
        positions, spreads = shape.expect(cells, course.points[times], course.trust[times])
        priors = within_reach(spreads, diameter)
    light = np.full((len(times), len(cells), len(footage.channels)), np.nan)
    for time, volume in whole_volumes(footage.series, times if footage.channels else ()):
        at, binned = int(np.searchsorted(times, time)), footage.binned(volume)
        lights = fit_lights(
            binned, positions[at], spreads[at], course.widths, diameter, course.marker
        )
        light[at] = lights.values
        if not footage.labels:
            positions[at] = lights.positions
        part_of(progress)(at + 1, len(times))
    return Measures(times, positions, priors, light)


def finish_tracks(footage: Footage, course: Course, measures: Sequence[Measures]) -> Tracked:
    n_frames, n_cells = len(course.beliefs), len(course.places)
    positions = np.full((n_cells, n_frames, 3), np.nan)
    probabilities = np.full((n_cells, n_frames), np.nan)
    light = np.full((len(footage.channels), n_cells, n_frames), np.nan)
    for part in measures:
        positions[:, part.times] = part.positions.swapaxes(0, 1)
        probabilities[:, part.times] = part.priors.T
        light[:, :, part.times] = part.light.T
    probabilities[np.isnan(positions[..., 0])] = np.nan
    if footage.has_marker:
        probabilities = given_marker(probabilities, light[0], course.places)
    probabilities = np.minimum(probabilities * course.beliefs, MOST_PROBABLE)
    kept = np.isfinite(probabilities).any(axis=1)
    return Tracked(
        tuple(str(number + 1) for number in range(kept.sum())),
        course.places[kept],
        positions[kept],
        probabilities[kept],
        footage.channels,
        light[:, kept],
        np.arange(float(n_frames)),
        float(footage.series.info.interval or 0),
        warnings=(*footage.notices, *course.warnings),
    )


def track_footage(footage: Footage, workers: int = 1, progress: Progress | None = None) -> Tracked:
    """All the steps. `progress` may raise, which cancels the work."""
    sources = (each.source for each in (footage.series, footage.labels) if each)
    workers = workers if all(isinstance(each, str | Path) for each in sources) else 1
    parts = chunks(footage, max(workers, 1))
    with threadpool_limits(1):
        finding = partial(find_nuclei, footage)
        founds = [*_shared(finding, parts, workers, part_of(progress, 0, FINDING))]
        course = link_nuclei(footage, founds, part_of(progress, FINDING, LINKING))
        measuring = partial(measure_tracks, footage, course)
        measures = [*_shared(measuring, parts, workers, part_of(progress, LINKING))]
    return finish_tracks(footage, course, measures)


def _shared(
    work: Callable[..., Part], parts: Sequence[range], workers: int, progress: Progress
) -> Iterator[Part]:
    if min(workers, len(parts)) <= 1:
        for done, part in enumerate(parts):
            yield work(part, part_of(progress, done / len(parts), (done + 1) / len(parts)))
        return
    # A fork shares the loaded libraries; elsewhere it is unsafe or absent.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    pool = ProcessPoolExecutor(min(workers, len(parts)), context, start_worker)
    try:
        for done, result in enumerate(pool.map(work, parts), start=1):
            progress(done, len(parts))
            yield result
    finally:
        pool.shutdown(cancel_futures=True)


def start_worker() -> None:
    """It ends with its parent; and on Ctrl-C at once, saying nothing."""

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=exit_with_parent, daemon=True).start()
