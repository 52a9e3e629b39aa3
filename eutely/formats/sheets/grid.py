"""Any table as a sheet of text, with no coordinates expected: traces, or a list of names."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from typing import IO, Any

from ..columns import column_title
from ..errors import UnreadableFile
from ..frames import cell_text, columns_of
from ..isolation import read_isolated
from ..kinds import kind_of
from ..limits import Limits
from ..naming.names import guess_naming
from ..options import ReadOptions
from ..source import size_of
from .delimited import QUICK_LOOK, USUAL_DECIMAL, split_rows
from .header import COMMENT_MARKS, HEADER_WITHIN, count_numbers, without_comment_mark
from .numbers import is_number
from .sheet import Row, Sheet, collect
from .text import detect_encoding, lines_of

SEPARATORS = ("\t", ";", ",", "|", " ")  # a comma may be a decimal mark, and a space is anywhere
EMPTY_ROW = "NAN"  # which reads as missing, and which no program writes
_COMMENT = re.compile(r"^(?:#+|%|//) *(?=\S)")


def read_grid(
    stream: IO[bytes], options: ReadOptions, limits: Limits, keep_empty: bool = False
) -> Sheet:
    """Its headers are its first full row, even if that holds numbers.

    With `keep_empty`, a row of separators alone is filled with `EMPTY_ROW`: it may be a frame.
    """
    kind, size, usual = kind_of(stream), size_of(stream), None
    limits.check("max_file_bytes", size, f"The file has {size:,} bytes")
    if kind == "workbook":
        from .workbook import workbook_rows

        reader = partial(workbook_rows, stream, options, limits)
        sheet = _under_titles(read_isolated(reader, stream, limits, []), limits, keep_empty)
    elif kind == "text":
        encoding = options.encoding or detect_encoding(stream, [])
        sample = list(islice(filter(str.strip, lines_of(stream, encoding)), QUICK_LOOK))
        separator = _separator(sample)
        usual = USUAL_DECIMAL.get(separator)
        rows = split_rows(lines_of(stream, encoding), separator, None)
        sheet = _under_titles(rows, limits, keep_empty, separator == " ")
    else:
        raise UnreadableFile("This is not a table. Give CSV or an Excel workbook.")
    if options.decimal:
        return Sheet(sheet.headers, sheet.values, sheet.lines, sheet.header_line, options.decimal)
    numeric = [at for at in sheet.leading_columns if any(map(is_number, sheet.sample(at)))]
    return sheet.with_decimal(numeric, usual, [])


def grid_in_memory(data: Any, limits: Limits) -> Sheet:
    columns = columns_of(data)
    index = getattr(data, "index", None)
    if len(columns) == len(getattr(data, "columns", ())) and not hasattr(index, "step"):
        columns.insert(0, ("", index))  # unnamed numbers: the times, or the ROIs
    cells = zip(*(map(cell_text, values) for _, values in columns), strict=False)
    rows = enumerate(map(list, cells), start=2)
    return collect((1, [header for header, _ in columns]), _marked(rows), limits, distinct=False)


def _separator(sample: Sequence[str]) -> str:
    """That of the rows of numbers, whatever titles and headers have."""
    lines = [line for line in sample if sum(map(str.isdigit, line)) > sum(map(str.isalpha, line))]
    lines = lines if len(lines) > 1 else list(sample)
    spread = [s for s in SEPARATORS if 2 * sum(s in line.strip() for line in lines) > len(lines)]
    # With spaces between them, the commas in 1,5 2,5 are decimal marks.
    if spread[:1] == [","] and " " in spread and not any(", " in line for line in lines):
        words = [word for line in lines[1:] for word in line.split()]
        return " " if 4 * sum(map(is_number, words)) > 3 * len(words) else ","
    return next(iter(spread), ",")


def _marked(rows: Iterable[Row]) -> Iterator[Row]:
    for line, cells in rows:
        is_empty = len(cells) > 1 and not "".join(cells).strip()
        yield line, [EMPTY_ROW] * len(cells) if is_empty else cells


def _under_titles(
    rows: Iterable[Row], limits: Limits, keep_empty: bool, is_spaced: bool = False
) -> Sheet:
    rows = iter(rows)
    start = list(islice(rows, HEADER_WITHIN))
    sample = [row for row in start if "".join(row[1]).strip()]
    if not sample:
        raise UnreadableFile("The file is empty.", line=1)
    width = Counter(map(_width, sample[::-1])).most_common(1)[0][0]
    first, headers = _header(sample, width, is_spaced)
    line, below = sample[first][0], sample[first + 1 : first + QUICK_LOOK]
    is_short = below and all(_width(row) == len(headers) + 1 for row in below)
    if is_short and not _is_comment(sample[first]):
        headers = ["", *headers]  # R, and Fiji with spaces, give the first column no header
    widest = max(map(_width, [(line, headers), *below]))
    last = headers[widest - 1 : widest]
    if not "".join(last).strip():  # a missing value, which must not cost its column
        headers = [*headers, *[""] * widest][: widest - 1]
        headers += ["nan" if count_numbers((line, headers)) else column_title("", widest - 1)]
    rest: Iterable[Row] = (row for row in chain(start, rows) if row[0] > line)
    if is_spaced:
        rest = _whole_rows(rest, headers)
    if keep_empty:
        rest = (
            (at, [EMPTY_ROW] * widest if cells[:1] == [EMPTY_ROW] else cells)
            for at, cells in _marked(rest)
        )
    return collect((line, headers), rest, limits, distinct=False)


def _header(sample: Sequence[Row], width: int, is_spaced: bool) -> tuple[int, list[str]]:
    """The first row that is as wide as the table, once a comment's mark is taken off it."""
    for at, (line, cells) in enumerate(sample):
        cells = without_comment_mark(cells, sample[at + 1 : at + QUICK_LOOK]) or [""]
        cells[0] = _COMMENT.sub("", cells[0])
        if is_spaced and len(cells) > width:  # "time (s)" is one header
            cells = re.findall(r"\S+(?: [(\[]\S*[)\]])?", " ".join(cells))
        cells = [cell.rstrip(",;") for cell in cells] if is_spaced else cells
        filled = [cell for cell in cells if cell.strip()]
        if len(filled) != width > 1 and (len(filled) == 1 or is_spaced):
            # np.savetxt writes any header, whatever separates its numbers.
            for pattern in (r"\s*[,;\t]\s*", r"\s+"):
                parts = re.split(pattern, " ".join(filled).strip())
                if len(parts) == width and (is_spaced or _is_comment(sample[at])):
                    return at, parts
        is_odd = len(cells) > width or (len(cells) < width and _is_comment(sample[at]))
        if not filled or (is_spaced and is_odd and guess_naming(cells) != "celegans"):
            continue
        if _is_comment(sample[at]) and any(_heads(row, width) for row in sample[at + 1 : at + 2]):
            continue
        is_wide = _width((line, cells)) >= min(width, max(2, width - 1))
        if is_wide or (count_numbers((line, cells)) and len(cells) >= width):
            return at, cells
    raise UnreadableFile("There is no header, and the rows differ in length.", line=sample[0][0])


def _is_comment(row: Row) -> bool:
    return row[1][0].startswith(COMMENT_MARKS)


def _heads(row: Row, width: int) -> bool:
    return _is_comment(row) and not count_numbers(row) and _width(row) >= width


def _whole_rows(rows: Iterable[Row], headers: Sequence[str]) -> Iterator[Row]:
    for line, cells in rows:
        if count_numbers((line, cells)) > 1 and len(cells) < len(headers) - (headers[-1] == "name"):
            raise UnreadableFile(
                f"this row has {len(cells)} values, but the table has {len(headers)} columns, and "
                "with spaces between them it is not clear which is which. Save it with commas.",
                line=line,
            )
        yield line, cells


def _width(row: Row) -> int:
    return max(at for at, cell in enumerate(row[1]) if cell.strip()) + 1
