"""Stored atlases, tables, results and stacks, decoded once per process."""

import json
import threading
from collections.abc import Callable
from functools import lru_cache, singledispatch
from typing import Any, Generic, TypeVar

from eutely.engine import Atlas, Labeling, atlas_from_bytes, labeling_from_bytes
from eutely.formats import ReadOptions, Table, table_from_bytes
from eutely.formats.traces import JoinedTraces
from eutely.images import Volume
from eutely.moved.paths import moved_names
from labeling.exceptions import FileDamaged, NotFound, WrongState
from labeling.models import AtlasVersion, Recording, Run
from labeling.stacks import intake

from .files import read_bytes
from .integrity import checked

LARGE_FILE_BYTES = 4_000_000  # above a head's atlas; only the last of these is kept decoded

Decoded = TypeVar("Decoded")


class _Cache(Generic[Decoded]):
    """Stored files never change, so an entry is never stale."""

    def __init__(self, decode: Callable[[bytes], Decoded], small_files: int) -> None:
        self._decode = decode
        self._small = lru_cache(small_files)(self._read)
        self._large = lru_cache(1)(self._read)

    def get(self, name: str | None, checksum: str, size: int) -> Decoded:
        return (self._large if size > LARGE_FILE_BYTES else self._small)(name, checksum)

    def _read(self, name: str, checksum: str) -> Decoded:
        return self._decode(load_bytes(name, checksum))


def load_bytes(name: str, checksum: str) -> bytes:
    try:
        return read_bytes(name, checksum)
    except FileDamaged:
        from .mending import restore  # which labels and reads through this module

        return restore(name, checksum)


_atlases = _Cache(atlas_from_bytes, small_files=16)  # as many as a choice among them opens
_tables = _Cache(table_from_bytes, small_files=64)
_labelings = _Cache(labeling_from_bytes, small_files=16)
_traces = _Cache(JoinedTraces.from_bytes, small_files=8)
_reading_a_stack = threading.Lock()  # a page asks for several thumbnails at once


def load_atlas(version: AtlasVersion) -> Atlas:
    return _atlases.get(version.file.name, version.checksum, version.size)


@singledispatch
def load_table(recording: Recording) -> Table:
    """As it was read or detected. `rois.rois_of` has the edits too."""
    if recording.is_stack and not recording.table:
        raise WrongState("This stack's nuclei have not been found yet.")
    if not recording.table:
        raise WrongState("This file's columns are not mapped yet. Map them on the upload page.")
    return _tables.get(recording.table.name, recording.table_checksum, recording.table_size)


def load_labeling(run: Run) -> Labeling:
    try:
        return _labelings.get(run.file.name, run.checksum, run.size)
    except FileDamaged:
        from .mending import label_again

        label_again(run)
        return _labelings.get(run.file.name, run.checksum, run.size)


@singledispatch
def load_volume(recording: Recording) -> Volume:
    if not recording.has_stack:
        raise NotFound("This recording has no image.")
    name = str(recording.image or recording.file)
    checksum = recording.image_checksum if recording.image else recording.checksum
    chosen = json.dumps([recording.stack, recording.read_options, recording.is_draft])
    with _reading_a_stack:
        return _volume(name, checksum, chosen)


@lru_cache(1)
def _volume(name: str, checksum: str, chosen: str) -> Volume:
    stack, reading, is_draft = json.loads(chosen)
    with opened(name, checksum) as file:
        return intake.read(file, stack, None if is_draft else ReadOptions.from_json(reading))


def opened(name: str, checksum: str = "") -> Any:
    """All that is read from it is checked, since damaged voxels still make a picture."""
    return checked(name, checksum)


def load_stored_table(name: str, checksum: str, size: int) -> Table:
    return _tables.get(name, checksum, size)


def load_stored_labeling(name: str, checksum: str, size: int) -> Labeling:
    return _labelings.get(name, checksum, size)


def load_stored_traces(name: str, checksum: str, size: int) -> JoinedTraces:
    return _traces.get(name, checksum, size)


__getattr__ = moved_names(__name__)
