"""Many animals' names and traces in one table."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eutely.engine import Floats, Notice
from eutely.formats.errors import listing
from eutely.formats.traces.reading import TraceCode
from eutely.formats.writers.exports import measured_csv

from .names import RoiNames
from .traces import NamedTraces

Animals = Mapping[str, RoiNames | NamedTraces]
About = Mapping[str, Mapping[str, str]]  # by animal: further columns, which come last
_OF_TRACES = ("frame", "time", "trace", "time_unit")


def tidy_columns(animals: Animals, cutoff: float = 0, about: About | None = None) -> dict[str, Any]:
    """A row for each ROI, or for each ROI and frame where it has a trace. Columns are arrays."""
    parts = [_tidy_part(animal, each, cutoff) for animal, each in animals.items()]
    titles = list(dict.fromkeys(title for part in parts for title in part))
    titles.sort(key=lambda title: _OF_TRACES.index(title) if title in _OF_TRACES else -1)
    counts = [len(part["roi"]) for part in parts]
    columns = {}
    for title in titles:
        missing = np.array([""], dtype=object) if title == "time_unit" else np.array([np.nan])
        own = (part.get(title, missing.repeat(len(part["roi"]))) for part in parts)
        columns[title] = np.concatenate(list(own))
    described = [(about or {}).get(animal, {}) for animal in animals]
    for title in dict.fromkeys(title for each in described for title in each):
        texts = np.array([each.get(title, "") for each in described], dtype=object)
        columns[title] = texts.repeat(counts)
    return columns


def tidy_csv(animals: Animals, cutoff: float = 0, about: About | None = None) -> bytes:
    return measured_csv(tidy_columns(animals, cutoff, about))


def tidy_warnings(animals: Animals) -> tuple[str, ...]:
    timed = {
        title: each.traces.time_unit
        for title, each in animals.items()
        if isinstance(each, NamedTraces) and each.traces.time_title == "time"
    }
    if len(set(timed.values())) < 2:
        return ()
    text = (
        f"The times of {listing(title for title, unit in timed.items() if not unit)} have no unit, "
        'while the others are seconds: see the column time_unit. Head them as in "time (ms)".'
    )
    return (Notice(TraceCode.TIME_UNIT_UNKNOWN, text),)


def presence(animals: Animals, cutoff: float = 0) -> tuple[tuple[str, ...], Floats]:
    """All cells, and the probability of each one's name in each animal, (n_animals, n_cells).

    It is 0 where a cell was not found, and NaN where the name's probability is not known.
    """
    named = [_names_of(each).from_cutoff(cutoff) for each in animals.values()]
    cells = sorted({name for each in named for name in each.names} - {""})
    found = [dict(zip(each.names, each.probabilities, strict=True)) for each in named]
    return tuple(cells), np.array([[each.get(cell, 0.0) for cell in cells] for each in found])


def _names_of(animal: RoiNames | NamedTraces) -> RoiNames:
    return animal.names if isinstance(animal, NamedTraces) else animal


def _tidy_part(title: str, animal: RoiNames | NamedTraces, cutoff: float) -> dict[str, Any]:
    names = _names_of(animal).from_cutoff(cutoff)
    ids, rois = np.array(names.ids, dtype=object), np.arange(len(names.ids))
    timed: dict[str, Any] = {}
    if isinstance(animal, NamedTraces):
        values, traces = animal.values, animal.traces
        for at, heading in animal.headings.items():  # or traces without an ROI would be one
            ids[at] = ids[at] or ("" if heading == names.names[at] else heading.split()[-1])
        kept = np.isfinite(values)
        untraced = np.asarray(~kept.any(axis=1))
        kept[untraced, 0] = True
        rois, frames = np.nonzero(kept)
        times = np.where(untraced[rois], np.nan, traces.times[frames])
        timed = {traces.time_title: times, "trace": values[rois, frames]}
        if traces.time_title == "time":
            timed["time_unit"] = np.full(len(rois), traces.time_unit or "unknown", dtype=object)
    columns = {
        "animal": np.full(len(ids), title, dtype=object),
        "roi": ids,
        "cell": np.array(names.names, dtype=object),
        "probability": np.round(names.probabilities, 6),
        "origin": np.array(names.origins, dtype=object),
        **names.measurements,
    }
    return {name: column[rois] for name, column in columns.items()} | timed
