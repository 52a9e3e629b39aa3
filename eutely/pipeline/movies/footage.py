"""A movie of images, opened: its volumes, and what each channel is."""

import re
from collections.abc import Generator, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.spatial import KDTree

from eutely import images
from eutely.engine import EutelyError, Floats, Notice, UnusableRecording, tracking
from eutely.formats import BadOption, Image, ReadOptions, UnreadableFile
from eutely.formats.options import MOVIE_CHANNELS
from eutely.formats.source import Source
from eutely.images import AxesNeeded, Series, StackCode, StackOptions, Volume
from eutely.images.movies.labels import is_labels
from eutely.images.movies.light import Binned, light_at
from eutely.images.roles import mapped_roles, numbered
from eutely.images.scale import checked_scale, voxel_size_of

from .tracked import MARKER, SIGNAL

# What a channel's name says. An indicator's name is tried first, since some are red.
NAMES = (
    (SIGNAL, r"camp|geco|signal|activity|calcium"),
    (MARKER, r"marker|rfp|cherry|scarlet|tomato|neptune|ds.?red|bfp|\bred\b|\b(56\d|59\d)"),
    (SIGNAL, r"gfp|fitc|\bgreen\b|\b4[78]\d"),
)
TRIAL_VOLUMES = (0, 1, 3, 7, 15)  # in which the marker is the channel that changes least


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


def whole_volumes(
    series: Series, times: Iterable[int]
) -> Generator[tuple[int, Volume], None, None]:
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
    tried = whole_volumes(series, [0, len(series) // 2, len(series) - 1])
    first, labels = next((v for _, v in tried if v.data.any()), None) or series.volume(0), None
    tried.close()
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
    if sum(map(bool, roles)) == 1:
        roles[left[0]] = SIGNAL
        return tuple(roles), []
    missing = missing[: len(left)]
    if len(left) > 1:
        left = [left[at] for at in np.argsort(_changes(series, left, stack), kind="stable")]
    for role in missing:
        roles[left[0 if role == MARKER else -1]] = role
    titles = {role: word for word, role in MOVIE_CHANNELS.items()}
    guessed = [f"channel {roles.index(role) + 1} for the {titles[role]}" for role in missing[::-1]]
    text = (
        f"The movie does not say what its channels are. Eutely took {' and '.join(guessed)}. If "
        "that is wrong, name them."
    )
    return tuple(roles), [Notice(StackCode.CHANNELS_GUESSED, text)]


def _changes(series: Series, channels: list[int], stack: StackOptions) -> Floats:
    """(n_channels,): how much the nuclei's shares of its light change over a few volumes."""
    diameter, frames, lights = stack.diameter, [], []
    times = max(len(series) - TRIAL_VOLUMES[-1], 0) // 2 + np.array(TRIAL_VOLUMES)
    for _, volume in whole_volumes(series, np.unique(np.minimum(times, len(series) - 1))):
        shown = Image(volume.data[channels], volume.voxel_size, ("",) * len(channels))
        frames.append(points := find(shown, stack).positions)
        lights.append(light_at(Binned.of(volume, channels, diameter), points, diameter))
    try:
        n_axes = 3 if series.info.shape[0] > 1 else 2
        tracks = tracking.link_frames([points[:, :n_axes] for points in frames]).tracks
    except UnusableRecording:  # with so few nuclei, the animal is taken to be still
        tree = KDTree(max(frames, key=len, default=np.zeros((0, 3))))
        tracks = [np.where(far < diameter / 2, near, -1) for far, near in map(tree.query, frames)]
    changes = np.zeros(len(channels))
    for one, other in combinations(range(len(frames)), 2):
        shared, *rows = np.intersect1d(tracks[one], tracks[other], return_indices=True)
        pair = [lights[one][rows[0][shared >= 0]], lights[other][rows[1][shared >= 0]]]
        light = np.maximum(np.nan_to_num(pair), 0)
        before, after = light / (light.sum(axis=1, keepdims=True) + 1e-9)
        # By the shares' overlap, of which an empty channel has none.
        changes += len(before) * (1 - np.minimum(before, after).sum(axis=0))
    return changes
