"""TIFF images that may lie in several files: OME's, Micro-Manager's and NDTiff's.

Each is read as a table that says in which file and page every plane lies.
"""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import IO, Any
from xml.etree import ElementTree

import numpy as np
import tifffile
from numpy.typing import NDArray

from ..errors import UnreadableFile, quote
from ..limits import Limits
from . import metadata
from .folders import Neighbours
from .header import ImageHeader, Stated, squeezed

OPEN_FILES = 16  # a volume's channels may each lie in a file of their own
PLANE_TAG = 51123  # Micro-Manager's description of a plane
NDTIFF_AXES = {"time": 0, "channel": 1, "z": 2}

Place = tuple[int, ...]  # time, channel, slice
Planes = Mapping[Place, tuple[str, int]]  # each one's file and page


def open_tiff(stream: IO[bytes]) -> Any:
    stream.seek(0)
    return tifffile.TiffFile(stream, name="image.tif", _multifile=False)


def promises_more(tiff: Any) -> bool:
    """Whether the last page that can be found points to another."""
    tiff.filehandle.seek(tiff.pages.next_page_offset or tiff.filehandle.size)
    pointer = tiff.filehandle.read(tiff.tiff.offsetsize)
    return any(pointer) or len(pointer) < tiff.tiff.offsetsize


def is_there(page: Any) -> bool:
    if page is None or not any(page.databytecounts):
        return False
    ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
    return bool(max(ends) <= page.parent.filehandle.size)


def decoded(page: Any, limits: Limits) -> NDArray[Any]:
    piece = math.prod(page.keyframe.chunks) * page.keyframe.dtype.itemsize
    limits.check("max_unpacked_bytes", piece, "The image is too large once unpacked")
    return page.asarray(maxworkers=1)


def ome_root(text: str | bytes | None) -> ElementTree.Element | None:
    try:
        return ElementTree.fromstring(text or "")
    except ElementTree.ParseError:
        return None


def headers(tiff: Any, beside: Neighbours, limits: Limits) -> list[ImageHeader]:
    """The images of which this file holds a part; none if it is of no such kind."""
    files = _Set(tiff, beside, limits)
    said = (tiff.is_micromanager and tiff.micromanager_metadata) or {}
    if "Axes" in _plane_of(tiff.pages.first) and not len(said.get("IndexMap", ())):
        return list(_ndtiff(files, said.get("Summary", {})))
    if len(said.get("IndexMap", ())) and "Summary" in said:
        return list(_micro_manager(files, said["Summary"]))
    if said.get("MajorVersion", 0) >= 2:
        raise UnreadableFile("This NDTiff file's planes do not name their axes. Save it in Fiji.")
    return list(_ome(files))


class _Set:
    def __init__(self, tiff: Any, beside: Neighbours, limits: Limits):
        self.tiff, self.own, self.beside, self.limits = tiff, beside.name, beside.files, limits
        self.open = lru_cache(OPEN_FILES)(self._open)

    def _open(self, name: str) -> Any:
        return self.tiff if name == self.own else open_tiff(self.beside[name]())

    def continued(self) -> list[str]:
        """This file with those that carry on where 4 GB end: NAME_1.tif, NAME_2.tif and so on."""

        def key(name: str) -> tuple[str, int]:
            parts = re.fullmatch(r"(.*?(?:Stack|Pos[-_]?\d+(?:_\d{3})?))_(\d+)(\..*)", name)
            return (parts[1] + parts[3], int(parts[2])) if parts else (name, 0)

        names = {self.own, *self.beside}
        return sorted((name for name in names if key(name)[0] == key(self.own)[0]), key=key)

    def header(self, planes: Planes, sizes: Place, stated: Stated) -> ImageHeader:
        self.limits.check("max_rows", math.prod(sizes), "The image has too many planes")
        last_pages: dict[str, int] = {}
        for name, page in planes.values():
            last_pages[name] = max(page, last_pages.get(name, 0))
        lost = sorted(set(last_pages) - {self.own, *self.beside})
        # A cut falls in the file that was written last, and opening thousands takes long.
        checked = {*last_pages} if len(last_pages) <= OPEN_FILES else {planes[max(planes)][0]}
        counts = {name: self._whole_pages(name) for name in checked - {*lost}}
        counts |= dict.fromkeys(lost, 0)
        present = np.zeros(sizes, bool)
        for place, (name, page) in planes.items():
            present[place] = page < counts.get(name, math.inf)
        first = self.tiff.pages[min(page for name, page in planes.values() if name == self.own)]

        def read(number: int) -> NDArray[Any]:
            name, page = planes[tuple(map(int, np.unravel_index(number, sizes)))]
            return decoded(self.open(name).pages[page], self.limits)

        return ImageHeader(
            *squeezed("TCZ" + first.axes, (*sizes, *first.shape)),
            first.dtype,
            read,
            present.ravel(),
            stated,
            files=frozenset(last_pages),
            lost_files=tuple(lost),
        )

    def _whole_pages(self, name: str) -> int:
        try:
            pages = self.open(name).pages
        except tifffile.TiffFileError:
            return 0
        count = len(pages)
        try:
            return count - (not is_there(pages[count - 1]))
        except (tifffile.TiffFileError, IndexError):
            return max(count - 1, 0)


def _ome(files: _Set) -> Iterator[ImageHeader]:
    root = ome_root(files.tiff.ome_metadata)
    if root is None:
        return
    own_id = root.get("UUID")
    if (pointer := root.find("{*}BinaryOnly")) is not None:
        root = _companion(files, pointer.get("MetadataFile", ""))
    named = {
        each.get("FileName", ""): each.text for each in root.iterfind(".//{*}TiffData/{*}UUID")
    }
    if not named:
        return
    # The file may have been renamed, or have come without its name.
    alias = files.own if files.own in named else None
    alias = alias or next((name for name, id_ in named.items() if id_ == own_id), min(named))
    for image in root.iterfind("{*}Image"):
        pixels = image.findall("{*}Pixels")[0]
        sizes = {axis: int(pixels.attrib[f"Size{axis}"]) for axis in "TCZ"}
        samples = pixels.find("{*}Channel[@SamplesPerPixel]")
        sizes["C"] //= 1 if samples is None else int(samples.attrib["SamplesPerPixel"])
        order = pixels.attrib["DimensionOrder"][:1:-1]
        shape, planes = [sizes[axis] for axis in order], {}
        files.limits.check("max_rows", total := math.prod(shape), "The image has too many planes")
        for run in pixels.iterfind("{*}TiffData"):
            file = run.find("{*}UUID")
            name = alias if file is None else file.get("FileName", "")
            at = np.ravel_multi_index([int(run.get(f"First{axis}", 0)) for axis in order], shape)
            count = int(run.get("PlaneCount", run.get("NumPlanes", "IFD" in run.attrib or total)))
            for step in range(min(count, total - int(at))):
                place = dict(zip(order, map(int, np.unravel_index(at + step, shape)), strict=True))
                page = int(run.get("IFD", 0)) + step
                planes[*map(place.get, "TCZ")] = (files.own if name == alias else name, page)
        if any(name == files.own for name, _ in planes.values()):
            header = files.header(planes, (*sizes.values(),), metadata.from_ome(image))  # type: ignore[arg-type]
            yield header if len(named) > 1 else replace(header, files=frozenset())


def _companion(files: _Set, name: str) -> ElementTree.Element:
    root = None
    if name.lower().endswith((".tif", ".tiff")) and name in files.beside:
        root = ome_root(files.open(name).ome_metadata)
    elif name in files.beside:
        with files.beside[name]() as file:
            root = ome_root(file.read(files.limits.max_file_bytes))
    if root is None:
        raise UnreadableFile(
            f"This is a part of an image that {quote(name)} describes. Give all of its files "
            "together, as a folder or a zip."
        )
    return root


def _micro_manager(files: _Set, summary: Mapping[str, Any]) -> Iterator[ImageHeader]:
    positions: dict[int, dict[Place, tuple[str, int]]] = {}
    for name in files.continued():
        index = files.open(name).micromanager_metadata["IndexMap"]
        index = index[index[:, 4] > 0]
        for page, (channel, z, time, position, _) in enumerate(
            index[index[:, 4].argsort()].tolist()
        ):
            positions.setdefault(position, {})[time, channel, z] = (name, page)
    stated = metadata.from_micro_manager(summary, _plane_of(files.tiff.pages.first))
    declared = [int(summary.get(key) or 1) for key in ("Frames", "Channels", "Slices")]
    for position, planes in sorted(positions.items()):
        if any(name == files.own for name, _ in planes.values()):
            sizes = tuple(np.maximum(np.max(list(planes), axis=0) + 1, declared).tolist())
            yield files.header(planes, sizes, replace(stated, name=f"Position {position + 1}"))


def _ndtiff(files: _Set, summary: Mapping[str, Any]) -> Iterator[ImageHeader]:
    """Each plane names its own place, so the index beside the file is not needed."""
    found = [
        (_plane_of(page), (name, number))
        for name in files.continued()
        for number, page in enumerate(_whole(files.open(name)))
    ]
    places = [plane["Axes"] for plane, _ in found]
    values = [list(dict.fromkeys(each.get(axis, 0) for each in places)) for axis in NDTIFF_AXES]
    values = [v if isinstance(v[0], str) else list(range(min(v), max(v) + 1)) for v in values]
    ranks = [{value: rank for rank, value in enumerate(each)} for each in values]
    scenes: dict[str, dict[Place, tuple[str, int]]] = {}
    for axes, (_, page) in zip(places, found, strict=True):
        scene = ", ".join(f"{k} {v}" for k, v in sorted(axes.items()) if k not in NDTIFF_AXES)
        place = tuple(ranks[at][axes.get(axis, 0)] for axis, at in NDTIFF_AXES.items())
        scenes.setdefault(scene, {})[place] = page
    stated = metadata.from_micro_manager(summary, found[0][0])
    if isinstance(values[1][0], str):
        stated = replace(stated, channels=tuple({"Name": name} for name in values[1]))
    depths: dict[int, Any] = {
        a.get("z", 0): p.get("ZPosition_um_Intended")
        for a, (p, _) in zip(places, found, strict=True)
    }
    if len(stated.steps) == 2 and len(depths) > 1 and None not in depths.values():
        low, high = min(depths), max(depths)
        stated = replace(stated, steps=(*stated.steps, (depths[high] - depths[low]) / (high - low)))
    is_cut = promises_more(files.open(files.continued()[-1]))
    for scene, planes in scenes.items():
        if any(name == files.own for name, _ in planes.values()):
            header = files.header(planes, tuple(map(len, values)), replace(stated, name=scene))
            yield replace(header, is_cut=is_cut)


def _whole(tiff: Any) -> Iterator[Any]:
    return (page for page in tiff.pages if is_there(page) and _plane_of(page))


def _plane_of(page: Any) -> Mapping[str, Any]:
    said = page.tags.valueof(PLANE_TAG)
    return said if isinstance(said, dict) else {}
