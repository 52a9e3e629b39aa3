"""Finding the header row under title rows, and with it the program that wrote the table."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from .columns import parse_header
from .errors import UnreadableFile
from .layouts import Layout, layout_of
from .layouts.viewers import MARKER_HEADERS
from .limits import Limits
from .numbers import is_number
from .options import ReadOptions
from .sheet import Row, Sheet, collect

HEADER_WITHIN = 200  # rows; title blocks are far shorter
SAMPLE_WIDTH = 40  # cells that tell a row of numbers from a row of words
SPARE_ROWS = 500  # a table of single ROIs may also hold units, totals and cells without a place
# With one of these columns an ROI may take many rows, or a row may be no ROI.
_LONG_TABLE_KEYS = frozenset(
    {"frame", "t", "time", "timepoint", "time_point", "time_index", "position_t", "track_id"}
    | {"ch", "channel", "slice", "status"}
)


@dataclass(frozen=True)
class Found:
    header: Row  # line 0 where the file has none
    layout: Layout | None


def recognise_header(sample: Sequence[Row]) -> Found | None:
    for row in sample:
        cells = row[1]
        could_be = len(cells) > 1 and sum(map(is_number, cells[:SAMPLE_WIDTH])) < len(cells) - 1
        if could_be and (layout := layout_of(cells)):
            return Found(row, layout)
    return None


def guess_header(sample: Sequence[Row], name: str) -> Found:
    """The widest row of words above the first row of numbers; without one, numbered columns."""
    filled = [row for row in sample if "".join(row[1]).strip()]
    if not filled:
        raise UnreadableFile("The file is empty. It needs a header and a row per ROI.", line=1)
    numeric = [index for index, row in enumerate(filled) if count_numbers(row) >= 2]
    if not numeric:
        return Found(max(filled, key=_count_filled), None)
    width = Counter(len(filled[index][1]) for index in numeric).most_common(1)[0][0]
    first = next(index for index in numeric if len(filled[index][1]) == width)
    above = [row for row in filled[:first] if 2 * _count_filled(row) > width]
    if above:
        return Found(
            max(reversed(above), key=lambda row: (len(row[1]) == width, _count_filled(row))), None
        )
    before = filled[first][0] - 1
    if name.lower().endswith(".marker"):
        return Found((before, MARKER_HEADERS), layout_of(MARKER_HEADERS))
    return Found((before, [f"Column {index + 1}" for index in range(width)]), None)


def count_numbers(row: Row) -> int:
    return sum(map(is_number, row[1][:SAMPLE_WIDTH]))


def _count_filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row[1])


def sheet_under(found: Found, rows: Iterable[Row], options: ReadOptions, limits: Limits) -> Sheet:
    line, headers = found.header
    limits.check("max_columns", len(headers), f"The table has {len(headers):,} columns")
    below: Iterator[Row] = (row for row in rows if row[0] > line)
    first_rows = list(islice(below, 3))
    if _has_row_names(headers, first_rows):
        headers = ["", *headers]
    keys = {parse_header(header).key for header in headers} | set(options.columns.values())
    is_long = found.layout is None or keys & _LONG_TABLE_KEYS
    most_rois = None if is_long else limits.max_rois + SPARE_ROWS
    below = chain(first_rows, below)
    if found.layout is None and not options.columns:
        below = islice(below, HEADER_WITHIN)  # enough for the mapping form
    return collect((line, headers), below, limits, most_rois=most_rois)


def _has_row_names(headers: Sequence[str], rows: Sequence[Row]) -> bool:
    """R's write.table numbers the rows in a first column that has no header."""
    numbered = [cells[:1] for _, cells in rows] == [["1"], ["2"], ["3"]]
    if not numbered or any(len(cells) != len(headers) + 1 for _, cells in rows):
        return False
    return any(cells[-1].strip() for _, cells in rows)
