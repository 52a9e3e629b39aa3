"""From a sheet of text to numbers and names, by a layout and the user's column mapping."""

import re
from dataclasses import replace

import numpy as np

from eutely.engine import Floats, Notice

from ..assembly.guards import column_of_names
from ..columns import (
    AXES,
    MICRONS_PER,
    PACKED_AXES,
    PLAIN_COLUMNS,
    RECORDING,
    TEXT_COLUMNS,
    VOXEL,
    parse_unit,
)
from ..errors import OverLimit, UnknownTable, UnreadableFile, listing, quote
from ..naming.origins import split_by_origin
from ..notices import ReadCode
from ..options import ReadOptions
from ..rows import Rows
from ..spreadsheet import restore_text
from .layouts import PLAIN, Layout
from .layouts.layout import Roles
from .layouts.plain import is_slice
from .moments import settle_frames, with_frame
from .numbers import is_number
from .recordings import choose_recording, notice_blocks, separating_columns
from .roles import PREVIEW_ROWS as PREVIEW_ROWS
from .roles import (
    Answers,
    answers_for,
    as_argument,
    notice_guessed_axes,
    question,
    require_coordinates,
    roles_of,
    unpack_coordinates,
)
from .sheet import Sheet, Texts
from .tidying import drop_placeholders, drop_remarks, drop_totals, drop_unplaced, fold_units_row

LARGEST_VALUE = 1e30  # beyond any measurement, and its fourth power is still finite
_WHOLE_ENDING = re.compile(r"(?<=\d)[.,]0$")  # a spreadsheet or pandas may write ROI 12 as 12.0
_EXPORTED = frozenset(
    {"probability", "p_none", "class", "p_class", "track_probability", "piece_of", "score"}
    | {"seconds", "atlas", "atlas_version"}
)


def measure(
    sheet: Sheet,
    layout: Layout | None,
    options: ReadOptions,
    notices: list[str],
    usual_decimal: str | None = None,
) -> Rows:
    """Any refusal that another mapping could get round is an `UnknownTable`."""
    layout, headers = layout or PLAIN, sheet.headers
    sheet = drop_remarks(fold_units_row(sheet), notices)
    read_as: Answers = {}
    try:
        sheet, layout = _prepared(sheet, layout, options, notices)
        answers = answers_for(sheet, options)
        roles = with_frame(sheet, roles_of(sheet, layout, answers), answers)
        separating = dict.fromkeys(separating_columns(sheet, roles, answers), RECORDING)
        read_as = answers | separating | {column: role for role, column in roles.items()}
        if not any(role in roles for role in ("x", *PACKED_AXES)) and "name" not in roles:
            read_as |= _likely_names(sheet, roles, answers | separating)
        require_coordinates(sheet, layout, roles, read_as)
        notice_guessed_axes(sheet, layout, roles, answers, notices)
        if layout.format == PLAIN.format:
            _notice_ignored(sheet, read_as, notices)
        rows = drop_totals(sheet, roles, notices)
        if not len(rows):
            raise UnreadableFile("the header has no rows under it.", line=sheet.header_line)
        rows = choose_recording(rows, list(separating), options.recording, read_as)
        rows = replace(rows, decimal=options.decimal or "")
        measured = _measured(rows, layout, roles, answers | separating, usual_decimal, notices)
    except UnreadableFile as refusal:
        if not _is_mappable(refusal, sheet, read_as):
            raise
        titles = list(map(sheet.title, range(len(sheet.headers))))
        at = titles.index(refusal.column) if refusal.column in titles else None
        flags = "" if at is None else f"To leave the column out: {as_argument(sheet, {at: ''})}"
        asked = question(str(refusal), sheet, read_as or _evident(sheet), flags=flags)
        asked.line, asked.column = refusal.line, refusal.column
        raise asked from refusal
    columns = {sheet.title(column): role for column, role in read_as.items() if role}
    return replace(measured, headers=headers, columns=columns)


def _prepared(
    sheet: Sheet, layout: Layout, options: ReadOptions, notices: list[str]
) -> tuple[Sheet, Layout]:
    """A table that only resembles a program's is read as the user has mapped it."""
    try:
        return layout.prepare(sheet, notices), layout
    except UnreadableFile as refusal:
        if refusal.column is None or not options.columns:
            raise
        return sheet, PLAIN


def _is_mappable(refusal: UnreadableFile, sheet: Sheet, read_as: Answers) -> bool:
    """One bad value among coordinates is not: the file must be corrected."""
    if isinstance(refusal, UnknownTable | OverLimit) or refusal.column is None:
        return False
    column = next((at for at in read_as if sheet.title(at) == refusal.column), None)
    if column is None or read_as[column] not in AXES:
        return True
    sample = sheet.sample(column)
    return 2 * sum(map(is_number, sample)) <= len(sample)


def _evident(sheet: Sheet) -> Answers:
    """For the form to start from, where the layout gave nothing: the first of each plain header."""
    keys = [key for key in PLAIN_COLUMNS if key in sheet.keys]
    return {sheet.keys.index(key): key for key in keys}


def _likely_names(sheet: Sheet, roles: Roles, answers: Answers) -> Answers:
    title = column_of_names(_unread(sheet, roles, answers), ())
    return {at: "name" for at in sheet.leading_columns if sheet.title(at) == title}


def _measured(
    sheet: Sheet,
    layout: Layout,
    roles: Roles,
    answers: Answers,
    usual_decimal: str | None,
    notices: list[str],
) -> Rows:
    """`sheet.decimal` is empty unless the user gave it."""
    answers = answers | {roles[order]: order for order in PACKED_AXES if order in roles}
    sheet, roles = unpack_coordinates(sheet, roles)
    if not sheet.decimal:
        numeric = [column for role, column in roles.items() if role not in TEXT_COLUMNS]
        sheet = sheet.with_decimal(numeric, usual_decimal, notices)
    if "roi" in roles:
        ids = [_WHOLE_ENDING.sub("", text) for text in sheet.texts(roles["roi"])]
        sheet = sheet.with_texts(roles["roi"], ids)
    numbering = sheet.title(roles["roi"]) if "roi" in roles and sheet.sample(roles["roi"]) else ""
    sheet, roles = settle_frames(sheet, roles, answers)
    sheet, roles = drop_unplaced(sheet, roles, notices)
    notice_blocks(sheet, roles, answers, notices)
    if "name" in roles and roles["name"] not in answers:
        sheet = drop_placeholders(sheet, roles, notices)

    axes = [axis for axis in AXES if axis in roles]
    measured = [role for role in roles if role not in (*TEXT_COLUMNS, *AXES, "frame")]
    names, model_names = split_by_origin(
        *(_texts(sheet, roles, role) for role in ("name", "model_name", "origin", "hint"))
    )
    return Rows(
        layout.format,
        layout.title,
        positions=np.column_stack([_values(sheet, roles[axis]) for axis in axes]),
        units=tuple(_unit(sheet, roles, layout, axis) for axis in axes),
        values={role: _values(sheet, roles[role]) for role in measured},
        value_units={role: sheet.parsed[roles[role]].unit for role in measured},
        ids=_texts(sheet, roles, "roi"),
        names=names,
        model_names=model_names,
        frames=sheet.numbers(roles["frame"]) if "frame" in roles else None,
        first_voxel=layout.first_voxel,
        always_has_z=layout.always_has_z,
        origins=_texts(sheet, roles, "origin"),
        unread=_unread(sheet, roles, answers),
        numbering=numbering,
        spare=_spare(sheet, roles) if "frame" in roles else {},
    )


def _notice_ignored(sheet: Sheet, read_as: Answers, notices: list[str]) -> None:
    ignored = [
        header
        for column, header in enumerate(sheet.headers)
        if column not in read_as and header and sheet.keys[column] not in _EXPORTED
    ]
    if ignored:
        is_flat = not {"z", *PACKED_AXES}.intersection(read_as.values())
        flat = " There is no z column, so the table was read as 2D." if is_flat else ""
        text = f"Columns not used: {listing(ignored)}.{flat}"
        notices.append(Notice(ReadCode.COLUMNS_UNUSED, text))


def _unread(sheet: Sheet, roles: Roles, answers: Answers) -> dict[str, list[str]]:
    """The columns of words that were neither read nor refused by the user."""
    if {"name", "origin"} <= set(sheet.keys):  # our own export, with its other candidates
        return {}
    taken = {*answers, *(column for role, column in roles.items() if role != "origin")}
    return {
        sheet.title(column): sheet.texts(column)
        for column in sheet.leading_columns
        if column not in taken and not all(map(is_number, sheet.sample(column)))
    }


def _spare(sheet: Sheet, roles: Roles) -> dict[str, Texts]:
    taken = {column for role, column in roles.items() if role != "roi"}
    spare = (at for at in sheet.leading_columns if at not in taken and sheet.headers[at])
    return {sheet.headers[at]: sheet.values[:, at].copy() for at in spare}


def _values(sheet: Sheet, column: int) -> Floats:
    values = sheet.numbers(column)
    values[np.isinf(values)] = np.nan
    for row in np.flatnonzero(np.abs(values) > LARGEST_VALUE)[:1]:
        text = sheet.values[row, column]
        raise sheet.error(f"{quote(text)} is too large to be a measurement.", row, column)
    return values


def _texts(sheet: Sheet, roles: Roles, role: str) -> list[str]:
    return [restore_text(text) for text in sheet.texts(roles[role])] if role in roles else []


def _unit(sheet: Sheet, roles: Roles, layout: Layout, axis: str) -> str:
    header = sheet.parsed[roles[axis]]
    if header.unit in MICRONS_PER or header.unit == VOXEL:
        return header.unit
    if is_slice(header.key):
        return VOXEL
    if "unit" in roles:
        units = {text: parse_unit(text) for text in set(sheet.texts(roles["unit"])) if text}
        if len(distinct := set(units.values())) > 1:
            raise UnreadableFile(
                f"the rows are in different units ({listing(sorted(units))}). Convert them to one.",
                column=sheet.headers[roles["unit"]],
            )
        if distinct and (unit := distinct.pop()) in (*MICRONS_PER, VOXEL):
            return unit
    return layout.units[AXES.index(axis)]
