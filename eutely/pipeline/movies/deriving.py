"""What is made of a file's values before they are joined: gaps, dF/F, or two columns' ratio."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eutely.engine import Notice
from eutely.formats import BadOption
from eutely.formats.errors import counted, listing
from eutely.formats.traces import AmbiguousTraces, Reading
from eutely.formats.traces.reading import TraceCode, pairs_of

from .signals import SIGNALS, derive
from .tracked import DOUBTFUL, MARKER, SIGNAL

_CHANGE = re.compile(r"df[_/]?(o|over)?_?f", re.IGNORECASE)
_SIGNAL = re.compile(r".*(signal|gcamp|green|gfp).*", re.IGNORECASE)
_MARKER = re.compile(
    r".*(marker|reference|rfp|cherry|tomato|scarlet|(?<![a-z])red).*", re.IGNORECASE
)


def derived(
    readings: Sequence[Reading], signal: str | None, join: str, is_measured: bool = False
) -> list[Reading]:
    """`is_measured` says that the values are a movie's raw light, which is then no trace yet."""
    if signal is not None and signal not in SIGNALS:
        raise BadOption(f"The signal is one of {listing(SIGNALS)}.")
    readings = list(map(_with_gaps, readings))
    keys = {reading.key for reading in readings}
    if signal is None and not join:
        signal = "ratio" if {MARKER, SIGNAL} <= keys else "dff" if is_measured else None
    changes = [each for each in readings if _CHANGE.search(each.key)]
    if signal == "dff" and changes and not join:
        return changes
    if signal and not join and not (readings := [r for r in readings if r not in changes]):
        raise BadOption("The file holds only dF/F, and no raw values. Leave out the signal.")
    if signal == "ratio":
        return [_as(signal, one, other) for one, other in _pairs(readings, join)]
    if SIGNAL in keys:
        readings = [replace(each, is_usual=each.key == SIGNAL) for each in readings]
    if signal == "dff":
        divided = [one.over(other) for one, other in pairs_of(readings, join)] if join else []
        return [_as(signal, each) for each in divided or readings]
    return readings


def _with_gaps(reading: Reading) -> Reading:
    if (links := reading.links) is None:
        return reading
    doubtful = (links < DOUBTFUL) & np.isfinite(reading.values)
    counts = np.isfinite(links).sum(axis=1)
    reliabilities = np.where(counts > 0, np.nansum(links, axis=1) / np.maximum(counts, 1), 1)
    text = f"Left out {counted(int(doubtful.sum()), 'value')} whose link to its track is doubtful."
    return replace(
        reading, values=np.where(doubtful, np.nan, reading.values), reliabilities=reliabilities
    ).noting([Notice(TraceCode.FRAMES_EMPTY, text)] * bool(doubtful.any()))


def _pairs(readings: Sequence[Reading], join: str) -> list[tuple[Reading, Reading]]:
    """The signal and the marker: as asked, or as their names say."""
    if join and (asked := pairs_of(readings, join)):
        return asked
    pairs = pairs_of(readings)
    if not pairs:
        raise BadOption("A ratio needs a signal and a marker, and there is only one of them.")
    named = [(a, b) for a, b in pairs if _SIGNAL.fullmatch(a.key) and _MARKER.fullmatch(b.key)]
    named = [pair for pair in named if pair[0].key == SIGNAL] or named
    if len(named) == 1 and not join:
        return named
    usual = [pair for pair in pairs if pair[0].is_usual and pair[1].is_usual]
    offered = (one.over(other) for one, other in (named or usual or pairs)[:12])
    cause = "Which is the signal, and which the marker?"
    raise AmbiguousTraces(cause, {each.key: f"With {each.layout}." for each in offered})


def _as(signal: str, reading: Reading, marker: Reading | None = None) -> Reading:
    values = derive(signal, reading.values, marker.values if marker else None)
    source = reading.over(marker) if marker else reading
    layout = f"{source.layout}, as {SIGNALS[signal]}, with bleaching corrected"
    return replace(source, values=values, layout=layout)
