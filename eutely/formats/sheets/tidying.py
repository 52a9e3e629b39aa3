"""Rows that are no ROIs: units, remarks, totals, and rows without a place."""

import re
from dataclasses import replace
from itertools import compress

import numpy as np

from eutely.engine import Flags, Notice

from ..columns import AXES, parse_unit
from ..errors import counted, listing, quote
from ..limits import FEWEST_ROIS
from ..notices import ReadCode
from .layouts.layout import Roles
from .numbers import is_number, is_point, parse_number
from .sheet import Sheet

MOST_HEADER_ROWS = 3  # under the header: TrackMate adds names, short names and units
TOTAL = re.compile(
    r"(?:(?:grand )?total|sum|summe|mean|average|avg|median|sd|std|stdev|sem|err|min|max|count):?",
    re.IGNORECASE,
)
_QUPATH_OBJECT = re.compile(r"Path[A-Z][a-z]+Object")


def fold_units_row(sheet: Sheet) -> Sheet:
    """A row of units under the header joins it, with any rows of words between them."""
    for count, row in enumerate(sheet.values[:MOST_HEADER_ROWS].tolist(), start=1):
        if any(is_number(text) or is_point(text) for text in row):
            break
        in_brackets = all(text[0] + text[-1] in ("()", "[]", "--") for text in row if text)
        units = {at: unit for at, text in enumerate(row) if (unit := parse_unit(text))}
        if len(units) >= 2 or in_brackets:
            return replace(sheet, units=units).select(slice(count, None))
    return sheet


def drop_remarks(sheet: Sheet, notices: list[str]) -> Sheet:
    """A lone piece of text is a remark, or a cell that was looked for and not found."""
    if len(sheet.headers) < len(AXES):  # there it would be a row with one bad coordinate
        return sheet
    lone = np.flatnonzero((sheet.values != "").sum(axis=1) == 1)
    remarks = np.zeros(len(sheet), bool)
    remarks[lone] = [
        not any(is_number(text) or is_point(text) for text in sheet.values[row]) for row in lone
    ]
    return _skip_unplaced(sheet, remarks, notices)


def _skip_unplaced(sheet: Sheet, unplaced: Flags, notices: list[str]) -> Sheet:
    if not unplaced.any():
        return sheet
    notices.append(
        Notice(
            ReadCode.ROWS_SKIPPED,
            f"Skipped {counted(int(unplaced.sum()), 'row')} without coordinates, on line "
            f"{listing(sheet.lines[unplaced])}.",
        )
    )
    return sheet.select(~unplaced)


def drop_totals(sheet: Sheet, roles: Roles, notices: list[str]) -> Sheet:
    """Last rows that sum the table up are not ROIs."""
    end = len(sheet)
    while end and TOTAL.fullmatch(next(filter(None, sheet.values[end - 1]), "")):
        end -= 1
    if end < len(sheet):
        notices.append(
            Notice(
                ReadCode.ROWS_SKIPPED, f"Skipped the totals on line {listing(sheet.lines[end:])}."
            )
        )
    return sheet.select(slice(end))


def drop_placeholders(sheet: Sheet, roles: Roles, notices: list[str]) -> Sheet:
    """A word that stands on every ROI is a program's word for an object, and no name."""
    column = roles["name"]
    words = np.unique(sheet.values[:, column]).tolist()
    is_tracked = "frame" in roles and "roi" in roles
    count = len(np.unique(sheet.values[:, roles["roi"]])) if is_tracked else len(sheet)
    is_on_all = len(words) == 1 and count >= FEWEST_ROIS and "origin" not in roles
    idle = [word for word in words if is_on_all or _QUPATH_OBJECT.fullmatch(word)]
    if not (idle := [word for word in idle if parse_number(word) is None]):
        return sheet
    text = (
        f"{quote(idle[0])} stands for any ROI, and was not read as a name. If it is one, say "
        f"under Columns, or with --columns, that {quote(sheet.title(column))} holds the names."
    )
    notices.append(Notice(ReadCode.NAMES_DROPPED, text))
    texts = sheet.values[:, column]
    return sheet.with_texts(column, np.where(np.isin(texts, idle), "", texts))


def drop_unplaced(sheet: Sheet, roles: Roles, notices: list[str]) -> tuple[Sheet, Roles]:
    """A row without any coordinate is skipped; one with only some is a mistake."""
    columns = [roles[axis] for axis in AXES if axis in roles]
    positions = np.column_stack([sheet.numbers(column) for column in columns])
    if "z" in roles and np.isnan(positions[:, 2]).all():
        notices.append(
            Notice(ReadCode.READ_AS_2D, "The z column is empty, so the table was read as 2D.")
        )
        roles = {role: column for role, column in roles.items() if role != "z"}
        positions = positions[:, :2]
    unplaced = np.asarray(np.isnan(positions).all(axis=1))
    for row, axis in np.argwhere(~np.isfinite(positions) & ~unplaced[:, None])[:1]:
        text = sheet.values[row, columns[axis]]
        cause = f"{quote(text)} is not a coordinate" if text else "the coordinate is missing"
        raise sheet.error(f"{cause}. Fill it in, or delete the row.", row, columns[axis])
    if "frame" in roles and "roi" not in roles:  # linked rows are written back in their order
        return sheet, roles
    if "frame" in roles:  # an ROI that was lost for a while may still have been measured
        rois = sheet.values[:, roles["roi"]].tolist()
        placed = set(compress(rois, ~unplaced))
        unplaced = np.array([roi not in placed for roi in rois], bool)
    return _skip_unplaced(sheet, unplaced, notices), roles
