"""The NeuroPAL image of an NWB file, and its calcium movie."""

from collections.abc import Iterator
from typing import IO, Any

import h5py
import numpy as np

from eutely.formats import Limits, UnreadableFile
from eutely.formats.columns import MOST_CHANNELS
from eutely.formats.nwb.access import CHUNK_CACHE_BYTES, check_chunks, find, load, load_texts
from eutely.formats.nwb.colors import IMAGE, rgbw, stored_axes
from eutely.formats.raster.images import arranged
from eutely.formats.raster.metadata import seconds

from ..stack import Channel, StackInfo
from .stored import Request, StoredStack, voxel_size_from, wavelength, with_roles

OPTICS = "/general/optophysiology/NeuroPALImVol"
MOVIE, MOVIE_OPTICS = "CalciumImageSeries", "/general/optophysiology/CalciumImVol"
SERIES_TYPES = ("MultiChannelVolumeSeries", "TwoPhotonSeries", "OnePhotonSeries", "ImageSeries")
_NO_MOVIE = f"This NWB file holds no movie of images, such as /acquisition/{MOVIE}."


def scenes(stream: IO[bytes], request: Request) -> Iterator[StoredStack]:
    file = h5py.File(stream, "r", rdcc_nbytes=CHUNK_CACHE_BYTES)
    data, limits = find(file, f"{IMAGE}/data"), request.limits
    if request.is_movie or not isinstance(data, h5py.Dataset) or data.ndim != 4:
        movies = [_movie(series, limits) for series in _series(file)]
        if request.is_movie and not movies:
            raise UnreadableFile(_NO_MOVIE)
        yield from movies
        return
    check_chunks(data, limits)
    axes = stored_axes(data, from_matlab=True)  # by its shape, since there may be no cells
    count, depth, height, width = (data.shape[axes.index(axis)] for axis in "CZYX")
    roles = rgbw(_numbers(load(file, f"{IMAGE}/RGBW_channels", limits)), count, axes != "XYZC")
    steps = _numbers(load(file, f"{OPTICS}/grid_spacing", limits))
    info = StackInfo(
        "NWB",
        (depth, height, width),
        with_roles(_channels(file, OPTICS, count, limits), roles),
        voxel_size_from(steps, depth),
        z_reversed=bool((steps[2:] < 0).any()),
    )
    yield StoredStack(info, data.dtype.itemsize, lambda time: arranged(data[()], axes))


def _series(file: h5py.File) -> Iterator[h5py.Group]:
    """The field's standard one if it is there; else any of volumes, as a scene each."""
    acquired = find(file, "/acquisition") or {}
    for name in [MOVIE] if MOVIE in acquired else sorted(acquired):
        data = find(file, f"/acquisition/{name}/data")
        if isinstance(data, h5py.Dataset) and data.ndim in (3, 4, 5):
            series = find(file, f"/acquisition/{name}")
            kind = series.attrs.get("neurodata_type")
            if name == MOVIE or (data.ndim > 3 and kind in SERIES_TYPES):
                yield series


def _movie(series: h5py.Group, limits: Limits) -> StoredStack:
    data = find(series, "data")
    check_chunks(data, limits)
    times, width, height, depth, count = (*data.shape, 1, 1)[:5]
    linked = (link for link in ("imaging_volume", "imaging_plane") if find(series, link))
    optics = next(linked, MOVIE_OPTICS)
    steps = _numbers(load(series, f"{optics}/grid_spacing", limits))
    info = StackInfo(
        "NWB",
        (depth, height, width),
        tuple(_channels(series, optics, count, limits)),
        voxel_size_from(steps, depth),
        times,
        series.name.rpartition("/")[2],
        z_reversed=bool((steps[2:] < 0).any()),
        interval=_interval(series, limits),
    )
    axes = "XYZC"[: data.ndim - 1]
    return StoredStack(info, data.dtype.itemsize, lambda time: arranged(data[time], axes))


def _interval(series: h5py.Group, limits: Limits) -> float | None:
    stamps, start = _numbers(load(series, "timestamps", limits)), find(series, "starting_time")
    if len(stamps) > 1:
        return seconds(np.median(np.diff(stamps)), "s")
    rate = None if start is None else start.attrs.get("rate")
    return seconds(1 / rate, "s") if rate else None


def _numbers(stored: Any) -> Any:
    return np.ravel(() if stored is None else stored).astype(float)


def _channels(group: h5py.Group, optics: str, count: int, limits: Limits) -> list[Channel]:
    names = load_texts(group, f"{optics}/order_optical_channels/channels", limits) or []
    if len(names) != count or count > MOST_CHANNELS:
        return [Channel()] * count
    ends = ("excitation_lambda", "emission_lambda")
    stated = (
        [wavelength(load(group, f"{optics}/{n}/{end}", limits)) for end in ends] for n in names
    )
    return [Channel(name, *light) for name, light in zip(names, stated, strict=True)]  # type: ignore[arg-type]
