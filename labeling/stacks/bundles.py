"""Files that were sent together. Those of one stack are kept as one zip, each byte for byte."""

import io
import shutil
import tempfile
import zipfile
from collections.abc import Sequence
from functools import partial
from typing import IO, Any

from django.core.files import File

from eutely.images.grouping import groups, title_of
from labeling.exceptions import InvalidInput

COMPANION = ".companion.ome"  # OME's description of a set of files


def as_recordings(files: "Sequence[File[Any]]") -> "list[File[Any]]":
    """A file for each recording that these are."""
    by_name = {str(file.name): file for file in files}
    if len(by_name) < len(files):
        raise InvalidInput("Two of these files have one name. Put their folder in a zip.")
    companions = [name for name in by_name if name.lower().endswith(COMPANION)]
    found = groups({name: partial(_opened, file) for name, file in by_name.items()}, by_name)
    taken = {name for names, _ in found for name in (*names, *companions)}
    packed = [
        _zipped(title_of(names), [by_name[name] for name in names + companions * is_set])
        for names, is_set in found
    ]
    return packed + [file for name, file in by_name.items() if name not in taken]


def as_one(files: "Sequence[File[Any]]") -> "File[Any]":
    first, *others = as_recordings(files)
    if others:
        raise InvalidInput(
            "Send one file a request, or the files of one stack: these are several recordings."
        )
    return first


def _opened(file: "File[Any]") -> IO[bytes]:
    """With a position of its own."""
    if hasattr(file, "temporary_file_path"):
        return io.FileIO(file.temporary_file_path())  # type: ignore[return-value]
    file.seek(0)
    return io.BytesIO(file.read())


def _zipped(title: str, files: "Sequence[File[Any]]") -> "File[Any]":
    packed = tempfile.TemporaryFile()  # noqa: SIM115 - it goes with the request
    with zipfile.ZipFile(packed, "w") as archive:
        for file in files:
            file.seek(0)
            # Without a date, so that the same files are known as the same upload.
            with archive.open(zipfile.ZipInfo(str(file.name)), "w", force_zip64=True) as member:
                shutil.copyfileobj(file, member)
    stack = File(packed, f"{title}.zip")
    stack.size = packed.tell()
    return stack
