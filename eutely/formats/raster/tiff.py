"""The images of a TIFF file. `tifffile` would read one that is cut short as fewer or blank slices,
so what the file declares is laid beside the pages that it has."""

import json
import logging
import math
import struct
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import IO, Any
from xml.etree import ElementTree

import numpy as np
import tifffile
from numpy.typing import NDArray

from ..limits import Limits
from . import metadata, tiff_sets
from .folders import Neighbours
from .header import UNSAID, ImageHeader, Stated, squeezed
from .tiff_sets import decoded, is_there, open_tiff, promises_more

DESCRIPTION_TAG = 270


def tiff_headers(stream: IO[bytes], beside: Neighbours, limits: Limits) -> list[ImageHeader]:
    logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # we report damage ourselves
    tiff = open_tiff(stream)
    return tiff_sets.headers(tiff, beside, limits) or list(_single_file(tiff, limits))


def _single_file(tiff: Any, limits: Limits) -> Iterator[ImageHeader]:
    first = tiff.pages.first
    is_declared = promises_more(tiff) or (tiff.is_imagej and not tiff.is_ome)
    if is_declared and (declared := _as_declared(tiff, first, limits)):
        yield declared
        return
    every, described = tiff.series, _ome_images(tiff)
    is_cut = every[0].kind in ("generic", "uniform", "imagej")
    is_cut = is_cut and (promises_more(tiff) or _lost_its_description(tiff))
    if is_cut and len(tiff.pages) == 1 and first.is_final:  # the list of pages was at the end
        count = (tiff.filehandle.size - first.dataoffsets[0]) // first.nbytes
        planes = _of_block(UNSAID + first.axes, (count, *first.shape), first, first.dataoffsets[0])
        yield replace(planes, is_cut=True)
        return
    if tiff.is_lsm:
        every = every[:1]  # the rest are thumbnails
    alike = all((each.axes, each.shape) == (first.axes, first.shape) for each in every)
    if len(every) > 1 and alike and not described:  # saved a slice at a time
        pages = [each.keyframe for each in every]
        header = _of_pages(UNSAID + first.axes, (len(pages), *first.shape), pages, limits)
        yield replace(header, is_cut=promises_more(tiff))
        return
    for number, series in enumerate(every):
        if number and not described and _is_thumbnail(series, every[0]):
            continue
        if series.dataoffset is None:
            header = _of_pages(series.axes, series.shape, list(series), limits)
        else:
            header = _of_block(series.axes, series.shape, series.keyframe, series.dataoffset)
        if number < len(described):
            stated = metadata.from_ome(described[number])
        else:
            stated = metadata.from_lsm(tiff.lsm_metadata) if tiff.is_lsm else Stated()
        is_array = series.kind == "shaped" and '"axes"' not in series.keyframe.description
        yield replace(header, stated=stated, is_cut=is_cut, is_array=is_array)


def _lost_its_description(tiff: Any) -> bool:
    """OME's is written last. `tifffile` passes over a tag whose value is not all there."""
    form, file = tiff.tiff, tiff.filehandle
    file.seek(tiff.pages.first.offset)
    [count] = struct.unpack(form.tagnoformat, file.read(form.tagnosize))
    codes = np.frombuffer(file.read(count * form.tagsize), tiff.byteorder + "u2")
    is_listed = DESCRIPTION_TAG in codes[:: form.tagsize // 2]
    return is_listed and DESCRIPTION_TAG not in tiff.pages.first.tags


def _is_thumbnail(series: Any, first: Any) -> bool:
    return bool(
        series.keyframe.is_reduced or series.axes != first.axes and series.size < first.size
    )


def _as_declared(tiff: Any, first: Any, limits: Limits) -> ImageHeader | None:
    """ImageJ and `tifffile` give the shape on the first page, which outlives a cut."""
    stated, is_array = Stated(), False
    if said := tiff.imagej_metadata:
        if promises_more(tiff) and not {"images", "slices", "frames", "channels"} & {*said}:
            return None
        sizes = {"T": "frames", "Z": "slices", "C": "channels"}
        axes = str(said.get("order", "czt")).upper()[::-1]
        axes = axes if sorted(axes) == sorted(sizes) else "TZC"
        if said.get("channels") == first.samplesperpixel:  # Bio-Formats counts them as both
            axes = axes.replace("C", "")
        shape = tuple(said.get(sizes[axis], 1) for axis in axes)
        count = max(said.get("images", 1), len(tiff.pages))
        if count > math.prod(shape) and (first.samplesperpixel == 1 or "images" not in said):
            axes, shape = UNSAID, (count,)  # the axes do not account for the planes
        axes, shape, stated = axes + first.axes, shape + first.shape, metadata.from_imagej(tiff)
    elif first.is_shaped and first.description.startswith("{"):
        said = json.loads(first.description)
        shape, is_array = tuple(said["shape"]), "axes" not in said
        axes = said.get("axes") or first.axes.rjust(len(shape), UNSAID)
        if math.prod(shape) // first.size <= len(tiff.pages) and len(tiff.series) > 1:
            return None  # the cut is in a later image
    else:
        return None
    start, count = first.dataoffsets[0], math.prod(shape) // first.size
    limits.check("max_rows", count, f"The image has {count:,} planes")
    # ImageJ lists only the first page of a large file; and the list may follow the pixels.
    if first.is_final and (
        len(tiff.pages) == 1 or tiff.pages[1].offset >= start + count * first.nbytes
    ):
        header = _of_block(axes, shape, first, start)
    else:
        header = _of_pages(axes, shape, _listed_pages(tiff), limits)
    return replace(header, stated=stated, is_array=is_array)


def _listed_pages(tiff: Any) -> list[Any]:
    tiff.pages.useframes, pages = True, []
    with suppress(Exception):  # the last may be cut anywhere
        for page in tiff.pages:
            pages.append(page)
    return pages


def _of_pages(
    axes: str, shape: tuple[int, ...], pages: Sequence[Any], limits: Limits
) -> ImageHeader:
    first = next(page for page in pages if page is not None).keyframe
    present = np.zeros(math.prod(shape) // first.size, bool)
    present[: len(pages)] = [is_there(page) for page in pages[: len(present)]]
    return ImageHeader(
        *squeezed(axes, shape), first.dtype, lambda number: decoded(pages[number], limits), present
    )


def _of_block(axes: str, shape: tuple[int, ...], first: Any, start: int) -> ImageHeader:
    present = np.zeros(math.prod(shape) // first.size, bool)
    present[: max(first.parent.filehandle.size - start, 0) // first.nbytes] = True
    return ImageHeader(*squeezed(axes, shape), first.dtype, partial(_plane, first, start), present)


def _plane(first: tifffile.TiffPage, start: int, number: int) -> NDArray[Any]:
    tiff = first.parent
    tiff.filehandle.seek(start + number * first.nbytes)
    return tiff.filehandle.read_array(tiff.byteorder + np.dtype(first.dtype).char, first.size)


def _ome_images(tiff: Any) -> list[ElementTree.Element]:
    root = tiff_sets.ome_root(tiff.ome_metadata)
    return [] if root is None else root.findall("{*}Image")
