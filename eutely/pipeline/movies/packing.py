"""Dataclasses of arrays as bytes, for jobs to hand on and for a site to keep."""

import io
import zipfile
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from eutely.engine import Notice, code_of
from eutely.formats import UnreadableFile


@dataclass(frozen=True, eq=False, repr=False)
class Packed:
    """Fields are arrays, numbers, texts or tuples of texts; `warnings` keep their codes."""

    def to_bytes(self) -> bytes:
        arrays = {each.name: getattr(self, each.name) for each in fields(self)}
        if "warnings" in arrays:
            arrays["warnings"] = [(code_of(text), str(text)) for text in arrays["warnings"]]
        stream = io.BytesIO()
        np.savez_compressed(stream, allow_pickle=False, **arrays)
        return stream.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        try:
            with np.load(io.BytesIO(data), allow_pickle=False) as stored:
                values = {each.name: stored[each.name] for each in fields(cls)}
        except (ValueError, KeyError, EOFError, OSError, zipfile.BadZipFile) as damage:
            raise UnreadableFile("The stored tracks are damaged. Add the movie again.") from damage
        for each in fields(cls):
            value = values[each.name]
            if each.name == "warnings":
                values[each.name] = tuple(Notice(*pair) for pair in value.tolist())
            elif each.type == tuple[str, ...]:
                values[each.name] = tuple(value.tolist())
            elif not value.ndim:
                values[each.name] = value.item()
        return cls(**values)
