"""A movie of images, opened: its volumes, and what each channel is."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from eutely import images
from eutely.engine import EutelyError, Floats, Notice, UnusableRecording, tracking
from eutely.formats import BadOption, Image, ReadOptions, UnreadableFile
from eutely.formats.errors import listing
from eutely.formats.source import Source
from eutely.images import AxesNeeded, Series, StackCode, StackOptions, Volume
from eutely.images.movies.labels import is_labels
from eutely.images.movies.light import Binned, fit_lights
from eutely.images.roles import mapped_roles, numbered
from eutely.images.scale import USUAL_WIDTHS, checked_scale, voxel_size_of

from .tracked import MARKER, SIGNAL

# What a channel's name says. An indicator's name is tried first, since some are red.
NAMES = (
    (SIGNAL, r"camp|geco|signal|activity|calcium"),
    (MARKER, r"marker|rfp|cherry|scarlet|tomato|neptune|ds.?red|bfp|\bred\b|\b(56\d|59\d)"),
    (SIGNAL, r"gfp|fitc|\bgreen\b|\b4[78]\d"),
)
TRIAL_VOLUMES = 6  # in a row, in which the marker is the channel that changes least


@dataclass(frozen=True, eq=False)
class Footage:
    series: Series
    roles: tuple[str, ...]  # per channel, its column; empty to leave it out
    stack: StackOptions
    labels: Series | None = None  # label images, which say where the nuclei are
    notices: tuple[str, ...] = ()

    def __len__(self) -> int:
        return min(len(self.series), len(self.labels or self.series))

    @property
    def channels(self) -> tuple[str, ...]:
        """The marker first, and then the signal."""
        return tuple(sorted(filter(None, self.roles), key=lambda r: (r != MARKER, r != SIGNAL)))

    @property
    def has_marker(self) -> bool:
        return MARKER in self.roles

    @property
    def n_axes(self) -> int:
        return 3 if self.series.info.shape[0] > 1 else 2

    def binned(self, volume: Volume, most: int | None = None) -> Binned:
        numbers = [self.roles.index(role) for role in self.channels[:most]]
        return Binned.of(volume, numbers, self.stack.diameter)


def find(image: Image, stack: StackOptions) -> images.Nuclei:
    doubtful = stack.threshold < images.THRESHOLD
    return images.detect(image, stack.diameter, doubtful=doubtful).above(stack.threshold)


def whole_volumes(series: Series, times: Iterable[int]) -> Iterator[tuple[int, Volume]]:
    """Without those that are damaged."""
    waiting = list(times)[::-1]
    while waiting:
        try:
            for volume in series.volumes(waiting[::-1]):
                yield waiting.pop(), volume
        except UnreadableFile:
            waiting = waiting[:-1]


def is_footage(source: Source, stack: StackOptions | None = None) -> bool:
    """Whether the file holds a time series of images. An NWB file may hold more besides."""
    stack = stack or StackOptions()
    try:
        return len(images.open_series(source, scene=stack.scene, axes=stack.axes)) > 1
    except AxesNeeded as asked:
        return any("T" in choice for choice in asked.choices)
    except EutelyError:
        return False


def open_footage(
    source: Source,
    options: ReadOptions | None = None,
    stack: StackOptions | None = None,
    image: Source | None = None,
) -> Footage:
    """If `source` holds label images, `image` may be the movie that they were found in."""
    options, stack = options or ReadOptions(), stack or StackOptions()

    def series_of(file: Source) -> Series:
        size = options.voxel_size
        return images.open_series(file, scene=stack.scene, axes=stack.axes, voxel_size=size)

    series = series_of(source)
    if len(series) < 2:
        raise UnreadableFile(
            "The file holds one whole volume, and a movie needs two or more. If its times were "
            "saved as slices or channels, say so in Fiji, under Image > Properties."
        )
    first, labels = series.volume(0), None
    if is_labels(first):
        labels, series = series, series_of(image) if image is not None else series
        _check_alike(labels, series)
        labels = replace(labels, voxel_size=series.voxel_size or labels.voxel_size)
        series = replace(series, voxel_size=labels.voxel_size)
        voxel_size_of(replace(first, voxel_size=labels.voxel_size))
    elif image is not None:
        raise BadOption("A second movie goes only with a movie of label images. Leave it out.")
    else:
        checked_scale(first, stack.diameter)
    if labels and image is None:
        return Footage(series, ("",), stack, labels, series.notices)
    roles, guesses = _roles(series, options.channels, stack)
    return Footage(series, roles, stack, labels, (*series.notices, *guesses))


def _check_alike(labels: Series, series: Series) -> None:
    if labels.info.shape != series.info.shape:
        sizes = (" x ".join(map(str, each.info.shape)) for each in (series, labels))
        raise UnreadableFile(
            "The movie's volumes measure {}, but the label images {}. Give the movie that was "
            "segmented.".format(*sizes)
        )


def _roles(
    series: Series, given: Mapping[str, str], stack: StackOptions
) -> tuple[tuple[str, ...], list[str]]:
    """As the user says; else as the channels' names do; else as the images show, with a warning."""
    channels, roles = series.info.channels, list(numbered(series.info.channels))
    for key, role in given.items():
        # A role that no guess gives shows which channel the key means.
        roles[mapped_roles(channels, {key: "?"}).index("?")] = role
    if not any(roles):
        raise BadOption("Every channel of the movie was left out. Keep at least one.")

    def free() -> list[int]:
        return [at for at, role in enumerate(roles) if role and role not in taken]

    taken = {MARKER, SIGNAL, *given.values()}
    for role, pattern in NAMES if sum(map(bool, roles)) > 1 else ():
        words = {at: f"{channels[at].name} {channels[at].excitation or ''}" for at in free()}
        named = [at for at in words if re.search(pattern, words[at].lower().replace("_", " "))]
        if named and role not in roles:
            roles[named[0]] = role
    missing = [role for role in (SIGNAL, MARKER) if role not in roles]
    if not (left := free()) or not missing:
        return tuple(roles), []
    if len(left) == 1:
        roles[left[0]] = missing[0]
        return tuple(roles), []
    by_change = [left[at] for at in np.argsort(_changes(series, left, stack), kind="stable")]
    for role in missing:
        roles[by_change[0 if role == MARKER else -1]] = role
    guessed = [f"channel {roles.index(role) + 1} for the {role[10:]}" for role in missing[::-1]]
    text = (
        "The file does not say which channel is the marker, and which the signal. By how much "
        f"their nuclei change, these were taken: {listing(guessed)}."
    )
    return tuple(roles), [Notice(StackCode.CHANNELS_GUESSED, text)]


def _changes(series: Series, channels: list[int], stack: StackOptions) -> Floats:
    """How much each channel's nuclei change over a few volumes, for their brightness."""
    diameter, frames, lights = stack.diameter, [], []
    first = max(len(series) - TRIAL_VOLUMES, 0) // 2
    for _, volume in whole_volumes(series, range(first, min(first + TRIAL_VOLUMES, len(series)))):
        shown = Image(volume.data[channels], volume.voxel_size, ("",) * len(channels))
        frames.append(points := find(shown, stack).positions)
        binned, widths = Binned.of(volume, channels, diameter), diameter * USUAL_WIDTHS
        lights.append(fit_lights(binned, points, 0 * points, widths, diameter, steps=0).values)
    # An animal that shows few nuclei is taken to be still.
    tracks = [np.where(*_nearest(points, max(frames, key=len), diameter), -1) for points in frames]
    with suppress(UnusableRecording):
        n_axes = 3 if series.info.shape[0] > 1 else 2
        tracks = tracking.link_frames([points[:, :n_axes] for points in frames]).tracks
    count = max((each.max(initial=0) for each in tracks), default=0) + 1
    light = np.full((len(frames), count, len(channels)), np.nan)
    for shown_light, numbers, values in zip(light, tracks, lights, strict=True):
        shown_light[numbers[numbers >= 0]] = values[numbers >= 0]
    before, after = np.maximum(light[:-1], 0), np.maximum(light[1:], 0)
    both = np.isfinite(before + after)
    before, after = (np.where(both, each, 0) for each in (before, after))
    before, after = (each / (each.sum(axis=1, keepdims=True) + 1e-9) for each in (before, after))
    shares = np.abs(after - before) / (after + before + 1e-9)
    return np.where(both & (after + before == 0), 1, shares).sum(axis=(0, 1))


def _nearest(points: Floats, others: Floats, reach: float) -> tuple[Floats, Floats]:
    distances, near = KDTree(others).query(points)
    return distances < reach / 2, near
