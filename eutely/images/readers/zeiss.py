"""Zeiss's CZI. Python 3.11 gets an older `czifile`, whose entries have other attributes."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import IO, Any
from xml.etree import ElementTree

import czifile
import imagecodecs
import numpy as np

from eutely.formats import UnreadableFile
from eutely.formats.raster.metadata import seconds

from ..stack import Channel, StackInfo
from .stored import Pixels, Request, StoredStack, voxel_size_from, wavelength, whole_times

MICRONS_PER_METRE = 1e6
IS_OLD = hasattr(czifile, "DirectoryEntryDV")
ZSTD, ZSTD_WITH_HEADER = 5, 6  # the format's numbers for these compressions
AXES = "TCZYX"


def scenes(stream: IO[bytes], request: Request) -> Iterator[StoredStack]:
    file = czifile.CziFile(stream, **({"multifile": False} if IS_OLD else {}))
    root = ElementTree.fromstring(file.metadata() or "<none/>")
    steps = [root.findtext(f".//Scaling/Items/Distance[@Id='{axis}']/Value") for axis in "XYZ"]
    microns = [float(step or 0) * MICRONS_PER_METRE for step in steps]
    interval = root.findtext(".//Dimensions/Z/Positions/Interval/Increment") or 0
    offsets = (root.findtext(".//Dimensions/Z/Positions/List/Offsets") or "0").split()
    falling = min(microns[2], float(interval), float(offsets[-1]) - float(offsets[0])) < 0
    microscope = root.find(".//Microscopes/Microscope")
    described = [_channel(each) for each in root.iterfind(".//Dimensions/Channels/Channel")]

    for _, entries in sorted(_by_scene(file).items()):
        boxes = np.array([_box(entry) for entry in entries])
        first = boxes[:, 0].min(axis=0)
        times, count, depth, height, width = (boxes[:, 1].max(axis=0) - first).tolist()
        info = StackInfo(
            "Zeiss CZI",
            (depth, height, width),
            tuple(described if len(described) == count else [Channel()] * count),
            voxel_size_from(microns, depth),
            times,
            z_reversed=falling,
            instrument="" if microscope is None else microscope.get("Name", ""),
            interval=seconds(root.findtext(".//Dimensions/T/Positions/Interval/Increment"), "s"),
        )
        dtype = np.result_type(*{np.dtype(entry.dtype).base for entry in entries})
        read = partial(_read, file, info, dtype, entries, boxes - first)
        blocks = np.bincount(boxes[:, 0, 0] - first[0], minlength=times)  # of each time
        is_whole = (blocks == blocks.max()).tolist()
        yield whole_times(StoredStack(info, dtype.itemsize, read), is_whole.__getitem__)


def _channel(element: ElementTree.Element) -> Channel:
    """The light that was used, if stated; the dye's own peaks are only what someone chose."""
    names = dict.fromkeys(filter(None, (element.get("Name"), element.findtext("Fluor"))))
    laser = element.findtext("IlluminationWavelength/SinglePeak")
    band = (element.findtext("DetectionWavelength/Ranges") or "").split("-")
    ends = [wavelength(end) or 0 for end in band]
    seen = wavelength(sum(ends) / 2) if len(ends) == 2 and all(ends) else None
    return Channel(
        " ".join(names),
        wavelength(laser or element.findtext("ExcitationWavelength")),
        seen or wavelength(element.findtext("EmissionWavelength")),
    )


def _axes(entry: Any) -> Any:
    return entry.axes if IS_OLD else entry.dims


def _by_scene(file: Any) -> dict[tuple[int, ...], list[Any]]:
    """Blocks at full resolution. Each scene, view, phase and so on counts as a scene."""
    groups = defaultdict(list)
    for entry in file.subblock_directory:
        if tuple(entry.shape) == tuple(entry.stored_shape):
            others = [at for axis, at in zip(_axes(entry), entry.start) if axis not in AXES]  # noqa: B905
            groups[getattr(entry, "scene_index", 0), *others].append(entry)
    return groups


def _box(entry: Any) -> list[list[int]]:
    """Where a block starts and stops along AXES."""
    start, shape = (dict(zip(_axes(entry), x, strict=True)) for x in (entry.start, entry.shape))
    return [[start.get(a, 0) for a in AXES], [start.get(a, 0) + shape.get(a, 1) for a in AXES]]


def _read(
    file: Any, info: StackInfo, dtype: Any, entries: list[Any], boxes: Pixels, time: int
) -> Pixels:
    data = np.zeros((len(info.channels), *info.shape), dtype)  # a mosaic has gaps
    filled = np.zeros(data.shape[:2], bool)
    for number in np.flatnonzero(boxes[:, 0, 0] == time):
        entry, (first, last) = entries[number], boxes[number]
        if entry.shape[-1] > 1 and _axes(entry)[-1] != "X":
            raise UnreadableFile("This is a colour camera's picture. Save it as TIFF in Fiji.")
        box = tuple(map(slice, first[1:], last[1:]))
        data[box] = _block(file, entry).reshape(data[box].shape)
        filled[box[:2]] = True
    if not filled.all():
        raise ValueError("slices are missing")
    return data


def _block(file: Any, entry: Any) -> Pixels:
    if not IS_OLD:
        return entry.read_segment_data(file).data()
    if entry.compression not in (ZSTD, ZSTD_WITH_HEADER):
        return entry.data_segment().data()
    packed = entry.data_segment().data(raw=True)
    header = packed[: packed[0]] if entry.compression == ZSTD_WITH_HEADER else b""
    data = np.frombuffer(imagecodecs.zstd_decode(packed[len(header) :]), np.uint8)
    low_bytes_first = header[1:] == b"\1\1"
    return (data.reshape(2, -1).T.ravel() if low_bytes_first else data).view(entry.dtype)
