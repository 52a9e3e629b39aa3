"""A movie's pieces, read as one file.

They are never joined, which would take minutes and the movie's size in free space once more.
"""

import hashlib
import io
import json
import os
import tempfile
import threading
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, fields
from functools import lru_cache
from typing import Any

from django.core.files import File
from django.core.files.storage import FileSystemStorage, default_storage

from eutely import images
from eutely.formats import ReadOptions, parse_voxel_size
from eutely.formats.options import VoxelSize
from eutely.pipeline.movies import footage as library
from labeling.exceptions import FileDamaged, InvalidInput, StorageFailed, WrongState
from labeling.models import Footage, FootagePart

PIECE_BYTES = 8 * 2**20  # seconds on a slow line, and some thousand rows for the largest movie
HEADER_BYTES = 4096  # the most that is read for an entry of a header

_reading = threading.Lock()  # an open movie has one position, and a page asks for several pictures


@dataclass(frozen=True)
class Reading:
    """What its owner says about a movie, in place of what the file says."""

    voxel_size: VoxelSize | None = None
    channels: Mapping[str, str] = field(default_factory=dict)
    diameter: float = images.DIAMETER
    axes: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "voxel_size", self.options()[0].voxel_size)  # it is checked there

    @classmethod
    def typed(cls, asked: Mapping[str, Any]) -> "Reading":
        """From a form's fields. An empty one leaves it to the file."""
        size, channels, diameter, axes = (
            str(asked.get(each.name) or "").strip() for each in fields(cls)
        )
        pairs = [pair.partition("=") for pair in channels.split(",") if pair.strip()]
        if not all(equals for _, equals, _ in pairs):
            raise InvalidInput("Name the channels by their numbers, as in 1=marker, 2=signal.")
        try:
            microns = float(diameter.replace(",", ".") or images.DIAMETER)
        except ValueError:
            raise InvalidInput("Give the diameter as a number of microns, such as 3.") from None
        named = {number.strip(): name.strip() for number, _, name in pairs}
        return cls(parse_voxel_size(size) if size else None, named, microns, axes.upper() or None)

    def as_typed(self) -> dict[str, str]:
        return {
            "voxel_size": ", ".join(map(str, self.voxel_size or ())),
            "channels": ", ".join(f"{number}={name}" for number, name in self.channels.items()),
            "diameter": str(self.diameter),
            "axes": self.axes or "",
        }

    def options(self) -> tuple[ReadOptions, images.StackOptions]:
        stack = images.StackOptions(self.diameter, axes=self.axes)
        return ReadOptions(self.voxel_size, channels=self.channels), stack


class _Joined(io.RawIOBase):
    """Readers run in a forked process, so this asks no database, and shares no file position."""

    def __init__(self, pieces: list[FootagePart], name: str) -> None:
        self.name, self._pieces, self._position = name, pieces, 0
        self._starts = [piece.start for piece in pieces]
        self.size = pieces[-1].start + pieces[-1].size
        self._fetched = lru_cache(2)(_checked)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = (0, self._position, self.size)[whence] + offset
        if position < 0:
            raise OSError("There is nothing before a file's start.")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        if self._position >= self.size:
            return 0
        piece = self._pieces[bisect_right(self._starts, self._position) - 1]
        offset, view = self._position - piece.start, memoryview(buffer).cast("B")
        data = self._slice(piece, offset, min(len(view), piece.size - offset))
        view[: len(data)] = data
        self._position += len(data)
        return len(data)

    def _slice(self, piece: FootagePart, offset: int, count: int) -> bytes:
        """Voxels are checked. A header is not: its entries lie all through a TIFF's gigabytes."""
        if count > HEADER_BYTES:
            return self._fetched(piece)[offset : offset + count]
        if len(data := _read(piece, offset, count)) < count:
            raise FileDamaged
        return data


class _Copied(_Joined):
    """From a bucket, each piece is fetched once, into a nameless file that forked readers share."""

    def __init__(self, pieces: list[FootagePart], name: str) -> None:
        super().__init__(pieces, name)
        self._copy = tempfile.TemporaryFile()  # noqa: SIM115 - it goes with this object

    def _slice(self, piece: FootagePart, offset: int, count: int) -> bytes:
        copy, mark = self._copy.fileno(), self.size + piece.start // PIECE_BYTES
        if os.pread(copy, 1, mark) != b"+":
            data = _checked(piece)
            with suppress(OSError):  # without room, it is fetched again
                if os.pwrite(copy, data, piece.start) == len(data):
                    os.pwrite(copy, b"+", mark)
            return data[offset : offset + count]
        return os.pread(copy, count, piece.start + offset)


def _checked(piece: FootagePart) -> bytes:
    data = _read(piece, 0, piece.size)
    if hashlib.sha256(data).hexdigest() != piece.checksum:
        raise FileDamaged
    return data


def _read(piece: FootagePart, offset: int, count: int) -> bytes:
    try:
        with default_storage.open(str(piece.file), "rb") as stream:
            stream.seek(offset)
            return bytes(stream.read(count))
    except FileNotFoundError as error:
        raise FileDamaged from error
    except Exception as error:  # which a reader would take for a damaged volume, and leave out
        raise StorageFailed("The site cannot reach its file store just now. Try again.") from error


def whole_file(footage: Footage) -> "File[Any]":
    if footage.state == Footage.State.ARRIVING:
        raise WrongState(f"“{footage}” has not arrived whole. Choose it again to send the rest.")
    pieces = list(footage.parts.filter(kind=FootagePart.Kind.PIECE))
    if sum(piece.size for piece in pieces) != footage.size:
        raise FileDamaged
    joined = _Joined if isinstance(default_storage, FileSystemStorage) else _Copied
    stream = io.BufferedReader(joined(pieces, footage.filename), HEADER_BYTES)
    file = File(stream, footage.filename)
    file.size = footage.size
    return file


@contextmanager
def volumes_of(footage: Footage) -> Iterator[library.Footage]:
    """It stays open for the next job or picture, since telling its channels takes seconds."""
    first = footage.parts.filter(kind=FootagePart.Kind.PIECE).values_list("file").first()
    with _reading:
        yield _opened(footage, first, json.dumps(footage.reading))


@lru_cache(2)
def _opened(footage: Footage, first_piece: object, reading: str) -> library.Footage:
    return library.open_footage(whole_file(footage), *Reading(**json.loads(reading)).options())
