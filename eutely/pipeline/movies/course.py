"""Linking the nuclei found in a movie's volumes, to learn its cells and where to look for each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from eutely.engine import Floats, Ints, Notice, Progress, tracking
from eutely.engine.progress import part_of
from eutely.formats import ReadCode, UnreadableFile
from eutely.formats.errors import counted, listing
from eutely.images.movies.census import cells_in, recurring
from eutely.images.movies.light import Binned, fit_lights
from eutely.images.movies.postures import Shape, learn_shape, turn_onto
from eutely.images.movies.template import Template

from .footage import Footage, whole_volumes
from .linking import MovieCode
from .packing import Packed
from .paths import Paths, link_paths, regain

BRIGHT, FAINT = 0.8, 0.05  # a quantile of a volume's nuclei; the share of it below which is noise
TEMPLATE_VOLUMES, STRETCHES = 30, 10  # and the channels that activity gets
FEWEST_SIGHTS, OFTEN = 3, 0.25  # volumes that must show a cell; with a marker, their share


@dataclass(frozen=True, eq=False, repr=False)
class Found(Packed):
    """The nuclei of some volumes, one volume after another."""

    times: Ints  # the volumes that could be read
    counts: Ints
    positions: Floats  # (n_nuclei, 3)
    widths: Floats  # (n_nuclei, 3)
    brightness: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Course(Packed):
    places: Floats  # (n_cells, 3): in the mean shape
    marker: Floats  # (n_cells,): each one's usual light, or NaN
    widths: Floats  # (3,): the usual nucleus's standard deviations
    landmarks: Floats  # (n_tracks, 3): the tracks that give the posture, in the mean shape
    sizes: Floats  # of their `Shape`
    points: Floats  # (n_volumes, n_tracks, 3): where they were linked, or NaN
    trust: Floats  # (n_volumes, n_tracks): those links' probabilities, if the posture is right
    beliefs: Floats  # (n_volumes,): that the volume's posture is right at all
    warnings: tuple[str, ...] = ()


def link_nuclei(
    footage: Footage, founds: Sequence[Found], progress: Progress | None = None
) -> Course:
    read = np.sort(np.concatenate([each.times for each in founds]))
    if len(read) < 2:
        raise UnreadableFile(
            "The movie is damaged: fewer than two volumes are whole. Copy it again."
        )
    frames, least = _frames(founds, read[-1] + 1, FAINT * footage.stack.threshold)
    if not any(map(len, frames)):
        raise UnreadableFile(
            f"No nucleus of about {footage.stack.diameter:g} microns was found in the movie. Check "
            "the diameter, the voxel size and the channels, or lower the threshold."
        )
    paths = link_paths(footage, frames, read, part_of(progress, 0, 0.7))
    widths = np.median(np.vstack([each.widths for each in founds]), axis=0)
    if footage.labels:
        course = _of_labels(paths, widths)
    else:
        course = _of_images(footage, frames, paths, widths, least, part_of(progress, 0.7))
    return replace(course, warnings=_notices(len(footage), read, course.beliefs))


def _frames(founds: Sequence[Found], count: int, faint: float) -> tuple[list[Floats], float]:
    """For each volume, rows of x, y, z and log brightness; and the least light of a nucleus.

    A volume's nuclei were judged by its own brightest, so in a dark one they may be noise.
    """
    frames = [np.zeros((0, 4))] * count
    for each in founds:
        rows = np.column_stack([each.positions, np.nan_to_num(each.brightness)])
        for time, own in zip(each.times, np.split(rows, each.counts.cumsum()), strict=False):
            frames[time] = own
    bright = np.median([np.quantile(rows[:, 3], BRIGHT) for rows in frames if len(rows)] or 0)
    least = max(float(faint * bright), 0.0)
    frames = [rows[rows[:, 3] > least] for rows in frames]
    for rows in filter(len, frames):
        rows[:, 3] = np.log(rows[:, 3] / np.median(rows[:, 3]))
    return frames, least


def _of_labels(paths: Paths, widths: Floats) -> Course:
    """The segmenter's regions are kept as they are."""
    used = np.isfinite(paths.points[paths.beliefs > 0, :, 0]).any(axis=0)
    points, trust = paths.points[:, used], paths.trust[:, used]
    places = tracking.steady_means(points.swapaxes(0, 1))
    places = np.nanmean(points, axis=0) if places is None else places
    marker, sizes = np.full(len(places), np.nan), np.zeros(0)
    return Course(places, marker, widths, places, sizes, points, trust, paths.beliefs)


def _of_images(
    footage: Footage,
    frames: list[Floats],
    paths: Paths,
    widths: Floats,
    least: float,
    progress: Progress,
) -> Course:
    diameter, sure = footage.stack.diameter, paths.points[paths.beliefs == 1]
    shape, chosen = learn_shape(sure, diameter, footage.has_marker, paths.places)
    paths = paths.only(chosen)
    regain(footage, frames, paths, shape.landmarks)
    placed = np.flatnonzero(paths.beliefs > 0)
    template = _template(footage, shape, paths, progress)
    cells = cells_in(template, widths, shape.own_spreads, least, footage.stack, footage.has_marker)
    strays = [_in_mean_shape(frames[t][:, :3], paths.points[t], shape.landmarks) for t in placed]
    fewest = max(min(FEWEST_SIGHTS, len(placed)), OFTEN * len(placed) * footage.has_marker)
    cells = np.vstack([cells, recurring(cells, strays, diameter, fewest)])
    cells = cells[np.lexsort(cells.T[::-1])]
    marker = np.full(len(cells), np.nan)
    if footage.has_marker:
        mean = replace(template, data=template.data[:1])
        lights = fit_lights(mean, cells, 0 * cells, widths, diameter, steps=0)
        marker = np.maximum(lights.values, lights.errors)[:, 0]
    points, trust = paths.points.astype(np.float32), paths.trust.astype(np.float32)
    landmarks, sizes = shape.landmarks, shape.sizes
    return Course(cells, marker, widths, landmarks, sizes, points, trust, paths.beliefs)


def _template(footage: Footage, shape: Shape, paths: Paths, progress: Progress) -> Binned:
    sure = np.flatnonzero(paths.beliefs == 1)
    times, template = _telling(sure, paths), None
    stretches, marker = min(STRETCHES, len(times)), [0] * footage.has_marker
    for done, (time, volume) in enumerate(whole_volumes(footage.series, times)):
        binned = footage.binned(volume, len(marker) + 1)
        template = template or Template(shape, binned, len(marker) + stretches)
        stretch = done * (len(template.sums) - len(marker)) // len(times)
        into = [*marker, len(marker) + stretch][: len(binned.data)]
        template.add(binned, shape.fit(paths.points[time], paths.trust[time]), into)
        progress(done + 1, len(times))
    if template is None:
        raise UnreadableFile("The movie can no longer be read. Check that it is still there.")
    return template.finish()


def _telling(times: Ints, paths: Paths) -> Ints:
    """From each of some equal stretches, the volume that shows most of what is yet unseen."""
    shown, chosen = np.zeros(paths.trust.shape[1]), []
    for stretch in np.array_split(times, min(len(times), TEMPLATE_VOLUMES)):
        chosen.append(stretch[(paths.trust[stretch] @ (1 / (1 + shown))).argmax()])
        shown += paths.trust[chosen[-1]]
    return np.array(chosen)


def _in_mean_shape(points: Floats, linked: Floats, landmarks: Floats) -> Floats:
    """Each by its offset from the nearest landmark."""
    seen = np.isfinite(linked[:, 0])
    linked, landmarks = linked[seen], landmarks[seen]
    near = KDTree(linked).query(points)[1]
    return landmarks[near] + (points - linked[near]) @ turn_onto(linked, landmarks)


def _notices(total: int, read: Ints, beliefs: Floats) -> tuple[str, ...]:
    notices = []
    if cut := total - len(beliefs):
        text = (
            f"The movie is cut short: its first {counted(len(beliefs), 'volume')} of {total:,} "
            f"were read, and the last {cut:,} could not be."
        )
        notices.append(Notice(ReadCode.PART_READ, text))
    if len(damaged := np.setdiff1d(np.arange(len(beliefs)), read)):
        text = f"These volumes are damaged, and are gaps in the traces: {listing(damaged)}."
        notices.append(Notice(ReadCode.PART_READ, text))
    if len(lost := read[beliefs[read] < 1]):
        text = (
            f"{len(lost):,} of {len(beliefs):,} volumes do not fit the rest, so their links are "
            f"missing or doubtful: {listing(lost)}."
        )
        notices.append(Notice(MovieCode.FRAMES_LOST, text))
    return tuple(notices)
