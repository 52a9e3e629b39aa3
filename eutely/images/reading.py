"""Describing and reading a microscope's file. Both run in a child process, within limits."""

import io
import logging
import math
import os
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, TypeVar
from zipfile import BadZipFile

import numpy as np

from eutely.engine import EutelyError, Notice
from eutely.formats import BadOption, Limits, UnreadableFile
from eutely.formats.columns import MOST_CHANNELS
from eutely.formats.errors import counted
from eutely.formats.isolation import stream_isolated
from eutely.formats.notices import ReadCode
from eutely.formats.options import VoxelSize
from eutely.formats.raster.axes import AxesNeeded
from eutely.formats.raster.folders import Files, Neighbours, StackFiles, beside, in_folder, in_zip
from eutely.formats.raster.images import check_grey, check_size
from eutely.formats.raster.pieces import is_painted
from eutely.formats.source import Source, as_stream, opened

from .readers import opening, reader_for, scenes_of, several
from .readers.stored import Pixels, Request, StoredStack
from .stack import StackCode, StackInfo, Volume

Answer = TypeVar("Answer")

LIT = 0.9  # of a plane's pixels are above 0, from a camera with a dark level
MOST_SCENES = 10_000  # a plate's wells times their fields; more is a damaged header
_NO_STACK = (
    "This file holds no stack that Eutely reads. Give a TIFF, OME-TIFF, CZI, ND2, LIF, OME-Zarr, "
    "NWB or NeuroPAL_ID .mat file; Fiji saves most others as TIFF."
)
_DAMAGED = (
    "The stack is damaged, cut short, or laid out in a way that Eutely does not know. Copy it "
    "again, or open it in Fiji and save it as TIFF."
)
_REVERSED = Notice(
    StackCode.Z_REVERSED,
    "The file's z step is negative, so this stack is the mirror image of one taken the usual way "
    "on its microscope, and has the other handedness.",
)


@dataclass(frozen=True, eq=False)
class Series:
    """A time series, of which a volume at a time is read. `info.times` counts the whole ones."""

    source: Source
    info: StackInfo
    voxel_size: VoxelSize | None
    notices: tuple[str, ...]
    scene: int  # from 0
    request: Request

    def __len__(self) -> int:
        return self.info.times

    def volume(self, time: int) -> Volume:
        [volume] = self.volumes([time])
        return volume

    def volumes(self, times: Iterable[int] | None = None) -> Iterator[Volume]:
        """Those at `times`, which count from 0, or all. The file is opened once for them."""
        every = range(len(self))
        chosen = every if times is None else [every[time] for time in times]

        def read(scenes: Sequence[StoredStack]) -> Iterator[Pixels]:
            return (_pixels(scenes[self.scene], time, self.request.limits) for time in chosen)

        for data in _answers(self.source, self.request, read):
            yield Volume(data, self.voxel_size, _names(self.info), self.info)


def is_stack(source: Source, limits: Limits | None = None) -> bool:
    """Whether the file is surely a stack, by its header alone.

    An image of one channel may be a label image, and an NWB file may hold a table. Reading them
    tells: `formats.read` raises `RawStack` if they are stacks.
    """
    limits = limits or Limits.from_environment()
    if isinstance(source, StackFiles):
        return True
    if folder := _folder(source):
        return several.is_zarr(folder) or _holds_a_stack(source, in_folder(folder), limits)
    with as_stream(source, limits) as stream:
        reader = reader_for(stream)
        if reader == "several":
            with suppress(BadZipFile, ValueError, OSError, NotImplementedError):
                files = in_zip(stream, limits)
                return several.is_zarr(stream) or _holds_a_stack(stream, files, limits)
        if reader not in ("tiff", "matlab"):
            return reader in ("zeiss", "nikon", "leica")
        try:
            first = describe(source if _path(source) else stream, limits)[0]
        except AxesNeeded as asked:
            return len(asked.shape) > 3
        except UnreadableFile:
            return False
    is_coloured = len(first.channels) > 1 and max(first.shape[0], first.times) > 1
    return reader != "tiff" or is_coloured or first.n_files > 1


def _holds_a_stack(source: Source, files: Files, limits: Limits) -> bool:
    """Images, but for label images."""
    if not several.image_names(files):
        return False
    with suppress(EutelyError):  # reading it says what is wrong
        if len(describe(source, limits)[0].channels) == 1:
            return not is_painted(read_volume(source, limits=limits).data)
    return True


def describe(
    source: Source, limits: Limits | None = None, *, axes: str | None = None
) -> tuple[StackInfo, ...]:
    """Each scene of the file, without reading its pixels."""
    request = Request(limits or Limits.from_environment(), axes)
    return _ask(source, request, lambda scenes: tuple(scene.info for scene in scenes))


def read_volume(
    source: Source,
    *,
    scene: int | None = None,
    time: int | None = None,
    voxel_size: VoxelSize | None = None,
    limits: Limits | None = None,
    axes: str | None = None,
) -> Volume:
    """`scene` and `time` count from 1. Where one is not chosen it is the first, with a warning.

    `source` is a file, or a folder or zip of one stack's files. `voxel_size` replaces the file's,
    and `axes`, such as "ZYXC", a TIFF's. Where they are in doubt, `AxesNeeded` is raised.
    """
    request = Request(limits or Limits.from_environment(), axes)

    def read(scenes: Sequence[StoredStack]) -> Volume:
        notices: list[str] = []
        stored = scenes[_chosen("scene", scene, len(scenes), notices)]
        info, moment = stored.info, _chosen("time", time, stored.info.times, notices)
        data = _pixels(stored, moment, request.limits)
        notices += [*stored.notices, *_blank_notices(data), *_scale_notices(info, voxel_size)]
        return Volume(data, voxel_size or info.voxel_size, _names(info), info, tuple(notices))

    return _ask(source, request, read)


def open_series(
    source: Source,
    *,
    scene: int | None = None,
    axes: str | None = None,
    voxel_size: VoxelSize | None = None,
    limits: Limits | None = None,
) -> Series:
    """As `read_volume`, for all times. Of an NWB file it is the calcium movie."""
    request = Request(limits or Limits.from_environment(), axes, is_movie=True)
    found = _ask(source, request, lambda scenes: [(each.info, each.notices) for each in scenes])
    notices: list[str] = []
    number = _chosen("scene", scene, len(found), notices)
    info, own = found[number]
    notices += [*own, *_scale_notices(info, voxel_size)]
    return Series(source, info, voxel_size or info.voxel_size, tuple(notices), number, request)


def _pixels(stored: StoredStack, time: int, limits: Limits) -> Pixels:
    count = len(stored.info.channels)
    if count > MOST_CHANNELS:
        raise UnreadableFile(
            f"The stack has {count:,} channels, and at most {MOST_CHANNELS} are "
            "read. If they are slices, say so in Fiji, under Image > Properties."
        )
    check_size((count, *stored.info.shape), stored.item_bytes, limits)
    data = stored.read(time)
    check_grey(data)
    if data.shape != (count, *stored.info.shape):
        raise UnreadableFile(_DAMAGED)
    return np.ascontiguousarray(data, data.dtype.newbyteorder("="))


def _names(info: StackInfo) -> tuple[str, ...]:
    return tuple(each.name or f"Channel {n}" for n, each in enumerate(info.channels, start=1))


def _blank_notices(data: Pixels) -> list[str]:
    """A scan that was stopped leaves zeros, and so does a piece of a Zarr image that is lost."""
    lit = np.array([[np.count_nonzero(plane) / plane.size for plane in each] for each in data])
    blank = int(((lit == 0) & (lit.max(axis=1, keepdims=True) > LIT)).sum())
    text = (
        f"{blank:,} of the stack's {lit.size:,} planes are blank, as when a scan is stopped or a "
        "copy is not whole. Nuclei in them are lost."
    )
    return [Notice(ReadCode.PART_READ, text)] if blank else []


def _chosen(what: str, number: int | None, count: int, notices: list[str]) -> int:
    if number is None and count > 1:
        text = (
            f"The file has {count:,} {what}s, and the first was read. Choose a {what} for another."
        )
        notices.append(Notice(ReadCode.PART_READ, text))
    if number is not None and not 1 <= number <= count:
        raise BadOption(f"There is no {what} {number}: the file has {counted(count, what)}.")
    return (number or 1) - 1


def _scale_notices(info: StackInfo, given: VoxelSize | None) -> list[str]:
    notices: list[str] = [_REVERSED] if info.z_reversed else []
    stated = info.voxel_size
    if given and stated and not all(map(_agree, given, stated)):
        shown = ", ".join(f"{size:.4g}" for size in stated)
        text = f"The voxel size given was used, and not the file's own, which is {shown}."
        notices.append(Notice(ReadCode.UNITS_ASSUMED, text))
    if not given and stated == (1, 1, 1):
        text = "The file's voxel size is 1, 1, 1, which programs write for none. Check it."
        notices.append(Notice(ReadCode.VOXEL_SIZE_NEEDED, text))
    return notices


def _agree(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=0.01)


def _ask(
    source: Source, request: Request, question: Callable[[list[StoredStack]], Answer]
) -> Answer:
    with closing(_answers(source, request, lambda scenes: [question(scenes)])) as answers:
        return next(answers)


def _answers(
    source: Source, request: Request, question: Callable[[list[StoredStack]], Iterable[Answer]]
) -> Generator[Answer, None, None]:
    def answer(find: Callable[[], Iterable[StoredStack]]) -> Iterator[Answer]:
        for library in ("czifile", "liffile"):
            logging.getLogger(library).setLevel(logging.CRITICAL)  # we report damage ourselves
        try:
            if not (scenes := list(islice(find(), MOST_SCENES))):
                raise UnreadableFile(_NO_STACK)
            yield from question(scenes)
        except EutelyError:
            raise
        except Exception as damage:  # decoders fail in every way on a damaged file
            raise UnreadableFile(_DAMAGED) from damage

    with ExitStack() as held:
        stream: IO[bytes] = io.BytesIO()
        if isinstance(source, StackFiles):
            find = partial(several.of_files, source.files, request)
        elif folder := _folder(source):
            find = partial(several.scenes, folder, request)
        else:
            stream = held.enter_context(as_stream(source, request.limits))
            if opening(stream).startswith(b"\x1f\x8b"):
                stream = held.enter_context(opened(stream, request.limits))
            if not (reader := reader_for(stream)):
                raise UnreadableFile(_NO_STACK)
            if reader == "tiff" and (path := _path(source)):
                request = replace(request, beside=Neighbours(path.name, beside(path.parent)))
            find = partial(scenes_of, stream, request)
        yield from stream_isolated(partial(answer, find), stream, request.limits)


def _path(source: Source) -> Path | None:
    return Path(source) if isinstance(source, str | os.PathLike) else None


def _folder(source: Source) -> Path | None:
    path = _path(source)
    return path if path and path.is_dir() else None
