"""TIFF, OME-TIFF, ImageJ hyperstacks and PNG, with the size checked before any decoding."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from eutely.engine import EutelyError

from ..errors import UnreadableFile
from ..limits import Limits
from ..options import VoxelSize
from ..source import Source, kind_of, opened
from .axes import AxesNeeded, with_axes
from .folders import ALONE, Neighbours
from .header import ImageHeader

RGB = ("red", "green", "blue")


@dataclass(frozen=True, eq=False)
class Image:
    data: NDArray[Any]  # (n_channels, depth, height, width)
    voxel_size: VoxelSize | None  # microns along x, y, z
    channel_names: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class StoredImage:
    """An image as it is stored."""

    data: NDArray[Any]
    axes: str  # tifffile's letters: X, Y, Z, C, T, S for RGB samples, and others for "not said"
    voxel_size: VoxelSize | None = None
    channel_names: tuple[str, ...] = ()
    n_images: int = 1  # in the file, of which this is the first


def read_image(source: Source, limits: Limits | None = None) -> Image:
    """Of a time series of volumes, the first."""
    limits = limits or Limits.from_environment()
    with opened(source, limits) as stream:
        stack = first_volume(read_stack(stream, limits))
    data = arranged(stack.data, volume_axes(stack.axes, stack.data.shape))
    names = stack.channel_names
    if len(names) != len(data):
        names = tuple(f"Channel {number + 1}" for number in range(len(data)))
    return Image(data, stack.voxel_size, names)


def volume_axes(axes: str, shape: tuple[int, ...]) -> str:
    """The same axes as C, Z, Y and X. Of two that are not said, the shorter holds the channels."""
    extra = [index for index, axis in enumerate(axes) if axis not in "YX"]
    channel = next((index for index in extra if axes[index] in "CS"), None)
    if channel is None and len(extra) == 2:
        channel = min(extra, key=lambda index: (axes[index] == "Z", shape[index]))
    if len(extra) - (channel is not None) > 1:
        raise UnreadableFile(f"The image has the axes {axes}. Save one volume, with its channels.")
    return "".join(a if a in "YX" else "C" if at == channel else "Z" for at, a in enumerate(axes))


def arranged(data: NDArray[Any], axes: str) -> NDArray[Any]:
    """As C, Z, Y, X, from any order of those axes; C and Z may be absent."""
    missing = "".join(axis for axis in "CZ" if axis not in axes)
    data, axes = data.reshape((1,) * len(missing) + data.shape), missing + axes
    return data.transpose([axes.index(axis) for axis in "CZYX"])


def first_volume(stack: StoredImage) -> StoredImage:
    """Without a Z axis, T is kept: Fiji and people often call slices frames."""
    if "T" not in stack.axes or "Z" not in stack.axes:
        return stack
    data = stack.data.take(0, axis=stack.axes.index("T"))
    return replace(stack, data=data, axes=stack.axes.replace("T", ""))


def read_stack(stream: IO[bytes], limits: Limits) -> StoredImage:
    if kind_of(stream) != "image":
        raise UnreadableFile("The image is not a TIFF or PNG file. In Fiji, save it as TIFF.")
    try:
        first, *others = image_headers(stream, limits)
        check_size(first.shape, first.dtype.itemsize, limits)
        if first.is_cut:
            raise first.incomplete()
        if first.is_array and len(first.shape) > 3:
            with suppress(AxesNeeded):  # a label image's shape may yet settle it
                first = with_axes(first, None)[0]
        data = first.read({})
    except EutelyError:
        raise
    except Exception as damage:  # decoders fail in every way on a damaged file
        raise UnreadableFile("The image is damaged or cut short. Save it again.") from damage
    check_grey(data)
    names = tuple(each["Name"] for each in first.stated.channels if "Name" in each)
    alike = 1 + sum(each.axes == first.axes for each in others)
    return StoredImage(data, first.axes, first.voxel_size, names, alike)


def check_size(shape: tuple[int, ...], item_bytes: int, limits: Limits) -> None:
    voxels = math.prod(shape)
    limits.check("max_image_voxels", voxels, f"The image has {voxels:,} voxels")
    limits.check("max_unpacked_bytes", voxels * item_bytes, "The image is too large once unpacked")


def check_grey(data: NDArray[Any]) -> None:
    if data.dtype.kind not in "buif" or not data.size:
        raise UnreadableFile("The image holds no grey values. Save it with 8, 16 or 32 bits.")


def image_headers(
    stream: IO[bytes], limits: Limits, beside: Neighbours = ALONE
) -> list[ImageHeader]:
    """They can be read while `stream` is open. A damaged file raises any kind of error."""
    from .tiff import tiff_headers

    stream.seek(0)
    if stream.read(4) != b"\x89PNG":
        headers = tiff_headers(stream, beside, limits)
    else:
        headers = [_png_header(stream)]
    colours = tuple({"Name": name} for name in RGB)
    return [
        replace(each, stated=replace(each.stated, channels=colours))
        if each.axes.endswith("S") and each.shape[-1] == len(RGB)
        else each
        for each in headers
    ]


def _png_header(stream: IO[bytes]) -> ImageHeader:
    from PIL.PngImagePlugin import PngImageFile

    stream.seek(0)
    picture = PngImageFile(stream)
    plane, whole = picture.size[::-1], np.ones(1, bool)
    dtype = np.dtype({"I": "i4", "I;16": "u2", "1": "?"}.get(picture.mode, "u1"))
    is_grey = len(picture.getbands()) <= 2  # perhaps with transparency

    def pixels(_: int) -> NDArray[Any]:
        return np.atleast_3d(np.asarray(picture))[..., : 1 if is_grey else 3]

    axes, shape = ("YX", plane) if is_grey else ("YXS", (*plane, len(RGB)))
    return ImageHeader(axes, shape, dtype, pixels, whole)
