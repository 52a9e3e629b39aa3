"""What a user may tell the reader. A site stores these as JSON beside the original file."""

import codecs
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from .columns import CHANNEL_COLUMNS, PLAIN_COLUMNS, RECORDING, is_channel, is_plain_column
from .errors import BadOption, quote

VoxelSize = tuple[float, float, float]
VOXEL_SIZE_RANGE = (1e-9, 1e9)  # any unit fits, and squared distances cannot overflow
# An NWB file holds a stack's ROIs and a movie's. This `recording` is the movie, with this format.
MOVIE, TRACKS_FORMAT = "movie", "nwb_tracks"
MOVIE_CHANNELS = {"marker": "intensity_marker", "signal": "intensity_signal"}


@dataclass(frozen=True)
class ReadOptions:
    voxel_size: VoxelSize | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # file's header: plain header or ""
    channels: Mapping[str, str] = field(default_factory=dict)  # channel as read: its new name or ""
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    recording: str | None = None  # which, of a table that holds several

    def __post_init__(self) -> None:
        if self.voxel_size is not None:
            object.__setattr__(self, "voxel_size", parse_voxel_size(self.voxel_size))
        object.__setattr__(self, "columns", _mapping(self.columns, "column"))
        channels = _mapping(self.channels, "channel")
        channels = {key: MOVIE_CHANNELS.get(name, name) for key, name in channels.items()}
        object.__setattr__(self, "channels", channels)
        for target in filter(None, self.columns.values()):
            if not is_plain_column(target):
                raise BadOption(
                    f"A column cannot be read as {quote(target)}. Choose from "
                    f"{', '.join(PLAIN_COLUMNS)}, intensity_NAME, gene_NAME and shape_NAME."
                )
        for target in filter(None, self.channels.values()):
            if not is_channel(target):
                raise BadOption(
                    f"A channel cannot be read as {quote(target)}. Choose from "
                    f"{', '.join([*CHANNEL_COLUMNS, *MOVIE_CHANNELS])} and intensity_NAME."
                )
        if self.decimal not in (None, ".", ","):
            raise BadOption('The decimal mark is "." or ",".')
        if self.sheet is not None and not isinstance(self.sheet, str):
            raise BadOption("Give the sheet by its name.")
        if self.recording is not None:
            object.__setattr__(self, "recording", str(self.recording).strip())
        if self.encoding is not None:
            _check_encoding(self.encoding)

    def to_json(self) -> dict[str, Any]:
        stored = {key: value for key, value in asdict(self).items() if value}
        return stored | ({"voxel_size": list(self.voxel_size)} if self.voxel_size else {})

    @classmethod
    def from_json(cls, stored: Mapping[str, Any] | None) -> "ReadOptions":
        known = [option.name for option in fields(cls)]
        if not isinstance(stored, Mapping | None) or set(stored or ()) - set(known):
            raise BadOption(f"The reading options are {', '.join(known)}.")
        return cls(**{key: value for key, value in (stored or {}).items() if value})


def parse_voxel_size(given: object) -> VoxelSize:
    """From "0.3,0.3,1.5", "0,3; 0,3; 1,5", "0.3 x 0.3 x 1.5" or a sequence."""
    parts = given
    if isinstance(given, str):
        text = re.sub(r"(?i)[uµμ]m|[()\[\]]", "", given).strip()
        parts = re.split(r"\s*[;x×]\s*|,?\s+", text)
        if len(parts) == 1 or "." in text:
            parts = re.split(r"[\s,;x×]+", text)
        parts = [part.replace(",", ".") for part in parts]
    try:
        sizes = [float(part) for part in parts] if isinstance(parts, list | tuple) else []
    except (TypeError, ValueError, OverflowError):
        sizes = []
    low, high = VOXEL_SIZE_RANGE
    if len(sizes) != 3 or not all(low <= size <= high for size in sizes):
        raise BadOption(
            f"{quote(str(given))} is not a voxel size. Give three positive numbers for x, y and z, "
            "such as 0.3,0.3,1.5 (in 2D the third is not used)."
        )
    return sizes[0], sizes[1], sizes[2]


def _mapping(given: object, what: str) -> dict[str, str]:
    if not isinstance(given, Mapping) or not all(
        isinstance(source, str) and isinstance(target, str | None)
        for source, target in given.items()
    ):
        raise BadOption(f"The {what} mapping must pair names with names.")
    mapping = {source: (target or "").strip().lower() for source, target in given.items()}
    seen = set()
    for target in filter(None, mapping.values()):
        if target in seen and target != RECORDING:
            raise BadOption(f"Two {what}s are both read as {quote(target)}. Keep one of them.")
        seen.add(target)
    return mapping


def _check_encoding(encoding: str) -> None:
    try:
        "x".encode(codecs.lookup(encoding).name)
    except (LookupError, TypeError, ValueError):
        raise BadOption(
            f"{quote(str(encoding))} is not a text encoding. Try utf-8, cp1252 or cp1251."
        ) from None
