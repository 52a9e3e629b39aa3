"""A reader for each format. Its `scenes` lists a file's stacks without reading their pixels."""

import importlib
from collections.abc import Iterator
from typing import IO

from .stored import Request, StoredStack

# How each reader's files begin.
READERS = {
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"\x89PNG"),
    "zeiss": (b"ZISRAWFILE",),
    "nikon": (b"\xda\xce\xbe\x0a",),
    "leica": (b"p\0\0\0",),
    "several": (b"PK\x03\x04",),
    "matlab": (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"),
    "nwb": (b"\x89HDF\r\n\x1a\n",),
}


def reader_for(stream: IO[bytes]) -> str:
    start = opening(stream)
    return next((name for name, marks in READERS.items() if start.startswith(marks)), "")


def opening(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    start = stream.read(16)
    stream.seek(0)
    return start


def scenes_of(stream: IO[bytes], request: Request) -> Iterator[StoredStack]:
    """The vendors' libraries are slow to import, so only the one that is needed is."""
    if reader := reader_for(stream):
        yield from importlib.import_module(f"{__name__}.{reader}").scenes(stream, request)
