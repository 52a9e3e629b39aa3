"""NeuroPAL_ID's NAME.mat: `data` is row, column, slice, channel. Version 7.3 is HDF5."""

import math
from collections.abc import Callable, Iterator
from typing import IO, Any

import h5py
import numpy as np
from scipy.io import loadmat, whosmat

from eutely.formats import Limits, UnreadableFile
from eutely.formats.nwb import colors
from eutely.formats.nwb.access import check_chunks, find, load
from eutely.formats.raster.images import arranged

from ..stack import Channel, StackInfo
from .stored import Pixels, Request, StoredStack, voxel_size_from, with_roles

AXES = "YXZC"
_NO_IMAGE = (
    "This MATLAB file holds no image named data. Give NeuroPAL_ID's NAME.mat, and not NAME_ID.mat."
)


def scenes(stream: IO[bytes], request: Request) -> Iterator[StoredStack]:
    is_hdf5 = stream.read(10) == b"MATLAB 7.3"
    stream.seek(0)
    yield _from_hdf5(stream, request.limits) if is_hdf5 else _from_version_5(stream)


def _from_hdf5(stream: IO[bytes], limits: Limits) -> StoredStack:
    file = h5py.File(stream, "r")
    data = find(file, "data")
    if not isinstance(data, h5py.Dataset):
        raise UnreadableFile(_NO_IMAGE)
    check_chunks(data, limits)
    scale, rgbw = (load(file, path, limits) for path in ("info/scale", "prefs/RGBW"))
    return _described(data.shape[::-1], data.dtype.itemsize, scale, rgbw, lambda: data[()].T)


def _from_version_5(stream: IO[bytes]) -> StoredStack:
    listed = {name: (shape, kind) for name, shape, kind in whosmat(stream)}
    if "data" not in listed:
        raise UnreadableFile(_NO_IMAGE)
    shape, kind = listed["data"]
    small = loadmat(stream, variable_names=["info", "prefs"], simplify_cells=True)
    scale, rgbw = small.get("info", {}).get("scale"), small.get("prefs", {}).get("RGBW")

    def read() -> Pixels:
        return loadmat(stream, variable_names=["data"])["data"]

    return _described(shape, np.dtype(kind).itemsize, scale, rgbw, read)


def _described(
    shape: tuple[int, ...], item_bytes: int, scale: Any, rgbw: Any, read: Callable[[], Pixels]
) -> StoredStack:
    height, width, depth, count = (*shape, 1, 1)[: max(len(shape), len(AXES))]
    steps = np.ravel(math.nan if scale is None else scale).tolist()
    from_one = np.ravel(math.nan if rgbw is None else rgbw).astype(float)
    info = StackInfo(
        "NeuroPAL_ID",
        (depth, height, width),
        with_roles([Channel()] * count, colors.rgbw(from_one, count, from_matlab=True)),
        voxel_size_from(steps, depth),
        z_reversed=steps[-1] < 0 if steps else False,
    )
    return StoredStack(info, item_bytes, lambda time: arranged(read(), AXES[: len(shape)]))
