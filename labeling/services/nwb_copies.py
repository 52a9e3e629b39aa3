"""A copy of an uploaded NWB file, with the names as they stand."""

import tempfile
from collections.abc import Callable
from typing import IO, Any

from eutely import formats
from eutely.pipeline import exports
from labeling.models import Recording

from .loading import load_table, opened
from .names import annotation_of
from .rois import rois_of

DELETED = ("", 1.0, "confirmed", "not a cell")  # as name, probability, origin and hint


def copy_of(name: str, write: Callable[[IO[bytes], IO[bytes]], None]) -> IO[bytes]:
    """`write` gets the stored file, and an empty one to fill."""
    copy = tempfile.TemporaryFile()  # noqa: SIM115 - the response closes it
    try:
        with opened(name) as original:
            write(original, copy)
    except BaseException:
        copy.close()
        raise
    copy.seek(0)
    return copy


def write_names(recording: Recording, cutoff: float, original: IO[bytes], copy: IO[bytes]) -> None:
    """The copy keeps the upload's ROIs, of which a deleted one is no cell, and gains added ones."""
    annotation, at = annotation_of(recording), rois_of(recording).places
    table, count = annotation.table, len(load_table(recording))
    slots = [*range(count), *(slot for slot in at if slot >= count)]
    named: Any = exports.name_columns(annotation, cutoff)
    columns: Any = [
        [column[at[slot]] if slot in at else filler for slot in slots]
        for column, filler in zip(named, DELETED, strict=True)
    ]
    added = {table.ids[at[slot]]: table.file_positions[at[slot]].tolist() for slot in slots[count:]}
    run = recording.current_run
    about = f"The atlas was {run.version}." if run else ""
    formats.nwb_with_names(original, copy, *columns, added=added, about=about)
