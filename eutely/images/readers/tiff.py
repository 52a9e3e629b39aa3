"""TIFF in all its dialects, and PNG."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import IO

import numpy as np

from eutely.formats.raster.axes import FEWEST_SLICES, USUAL_CHANNELS, question, with_axes
from eutely.formats.raster.header import UNSAID, ImageHeader
from eutely.formats.raster.images import image_headers

from ..stack import Channel, StackInfo
from .stored import Pixels, Request, StoredStack, cut_short, wavelength, whole_times

VOLUME = "CSZYX"  # channels and a camera's colours both become channels
# Planes of a stack are most like the next. If those further on are far more so, channels alternate.
ALIKE, MORE_ALIKE = 0.5, 0.15  # correlations
FLICKER = 0.1  # of the log brightness, from one plane to the next
COMPARED_PIXELS = 128  # along each side


def scenes(stream: IO[bytes], request: Request) -> Iterator[StoredStack]:
    headers = image_headers(stream, request.limits, request.beside)
    if request.is_movie and _are_volumes(headers):
        volumes = list(_scenes(headers, replace(request, is_movie=False)))
        first, info = volumes[0], replace(volumes[0].info, times=len(volumes))
        movie = replace(first, info=info, read=lambda time: volumes[time].read(0))
        yield whole_times(movie, lambda time: headers[time].has({}))
    else:
        yield from _scenes(headers, request)


def _are_volumes(headers: list[ImageHeader]) -> bool:
    """A script that saves a volume at a time leaves images that are alike, and have no names."""
    kinds = {(each.axes, each.shape, each.stated.name) for each in headers}
    return len(headers) > 1 and len(kinds) == 1 and set(headers[0].axes) <= set(UNSAID + VOLUME)


def _scenes(headers: list[ImageHeader], request: Request) -> Iterator[StoredStack]:
    most = max(len(each.axes) for each in headers)
    for stored in headers:
        # Axes that are given are of the images with that many, and not of a snapshot beside them.
        given = request.axes if len(stored.axes) == most else None
        header, notices = with_axes(stored, given, request.is_movie)
        others = [at for at, axis in enumerate(header.axes) if axis not in "T" + VOLUME]
        for place in np.ndindex(*(header.shape[at] for at in others)):
            yield _scene(header, dict(zip(others, place, strict=True)), notices, bool(given))


def _scene(
    header: ImageHeader, place: dict[int, int], notices: tuple[str, ...], is_given: bool
) -> StoredStack:
    sizes, stated = dict(zip(header.axes, header.shape, strict=True)), header.stated
    count, channels = sizes.get("C", 1) * sizes.get("S", 1), tuple(map(_channel, stated.channels))
    info = StackInfo(
        "TIFF",
        (sizes.get("Z", 1), sizes["Y"], sizes["X"]),
        channels if len(channels) == count else (Channel(),) * count,
        header.voxel_size,
        sizes.get("T", 1),
        stated.name,
        z_reversed=len(stated.steps) == 3 and stated.steps[2] < 0,
        interval=stated.interval,
        n_files=len(header.files) or 1,
    )

    def at(time: int) -> dict[int, int]:
        return place | ({header.axes.index("T"): time} if "T" in sizes else {})

    def read(time: int) -> Pixels:
        axes = [axis for axis in header.axes if axis in VOLUME]
        data = header.read(at(time)).transpose([axes.index(a) for a in VOLUME if a in axes])
        if header.axes == "ZYX" and not is_given:
            _check_one_channel(data, is_bare=not stated.steps)
        return data.reshape(count, *info.shape)

    if (header.is_cut and "T" not in sizes) or (header.lost_files and not header.has(at(0))):
        raise header.incomplete()
    z_step = stated.steps[2] if len(stated.steps) == 3 else None
    stack = StoredStack(info, header.dtype.itemsize, read, notices, header.files, z_step)
    stack = whole_times(stack, lambda time: header.has(at(time)))
    return cut_short(stack, info.times) if header.is_cut and stack.info is info else stack


def _check_one_channel(planes: Pixels, is_bare: bool) -> None:
    stride = math.ceil(max(planes.shape[1:]) / COMPARED_PIXELS)
    flat = np.nan_to_num(planes[:, ::stride, ::stride].reshape(len(planes), -1).astype("f4"))
    flat -= flat.mean(axis=1, keepdims=True)
    counts = [n for n in range(2, USUAL_CHANNELS + 1) if len(flat) % n == 0 and len(flat) >= 3 * n]
    light = np.linalg.norm(flat, axis=1) + 1e-9
    flat /= light[:, None]

    def alike(step: int) -> float:
        return float((flat[step:] * flat[:-step]).sum(axis=1).mean())

    def flicker(step: int) -> float:
        return float(np.abs(np.log(light[step:] / light[:-step])).mean())

    best = next(
        (
            count
            for count in counts
            if alike(count) > max(ALIKE, alike(1) + MORE_ALIKE)
            or flicker(1) > max(FLICKER, 2 * flicker(count))
        ),
        None,
    )
    if best:
        cause = f"The file's {len(flat):,} planes seem to be {best} channels in turn."
        raise question(cause, planes.shape, [f"ZC{best}YX", "ZYX"])
    for count in counts[::-1] if is_bare else ():
        depth = len(flat) // count
        if depth > FEWEST_SLICES and alike(depth) > max(ALIKE, alike(depth // 2) + MORE_ALIKE):
            cause = f"The file's {len(flat):,} planes seem to be {count} stacks, one after another."
            raise question(cause, planes.shape, [f"C{count}ZYX", f"T{count}ZYX", "ZYX"])


def _channel(stated: Mapping[str, str]) -> Channel:
    names = dict.fromkeys(filter(None, (stated.get("Name"), stated.get("Fluor"))))
    excitation, emission = (stated.get(f"{each}Wavelength") for each in ("Excitation", "Emission"))
    return Channel(" ".join(names), wavelength(excitation), wavelength(emission))
