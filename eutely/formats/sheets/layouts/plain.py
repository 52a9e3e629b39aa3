"""The plain table, and the headers that home-made tables use for its columns."""

import re
from collections.abc import Set
from itertools import islice

from ...columns import ANGLES, AXES, PACKED_AXES, PLAIN_COLUMNS, RECORDING, ROUND_SIZES
from ...errors import UnreadableFile, quote
from ...naming.worm import WORM_CELLS
from ..numbers import MISSING, is_number
from ..sheet import Sheet
from .layout import Layout, Roles, may_start_with_z

DESCRIPTION_SAMPLE = 5  # values; one or two words among numbers are mistakes, and are reported
_PLACE = r"(?:pos|position|centroid|center|centre|coord|coords|coordinate|loc|location_center)"
_COLOR = r"(?:mean|colou?r|channel|ch|value|mean_intensity)"
# Taken only where the plain header itself is absent.
_OTHER_HEADERS = {
    **{axis: rf"{_PLACE}_?{axis}|{axis}_?{_PLACE}" for axis in AXES},
    **{
        color: rf"{_COLOR}_{color}|{color}_(?:{_COLOR}|intensity)"
        for color in ("red", "green", "blue", "white")
    },
    **{f"size_{axis}": rf"size{axis}|{axis}_?size" for axis in AXES},
    "name": r"names|(?:neuron|cell)_?names?|identity",
    "roi": r"roi_?(?:id|number|no|index)|(?:spot_)?track(?:_?id)?|particle",
    "intensity": r"mean_intensity",
    "unit": r"units",
}
_OTHER = {role: re.compile(pattern) for role, pattern in _OTHER_HEADERS.items()}
# These hold names in some tables and numbers in others; the likeliest to be names come first.
_NAME_OR_NUMBER = ("neuron", "neuron_id", "label", "cell", "cell_type", "celltype", "cell_id", "id")
_INITIALS = {"r": "red", "g": "green", "b": "blue", "w": "white"}
_TIMES = ("t", "time", "timepoint", "time_point")
_PACKED = re.compile(rf"(?:.*_)?(?:{_PLACE}|location|point|x_?y_?z|z_?y_?x)s?(?:_.*)?")
_SPOT_NUMBER = re.compile(r"ID\d+")  # TrackMate's label for a spot that nobody has named
_SLICES = ("slice", "plane", "z_slice", "section")


def _role(key: str) -> str | None:
    return next((role for role, pattern in _OTHER.items() if pattern.fullmatch(key)), None)


def _matches(keys: Set[str]) -> bool:
    return all(axis in keys or any(map(_OTHER[axis].fullmatch, keys)) for axis in "xy")


def plain_roles(sheet: Sheet) -> Roles:
    known = PLAIN_COLUMNS.keys() - {*PACKED_AXES, RECORDING}
    has_colors = len({"r", "g", "b"} & set(sheet.keys)) >= 2  # a lone R is as likely a radius
    if "rho" in sheet.keys or ("r" in sheet.keys and not has_colors):
        known -= set(ANGLES)  # polar coordinates say where a cell is, not how it is turned
    exact = [h.family or (h.key if h.key in known else None) for h in sheet.parsed]
    exact = [None if _is_description(sheet, *each) else each[1] for each in enumerate(exact)]
    others = [None if role else _role(key) for role, key in zip(exact, sheet.keys, strict=True)]
    roles = _unique(sheet, exact)
    roles |= _unique(sheet, [None if role in roles else role for role in others])

    if has_colors:
        for initial, color in _INITIALS.items():
            _offer(roles, color, sheet.find(initial))
    for key in _NAME_OR_NUMBER:
        if (column := sheet.find(key)) is not None:
            numbers_spots = all(map(_SPOT_NUMBER.fullmatch, sheet.texts(column)))
            is_number_column = sheet.holds_only_numbers(column) or numbers_spots
            _offer(roles, "roi" if is_number_column else "name", column)
    if sheet.headers[:1] == ("",) and WORM_CELLS.intersection(sheet.texts(0)):
        _offer(roles, "name", 0)  # the row names of pandas or R
    if not roles.keys() & {"x", "y"}:
        roles |= _packed(sheet)
    _offer(roles, "z", sheet.find(*_SLICES))
    identity = roles.get("roi")
    if identity is not None and len(set(sheet.texts(identity))) < len(sheet):
        _offer(roles, "frame", sheet.find(*_TIMES))
    return roles


def _packed(sheet: Sheet) -> Roles:
    """The one column, headed as a place, that holds all coordinates."""
    headed = [at for at in sheet.leading_columns if _PACKED.fullmatch(sheet.keys[at])]
    columns = list(filter(sheet.holds_points, headed))
    if len(columns) != 1:
        return {}
    letters = re.sub(r"[\W_]", "", sheet.headers[columns[0]].lower())
    if stated := [order for order in PACKED_AXES if order in letters]:
        return {stated[0]: columns[0]}
    return {} if may_start_with_z(sheet.points(columns[0])) else {"xyz": columns[0]}


def _is_description(sheet: Sheet, column: int, role: str | None) -> bool:
    """A brain `area` or a `gene_name` is words, and no measurement."""
    if role not in ROUND_SIZES and not (role or "").startswith(("gene_", "shape_")):
        return False
    filled = (text for text in sheet.values[:, column] if text.lower() not in MISSING)
    sample = list(islice(filled, DESCRIPTION_SAMPLE))
    return bool(sample) and not any(map(is_number, sample))


def _offer(roles: Roles, role: str, column: int | None) -> None:
    if column is not None:
        roles.setdefault(role, column)


def _unique(sheet: Sheet, candidates: list[str | None]) -> Roles:
    """Of two columns for one role: the one in a unit of length, or either if they are equal."""
    roles: Roles = {}
    for column, role in enumerate(candidates):
        if (
            role is None
            or role in sheet.answered
            or (first := roles.setdefault(role, column)) == column
        ):
            continue
        measured = [sheet.parsed[each].unit not in ("", "voxel") for each in (first, column)]
        if measured[0] != measured[1]:
            roles[role] = first if measured[0] else column
        elif sheet.texts(first) != sheet.texts(column):
            raise UnreadableFile(
                f"this column and {quote(sheet.headers[first])} both hold {quote(role)}, with "
                "different values. Keep one of them.",
                line=sheet.header_line,
                column=sheet.headers[column],
            )
    return roles


def is_slice(key: str) -> bool:
    return key in _SLICES


PLAIN = Layout("plain", "Plain table", _matches, plain_roles)
