"""One way to read a file of traces. A file may allow several, and the ROIs choose among them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import permutations

import numpy as np

from eutely.engine import Floats

from .clock import Clock

FEWEST_FOR_AXIS = 4  # values; fewer rise evenly by chance
EVEN = 0.1  # of a step: times are rounded, and clocks jitter
MOST_DIVIDED = 3  # columns whose ratios are offered; of more, any two may still be asked for


class TraceCode(StrEnum):
    FRAMES_EMPTY = "frames-empty"
    FRAMES_INTERLEAVED = "frames-interleaved"
    NUMBERS_UNCHECKED = "numbers-unchecked"
    TIME_UNIT_UNKNOWN = "time-unit-unknown"
    TRACES_UNJOINED = "traces-unjoined"
    TRACE_NAMES_DIFFER = "trace-names-differ"


@dataclass(frozen=True, eq=False)
class Reading:
    key: str  # by which a user chooses it
    layout: str  # in words, such as "a column for each ROI"
    values: Floats  # (n_traces, n_frames); NaN where missing
    labels: tuple[str, ...] = ()  # what the file calls each trace, if anything
    times: Floats | None = None  # (n_frames,)
    time_title: str = "frame"
    is_usual: bool = False  # taken without asking, as Mean is of Fiji's measurements
    in_own_order: bool = False  # known not to follow the ROIs, so its count proves nothing
    time_unit: str = ""  # "s", or empty if the file states none
    names: tuple[str, ...] = ()  # people's names for the traces, beside numbers in `labels`
    origins: tuple[str, ...] = ()  # of its names, where our own export says whose they were
    is_of_tracks: bool = False  # `labels` number the file's own tracks, and no stack's ROIs
    links: Floats | None = None  # as `values`: the probability that each is of its track
    reliabilities: Floats | None = None  # (n_traces,): that each follows one cell throughout
    notices: tuple[str, ...] = ()

    def timed(self, clock: Clock) -> "Reading":
        return replace(self, times=clock.times, time_title=clock.title, time_unit=clock.unit)

    def linked(self, links: Floats | None) -> "Reading":
        return replace(self, links=links)

    def noting(self, notices: Iterable[str]) -> "Reading":
        return replace(self, notices=(*self.notices, *notices))

    def over(self, other: "Reading") -> "Reading":
        values = self.values / np.where(other.values == 0, np.nan, other.values)
        layout = f'the ratio of "{self.key}" to "{other.key}"'
        key = f"{self.key}/{other.key}"
        return replace(self, key=key, layout=layout, values=values, is_usual=False)


def pairs_of(readings: Sequence[Reading], key: str = "") -> list[tuple[Reading, Reading]]:
    """Those that can be divided; with `key`, only the pair that it names, as "green/red" does."""
    return [
        (one, other)
        for one, other in permutations(readings, 2)
        if key in ("", f"{one.key}/{other.key}") and {one.key, other.key} != {"rows", "columns"}
        if one.values.shape == other.values.shape and one.labels == other.labels
    ]


def ratios(readings: Sequence[Reading], key: str = "") -> list[Reading]:
    """The ratio that `key` asks for; without one, those that are worth offering."""
    if not key:
        readings = [each for each in readings if not each.key.endswith(("rows", "columns"))]
    is_wanted = key or len(readings) <= MOST_DIVIDED
    return [one.over(other) for one, other in pairs_of(readings, key)] if is_wanted else []


def both_ways(matrix: Floats, name: str = "") -> list[Reading]:
    """A bare matrix does not say which of its sides is time."""
    key, of = (f"{name}:", f' of "{name}"') if name else ("", "")
    values = np.asarray(matrix, dtype=float)
    return [
        Reading(f"{key}columns", f"a column{of} for each ROI", values.T),
        Reading(f"{key}rows", f"a row{of} for each ROI", values),
    ]


def rises_evenly(values: Floats) -> bool:
    if len(values) < FEWEST_FOR_AXIS or not np.isfinite(values).all():
        return False
    steps = np.diff(values)
    return bool(np.abs(steps - steps.mean()).max() < EVEN * steps.mean())
