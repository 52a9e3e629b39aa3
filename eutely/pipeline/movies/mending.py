"""Checking a link by eye, and correcting it."""

import io
from dataclasses import dataclass, replace

import numpy as np

from eutely.engine import Floats
from eutely.formats import BadOption
from eutely.formats.errors import quote
from eutely.images import DIAMETER
from eutely.images.movies.census import DEPTH
from eutely.images.movies.light import fit_lights
from eutely.images.scale import USUAL_WIDTHS

from .footage import Footage, whole_volumes
from .tracked import DOUBTFUL, Tracked

SAME_NUCLEUS = 0.6  # diameters
GUIDES = 8  # neighbours, whose movement carries a corrected place to other frames
MOST_MEASURED = 25  # frames either side; where the old links still disagree, they become gaps
CARRIED = 0.9  # the probability of a link that follows from a person's
CLICK = 0.2  # diameters: how far a click, or a place that was carried, is off
REACH = 12.0  # microns around a nucleus, in a close-up
BLACK, WHITE = 30, 99.9  # percentiles of a picture


def correct_link(
    tracked: Tracked,
    roi: str,
    frame: int,
    position: "Floats | tuple[float, ...] | None",
    footage: Footage | None = None,
) -> Tracked:
    """A person's word that the cell is at `position` in the frame of that index, or is not seen.

    That nucleus is followed both ways until the old links agree. A track that held it changes
    places with this one. Where none did, it is measured in `footage`, or else is a gap.
    """
    track = _index(tracked, roi, frame)
    arrays = {
        name: getattr(tracked, name).copy() for name in ("positions", "probabilities", "light")
    }
    mended = replace(tracked, **arrays)
    if position is None:
        mended.positions[track, frame] = mended.light[:, track, frame] = np.nan
        mended.probabilities[track, frame] = np.nan
        return mended
    place = np.asarray(position, float)
    if place.shape != (3,) or not np.isfinite(place).all():
        raise BadOption("A position is three numbers: x, y and z in microns.")
    reach, moved = SAME_NUCLEUS * (footage.stack.diameter if footage else DIAMETER), []
    holder = _holder(tracked.positions[:, frame], place, reach)
    pinned = place if holder is None else tracked.positions[holder, frame]
    for times in (range(frame, len(tracked.frames)), range(frame - 1, -1, -1)):
        for time in times:
            here = (
                pinned if time == frame else _carried(tracked, (track, holder), frame, time, pinned)
            )
            if here is None:
                continue
            other = holder if time == frame else _holder(tracked.positions[:, time], here, reach)
            touched = [track] if other is None else [track, other]
            is_law = tracked.is_measured and (tracked.probabilities[touched, time] == 1).any()
            if time != frame and (is_law or (other == track and not tracked.doubtful[track, time])):
                break
            if other is None:
                mended.positions[track, time], mended.light[:, track, time] = here, np.nan
                moved += [time] * (abs(time - frame) <= MOST_MEASURED)
            elif other != track:
                _exchange(mended, track, other, time, reach)
            is_far = other is None and abs(time - frame) > MOST_MEASURED
            mended.probabilities[track, time] = 0.0 if is_far else CARRIED
    mended.probabilities[track, frame] = 1.0
    if footage and footage.channels == tracked.channels:
        _measure_again(mended, track, moved, footage)
    return mended


def _index(tracked: Tracked, roi: str, frame: int) -> int:
    if roi not in tracked.ids:
        raise BadOption(f"The movie has no track {quote(roi)}.")
    if not 0 <= frame < len(tracked.frames):
        raise BadOption(f"The movie's frames are 0 to {len(tracked.frames) - 1:,}.")
    return tracked.ids.index(roi)


def _holder(positions: Floats, place: Floats, reach: float) -> int | None:
    distances = np.nan_to_num(np.linalg.norm((positions - place) * DEPTH, axis=1), nan=np.inf)
    return int(distances.argmin()) if distances.min() <= reach else None


def _carried(
    tracked: Tracked, without: tuple[int | None, ...], start: int, end: int, place: Floats
) -> Floats | None:
    """By the linear map that takes its sure neighbours from one frame to the other."""
    sure = np.asarray((tracked.probabilities[:, [start, end]] >= DOUBTFUL).all(axis=1))
    sure[[each for each in without if each is not None]] = False
    if not sure.any():
        return None
    before, after = tracked.positions[sure, start] - place, tracked.positions[sure, end]
    near = np.argsort(np.linalg.norm(before, axis=1))[:GUIDES]
    design = np.column_stack([np.ones(len(near)), before[near]])
    ridge = np.diag([0.0, 1, 1, 1])  # neighbours in a plane or a row leave the map open
    shifts = after[near] - before[near]
    return np.linalg.solve(design.T @ design + ridge, design.T @ shifts)[0]


def _exchange(mended: Tracked, track: int, other: int, time: int, reach: float) -> None:
    """What the other gets is a gap, unless it lies where the mean shape puts its cell."""
    pair, swapped = [track, other], [other, track]
    for values in (mended.positions, mended.probabilities):
        values[pair, time] = values[swapped, time]
    mended.light[:, pair, time] = mended.light[:, swapped, time]
    known = replace(
        mended,
        positions=np.stack([mended.places, mended.positions[:, time]], axis=1),
        probabilities=mended.probabilities[:, [time, time]],
    )
    usual = _carried(known, (track, other), 0, 1, mended.places[other])
    if np.isfinite(mended.probabilities[other, time]):
        fits = usual is not None and _holder(mended.positions[[other], time], usual, reach) == 0
        mended.probabilities[other, time] = CARRIED if fits else 0.0


def _measure_again(mended: Tracked, track: int, times: list[int], footage: Footage) -> None:
    diameter, spreads = footage.stack.diameter, np.zeros((len(mended.ids), 3))
    spreads[track] = CLICK * diameter
    for time, volume in whole_volumes(footage.series, times):
        expected, widths = mended.positions[:, time], diameter * USUAL_WIDTHS
        lights = fit_lights(footage.binned(volume), expected, spreads, widths, diameter)
        # On the scale of the others, which were measured with the movie's own widths.
        old, new = mended.light[:, :, time].T, lights.values
        both = np.isfinite(old + new)
        products, squares = (np.where(both, each * new, 0).sum(axis=0) for each in (old, new))
        scale = np.divide(products, squares, out=np.ones(len(squares)), where=squares > 0)
        mended.light[:, track, time] = scale * new[track]
        if np.isfinite(lights.positions[track, 0]):
            mended.positions[track, time] = lights.positions[track]


@dataclass(frozen=True, eq=False)
class CloseUp:
    pixels: Floats  # (n_channels, height, width), from 0 to 1; a marker is the first of two
    corner: tuple[float, float]  # x, y in microns, of the outer edge of the first pixel
    size: tuple[float, float]  # microns
    depth: float
    nuclei: dict[str, tuple[float, ...]]  # the tracks in view, with their x, y, z

    def png(self) -> bytes:
        """The marker in magenta, and the signal in green."""
        from PIL import Image

        first, last = self.pixels[0], self.pixels[-1]
        stream = io.BytesIO()
        Image.fromarray((255 * np.dstack([first, last, first])).astype("u1")).save(stream, "PNG")
        return stream.getvalue()


def close_up(
    footage: Footage, tracked: Tracked, roi: str | None, frame: int, reach: float = REACH
) -> CloseUp:
    """The slices through a nucleus, or without `roi` all slices, by their brightest voxels."""
    track = _index(tracked, tracked.ids[0] if roi is None else roi, frame)
    volume, positions = footage.series.volume(frame), tracked.positions[:, frame]
    voxel, shape = np.array(footage.series.voxel_size), np.array(volume.data.shape[:0:-1])
    centre, half = (shape - 1) * voxel / 2, shape * voxel
    seen = np.flatnonzero(np.isfinite(tracked.positions[track, :, 0]))
    if roi is not None and len(seen):
        nearest = seen[np.abs(seen - frame).argmin()]
        centre = tracked.positions[track, nearest]
        carried = None if nearest == frame else _carried(tracked, (track,), nearest, frame, centre)
        centre = centre if carried is None else carried
        half = np.array([reach, reach, footage.stack.diameter / 2])
    first = np.clip(np.rint((centre - half) / voxel), 0, shape - 1).astype(int)
    last = np.clip(np.rint((centre + half) / voxel) + 1, first + 1, shape).astype(int)
    numbers = [footage.roles.index(role) for role in footage.channels[: 1 + footage.has_marker]]
    box = (slice(first[axis], last[axis]) for axis in (2, 1, 0))
    flat = np.nan_to_num(volume.data[numbers or [0]][:, *box].max(axis=1).astype(float))
    black, white = np.percentile(flat, [BLACK, WHITE], axis=(1, 2), keepdims=True)
    pixels = np.sqrt(np.clip((flat - black) / np.maximum(white - black, 1e-12), 0, 1))
    low, high = (first - 0.5) * voxel, (last - 0.5) * voxel
    in_view = np.flatnonzero(((positions >= low) & (positions <= high)).all(axis=1))
    (x, y, _), (width, height, _) = low.tolist(), (high - low).tolist()
    nuclei = {tracked.ids[at]: tuple(positions[at].tolist()) for at in in_view}
    return CloseUp(pixels, (x, y), (width, height), float(centre[2]), nuclei)
