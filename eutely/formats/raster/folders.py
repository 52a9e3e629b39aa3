"""The files of one image: in a folder, in a zip, or as someone named them."""

import io
import os
import posixpath
import shutil
import struct
import tempfile
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

from ..errors import UnreadableFile
from ..limits import Limits

LOCAL_HEADER = struct.Struct("<26xHH")  # of a zip's member: the lengths of two fields that follow
MOST_FILES = 200_000  # a long movie, saved a plane at a time
MOST_PACKING = 20  # times its packed size, that a member above the usual limit may unpack to

Files = Mapping[str, Callable[[], IO[bytes]]]  # by relative path


@dataclass(frozen=True, eq=False)
class Neighbours:
    """A file's name, and the files in its folder. No other file is ours to open."""

    name: str
    files: Files

    @classmethod
    def among(cls, files: Files, path: str) -> "Neighbours":
        folder, name = posixpath.split(path)
        split = ((*posixpath.split(other), file) for other, file in files.items())
        return cls(name, {other: file for parent, other, file in split if parent == folder})


ALONE = Neighbours("", {})


class StackFiles(type(Path())):  # type: ignore[misc]
    """Several files that are one stack, under a name that none of them has."""

    members: tuple[Path, ...] = ()

    @classmethod
    def of(cls, name: Path, members: Sequence[Path]) -> "StackFiles":
        stack = cls(name)
        stack.members = tuple(members)
        return stack

    @property
    def files(self) -> Files:
        return {path.name: partial(_open, path.parent, path.name) for path in self.members}

    def __reduce__(self) -> tuple[Any, ...]:
        return StackFiles.of, (Path(self), self.members)


def in_folder(folder: Path) -> Files:
    files: dict[str, Callable[[], IO[bytes]]] = {}
    for parent, folders, names in os.walk(folder):
        folders[:] = filter(_is_shown, folders)
        for name in filter(_is_shown, names):
            path = Path(parent, name).relative_to(folder).as_posix()
            files[path] = partial(_open, folder, path)
        if len(files) > MOST_FILES:
            raise UnreadableFile("The folder holds too many files. Give the stack's own folder.")
    return files


def beside(folder: Path) -> Files:
    """Without those of its subfolders."""
    try:
        return {each.name: partial(_open, folder, each.name) for each in folder.iterdir()}
    except OSError:
        return {}


def _open(folder: Path, name: str) -> IO[bytes]:
    return (folder / name).open("rb")


def in_zip(stream: IO[bytes], limits: Limits) -> Files:
    archive = zipfile.ZipFile(stream)
    return {
        member.filename: partial(_member, archive, stream, member, limits)
        for member in archive.infolist()
        if not member.is_dir() and all(map(_is_shown, member.filename.split("/")))
    }


def _is_shown(name: str) -> bool:
    return not name.startswith((".", "__MACOSX"))


def _member(
    archive: zipfile.ZipFile, stream: IO[bytes], member: zipfile.ZipInfo, limits: Limits
) -> IO[bytes]:
    """Readers seek, and `zipfile` would unpack a member from its start each time."""
    if member.flag_bits & 1:
        raise UnreadableFile("The zip is locked with a password. Unpack it, and give its folder.")
    if member.compress_type == zipfile.ZIP_STORED and member.file_size > limits.max_file_bytes:
        stream.seek(member.header_offset)
        lengths = LOCAL_HEADER.unpack(stream.read(LOCAL_HEADER.size))
        return io.BufferedReader(_Span(stream, stream.tell() + sum(lengths), member.file_size))
    if member.file_size > MOST_PACKING * member.compress_size:
        limits.check("max_unpacked_bytes", member.file_size, "The file is too large once unpacked")
    copy = tempfile.TemporaryFile()  # noqa: SIM115
    with archive.open(member) as packed:
        shutil.copyfileobj(packed, copy)
    copy.seek(0)
    return copy


class _Span(io.RawIOBase):
    def __init__(self, stream: IO[bytes], start: int, size: int):
        self.stream, self.start, self.size, self.at = stream, start, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self.at = offset + (0, self.at, self.size)[whence]
        return self.at

    def readinto(self, buffer: Any) -> int:
        self.stream.seek(self.start + self.at)
        data = self.stream.read(max(min(len(buffer), self.size - self.at), 0))
        buffer[: len(data)] = data
        self.at += len(data)
        return len(data)
