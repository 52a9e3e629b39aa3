"""Marks on the planes of an image, which Fiji counts through all channels and frames."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eutely.engine import Notice

from ..assembly.guards import count_repeats
from ..columns import MOST_CHANNELS, VOXEL
from ..frames import measure_columns
from ..limits import FEWEST_ROIS, Limits
from ..notices import ReadCode
from ..options import ReadOptions
from ..rows import Rows
from ..sheets.layouts import PLAIN

FEWEST_PLANES = 6  # by chance, as many are all odd or all even once in 32 times


@dataclass(frozen=True)
class Mark:
    x: float  # pixels
    y: float
    plane: int  # from 1; 0 where the image is flat
    name: str = ""
    frame: int = 0
    area: float | None = None  # pixels


def rows_of(
    marks: Sequence[Mark],
    format: str,
    title: str,
    counts_all_planes: bool,
    options: ReadOptions,
    limits: Limits,
    notices: list[str],
) -> Rows:
    planes = np.array([mark.plane for mark in marks], np.int64)
    if counts_all_planes and len(set(planes)) > 1:
        planes = _slices(planes, notices)
    columns: dict[str, Sequence[object]] = {
        "x": [mark.x for mark in marks],
        "y": [mark.y for mark in marks],
        # Among marks that have a slice, one without is a missing coordinate.
        "slice": [plane or (None if planes.any() else 0) for plane in planes.tolist()],
        "name": [mark.name for mark in marks],
        "frame": [mark.frame for mark in marks],
    }
    if _are_drawn_once(marks):
        text = (
            "The ROIs were drawn in several frames, but no cell twice, so all were read as one "
            "recording. If the animal moved between those frames, their names may be wrong."
        )
        notices.append(Notice(ReadCode.ROWS_JOINED, text))
        del columns["frame"]
    if any(mark.area for mark in marks):
        columns["area"] = [mark.area for mark in marks]
    layout = replace(
        PLAIN,
        format=format,
        title=title,
        units=(VOXEL, VOXEL, VOXEL),
        first_voxel=(0, 0, 1),
        always_has_z=True,
    )
    options = replace(options, decimal=".")
    return measure_columns(list(columns.items()), layout, options, limits, notices)


def _are_drawn_once(marks: Sequence[Mark]) -> bool:
    """People outline each cell in the frame in which it is brightest."""
    frames = np.array([mark.frame for mark in marks])
    numbers, counts = np.unique(frames, return_counts=True)
    names = [mark.name for mark in marks if mark.name]
    if len(numbers) < 2 or len(set(names)) < len(names):
        return False
    places = np.array([(mark.x, mark.y) for mark in marks])
    fewer, most = (places[frames == numbers[at]] for at in np.argsort(counts)[-2:])
    if 2 * count_repeats(fewer, most) > len(fewer):
        return False
    is_whole_in_each = np.median(counts) >= max(FEWEST_ROIS, counts.max() / 2)
    return len(names) == len(marks) or not is_whole_in_each


def _slices(planes: np.ndarray, notices: list[str]) -> np.ndarray:
    """Marks that were all made in one channel lie a whole number of channels apart."""
    channels = int(np.gcd.reduce(planes - planes.min()))
    if 1 < channels <= MOST_CHANNELS and len(set(planes)) >= FEWEST_PLANES:
        planes = (planes + channels - 1) // channels
        text = (
            f"The marks lie on one plane in {channels}, so the image was taken to have "
            "that many channels."
        )
    else:
        text = (
            "The marks count the image's planes, which were read as slices. If the image has "
            "several channels, divide the voxel size along z by their number."
        )
    notices.append(Notice(ReadCode.AXES_ASSUMED, text))
    return planes
