"""The rows of a table of traces that are no frames, and the frames that have no values."""

from dataclasses import replace

import numpy as np

from eutely.engine import Flags, Floats, Notice

from ..errors import counted, listing
from ..naming.names import guess_naming
from ..notices import ReadCode
from ..sheets.grid import EMPTY_ROW
from ..sheets.numbers import is_number, parse_number
from ..sheets.sheet import Sheet
from ..sheets.tidying import TOTAL
from .clock import Clock, clock_of, clock_seconds, is_clock, seconds_in
from .reading import EVEN, TraceCode


def holds_words(sheet: Sheet, column: int) -> bool:
    sample = [text for text in sheet.sample(column) if text != EMPTY_ROW]
    return 2 * sum(is_word(text) for text in sample) > sum(map(is_number, sample))


def is_word(text: str) -> bool:
    return parse_number(text) is None and not is_number(text)


def tidy(sheet: Sheet, notices: list[str]) -> tuple[Sheet, tuple[str, ...]]:
    """Without further header rows, remarks and totals; and each column's name, if a row has them.

    A unit of time that stands under its header joins it.
    """
    sheet = _with_clock_times(sheet)
    starts = sheet.values[:, [0, len(sheet.headers) // 2, -1]].astype("U1")
    suspects = np.flatnonzero(~np.strings.isdigit(starts).any(axis=1)).tolist()
    worded = {at for at in sheet.leading_columns if holds_words(sheet, at)} if suspects else set()
    idle, lost, headers, names = list[int](), [], list(sheet.headers), tuple[str, ...]()
    for at in suspects:
        row, is_header = sheet.values[at].tolist(), at == len(idle)
        if any(map(is_number, row)):
            continue
        # A frame or an ROI in which all is missing keeps its place, with or without a remark.
        words = {column for column, text in enumerate(row) if is_word(text)}
        if words - worded or (is_header and "-" in row):
            idle.append(at)
        elif words and 0 not in words:
            lost.append(at)
        if is_header and idle[-1:] == [at]:
            names = tuple(row) if guess_naming(row[1:]) == "celegans" else names
            for column, text in enumerate(row):
                if is_clock(headers[column]) and len(text.split()) == 1 and seconds_in(text):
                    headers[column] += f" {text}" if text[0] in "([" else f" ({text})"
    if lost:
        values = sheet.values.copy()
        values[lost] = EMPTY_ROW
        sheet = replace(sheet, values=values)
    if len(sheet) and any(map(is_word, sheet.headers)):
        idle += np.flatnonzero((sheet.values == np.array(sheet.headers)).all(axis=1)).tolist()
    if remarks := sorted({at for place, at in enumerate(idle) if at != place}):
        text = f"Skipped the text on line {listing(sheet.lines[remarks])}."
        notices.append(Notice(ReadCode.ROWS_SKIPPED, text))
    elif idle and not any(map(is_word, sheet.values[idle[0]].tolist())):
        text = f"The dashes on line {sheet.lines[idle[0]]} were read as units, and not as a frame."
        notices.append(Notice(ReadCode.ROWS_SKIPPED, text))
    sheet = replace(sheet, headers=tuple(headers)).select(np.delete(np.arange(len(sheet)), idle))
    return _without_totals(sheet, notices), names


def _without_totals(sheet: Sheet, notices: list[str]) -> Sheet:
    """With the empty rows around them. Their word may stand in the time column, wherever it is."""
    clocks = [at for at in sheet.leading_columns if is_clock(sheet.headers[at])]
    filled, totals = np.flatnonzero(~empty_rows(sheet)), []
    for row in filled[::-1]:
        cells = sheet.values[row]
        if not any(map(TOTAL.fullmatch, [next(filter(None, cells), ""), *cells[clocks]])):
            break
        totals.append(row)
    if not totals:
        return sheet
    text = f"Skipped the totals on line {listing(sheet.lines[totals[::-1]])}."
    notices.append(Notice(ReadCode.ROWS_SKIPPED, text))
    return sheet.select(slice(filled[: -len(totals)].max(initial=-1) + 1))


def empty_rows(sheet: Sheet) -> Flags:
    return np.asarray(sheet.values[:, 0] == EMPTY_ROW)


def _with_clock_times(sheet: Sheet) -> Sheet:
    for column in sheet.leading_columns:
        sample = sheet.sample(column)[-1:]
        if is_clock(sheet.headers[column]) and sample and clock_seconds(sample[0]) is not None:
            texts = sheet.texts(column)
            seconds = list(map(clock_seconds, texts))
            start = next(each for each in seconds if each is not None) * (":" in sample[0])
            cells = [
                text if each is None else f"{each - start:.6f}".replace(".", sheet.decimal)
                for text, each in zip(texts, seconds, strict=True)
            ]
            headers = (*sheet.headers[:column], "time (s)", *sheet.headers[column + 1 :])
            sheet = replace(sheet.with_texts(column, cells), headers=headers)
    return sheet


def clock_column(sheet: Sheet) -> int | None:
    """A time with a unit, or else the first time or frame, or else a slice."""
    timed = [at for at in sheet.leading_columns if is_clock(sheet.headers[at])]
    timed.sort(key=lambda at: seconds_in(sheet.headers[at]) is None)
    found = timed + [at for at in (sheet.find("slice"),) if at is not None]
    usable = [at for at in found if not holds_words(sheet, at) and sheet.sample(at)]
    changing = (at for at in usable if (sheet.values[:, at] != sheet.values[0, at]).any())
    return next(changing, None)


def frames_of(sheet: Sheet, column: int | None, notices: list[str]) -> tuple[Sheet, Clock]:
    """Of a table with a row for each frame. An empty row is a lost frame, unless it only spaces."""
    empty = empty_rows(sheet)
    if empty.all():
        return sheet, Clock()
    if column is None:
        last = np.flatnonzero(~empty)[-1]
        is_double_spaced = empty.sum() > 2 and (np.diff(empty) != 0).all()
        spacing = empty & (is_double_spaced | (np.arange(len(sheet)) > last))
        _notice_rows(sheet, spacing, empty & ~spacing, notices)
        if 0 < len(gaps := np.flatnonzero(np.diff(sheet.lines) > 1)) < len(sheet) / 2:
            text = (
                f"Line {listing(sheet.lines[gaps] + 1)} is no frame. If one was lost there, write "
                "nan in each column, or later frames come early."
            )
            notices.append(Notice(ReadCode.ROWS_SKIPPED, text))
        return sheet.select(~spacing), Clock()
    times = sheet.numbers(column)
    untimed = ~np.isfinite(times)
    filled = _filled_in(times)
    spacing = np.isnan(filled)
    between = np.cumsum(~untimed[::-1])[::-1] > 0
    for row in np.flatnonzero(spacing & ~empty & between)[:1]:
        raise sheet.error("the time is missing. Fill it in, or delete the row.", row, column)
    _notice_rows(sheet, spacing & ~empty, untimed & ~spacing & empty, notices, "without a time")
    return sheet.select(~spacing), clock_of(sheet.headers[column], filled[~spacing])


def _filled_in(times: Floats) -> Floats:
    """A missing time is known if the rows around it leave room for it."""
    known = np.flatnonzero(np.isfinite(times))
    if len(known) in (0, 1, len(times)):
        return times
    gaps, rows = np.diff(times[known]), np.diff(known)
    step = np.median(gaps[rows == 1]) if (rows == 1).any() else np.inf
    filled = times.copy()
    for at in np.flatnonzero((rows > 1) & (np.abs(gaps / rows - step) < EVEN * step)):
        first, last = known[at], known[at + 1]
        filled[first : last + 1] = np.linspace(times[first], times[last], last - first + 1)
    return filled


def _notice_rows(
    sheet: Sheet, skipped: Flags, lost: Flags, notices: list[str], what: str = "without values"
) -> None:
    if skipped.any():
        rows = counted(int(skipped.sum()), "row")
        text = f"Skipped {rows} {what}, on line {listing(sheet.lines[skipped])}."
        notices.append(Notice(ReadCode.ROWS_SKIPPED, text))
    if lost.any():
        text = (
            f"Line {listing(sheet.lines[lost])} is empty, and was kept as a frame without values. "
            "If it only spaces the table, delete it."
        )
        notices.append(Notice(TraceCode.FRAMES_EMPTY, text))


def notice_unused(sheet: Sheet, columns: list[int], notices: list[str]) -> None:
    if titles := [sheet.title(at) for at in columns if at or sheet.headers[at]]:
        text = f"Columns that are not part of the traces: {listing(titles)}."
        notices.append(Notice(ReadCode.COLUMNS_UNUSED, text))
