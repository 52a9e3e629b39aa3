"""Tracks with their light and the doubt of each link: all that is kept of a movie."""

import io
import os
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eutely.engine import Flags, Floats, Tracks
from eutely.formats import BadOption, Limits, Movie, ReadOptions, Table
from eutely.formats.assembly.assemble import assemble
from eutely.formats.columns import AXES, MICRON
from eutely.formats.errors import counted, listing
from eutely.formats.options import MOVIE_CHANNELS
from eutely.formats.rows import Rows
from eutely.formats.traces import JoinedTraces
from eutely.formats.writers.exports import measured_csv

from .linking import Linked
from .packing import Packed
from .signals import SIGNALS, derive

if TYPE_CHECKING:
    import pandas

MARKER, SIGNAL = MOVIE_CHANNELS["marker"], MOVIE_CHANNELS["signal"]
DOUBTFUL = 0.6  # the probability of a link, below which its volume is a gap
PROBABILITY, SECONDS = "track_probability", "seconds"
ROWS_AT_ONCE = 20_000  # of a table that is being written, whose cells take much memory as text


@dataclass(frozen=True, eq=False, repr=False)
class Tracked(Packed):
    ids: tuple[str, ...]
    places: Floats  # (n_tracks, 3): in the animal's mean shape
    positions: Floats  # (n_tracks, n_frames, 3): x, y, z in microns; NaN where not seen
    probabilities: Floats  # (n_tracks, n_frames): of being that cell; 1 if a person says so
    channels: tuple[str, ...]
    light: Floats  # (n_channels, n_tracks, n_frames), as measured, whatever the doubt
    frames: Floats  # (n_frames,)
    interval: float = 0.0  # seconds from frame to frame, or 0 if unknown
    is_measured: bool = True  # in a movie's images, and not a table's own values
    warnings: tuple[str, ...] = ()

    @property
    def times(self) -> Floats:
        return self.frames * self.interval if self.interval else self.frames

    @property
    def time_title(self) -> str:
        return "time" if self.interval else "frame"

    @cached_property
    def doubtful(self) -> Flags:
        return self.probabilities < DOUBTFUL

    @cached_property
    def values(self) -> dict[str, Floats]:
        """Each channel, with a gap wherever the link is doubtful."""
        return dict(zip(self.channels, np.where(self.doubtful, np.nan, self.light), strict=True))

    @cached_property
    def reliabilities(self) -> Floats:
        """(n_tracks,): the mean probability of each one's links."""
        known = np.isfinite(self.probabilities)
        return np.nansum(self.probabilities, axis=1) / np.maximum(known.sum(axis=1), 1)

    @cached_property
    def key_frame(self) -> int:
        """The index of the frame in which the most tracks are sure."""
        return int(np.nansum(self.probabilities.round(1), axis=0).argmax())

    def doubtful_stretches(self) -> list[tuple[str, int, int]]:
        """Each one's ROI, and the index of its first and last frame. The longest come first."""
        unsettled = self.doubtful & np.isfinite(self.positions[..., 0])
        edges = np.diff(np.pad(unsettled, [(0, 0), (1, 1)]).astype(int), axis=1)
        (tracks, firsts), ends = np.nonzero(edges > 0), np.nonzero(edges < 0)[1]
        order = np.argsort(firsts - ends, kind="stable")
        return [(self.ids[tracks[k]], int(firsts[k]), int(ends[k]) - 1) for k in order]

    @property
    def signals(self) -> tuple[str, ...]:
        """Those that its channels allow, the default first."""
        if not self._signal_channel:
            return ()
        has_marker = MARKER in self.channels and self._signal_channel != MARKER
        return ("ratio",) * has_marker + (("dff", "raw") if self.is_measured else ("raw", "dff"))

    @property
    def _signal_channel(self) -> str:
        others = [name for name in self.channels if name != MARKER] or self.channels
        return SIGNAL if SIGNAL in others else others[0] if len(others) == 1 else ""

    def traces(self, signal: str | None = None) -> JoinedTraces:
        kind = self._allowed(signal)
        values = derive(kind, self.values[self._signal_channel], self.values.get(MARKER))
        text = (
            f"{counted(len(self.ids), 'track')} through {counted(len(self.frames), 'frame')}, as "
            f"{SIGNALS[kind]}{'' if kind == 'raw' else ', with bleaching corrected'}. Gaps are "
            f"{np.isnan(values).mean():.1%} of them."
        )
        unit, sure = "s" if self.interval else "", self.reliabilities
        return JoinedTraces(
            self.ids, values, self.times, self.time_title, text, unit, reliabilities=sure
        )

    def _allowed(self, signal: str | None) -> str:
        if signal and signal not in SIGNALS:
            raise BadOption(f"The signal is one of {listing(SIGNALS)}.")
        if not self.channels:
            raise BadOption(
                "The tracks have no intensities, so there are no traces. Give the movie that was "
                "segmented, or a file of traces."
            )
        if not self.signals or (signal and signal not in self.signals):
            raise BadOption(
                f"The channels are {listing(self.channels)}, so it is not known which is the "
                f"{'marker' if self.signals else 'signal'}: give a channel mapping, such as "
                "1=marker,2=signal."
            )
        return signal or self.signals[0]

    @cached_property
    def table(self) -> Table:
        """A recording with an ROI for each track, to be named like any other."""
        n_axes = 3 if np.ptp(self.places[:, 2]) else 2
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # a track may be all gaps
            means = {name: np.nanmean(values, axis=1) for name, values in self.values.items()}
        places, units = self.places[:, :n_axes], (MICRON,) * n_axes
        rows = Rows("movie", "Movie", places, units, means, ids=self.ids)
        table = assemble(rows, ReadOptions(), Limits.from_environment(), [], fewest_rois=1)
        tracks = Tracks(self.frames, self.positions[..., :n_axes], self.values)
        return replace(table, rois=replace(table.rois, tracks=tracks), notices=self.warnings)

    def csv(self) -> bytes:
        """A row for each track in each frame in which it has a position. `tracked_of` reads it."""
        frames, tracks = np.nonzero(np.isfinite(self.positions[..., 0]).T)
        parts = np.array_split(np.arange(len(tracks)), len(tracks) // ROWS_AT_ONCE + 1)
        first, *rest = (measured_csv(self._columns(tracks[at], frames[at])) for at in parts)
        return b"".join([first, *(part.partition(b"\n")[2] for part in rest)])

    def _columns(self, tracks: Any, frames: Any) -> dict[str, Any]:
        columns = {"frame": self.frames[frames]}
        columns |= dict(zip(AXES, self.positions[tracks, frames].round(3).T, strict=True))
        columns["roi"] = np.array(self.ids, dtype=object)[tracks]
        columns[PROBABILITY] = self.probabilities[tracks, frames].round(3)
        for name, values in self.values.items():
            largest = np.abs(np.nan_to_num(values)).max()
            columns[name] = values[tracks, frames].round(6 - int(np.log10(largest or 1)))
        if self.interval:
            columns[SECONDS] = self.times[frames]
        return columns | {"unit": np.full(len(tracks), "um", dtype=object)}

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        Path(path).write_bytes(self.csv())

    def to_frame(self) -> "pandas.DataFrame":
        """The table that `eutely track` writes. Needs pandas."""
        import pandas

        return pandas.read_csv(io.BytesIO(self.csv()))

    def __repr__(self) -> str:
        return f"<Tracked: {len(self.ids)} tracks in {len(self.frames)} frames>"


def tracked_of(source: Table | Linked) -> Tracked:
    """Of any table with tracks, such as `Tracked.csv`, or of one that was linked."""
    table = source.table if isinstance(source, Linked) else source
    if (tracks := table.rois.tracks) is None:
        raise BadOption("The recording has no tracks. Give a movie, or a table with frames.")
    if isinstance(source, Linked):
        movie, owners, chances = source.movie, source.tracks.astype(str), source.probabilities
    else:
        movie = table.unlinked() if table.unlinked else Movie(table, np.zeros(0))
        titles = [title for title in movie.spare if table.columns.get(title) == "roi"]
        owners = movie.spare[titles[0]] if titles else np.zeros(0, str)
        chances = _numbers(movie, PROBABILITY)
    is_measured = PROBABILITY in movie.spare and "piece_of" not in movie.spare
    frames = _every_frame(np.union1d(tracks.frames, movie.frames), from_zero=is_measured)

    def spread(values: Floats) -> Floats:
        wide = np.full((len(table), len(frames), *values.shape[2:]), np.nan)
        wide[:, np.searchsorted(frames, tracks.frames)] = values
        return wide

    flat = (0, 3 - table.rois.n_axes)
    positions = np.pad(spread(tracks.positions), [(0, 0), (0, 0), flat])
    positions[np.isnan(positions[..., 0])] = np.nan
    probabilities = np.where(np.isfinite(positions[..., 0]), 1.0, np.nan)
    index = {roi: at for at, roi in enumerate(table.ids)}
    rois = np.array([index.get(str(roi).strip(), -1) for roi in owners], int)
    stated = np.flatnonzero((rois >= 0) & np.isfinite(chances[: len(rois)]))
    moments = np.searchsorted(frames, movie.frames[stated])
    probabilities[rois[stated], moments] = np.clip(chances[stated], 0, 1)
    seconds, last = _numbers(movie, SECONDS), movie.frames.max(initial=0)
    interval = np.nan_to_num(seconds[movie.frames.argmax()] / last) if last > 0 else 0
    light = np.reshape([*map(spread, tracks.intensities.values())], (-1, *probabilities.shape))
    return Tracked(
        table.ids,
        np.pad(table.rois.positions, [(0, 0), flat]),
        positions,
        probabilities,
        tuple(tracks.intensities),
        light,
        frames,
        max(float(interval), 0.0),
        is_measured,
        table.notices,
    )


def _numbers(movie: Movie, title: str) -> Floats:
    """NaN unless the column is there and holds numbers."""
    try:
        return np.array([float(text.replace(",", ".") or "nan") for text in movie.spare[title]])
    except (KeyError, ValueError):
        return np.full(len(movie), np.nan)


def _every_frame(frames: Floats, from_zero: bool) -> Floats:
    """A frame without any row is a gap, and must not pull the later ones forward."""
    if len(frames) < 2 or (frames != frames.round()).any() or np.diff(frames).min() != 1:
        return frames
    first = min(frames[0], 0) if from_zero else frames[0]
    return np.arange(first, frames[-1] + 1) if frames[-1] - first < 4 * len(frames) else frames
