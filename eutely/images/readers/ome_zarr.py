"""OME-Zarr, as a zip file or a folder."""

import json
import math
import posixpath
import zipfile
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import IO, Any

import zarr
from zarr.core.buffer import cpu
from zarr.storage import MemoryStore

from eutely.formats import Limits, UnreadableFile
from eutely.formats.columns import MICRONS_PER, parse_unit
from eutely.formats.raster.images import arranged, check_size
from eutely.formats.raster.metadata import seconds

from ..stack import Channel, StackInfo
from .stored import Pixels, Request, StoredStack, voxel_size_from, wavelength, whole_times

METADATA = (".zattrs", "zarr.json")
# A file names its own decoders, and some of those that exist run code.
CODECS = {"blosc", "zlib", "gzip", "zstd", "lz4", "bz2", "lzma", "delta", "shuffle", "crc32c"}
CODECS |= {"bytes", "transpose", "sharding_indexed"}


class _Members(Mapping[str, Any]):
    """An array's files, each unpacked only when asked for and if it is small enough."""

    def __init__(self, archive: zipfile.ZipFile | Path, folder: str, limits: Limits):
        self.archive, self.folder, self.limits = archive, folder, limits

    def __getitem__(self, key: str) -> Any:
        archive, name = self.archive, posixpath.normpath(posixpath.join(self.folder, key))
        if isinstance(archive, Path) and not (archive / name).is_file():
            raise KeyError(key)
        if isinstance(archive, Path):
            size, read = (archive / name).stat().st_size, (archive / name).read_bytes
        else:
            size, read = archive.getinfo(name).file_size, partial(archive.read, name)
        self.limits.check("max_unpacked_bytes", size, "A part of the image is too large")
        return cpu.Buffer.from_bytes(read())

    def __iter__(self) -> Iterator[str]:
        return iter(())  # an array is never listed

    def __len__(self) -> int:
        return 0

    def json(self, key: str) -> Any:
        return json.loads(self[key].to_bytes()) if key in self else {}


def scenes(stream: IO[bytes] | Path, request: Request) -> Iterator[StoredStack]:
    limits = request.limits
    archive = stream if isinstance(stream, Path) else zipfile.ZipFile(stream)
    if isinstance(archive, Path):
        paths = [p.relative_to(archive).as_posix() for n in METADATA for p in archive.rglob(n)]
    else:
        paths = archive.namelist()
    for path in sorted(paths, key=lambda path: (len(path), path)):
        folder, name = posixpath.split(path)
        if name not in METADATA or "labels" in folder.split("/"):
            continue
        stated = _Members(archive, folder, limits).json(name)
        stated = stated.get("attributes", stated)
        stated = stated.get("ome", stated)
        for pyramid in stated.get("multiscales", [])[:1]:
            largest = posixpath.join(folder, pyramid["datasets"][0]["path"])
            array = _array(_Members(archive, largest, limits))
            yield _described(array, pyramid, stated.get("omero", {}).get("channels", []), limits)


def _array(members: _Members) -> Any:
    used = set(_codecs([members.json(".zarray"), members.json("zarr.json")]))
    if not used <= CODECS:
        raise UnreadableFile(
            "The Zarr file is packed in an unusual way. Save it with Blosc or Zstd."
        )
    array = zarr.open_array(MemoryStore(members, read_only=True), mode="r")  # type: ignore[arg-type]
    piece = math.prod(array.shards or array.chunks) * array.dtype.itemsize
    members.limits.check("max_unpacked_bytes", piece, "The image is stored in too large pieces")
    return array


def _codecs(stated: Any, is_codec: bool = False) -> Iterator[str]:
    if isinstance(stated, list):
        for each in stated:
            yield from _codecs(each, is_codec)
    elif isinstance(stated, dict):
        if is_codec:
            yield from (
                str(stated[k]).removeprefix("numcodecs.") for k in {"id", "name"} & {*stated}
            )
        for key, value in stated.items():
            yield from _codecs(value, key in ("compressor", "filters", "codecs", "index_codecs"))
    elif is_codec and stated is not None:
        yield str(stated)


def _described(
    array: Any, pyramid: dict[str, Any], listed: list[Any], limits: Limits
) -> StoredStack:
    stated = pyramid.get("axes") or list("tczyx"[-array.ndim :])
    stated = [axis if isinstance(axis, dict) else {"name": axis} for axis in stated]
    axes = "".join(axis["name"][0].upper() for axis in stated)
    sizes = dict(zip(axes, array.shape, strict=True))
    steps = [
        1.0 if letter in "TC" else MICRONS_PER.get(parse_unit(axis.get("unit") or ""), math.nan)
        for letter, axis in zip(axes, stated, strict=True)
    ]
    for holder in (pyramid["datasets"][0], pyramid):
        for change in holder.get("coordinateTransformations", []):
            steps = [
                a * b for a, b in zip(steps, change.get("scale", [1] * len(axes)), strict=True)
            ]
    step = dict(zip(axes, steps, strict=True))
    channels = [
        Channel(str(each.get("label") or ""), emission=wavelength(each.get("emissionWave")))
        for each in listed
    ]
    time: dict[str, Any] = next((axis for axis in stated if axis["name"][0] in "tT"), {})
    count, depth = sizes.get("C", 1), sizes.get("Z", 1)
    info = StackInfo(
        "OME-Zarr",
        (depth, sizes["Y"], sizes["X"]),
        tuple(channels if len(channels) == count else [Channel()] * count),
        voxel_size_from([step.get(axis) for axis in "XYZ"], depth),
        sizes.get("T", 1),
        str(pyramid.get("name") or ""),
        z_reversed=step.get("Z", 0) < 0,
        interval=seconds(step.get("T"), time.get("unit") or ""),
    )
    stack = StoredStack(info, array.dtype.itemsize, partial(_read, array, axes))
    if info.times == 1:
        return stack
    check_size((count, *info.shape), array.dtype.itemsize, limits)
    # A piece that was never written reads as blank.
    return whole_times(stack, lambda time: bool(stack.read(time).any()))


def _read(array: Any, axes: str, time: int) -> Pixels:
    data = array[tuple(time if axis == "T" else slice(None) for axis in axes)]
    return arranged(data, axes.replace("T", ""))
