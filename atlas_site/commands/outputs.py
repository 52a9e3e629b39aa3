"""Naming and writing results, so that none replaces another or an input."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import IO

from eutely.formats import BadOption

from .console import warn


class Protected:
    """The files that a command reads, by whatever path or link they are reached."""

    def __init__(self, paths: Iterable[Path]):
        files = (file for path in paths for file in getattr(path, "members", [path]))
        self._identities = set(map(_identity, files)) - {None}

    def check(self, target: Path) -> None:
        if _identity(target) in self._identities:
            raise BadOption(f"{target} is an input and would be overwritten. Choose another --out.")


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def distinct_stems(paths: Sequence[Path], suffixes: Sequence[str]) -> list[str]:
    """Each file's stem; where its results would replace an earlier one's, with -2, -3, ..."""
    stems = [_stem(path) for path in paths]
    wanted = {stem.casefold() for stem in stems}  # many disks do not tell a from A
    taken: set[str] = set()

    def is_free(stem: str) -> bool:
        return not any((stem + suffix).casefold() in taken for suffix in suffixes)

    for index, (path, stem) in enumerate(zip(paths, stems, strict=True)):
        if not is_free(stem):
            numbered = (f"{stem}-{number}" for number in count(2))
            stem = next(
                each for each in numbered if is_free(each) and each.casefold() not in wanted
            )
            warn(f"{path}: an earlier file has this name, so its results are {stem}{suffixes[0]}.")
        stems[index] = stem
        taken.update((stem + suffix).casefold() for suffix in suffixes)
    return stems


def _stem(path: Path) -> str:
    """A dot in a plain folder's name begins no suffix, and `.` has a name too."""
    if path.is_dir() and path.suffix != ".zarr":
        return path.resolve().name
    return Path(path.name.removesuffix(".gz")).stem


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise BadOption(f"{folder} cannot be a folder: a file is in the way.") from None


@contextmanager
def replacing(target: Path) -> Iterator[IO[bytes]]:
    """The target appears whole or not at all."""
    if target.exists() and not target.is_file():  # /dev/stdout, a pipe; a folder fails to open
        with target.open("wb") as stream:
            yield stream
        return
    draft = target.with_name(f".eutely-{os.getpid()}.part")
    try:
        with draft.open("w+b") as stream:
            yield stream
        draft.replace(target)
    except OSError as failure:
        raise OSError(failure.errno, failure.strerror, str(target)) from failure
    finally:
        draft.unlink(missing_ok=True)


def write(target: Path, content: bytes) -> None:
    with replacing(target) as stream:
        stream.write(content)
