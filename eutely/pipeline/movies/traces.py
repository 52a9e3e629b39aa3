"""One animal's traces under their cells' names."""

import os
import shutil
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from eutely.engine import Floats, Ints, Notice
from eutely.formats import Limits, UnreadableFile, guess_naming, read_names
from eutely.formats.errors import counted, listing
from eutely.formats.kinds import kind_of
from eutely.formats.naming.origins import MODEL, UPLOADED
from eutely.formats.source import Source, opened
from eutely.formats.traces import JoinedTraces
from eutely.formats.traces.cells import cells_path
from eutely.formats.traces.reading import TraceCode
from eutely.formats.writers.exports import measured_csv

from .names import RoiNames

if TYPE_CHECKING:
    import pandas

LIKELY = 0.8  # the probability under which a trace's name counts as doubtful


@dataclass(frozen=True, eq=False, repr=False)
class NamedTraces:
    """An animal's names as they stand, beside its traces.

    A name that a person gave a trace overrides its ROI's. So `names` becomes what is written: an
    entry for each ROI, and then one with an empty id for each trace that has no ROI.
    """

    names: RoiNames
    traces: JoinedTraces
    cutoff: float = 0  # names that are less likely are left out
    notices: tuple[str, ...] = ()  # of how the names were found
    about: Mapping[str, str] = field(default_factory=dict)  # such as the atlas; for every export
    reference: RoiNames | None = None  # the recording's names, as they were before any match
    rows: Ints = field(init=False)  # of `traces`, for each of `names`; -1 for none
    _left_out: int = field(init=False)
    _conflicts: tuple[str, ...] = field(init=False)

    def __post_init__(self) -> None:
        rows = _rows_of(self.names, self.traces)
        object.__setattr__(self, "rows", rows)
        object.__setattr__(self, "_conflicts", _conflicts(self.names, self.traces, rows))
        every = _as_written(self.names, self.traces, rows)
        object.__setattr__(self, "names", every.from_cutoff(self.cutoff))
        lost = sum(every.names[at] != self.names.names[at] for at in self.headings)
        object.__setattr__(self, "_left_out", lost)

    @property
    def explanation(self) -> str:
        return self.traces.explanation

    @cached_property
    def values(self) -> Floats:
        """(len(names.ids), n_frames); NaN for an ROI without a trace."""
        return np.vstack([self.traces.values, np.full(len(self.traces.times), np.nan)])[self.rows]

    @cached_property
    def headings(self) -> dict[int, str]:
        """For each place in `names` that has a trace: its name, or roi_ and its number, or both."""
        names, given = self.names, _given(self.traces, self.rows)
        traced = [at for at, row in enumerate(self.values) if np.isfinite(row).any() or given[at]]
        holders = Counter([*names.names, self.traces.time_title])
        givers = Counter([*given, self.traces.time_title])
        headings: dict[int, str] = {}
        for at in traced:
            name, roi, row = names.names[at], names.ids[at], self.rows[at]
            if name and (givers if given[at] else holders)[name] == 1:
                headings[at] = name
                continue
            number = f"roi_{roi}" if roi else f"trace_{self.traces.labels[row] * (not name) or row}"
            is_taken = number in headings.values()
            headings[at] = f"{name} {number}".strip() + f"_{row}" * is_taken
        return headings

    @property
    def doubtful_count(self) -> int:
        """Of the names that are written; one of unknown probability is among them."""
        names = self.names
        return sum(
            bool(names.names[a]) and not names.probabilities[a] >= LIKELY for a in self.headings
        )

    @property
    def summary(self) -> str:
        named = sum(bool(self.names.names[at]) for at in self.headings)
        text = f"{named:,} of {counted(len(self.headings), 'trace')} have a name"
        text += f", and {self.doubtful_count:,} of those are doubtful (under {LIKELY:.0%})."
        if self._left_out:
            text += (
                f" Left out: {counted(self._left_out, 'doubtful name')}, under {self.cutoff:.0%}."
            )
        return text

    @property
    def warnings(self) -> tuple[str, ...]:
        names, given, own = self.names, _given(self.traces, self.rows), []
        if apart := [name for name, roi in zip(given, names.ids, strict=True) if name and not roi]:
            text = f"No ROI bears these names, which stay on their traces: {listing(apart)}."
            own.append(Notice(TraceCode.TRACES_UNJOINED, text))
        if self._conflicts:
            text = (
                f"People named these traces and their ROIs differently: {listing(self._conflicts)}."
                " A trace keeps its own; to change it, correct its file."
            )
            own.append(Notice(TraceCode.TRACE_NAMES_DIFFER, text))
        labels = self.traces.labels
        rows = (row for at, row in enumerate(self.rows) if row >= 0 and at not in self.headings)
        if empty := [labels[row] for row in rows if labels and labels[row]]:
            text = f"Traces without any value get no column: {listing(empty)}."
            own.append(Notice(TraceCode.FRAMES_EMPTY, text))
        return tuple(dict.fromkeys([*self.notices, *self.traces.notices, *own]))

    @property
    def nwb_warnings(self) -> tuple[str, ...]:
        """NWB knows only seconds."""
        if self.traces.time_unit:
            return ()
        what = "frames" if self.traces.time_title == "frame" else "times, which state no unit,"
        text = f'The {what} were written as seconds. Give the rate, or a column "time (s)".'
        return (Notice(TraceCode.TIME_UNIT_UNKNOWN, text),)

    def columns(self) -> dict[str, Floats]:
        """The times, then each trace under its name, or under roi_ and its number."""
        traces = {heading: self.values[at] for at, heading in self.headings.items()}
        return {self.traces.time_title: self.traces.times} | traces

    def cell_columns(self) -> dict[str, Any]:
        """A row for each trace of `columns`: its heading, ROI, name, probability and origin."""
        names, places = self.names, list(self.headings)
        texts = {"roi": names.ids, "name": names.names, "origin": names.origins}
        roi, name, origin = (np.array(each, dtype=object)[places] for each in texts.values())
        columns = {"column": np.array([*self.headings.values()], dtype=object), "roi": roi}
        columns |= {"name": name, "probability": np.round(names.probabilities[places], 6)}
        about = {title: np.full(len(places), text, object) for title, text in self.about.items()}
        return columns | {"origin": origin} | about

    def csv(self) -> bytes:
        return measured_csv(self.columns())

    def cells_csv(self) -> bytes:
        return measured_csv(self.cell_columns())

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Also writes `<stem>.cells.csv`, with each column's ROI, name, probability and origin."""
        Path(path).write_bytes(self.csv())
        cells_path(Path(path)).write_bytes(self.cells_csv())

    def to_frame(self) -> "pandas.DataFrame":
        """A column for each ROI, indexed by time. Needs pandas."""
        import pandas

        return pandas.DataFrame(self.columns()).set_index(self.traces.time_title)

    def cells_frame(self) -> "pandas.DataFrame":
        """The ROI, name, probability and origin of each column of `to_frame`. Needs pandas."""
        import pandas

        return pandas.DataFrame(self.cell_columns()).set_index("column")

    def write_nwb(self, copy: IO[bytes], original: Source | None = None) -> None:
        """`copy` is opened "w+b". It is an NWB file, or else empty and filled from `original`."""
        from eutely.formats.nwb.named_traces import write_traces

        if original is not None:
            with opened(original, Limits.from_environment()) as stream:
                if kind_of(stream) != "hdf5":
                    raise UnreadableFile("There is no NWB file to copy. Give one, or write CSV.")
                shutil.copyfileobj(stream, copy)
        names = self.names
        cells = {"roi": names.ids, "cell": names.names, "probability": names.probabilities}
        about = [self.summary, *self.nwb_warnings, *(f"{k}: {v}." for k, v in self.about.items())]
        cells["origin"] = names.origins
        write_traces(copy, self.values, self.traces.times, " ".join(about), cells)
        copy.seek(0)

    def __repr__(self) -> str:
        return f"<NamedTraces: {self.summary}>"


def _given(traces: JoinedTraces, rows: Ints) -> list[str]:
    return [traces.names[row] if row >= 0 and traces.names else "" for row in rows.tolist()]


def _rows_of(names: RoiNames, traces: JoinedTraces) -> Ints:
    """A trace that was joined by its name goes to whichever ROI bears that name now."""
    places = {roi: at for at, roi in enumerate(names.ids) if roi}
    given = _given(traces, np.arange(len(traces.ids)))
    rows, apart, floating = [-1] * len(places), [], []
    for row, (roi, name) in enumerate(zip(traces.ids, given, strict=True)):
        if name and traces.is_by_name:
            floating.append(row)
        elif roi in places:
            rows[places[roi]] = row
        elif name or not roi:  # an unnamed trace goes with its ROI, if that is deleted
            apart.append(row)
    holders, has_values = defaultdict(list), np.asarray(np.isfinite(traces.values).any(axis=1))
    for at in places.values():
        if rows[at] < 0 or not has_values[rows[at]]:
            holders[names.names[at].upper()].append(at)
    repeats = Counter(given)
    for row in floating:
        free = holders[given[row].upper()]
        if len(free) > 1 or repeats[given[row]] > 1:
            free = [at for at in free if names.ids[at] == traces.ids[row]]
        if free:
            rows[free[0]] = row
        else:
            apart.append(row)
    return np.array([*rows, *sorted(apart)], np.int64)


def _as_written(names: RoiNames, traces: JoinedTraces, rows: Ints) -> RoiNames:
    count, given = sum(map(bool, names.ids)), _given(traces, rows)
    blanks = [""] * (len(rows) - count)
    shown, origins = ([*each[:count], *blanks] for each in (names.names, names.origins))

    def padded(values: Floats) -> Floats:
        return np.concatenate([values[:count], np.full(len(blanks), np.nan)])

    chances = padded(names.probabilities)
    if traces.reliabilities is not None:
        chances *= np.append(traces.reliabilities, 1.0)[rows]
    are_types = names.annotation is not None and names.annotation.shared_names
    claims = read_names(given, naming=guess_naming(given), shared_names=are_types).claims
    taken = set() if are_types else set(given)
    for at, name in enumerate(given):
        if name and traces.origins and traces.origins[rows[at]]:
            assert traces.reliabilities is not None
            shown[at], origins[at] = name, traces.origins[rows[at]]
            chances[at] = traces.reliabilities[rows[at]]
        elif name:
            is_persons = shown[at] == name and origins[at] != MODEL and not names.is_carried
            shown[at], origins[at] = name, origins[at] if is_persons else UPLOADED
            chances[at] = 1.0 if claims[at].kind == "sure" else np.nan
        elif shown[at] in taken and chances[at] != 1:
            shown[at], origins[at], chances[at] = "", "", np.nan
    return replace(
        names,
        ids=(*names.ids[:count], *blanks),
        names=tuple(shown),
        probabilities=chances,
        origins=tuple(origins),
        measurements={title: padded(values) for title, values in names.measurements.items()},
        annotation=None if blanks else names.annotation,
    )


def _conflicts(names: RoiNames, traces: JoinedTraces, rows: Ints) -> tuple[str, ...]:
    ours = zip(names.ids, names.names, names.origins, _given(traces, rows), strict=False)
    return tuple(
        f"{given} (ROI {roi} is {name})"
        for roi, name, origin, given in ours
        if given and name and origin != MODEL and name.upper() != given.upper().rstrip("?")
    )
