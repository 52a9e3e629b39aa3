"""Traces in a table: a column or a row for each ROI, a long table, or Fiji's Multi Measure."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eutely.engine import Floats, Ints, Notice

from ..columns import MOST_CHANNELS
from ..limits import Limits
from ..notices import ReadCode
from ..sheets.numbers import is_number, parse_number
from ..sheets.sheet import TEXT, Sheet, numbered
from ..sheets.tidying import TOTAL
from ..spreadsheet import restore_text
from .clock import Clock, clock_of, is_clock
from .long import COUNTERS, IDENTITIES, channels_of, is_signal, long_readings, names_beside
from .reading import FEWEST_FOR_AXIS, Reading, TraceCode, rises_evenly
from .tidying import clock_column, empty_rows, frames_of, holds_words, notice_unused, tidy

_FIJI = re.compile(
    r"(Area|Mean|StdDev|Mode|Min|Max|XM?|YM?|Perim\.|BX|BY|Width|Height|Major|Minor|Angle|Median"
    r"|(?:Raw)?IntDen|Skew|Kurt|%Area|Circ\.|AR|Round|Solidity|Ch|Slice|Frame)(?:\((.+)\)|(\d+))",
    re.IGNORECASE,
)
_FIJI_PLANES = ("Ch", "Slice", "Frame")
_NUMBERED_HEADER = re.compile(r"(.*?)(-?\d+(?:[.,]\d+)?)(\D*)")
ALTERNATING = 10  # times: no cell changes so much more in one frame than in two


def table_readings(sheet: Sheet, limits: Limits) -> list[Reading]:
    notices: list[str] = []
    sheet, names = tidy(sheet, notices)
    readings = _readings(sheet, names, limits) if len(sheet) else []
    return [reading.noting(notices) for reading in readings]


def _readings(sheet: Sheet, names: tuple[str, ...], limits: Limits) -> list[Reading]:
    first, *others = (parse_number(header, sheet.decimal) for header in sheet.headers)
    identity, filled = sheet.find(*IDENTITIES), sheet.select(~empty_rows(sheet))
    if None not in others and holds_words(sheet, 0):
        is_axis = first is not None or identity == 0 or is_clock(sheet.headers[0])
        is_axis = is_axis or _is_axis(
            np.array(others), _matrix(filled, range(1, len(others) + 1)).T
        )
        return [_by_rows(filled if is_axis else _with_header_as_row(filled), 0)]
    if None not in others and first is not None:
        return _bare(sheet, names)
    if fiji := _multi_measure(sheet):
        return fiji
    if identity is not None and (long := long_readings(filled, identity, limits)):
        return long
    if identity is not None and not is_clock(sheet.headers[0]):
        return [_by_rows(filled, identity)]
    if holds_words(sheet, 0):
        is_timed = clock_column(sheet) is not None or is_clock(sheet.headers[0])
        return _by_columns(sheet, names) if is_timed else [_by_rows(filled, 0)]
    if is_clock(sheet.headers[0]) and None in others:
        return _by_columns(sheet, names)
    counts = sheet.keys[0] in COUNTERS or is_clock(sheet.headers[0])
    by_rows = replace(_by_rows(filled, 0 if counts else None), in_own_order=True)
    # Headers that are no numbers name the traces, and cannot be frames.
    is_timed = _frame_columns(sheet, range(counts, len(sheet.headers)))[1]
    return [*_by_columns(sheet, names), *[by_rows] * (is_timed and not is_clock(sheet.headers[0]))]


def _matrix(sheet: Sheet, columns: Sequence[int]) -> Floats:
    """(n_columns, n_rows)"""
    return np.array([sheet.numbers(at) for at in columns]).reshape(len(columns), len(sheet))


def _with_header_as_row(sheet: Sheet) -> Sheet:
    values = np.vstack([np.array([sheet.headers], dtype=TEXT), sheet.values])
    lines = np.r_[sheet.header_line, sheet.lines]
    return Sheet(("",) * len(sheet.headers), values, lines, 0, sheet.decimal)


def _by_columns(sheet: Sheet, names: tuple[str, ...]) -> list[Reading]:
    notices: list[str] = []
    if _starts_with_numbers(sheet):
        text = f"Line {sheet.lines[0]} counts the columns, and was not read as a frame."
        notices.append(Notice(ReadCode.ROWS_SKIPPED, text))
        sheet = sheet.select(slice(1, None))
    column, channel = clock_column(sheet), sheet.find("ch", "channel")
    if column is None and sheet.keys[0] in COUNTERS and _index_is_time(sheet):
        column = 0
    sheet, clock = frames_of(sheet, column, notices)
    keys, every = sheet.keys, range(len(sheet.headers))
    is_index = keys[0] in COUNTERS and (column == 0 or (np.diff(_index(sheet)) >= 0).all())
    axes = {
        at for at in every if is_clock(sheet.headers[at]) or (keys[at] and keys[at] in COUNTERS)
    }
    axes |= {at for at in (channel, 0 if is_index else None) if at is not None}
    unused = [at for at in every if holds_words(sheet, at) or TOTAL.fullmatch(sheet.headers[at])]
    columns = [at for at in every if at not in axes and at not in unused]
    notice_unused(sheet, unused, notices)
    labels = tuple(restore_text(sheet.headers[at]) for at in columns)
    reading = Reading("columns", "a column for each ROI", _matrix(sheet, columns), labels)
    reading = replace(reading, names=names and tuple(names[at] for at in columns))
    return _apart(reading.timed(clock).noting(notices), channels_of(sheet, channel))


def _starts_with_numbers(sheet: Sheet) -> bool:
    """A second header, of the ROIs' numbers, unless the next row counts up as well."""

    def counts(row: list[str]) -> bool:
        cells = row[not row[0].isdecimal() :]
        ranges = (range(start, start + len(cells)) for start in (0, 1))
        return len(cells) >= FEWEST_FOR_AXIS and any(cells == [*map(str, r)] for r in ranges)

    rows = sheet.values[:2].tolist()
    second = np.array([parse_number(text, sheet.decimal) for text in rows[-1][1:]], dtype=float)
    is_timed = is_clock(sheet.headers[0]) and rows[0][0].isdecimal()
    return counts(rows[0]) and not is_timed and not (np.diff(second) == 1).all()


def _index(sheet: Sheet) -> Floats:
    values = sheet.numbers(0)
    return values[np.isfinite(values)]


def _index_is_time(sheet: Sheet) -> bool:
    """pandas keeps the times, or the numbers of the frames that are left, under no header."""
    steps = np.diff(_index(sheet))
    return bool((steps > 0).all() and (steps != 1).any())


def _apart(reading: Reading, channels: Sequence[str]) -> list[Reading]:
    """A reading for each channel, where their rows take turns."""
    times, length = reading.times, reading.values.shape[1]
    if len(set(channels)) > 1:
        return [
            _of_frames(reading, np.flatnonzero(np.array(channels) == each), f"ch{each}")
            for each in dict.fromkeys(filter(None, channels))
        ]
    repeats = np.bincount(numbered(times.tolist())) if times is not None and length else np.ones(1)
    if times is not None and 1 < repeats.min() == repeats.max() <= MOST_CHANNELS:
        turns = np.argsort(numbered(times.tolist()), kind="stable").reshape(-1, repeats[0]).T
        return [_of_frames(reading, rows, f"ch{turn + 1}") for turn, rows in enumerate(turns)]
    if times is not None and (back := np.flatnonzero(np.diff(times) <= 0)).size:
        text = (
            f"The {reading.time_title} does not rise after {times[back[0]]:g}. If the table holds "
            "several channels, slices or movies, keep one of them."
        )
        return [reading.noting([Notice(TraceCode.FRAMES_INTERLEAVED, text)])]
    if not _alternates(reading.values):
        return [reading]
    halves = [_of_frames(reading, np.arange(n, length, 2), f"ch{n + 1}") for n in (0, 1)]
    text = (
        "The values alternate from frame to frame, as if two channels took turns. If they do, "
        f'join the traces as "{halves[0].key}" or "{halves[1].key}".'
    )
    whole = reading.noting([Notice(TraceCode.FRAMES_INTERLEAVED, text)])
    return [replace(whole, is_usual=True), *(replace(each, is_usual=False) for each in halves)]


def _alternates(values: Floats) -> bool:
    if values.shape[1] < 2 * FEWEST_FOR_AXIS:
        return False
    near = np.nansum(np.abs(values[:, 1:-1] - values[:, :-2]))
    far = np.nansum(np.abs(values[:, 2:] - values[:, :-2]))
    return bool(near > ALTERNATING * far)


def _of_frames(reading: Reading, frames: Ints, channel: str) -> Reading:
    return replace(
        reading,
        key=f"{reading.key}:{channel}",
        layout=f"{reading.layout}, in channel {channel[2:]}",
        values=reading.values[:, frames],
        times=None if reading.times is None else reading.times[frames],
    )


def _numbered(sheet: Sheet, column: int) -> tuple[str, float, str] | None:
    """A header's number, with what stands before and after it."""
    header = sheet.headers[column]
    if (number := parse_number(header, sheet.decimal)) is not None:
        return ("", number, "") if np.isfinite(number) else None
    found = _NUMBERED_HEADER.fullmatch(header)
    return (found[1], float(found[2].replace(",", ".")), found[3]) if found else None


def _frame_columns(sheet: Sheet, columns: Sequence[int]) -> tuple[list[int], bool]:
    """Those that are numbered alike, as frames are, if they are the most; or else all."""
    found = {at: _numbered(sheet, at) for at in columns}
    stems = {at: (parts[0], parts[2]) for at, parts in found.items() if parts}
    stem, count = next(iter(Counter(stems.values()).most_common(1)), (None, 0))
    if count < 2 or (3 * count <= len(columns) and stem != ("", "")):
        return list(columns), False
    return [at for at in stems if stems[at] == stem], True


def _by_rows(sheet: Sheet, identity: int | None) -> Reading:
    notices: list[str] = []
    others = [at for at in range(len(sheet.headers)) if at != identity]
    is_headed = any(sheet.headers)
    measured = [
        at
        for at in others
        if not is_headed or is_number(sheet.headers[at]) or is_signal(sheet.keys[at])
        if not holds_words(sheet, at)
    ]
    columns, is_timed = _frame_columns(sheet, measured)
    labels = () if identity is None else tuple(map(restore_text, sheet.texts(identity)))
    names, read = ((), []) if identity is None else names_beside(sheet, identity)
    notice_unused(sheet, sorted({*others} - {*columns, *read}), notices)
    clock = Clock()
    if is_timed:
        parts = [each for at in columns if (each := _numbered(sheet, at))]
        times = np.array([number for _, number, _ in parts])
        corner = sheet.headers[0] if is_clock(sheet.headers[0]) else ""
        clock = clock_of(f"{corner} {parts[0][2]}".strip(), times)
    return Reading(
        "rows",
        "a row for each ROI",
        _matrix(sheet, columns).T,
        labels,
        names=tuple(names),
        in_own_order=identity is None,
        notices=tuple(notices),
    ).timed(clock)


def _bare(sheet: Sheet, names: tuple[str, ...]) -> list[Reading]:
    """Only numbers. The first row and column may still be the ROIs' numbers, or the times."""
    notices: list[str] = []
    whole, _ = frames_of(_with_header_as_row(sheet), None, notices)
    columns = _matrix(whole, range(len(sheet.headers)))
    columns[np.isinf(columns)] = np.nan
    rows = columns[:, ~empty_rows(whole)]
    # An empty corner heads the ROIs' numbers and the times, unless it is only a missing value.
    axes = (rows[0, 1:], rows[1:, 0])
    has_corner = not sheet.headers[0] and any((axis % 1 == 0).all() for axis in axes)
    readings = []
    for side, values in (("column", columns), ("row", rows.T)):
        reading = Reading(f"{side}s", f"a {side} for each ROI", values)
        reading = reading.noting(notices if side == "column" else ())
        reading = replace(reading, names=names if side == "column" else ())
        timed = np.isfinite(values).sum(axis=0) > 0
        timed[0] = True
        if has_corner or _is_axis(values[0, timed][1:], values[1:, timed][:, 1:]):
            clock = clock_of("", values[0, timed])
            reading = replace(reading, values=values[1:, timed], names=reading.names[1:])
            reading = reading.timed(clock)
            if not has_corner:
                text = f"The first {side} rises evenly, and was read as the time."
                reading = reading.noting([Notice(ReadCode.AXES_ASSUMED, text)])
        readings += _headed(reading, has_corner) if len(reading.values) else []
    return readings


def _headed(reading: Reading, is_sure: bool) -> list[Reading]:
    """With its first frame as the ROIs' numbers, as it is, or both for the ROIs to choose."""
    first, rest = reading.values[:, 0], reading.values[:, 1:]
    if not is_sure and ((first % 1 != 0).any() or len(set(first.tolist())) < len(first)):
        return [reading]
    headed = replace(
        reading,
        values=rest,
        labels=tuple(f"{label:.12g}" for label in first),
        times=None if reading.times is None else reading.times[1:],
    )
    counts = first[0] in (0, 1) and (np.diff(first) == 1).all() and len(first) > 2
    has_fractions = (np.nan_to_num(rest) % 1).any(axis=0)
    if is_sure or counts or _is_axis(first, rest.T) or (rest.size and has_fractions.all()):
        return [headed]
    return [headed, reading]


def _is_axis(first: Floats, others: Floats) -> bool:
    return rises_evenly(first) and (first[0] == 0 or not all(map(rises_evenly, others)))


def _multi_measure(sheet: Sheet) -> list[Reading]:
    """A row for each plane, under headers such as Mean1 or Mean(0001-0123)."""
    measured: dict[str, dict[int, str]] = defaultdict(dict)
    for at, header in enumerate(sheet.headers):
        if found := _FIJI.fullmatch(header):
            measured[found[1].capitalize()][at] = found[2] or found[3]
    if not measured.keys() & {"Mean", "Median", "Max", "Intden", "Rawintden"}:
        return []
    channel, depth, frame = (next(iter(measured.pop(key, ())), None) for key in _FIJI_PLANES)
    steps = [at for at in (clock_column(sheet), frame, depth) if at is not None]
    column = next((at for at in steps if len(set(sheet.texts(at))) > 1), None)
    notices: list[str] = []
    sheet, clock = frames_of(sheet, column, notices)
    if column in (frame, depth):
        clock = clock._replace(title="frame")
    channels = channels_of(sheet, sheet.find("ch", "channel") if channel is None else channel)
    # No other measurement may stand in for a Mean that does not fit.
    count, readings = len(measured.get("Mean", ())), []
    for what, columns in measured.items():
        if count in (0, len(columns)):
            layout, values = f"Fiji's {what} of each ROI", _matrix(sheet, list(columns))
            reading = Reading(what, layout, values, tuple(columns.values()), notices=(*notices,))
            parts = _apart(replace(reading, is_usual=True).timed(clock), channels)
            readings += parts if what == "Mean" else [replace(p, is_usual=False) for p in parts]
    return readings
