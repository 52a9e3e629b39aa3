"""Stored files, through Django's storage API only: they may be on a disk or in a bucket."""

import io
import logging
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any

from django.core.files import File
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import models, transaction
from django.db.models.signals import post_delete
from django.http import FileResponse

from labeling.exceptions import StorageFailed

from . import integrity
from .integrity import Digests

logger = logging.getLogger(__name__)

CHECKED_BEFORE_SENDING = 2**31  # bytes: what is read before a proxy gives up waiting


@dataclass(frozen=True)
class StoredFile:
    name: str
    checksum: str  # SHA-256
    size: int


NO_FILE = StoredFile("", "", 0)
STORED_NAME = re.compile(r"[a-z_-]+/([0-9a-f]{2})/\1[0-9a-f]{30}(\.\w+)*")  # as `store` makes them


def checksum_of(file: "File[Any]") -> str:
    """It is left at its start."""
    return Digests(file).checksum


def store(folder: str, data: "bytes | File[Any]", suffix: str = "") -> StoredFile:
    """Write under a fresh name, so that no stored file is ever overwritten or named by a user."""
    content = ContentFile(data) if isinstance(data, bytes) else data
    digests, size = Digests(content), content.size
    token = uuid.uuid4().hex
    name = f"{folder}/{token[:2]}/{token}{suffix}"
    try:
        name = default_storage.save(name, content)
    except OSError as error:
        logger.error("Could not store %s: %s", name, error)
        _remove(name)  # a full disk leaves the start of the file behind
        raise StorageFailed from error
    if size > integrity.LARGE_BYTES:
        digests.keep(name)
    return StoredFile(name, digests.checksum, size)


class Stage:
    def __init__(self) -> None:
        self.names: list[str] = []

    def store(self, folder: str, data: "bytes | File[Any]", suffix: str = "") -> StoredFile:
        stored = store(folder, data, suffix)
        self.names.append(stored.name)
        return stored


@contextmanager
def staged_files() -> Iterator[Stage]:
    """Files are written before the rows that name them, and removed if those fail."""
    stage = Stage()
    try:
        yield stage
    except BaseException:
        _remove(*stage.names)
        raise


def read_bytes(name: str, checksum: str = "") -> bytes:
    with integrity.checked(name, checksum) as stream:
        return bytes(stream.read())


def discard(*names: str) -> None:
    """Remove files once the rows that named them are certainly gone."""
    transaction.on_commit(lambda: _remove(*names))


def delete_files_with(model: type[models.Model]) -> None:
    post_delete.connect(_discard_files_of, sender=model)


def attachment(data: "bytes | IO[bytes]", filename: str, content_type: str) -> FileResponse:
    stream = io.BytesIO(data) if isinstance(data, bytes) else data
    if isinstance(pieces := getattr(stream, "raw", None), integrity.CheckedPieces):
        # Once the download has begun, damage can only break it off.
        while pieces.size <= CHECKED_BEFORE_SENDING and stream.read(integrity.PIECE_BYTES):
            pass
        stream.seek(0)
    return FileResponse(
        stream, as_attachment=True, filename=safe_filename(filename), content_type=content_type
    )


def safe_filename(text: str) -> str:
    """The text without what a header or a file system would take as structure."""
    kept = "".join(c if c.isprintable() and c not in '/\\:*?"<>|' else "_" for c in text)
    return kept.strip(" .") or "download"


def _discard_files_of(sender: type[models.Model], instance: models.Model, **_: Any) -> None:
    fields = [field for field in sender._meta.fields if isinstance(field, models.FileField)]
    discard(*(getattr(instance, field.name).name for field in fields))


def _remove(*names: str) -> None:
    for name in filter(None, names):
        try:
            default_storage.delete(name)
            default_storage.delete(name + integrity.DIGESTS)
        except Exception:  # a file left over costs only space, and must not hide the real outcome
            logger.warning("Could not remove %s", name, exc_info=True)
