"""Finding the header row under title rows, and with it the program that wrote the table."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, pairwise

from ..columns import AXES, MOST_CHANNELS, column_title, parse_header, parse_unit
from ..errors import UnreadableFile
from ..limits import FEWEST_ROIS, Limits
from ..options import ReadOptions
from .layouts import PLAIN, Layout, layout_of
from .layouts.headerless import HEADERLESS, WIDEST_HEADERLESS
from .layouts.viewers import MARKER_HEADERS
from .layouts.worm_tools import ACETREE, ACETREE_HEADERS
from .moments import is_time
from .numbers import is_number, is_point
from .recordings import names_a_recording
from .sheet import Row, Sheet, collect

HEADER_WITHIN = 200  # rows; title blocks are far shorter
SPARE_ROWS = 500  # a table may also hold units, totals and cells without a place
SAMPLE_WIDTH = 40  # cells that tell a row of numbers from a row of words
COMMENT_MARKS = ("#", "##", "%", "//")
_TRACK_KEYS = ("roi", "track_id", "trackid", "blob_ix")
_SHARED_ROW_KEYS = {"ch", "channel", "slice", "status"}  # a row per channel, or deleted rows


@dataclass(frozen=True)
class HeaderRow:
    header: Row  # line 0 where the file has none
    layout: Layout | None


def recognise_header(sample: Sequence[Row]) -> HeaderRow | None:
    """A header that another follows closely heads a title block, such as the voxel size's."""
    found, rows_under = None, 0
    for above, row in pairwise([(0, []), *sample]):
        if rows_under >= FEWEST_ROIS:
            break
        numbers = count_numbers(row)
        layout = layout_of(row[1]) if numbers < 2 <= _count_filled(row) else None
        # TrackMate repeats its header in words, which would pass for a plain table's.
        if layout and (found is None or (rows_under and row[1] != found.header[1])):
            found, rows_under = HeaderRow(_filled_from(above, row), layout), 0
        elif found and numbers:
            rows_under += 1
    return found


def _filled_from(above: Row, row: Row) -> Row:
    """Mastodon heads its columns in two rows, and only some, such as X, in the second."""
    if len(above[1]) != len(row[1]) or count_numbers(above) or _count_filled(above) < 3:
        return row
    cells = [own if own.strip() else upper for upper, own in zip(above[1], row[1], strict=True)]
    return (row[0], cells) if all(map(str.strip, cells[:-1])) else row


def without_comment_mark(headers: Sequence[str], below: Sequence[Row]) -> list[str]:
    """np.savetxt starts its header with "# ", which spaces make a column that no row has."""
    if not (headers and headers[0] in COMMENT_MARKS):
        return list(headers)
    if not (rows := [cells for _, cells in below if count_numbers((0, cells))]):
        return list(headers)
    # Fiji's "#" heads the rows' numbers, and a last column of names may be empty in every row.
    counts_rows = [cells[0] for cells in rows[:3]] == ["1", "2", "3"]
    is_column = counts_rows and parse_header(headers[-1]).key in ("name", "label")
    is_column &= parse_header(headers[1 % len(headers)]).key in AXES
    return list(headers if is_column or max(map(len, rows)) >= len(headers) else headers[1:])


def guess_header(sample: Sequence[Row], name: str) -> HeaderRow:
    """The widest row of words above the first row of numbers; without one, numbered columns."""
    filled = [row for row in sample if "".join(row[1]).strip()]
    if not filled:
        raise UnreadableFile("The file is empty. It needs a header and a row per ROI.", line=1)
    numeric = [index for index, row in enumerate(filled) if _is_data(row)]
    if not numeric:
        return HeaderRow(max(filled, key=_count_filled), None)
    width = Counter(len(filled[index][1]) for index in numeric).most_common(1)[0][0]
    first = next(index for index in numeric if len(filled[index][1]) == width)
    above = [row for row in filled[:first] if 2 * _count_filled(row) > width]
    above = [row for row in above if sum(map(bool, map(parse_unit, row[1]))) < 2] or above
    before, cells = filled[first][0] - 1, filled[first][1]
    if layout := layout_of(cells):  # some of its headers are numbers, such as wavelengths
        return HeaderRow(filled[first], layout)
    if above:
        header = max(reversed(above), key=lambda row: (len(row[1]) == width, _count_filled(row)))
        is_packed = any(is_point(cell) for at in numeric for cell in filled[at][1][:SAMPLE_WIDTH])
        return HeaderRow(header, PLAIN if is_packed else None)
    if name.lower().endswith(".marker") or _is_marker(cells):
        return HeaderRow((before, MARKER_HEADERS), layout_of(MARKER_HEADERS))
    titles = [column_title("", index) for index in range(width)]
    if _is_nucleus(filled[0][1]):
        widest = max(len(row[1]) for row in filled)
        rest = [column_title("", index) for index in range(len(ACETREE_HEADERS), widest)]
        return HeaderRow((filled[0][0] - 1, ACETREE_HEADERS + rest), ACETREE)
    return HeaderRow((before, titles), HEADERLESS)


def _is_nucleus(cells: Sequence[str]) -> bool:
    """AceTree's: its number, a status, three links, a place, a diameter and a name."""
    cells = [cell.strip() for cell in cells]
    if len(cells) <= len(ACETREE_HEADERS) or cells[0] != "1" or is_number(cells[9]):
        return False
    are_links = all(cell.removeprefix("-").isdecimal() for cell in cells[1:5])
    return are_links and all(map(is_number, cells[5:9]))


def _is_marker(cells: Sequence[str]) -> bool:
    """Vaa3D's: three coordinates, a whole radius and shape, two texts, and perhaps a colour."""
    if len(cells) not in (7, 10) or not all(cell.strip().isdecimal() for cell in cells[3:5]):
        return False
    return all(map(is_number, [*cells[:3], *cells[7:]])) and not any(map(is_number, cells[5:7]))


def count_numbers(row: Row) -> int:
    cells = row[1][:SAMPLE_WIDTH]
    # A whole line of numbers is more likely one that was split at the wrong separator.
    packed = len(cells) > 1 or "".join(cells).startswith(("(", "["))
    return sum(len(AXES) if packed and is_point(cell) else is_number(cell) for cell in cells)


def _is_data(row: Row) -> bool:
    return count_numbers(row) >= 2 or any(map(is_point, row[1][:1]))


def _count_filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row[1])


def sheet_under(
    found: HeaderRow, rows: Iterable[Row], options: ReadOptions, limits: Limits
) -> Sheet:
    line, headers = found.header
    limits.check("max_columns", len(headers), f"The table has {len(headers):,} columns")
    below: Iterator[Row] = (row for row in rows if row[0] > line)
    first_rows = list(islice(below, HEADER_WITHIN))
    headers = without_comment_mark(headers, first_rows)
    if _has_row_names(headers, first_rows[:3]):
        headers = ["", *headers]
    headers = [*headers, *[""] * (found.layout.unheaded_columns if found.layout else 0)]
    keys = [options.columns.get(header) or parse_header(header).key for header in headers]
    track = next((keys.index(key) for key in _TRACK_KEYS if key in keys), None)
    rows_per_roi = MOST_CHANNELS if _SHARED_ROW_KEYS.intersection(keys) else 1
    if "track_id" in keys or any(is_time(key) or names_a_recording(key) for key in keys):
        rows_per_roi = limits.max_rows
    below = chain(first_rows, below)
    is_wide = found.layout is HEADERLESS and len(headers) > WIDEST_HEADERLESS
    if (found.layout is None or is_wide) and not options.columns:
        below = islice(below, HEADER_WITHIN)  # enough for the mapping form
    below = _within_roi_limit(below, rows_per_roi, track, limits)
    return collect((line, headers), below, limits)


def _within_roi_limit(
    rows: Iterable[Row], rows_per_roi: int, track: int | None, limits: Limits
) -> Iterator[Row]:
    """Stops a table that is plainly too large as it streams by; the exact count comes later."""
    count, tracks = 0, set()
    for row in rows:
        cells = row[1]
        count += any(cells)
        if track is not None and track < len(cells):
            tracks.add(cells[track])
        if (rois := max(count // rows_per_roi, len(tracks))) > limits.max_rois + SPARE_ROWS:
            limits.check("max_rois", rois, f"The table has more than {limits.max_rois:,} ROIs")
        yield row


def _has_row_names(headers: Sequence[str], rows: Sequence[Row]) -> bool:
    """R's write.table numbers the rows in a first column that has no header."""
    numbered = [cells[:1] for _, cells in rows] == [["1"], ["2"], ["3"]]
    if not numbered or any(len(cells) != len(headers) + 1 for _, cells in rows):
        return False
    return any(cells[-1].strip() for _, cells in rows)
