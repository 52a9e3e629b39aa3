"""The plain table's columns, and how a typed header is split into a key and a unit."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

AXES = ("x", "y", "z")
SIZES = ("size_x", "size_y", "size_z")
ANGLES = ("phi", "theta", "psi")
CHANNEL_COLUMNS = ("red", "green", "blue", "white", "intensity")
CALCIUM_CHANNEL = "intensity_calcium"  # an NWB file's traces
MOST_CHANNELS = 16  # an axis or a group of rows longer than this is not channels
FAMILIES = ("intensity", "gene", "shape")
# One number for an ROI's size, with its power of length; each is turned into SIZES.
ROUND_SIZES = {"diameter": 1, "radius": 1, "area": 2, "volume": 3}
PACKED_AXES = ("xyz", "zyx")  # all coordinates in one cell, in this order
RECORDING = "recording"
TEXT_COLUMNS = ("roi", "name", "model_name", "origin", "hint", "unit")

PLAIN_COLUMNS = {
    "x": "X coordinate",
    "y": "Y coordinate",
    "z": "Z coordinate",
    "xyz": "X, Y and Z in one cell",
    "zyx": "Z, Y and X in one cell",
    "name": "Name given by a person",
    "model_name": "Name given by a program",
    "roi": "ROI or track number",
    "frame": "Frame",
    RECORDING: "Which animal or image",
    "red": "Red",
    "green": "Green",
    "blue": "Blue",
    "white": "White",
    "intensity": "Intensity",
    "size_x": "Size along x",
    "size_y": "Size along y",
    "size_z": "Size along z",
    "diameter": "Diameter",
    "radius": "Radius",
    "area": "Area",
    "volume": "Volume",
    "phi": "Angle phi",
    "theta": "Angle theta",
    "psi": "Angle psi",
    "unit": "Unit of the coordinates",
    "origin": "Who gave the name",
    "hint": "A person's doubtful or partial name",
}

MICRON = "µm"
VOXEL = "voxel"
DEGREE = "degree"
MICRONS_PER = {"nm": 1e-3, MICRON: 1.0, "mm": 1e3, "cm": 1e4, "m": 1e6, "inch": 25400.0}
_UNIT_SPELLINGS = {
    # Through a wrong code page the micro sign arrives as any few odd characters.
    MICRON: r"(u|mu|\?|[^\x00-\x7f]{1,3})m|microns?|mi[ck]romet(er|re)s?",
    "nm": r"nm|nanomet(er|re)s?",
    "mm": r"mm|millimet(er|re)s?",
    "cm": r"cm",
    "m": r"m|met(er|re)s?",
    "inch": r"inch(es)?",
    VOXEL: r"px|pix|pixels?|vx|vox|voxels?|slices?|planes?|index",
    DEGREE: r"deg|degrees?|°",
    "radian": r"rad|radians?",
}
_UNITS = {unit: re.compile(rf"(?:{text})(?:\^?[23])?") for unit, text in _UNIT_SPELLINGS.items()}
_BRACKETED = re.compile(r"(.*?\S)(\s*)[(\[{]([^()\[\]{}]*)[)\]}]")
_SUFFIXED = re.compile(r"(.*?[^\s_./,-])(?:[\s_]in)?[\s_./,-]+([^\s_./,-]+)\.?")
_FAMILY = re.compile(rf"({'|'.join(FAMILIES)})[\s_]+(\S.*)")
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\xad\u200b-\u200f\u2060\ufeff]")
LONGEST_HEADER = 200  # characters; anything longer is prose


class Header(NamedTuple):
    key: str  # lower case, words joined by underscores, without the unit
    unit: str
    family: str  # the plain header if it is intensity_*, gene_* or shape_*, else empty


def is_channel(column: str) -> bool:
    return column in CHANNEL_COLUMNS or (
        column.startswith("intensity_") and is_plain_column(column)
    )


def is_plain_column(column: str) -> bool:
    return column in PLAIN_COLUMNS or (bool(column) and parse_header(column).family == column)


def column_title(header: str, index: int) -> str:
    """What a mapping and a message call a column."""
    return header or f"Column {index + 1}"


def visible(text: str) -> str:
    """Without what cannot be seen, and with each accent stored in one way."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return text.strip()


def parse_unit(text: str) -> str:
    """The unit's one spelling, or empty if this is none that we know."""
    text = unicodedata.normalize("NFKC", text[:LONGEST_HEADER]).strip(" ()[]").lower()
    return next((unit for unit, pattern in _UNITS.items() if pattern.fullmatch(text)), "")


def parse_header(header: str) -> Header:
    return _parse_header(header[:LONGEST_HEADER])


@lru_cache(maxsize=4096)
def _parse_header(header: str) -> Header:
    text = unicodedata.normalize("NFKC", visible(header)).lower().strip("#%\"'*: \t")
    text = " ".join(text.split())
    unit = ""
    if bracketed := _BRACKETED.fullmatch(text):
        unit = parse_unit(bracketed[3])
        if unit or bracketed[2] or not _FAMILY.match(text):  # gene_Su(H) keeps its brackets
            text = bracketed[1]
    family = _FAMILY.fullmatch(text)
    if not unit and (suffixed := _SUFFIXED.fullmatch(text)):
        unit = parse_unit(suffixed[2])
        is_word = suffixed[2] in ("m", "index") and suffixed[1] not in AXES
        unit, text = ("", text) if is_word or not unit else (unit, suffixed[1])
    key = re.sub(r"[\W_]+", "_", text).strip("_")
    if "%" in header and key in ROUND_SIZES:
        key = f"percent_{key}"
    return Header(key, unit, f"{family[1]}_{family[2]}" if family else "")
