"""Recognising a file of traces by its content."""

import zipfile
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import IO, Any

import numpy as np

from ..columns import CALCIUM_CHANNEL
from ..errors import UnreadableFile
from ..isolation import read_isolated
from ..limits import Limits
from ..options import ReadOptions
from ..sheets.grid import grid_in_memory, read_grid
from ..source import Source, as_stream, opened
from ..table import Table
from .cells import with_cells
from .reading import Reading, both_ways
from .tables import table_readings

HDF5 = b"\x89HDF\r\n\x1a\n"
_NUMPY = b"\x93NUMPY"
_BINARY = (_NUMPY, b"MATLAB ", HDF5)


def read_traces(
    source: Source, options: ReadOptions | None = None, limits: Limits | None = None
) -> list[Reading]:
    """Of a table, a workbook, `.npy`, `.npz`, `.mat` or NWB. Give the result to `join_traces`."""
    options, limits = options or ReadOptions(), limits or Limits.from_environment()
    with as_stream(source, limits) as stream:
        if (start := _start(stream)).startswith(_BINARY):
            readings = read_isolated(partial(_binary, stream, start, limits), stream, limits, [])
        else:
            with opened(stream, limits) as unpacked:
                sheet = read_grid(unpacked, options, limits, keep_empty=True)
                readings = table_readings(sheet, limits)
    return with_cells(_usable(readings), source, limits)


def traces_in_memory(data: Any) -> list[Reading]:
    """Of a data frame, a dict of columns or a matrix."""
    if isinstance(data, Mapping) or hasattr(data, "columns"):
        limits = Limits.from_environment()
        return _usable(table_readings(grid_in_memory(data, limits), limits))
    try:
        matrix = np.asarray(data, dtype=float)
    except (TypeError, ValueError):
        matrix = np.zeros(0)
    return _usable(both_ways(matrix) if matrix.ndim == 2 else [])


def own_traces(table: Table) -> list[Reading]:
    """The channels that were measured along a recording's own tracks, if any."""
    tracks, readings = table.rois.tracks, []
    for name, values in tracks.intensities.items() if tracks else ():
        assert tracks is not None
        reading = Reading(name, f"the recording's own {name}", values, table.ids, tracks.frames)
        if table.format == "nwb" and name == CALCIUM_CHANNEL:  # each is there by its own name
            pairs = zip(
                table.names, table.model_names, np.isfinite(values).sum(axis=1), strict=True
            )
            reading = replace(reading, names=tuple((a or b) if has else "" for a, b, has in pairs))
        readings.append(reading)
    return readings


def _start(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    start = stream.read(len(HDF5))
    if start.startswith(b"PK") and zipfile.is_zipfile(stream):
        try:
            members = zipfile.ZipFile(stream).namelist()
        except (zipfile.BadZipFile, ValueError, NotImplementedError):
            members = []
        start = _NUMPY if members and all(name.endswith(".npy") for name in members) else start
    stream.seek(0)
    return start


def _binary(stream: IO[bytes], start: bytes, limits: Limits, notices: list[str]) -> list[Reading]:
    from . import arrays, nwb  # their libraries are slow to import

    readers = (arrays.numpy_readings, arrays.matlab_readings, nwb.nwb_readings)
    return readers[[start.startswith(mark) for mark in _BINARY].index(True)](stream, limits)


def _usable(readings: list[Reading]) -> list[Reading]:
    usable = [r for r in readings if r.values.shape[1] > 1 and np.isfinite(r.values).any()]
    if not usable:
        raise UnreadableFile(
            "There are no traces here. Give a table or matrix of numbers with a column or a row "
            "for each ROI, or a table with the columns roi, frame and the value."
        )
    return usable
