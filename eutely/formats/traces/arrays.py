"""Matrices of traces in NumPy's and MATLAB's files, with the names and times that lie beside."""

import math
import re
import zipfile
from dataclasses import replace
from itertools import islice
from typing import IO, Any

import h5py
import numpy as np
from scipy.io import loadmat, whosmat

from eutely.engine import Notice

from ..errors import UnreadableFile, listing
from ..limits import Limits
from ..naming.names import guess_naming
from ..notices import ReadCode
from ..nwb.access import find, load
from ..source import size_of
from .clock import SECONDS, Clock, clock_of, is_clock
from .reading import Reading, both_ways

DEEPEST = 3  # structs within structs that are searched
MOST_MEMBERS = 200  # of each
NUMBER_BYTES = 8
_LABELS = re.compile(r"(?:.*_|neuron|cell|roi|trace)?(?:id|name|label|roi|neuron|cell)s?", re.I)
_RATE = re.compile(r"fps|fs|hz|(?:frame|sampling|sample|volume)?_?rate|volumes_?per_?second", re.I)


def numpy_readings(stream: IO[bytes], limits: Limits) -> list[Reading]:
    too_large = "The file is too large"
    limits.check("max_unpacked_bytes", size_of(stream), too_large)
    try:
        stored = np.load(stream, allow_pickle=False)
        if not isinstance(stored, np.ndarray):
            size = sum(member.file_size for member in stored.zip.infolist())
            limits.check("max_unpacked_bytes", size, too_large)
            return _readings(dict(islice(stored.items(), MOST_MEMBERS)), limits)
        if fields := stored.dtype.names:
            arrays = {name: stored[name] for name in fields if is_clock(name)}
            names = [name for name in fields if name not in arrays]
            matrix = np.column_stack([stored[name] for name in names])
            return _readings(arrays | {"": matrix, "names": np.array(names)}, limits)
        return _readings({"": stored}, limits)
    except (ValueError, EOFError, MemoryError, SyntaxError, zipfile.BadZipFile) as damage:
        raise UnreadableFile(
            "This NumPy file is damaged, or holds Python objects. Save the traces alone, as one "
            "matrix of numbers."
        ) from damage


def matlab_readings(stream: IO[bytes], limits: Limits) -> list[Reading]:
    is_hdf5 = stream.read(10) == b"MATLAB 7.3"
    stream.seek(0)
    try:
        if is_hdf5:
            with h5py.File(stream, "r") as file:
                return _readings(_members(file, "", DEEPEST, limits), limits)
        size = NUMBER_BYTES * sum(math.prod(shape) for _, shape, _ in whosmat(stream))
        limits.check("max_unpacked_bytes", size, "The file is too large once unpacked")
        variables = loadmat(stream, simplify_cells=True)
        return _readings(_members(variables, "", DEEPEST, limits), limits)
    except UnreadableFile:
        raise
    except Exception as damage:  # a damaged file can fail in every way
        raise UnreadableFile("This MATLAB file is damaged or cut short. Save it again.") from damage


def _members(struct: Any, path: str, depth: int, limits: Limits) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name in islice((n for n in struct if not n.startswith(("_", "#"))), MOST_MEMBERS):
        member = struct[name] if isinstance(struct, dict) else find(struct, name)
        if isinstance(member, dict | h5py.Group) and depth:
            found |= _members(member, f"{path}{name}.", depth - 1, limits)
        elif isinstance(member, h5py.Dataset):
            found[path + name] = _value(member, DEEPEST, limits)
        elif isinstance(member, np.ndarray | float | int):
            found[path + name] = np.asarray(member)
    return found


def _value(dataset: Any, depth: int, limits: Limits) -> Any:
    """As MATLAB 7.3 stores it: axes reversed, letters as numbers, and cells as references."""
    if not isinstance(dataset, h5py.Dataset) or dataset.attrs.get("MATLAB_empty") or not depth:
        return np.zeros(0)
    stored = np.asarray(load(dataset.file, dataset.name, limits)).T
    if dataset.attrs.get("MATLAB_class") in (b"char", "char"):
        return np.array(["".join(map(chr, row)) for row in np.atleast_2d(stored).tolist()])
    if h5py.check_ref_dtype(dataset.dtype):
        cells = np.empty(min(stored.size, limits.max_rois + 1), dtype=object)
        for at, cell in enumerate(stored.ravel()[: len(cells)]):
            cells[at] = _value(dataset.file[cell], depth - 1, limits)
        return cells
    return stored


def _text(cell: Any) -> str:
    """A cell may be empty, or hold a list of candidates."""
    if isinstance(cell, np.ndarray | list):
        return "/".join(filter(None, map(_text, np.ravel(np.asarray(cell, dtype=object)[:9]))))
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else cell
    return text.strip() if isinstance(text, str) else ""


def _readings(arrays: dict[str, Any], limits: Limits) -> list[Reading]:
    arrays = {name: np.squeeze(array) for name, array in arrays.items()}
    lists, clocks = _lists(arrays), _clocks(arrays)
    rates = (float(a) for name, a in arrays.items() if _is_rate(name.rpartition(".")[2], a))
    rate, readings = next(rates, 0.0), []
    for name, matrix in arrays.items():
        if matrix.ndim != 2 or matrix.dtype.kind not in "iuf":
            continue
        limits.check("max_unpacked_bytes", matrix.size * NUMBER_BYTES, "A matrix is too large")
        ways = both_ways(matrix, name)
        # Its names and times say which side is which.
        for fits in (
            lambda way: any(len(texts) == len(way.values) for texts in lists.values()),
            lambda way: way.values.shape[1] in clocks,
        ):
            ways = list(filter(fits, ways)) or ways
        for way in ways:
            length = way.values.shape[1]
            steady = Clock(np.arange(length) / rate, "time", SECONDS) if rate else Clock()
            readings.append(_labelled(way.timed(clocks.get(length, steady)), lists))
    return readings


def _labelled(reading: Reading, lists: dict[str, tuple[str, ...]]) -> Reading:
    fitting = [texts for texts in lists.values() if len(texts) == len(reading.values)]
    numbers = [texts for texts in fitting if all(map(str.isdecimal, texts))]
    words = [texts for texts in fitting if texts not in numbers]
    if numbers or words:
        names = words[0] if numbers and words else ()
        return replace(reading, labels=(numbers or words)[0], names=names)
    if not lists:
        return reading
    text = f"The names in {listing(lists)} are not one for each trace, and were not read."
    return replace(reading, in_own_order=True).noting([Notice(ReadCode.NAMES_DROPPED, text)])


def _lists(arrays: dict[str, Any]) -> dict[str, tuple[str, ...]]:
    """What may name or number the traces; the worm's names first."""
    lists, worms = {}, {}
    for name, array in arrays.items():
        is_called_so = _LABELS.fullmatch(name.rpartition(".")[2])
        if array.ndim != 1:
            continue
        if array.dtype.kind in "OSU" and any(texts := tuple(map(_text, array))):
            if guess_naming(text for text in texts if not text.isdecimal()) == "celegans":
                worms[name] = texts
            elif is_called_so:
                lists[name] = texts
        elif array.dtype.kind in "iuf" and is_called_so and len(array) and _are_whole(array):
            lists[name] = tuple(f"{number:.0f}" for number in array.tolist())
    return worms | lists


def _are_whole(numbers: Any) -> bool:
    return bool(np.isfinite(numbers).all() and (numbers % 1 == 0).all())


def _clocks(arrays: dict[str, Any]) -> dict[int, Clock]:
    """By their length."""
    return {
        len(array): clock_of(header, array.astype(float))
        for name, array in reversed(arrays.items())
        if is_clock(header := name.rpartition(".")[2])
        if array.ndim == 1 and array.dtype.kind in "iuf" and (np.diff(array) > 0).all()
    }


def _is_rate(name: str, array: Any) -> bool:
    is_number = array.ndim == 0 and array.dtype.kind in "iuf"
    return bool(is_number and _RATE.fullmatch(name) and 0 < array < np.inf)
