"""The files that rows name, and whether they are intact."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import IO, Any

from django.apps import apps
from django.core.files.storage import default_storage
from django.db import models

CHUNK_BYTES = 2**20


@dataclass(frozen=True)
class NamedFile:
    name: str
    checksum: str
    model: str
    row: int
    field: str

    def __str__(self) -> str:
        return f"{self.name} (the {self.field} of {self.model.partition('.')[2]} {self.row})"

    def is_still_named(self) -> bool:
        """False if the site has deleted or replaced it since it was listed."""
        rows = apps.get_model(self.model)._base_manager
        return bool(rows.filter(pk=self.row, **{self.field: self.name}).exists())


def file_fields(model: type[models.Model]) -> dict[str, str]:
    """Each file field, and the field that holds its SHA-256."""
    return {
        field.name: "checksum" if field.name == "file" else f"{field.name}_checksum"
        for field in model._meta.concrete_fields
        if isinstance(field, models.FileField)
    }


def files_in(model: type[models.Model], row: Mapping[str, Any]) -> Iterator[NamedFile]:
    for field, checksum in file_fields(model).items():
        if row[field]:
            key = row[model._meta.pk.attname]
            yield NamedFile(row[field], row[checksum], model._meta.label_lower, key, field)


def named_files() -> Iterator[NamedFile]:
    for model in apps.get_models():
        if fields := file_fields(model):
            columns = [model._meta.pk.attname, *fields, *fields.values()]
            for row in model._base_manager.values(*columns):
                yield from files_in(model, row)


def checksum_of(source: IO[bytes], copy_to: IO[bytes] | None = None) -> str:
    digest = hashlib.sha256()
    while chunk := source.read(CHUNK_BYTES):
        digest.update(chunk)
        if copy_to:
            copy_to.write(chunk)
    return digest.hexdigest()


def fault_of(file: NamedFile) -> str:
    """What is wrong with the file, or nothing."""
    try:
        with default_storage.open(file.name, "rb") as stream:
            return "" if checksum_of(stream) == file.checksum else "does not match its checksum"
    except FileNotFoundError:
        return "is missing" if file.is_still_named() else ""
    except OSError as error:
        return f"cannot be read: {error.strerror}"
