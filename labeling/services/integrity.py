"""Nothing is read from a stored file that has not been checked against its checksum.

A large file is checked a piece at a time, against digests that lie beside it. Those are only a
cache: where they are lost or damaged, one pass over the file makes them again.
"""

import hashlib
import io
import logging
import os
from collections.abc import Callable
from functools import lru_cache
from typing import IO, Any

from django.apps import apps
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import models

from labeling.exceptions import FileDamaged

logger = logging.getLogger(__name__)

PIECE_BYTES = 2**20
LARGE_BYTES = 64 * PIECE_BYTES  # from where a pass over the whole is felt
DIGESTS = ".digests"
DIGEST_BYTES = hashlib.sha256().digest_size
KEPT_PIECES = 8  # readers go back and forth between a file's index and its pixels

_RESTORE = "ask the site's administrator to run `eutely verify` and restore it from a backup"
# What each kind of file is called, and what its owner can do.
_CURES = {
    ("recording", "file"): ("original file", "Upload it again"),
    ("recording", "image"): ("stack", "Add the stack to it again"),
    ("recording", "table"): ("table of ROIs", "Upload the recording again"),
    ("run", "file"): ("result", "Label it again"),
    ("attachment", "file"): ("movie or traces file", "Remove the movie or traces and add it again"),
}


class Digests:
    """Of a file as a whole, and of each piece."""

    def __init__(self, stream: IO[bytes]):
        whole, self.pieces = hashlib.sha256(), bytearray()
        stream.seek(0)
        while piece := stream.read(PIECE_BYTES):
            whole.update(piece)
            if len(self.pieces) or len(piece) == PIECE_BYTES:
                self.pieces += hashlib.sha256(piece).digest()
        stream.seek(0)
        self.checksum = whole.hexdigest()

    def keep(self, name: str) -> None:
        try:
            default_storage.delete(name + DIGESTS)
            sealed = _seal(self.checksum, self.pieces) + self.pieces
            default_storage.save(name + DIGESTS, ContentFile(sealed))
        except OSError:
            logger.warning("Could not keep the digests of %s", name, exc_info=True)


def _seal(checksum: str, pieces: bytes | bytearray) -> bytes:
    return hashlib.sha256(checksum.encode() + pieces).digest()


class CheckedPieces(io.RawIOBase):
    def __init__(self, stream: IO[bytes], size: int, digests: bytes, damage: FileDamaged):
        self.stream, self.size, self.digests, self.damage = stream, size, digests, damage
        self.at = 0
        self.piece: Callable[[int], bytes] = lru_cache(KEPT_PIECES)(self._piece)

    def _piece(self, number: int) -> bytes:
        self.stream.seek(0, os.SEEK_END)  # a reader's child process may have moved it
        self.stream.seek(number * PIECE_BYTES)
        piece, start = self.stream.read(PIECE_BYTES), number * DIGEST_BYTES
        if hashlib.sha256(piece).digest() != self.digests[start : start + DIGEST_BYTES]:
            raise self.damage
        return piece

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self.at = offset + (0, self.at, self.size)[whence]
        return self.at

    def readinto(self, buffer: Any) -> int:
        if self.at >= self.size:
            return 0
        number, start = divmod(self.at, PIECE_BYTES)
        data = self.piece(number)[start : start + len(buffer)]
        buffer[: len(data)] = data
        self.at += len(data)
        return len(data)

    def close(self) -> None:
        self.stream.close()
        super().close()


def checked(name: str, checksum: str = "") -> Any:
    """The file, open. Without a `checksum`, that of the row which names it is looked up."""
    if not checksum and (named := row_naming(name)):
        row, field = named
        checksum = getattr(row, "checksum" if field == "file" else f"{field}_checksum")
    try:
        file = default_storage.open(name, "rb")
    except FileNotFoundError as error:
        raise damaged(name) from error
    if not checksum:
        return file
    is_large = file.size > LARGE_BYTES
    if is_large and (pieces := _kept_digests(name, checksum)):
        if len(pieces) == DIGEST_BYTES * -(-file.size // PIECE_BYTES):
            return io.BufferedReader(CheckedPieces(file, file.size, pieces, damaged(name)))
    elif (digests := Digests(file)).checksum == checksum:
        if is_large:
            digests.keep(name)
        return file
    file.close()
    raise damaged(name)


def _kept_digests(name: str, checksum: str) -> bytes:
    try:
        with default_storage.open(name + DIGESTS, "rb") as kept:
            seal, pieces = kept.read(DIGEST_BYTES), bytes(kept.read())
    except FileNotFoundError:
        return b""
    return pieces if seal == _seal(checksum, pieces) else b""


def row_naming(name: str) -> tuple[Any, str] | None:
    """The row, and its field that names the file."""
    for model in apps.get_models():
        for field in model._meta.concrete_fields:
            rows = model._base_manager
            if isinstance(field, models.FileField) and (
                row := rows.filter(**{field.name: name}).first()
            ):
                return row, field.name
    return None


def damaged(name: str) -> FileDamaged:
    """The refusal that names what the file belongs to, and the cure."""
    if (named := row_naming(name)) is None:
        return FileDamaged()
    row, field = named
    what, cure = _CURES.get((row._meta.model_name, field), ("file", ""))
    of_recording = getattr(row, "recording", None) if cure else None
    cure = f"{cure}, or {_RESTORE}" if cure else f"Please {_RESTORE}"
    whose = f"“{of_recording or row}”"
    return FileDamaged(f"The stored {what} of {whose} is missing or damaged. {cure}.")
