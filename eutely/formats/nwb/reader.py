"""An NWB file's ROIs, names, colours and activity."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import IO

import h5py
import numpy as np

from eutely.engine import Floats, Notice

from ..assembly.scaling import trusted_voxel_size
from ..columns import MICRON, VOXEL
from ..errors import UnreadableFile, counted
from ..limits import Limits
from ..naming.origins import split_by_origin
from ..notices import ReadCode
from ..options import MOVIE, TRACKS_FORMAT, ReadOptions
from ..regions import describe_region
from ..rows import Rows, as_columns
from .access import find, load_texts, open_nwb
from .activity import activity_rows, join_activity, load_activity
from .colors import sample_colors
from .others import refusal_of
from .segmentation import NAME_COLUMN as NAME_COLUMN
from .segmentation import (
    ORIGIN_COLUMN,
    SEARCH_WIDTH,
    find_segmentation,
    load_ids,
    load_masks,
    load_names,
    voxel_size_of,
)

HINT_COLUMN = "eutely_hint"


def read_nwb(stream: IO[bytes], options: ReadOptions, limits: Limits, notices: list[str]) -> Rows:
    with open_nwb(stream) as file:
        table = find_segmentation(file)
        if table is None or options.recording == MOVIE:
            if (activity := load_activity(file, limits)) and (not table or activity.has_places):
                rows = activity_rows(activity)
                return rows if table is None else replace(rows, format=TRACKS_FORMAT)
            if table is None:
                raise refusal_of(file)
        rows = _still_rows(table, options, limits, notices)
        try:
            activity = load_activity(file, limits)
        except (UnreadableFile, ValueError, StopIteration) as refusal:
            cause = (
                str(refusal) if isinstance(refusal, UnreadableFile) else "Its layout is unknown."
            )
            notices.append(
                Notice(ReadCode.PART_READ, f"The calcium activity was left out. {cause}")
            )
            return rows
        return join_activity(rows, activity, notices) if activity else rows


def _unread(table: h5py.Group, limits: Limits) -> dict[str, list[str]]:
    """The table's other columns of text."""
    if find(table, ORIGIN_COLUMN) is not None:
        return {}
    datasets = {name: find(table, name) for name in islice(table, SEARCH_WIDTH)}
    return {
        name: load_texts(table, name, limits) or []
        for name, dataset in datasets.items()
        if isinstance(dataset, h5py.Dataset) and h5py.check_string_dtype(dataset.dtype)
    }


def _still_rows(
    table: h5py.Group, options: ReadOptions, limits: Limits, notices: list[str]
) -> Rows:
    masks = load_masks(table, limits)
    count = len(masks.centres)
    placed = np.flatnonzero(np.isfinite(masks.centres).all(axis=1))
    if len(placed) < count:
        notices.append(
            Notice(
                ReadCode.ROWS_SKIPPED,
                f"Skipped {counted(count - len(placed), 'ROI')} without voxels.",
            )
        )
    if not masks.names_axes:
        text = "The voxel_mask does not name its axes, which were read in the order x, y, z."
        notices.append(Notice(ReadCode.AXES_ASSUMED, text))
    ids = load_ids(table, count, limits)
    origins = load_texts(table, ORIGIN_COLUMN, limits) or []
    hints = load_texts(table, HINT_COLUMN, limits) or []
    names, model_names = split_by_origin(load_names(table, count, limits), [], origins, hints)
    stated = voxel_size_of(table, "NeuroPALImVol", limits)
    shapes = _shapes(
        [masks.voxels[row] for row in placed], trusted_voxel_size(stated, options.voxel_size)
    )
    return Rows(
        "nwb",
        "NWB file",
        positions=masks.centres[placed],
        units=(VOXEL,) * masks.centres.shape[1],
        values=sample_colors(table.file, masks.centres[placed], limits, notices, masks.from_matlab)
        | shapes,
        value_units=dict.fromkeys(shapes, MICRON),  # already scaled
        ids=[ids[row] for row in placed],
        names=[names[row] for row in placed],
        model_names=[model_names[row] for row in placed],
        stated_voxel_size=stated,
        first_voxel=(1, 1, 1) if masks.from_matlab else (0, 0, 0),
        always_has_z=True,
        unread=_unread(table, limits),
        origins=[origins[row] for row in placed] if len(origins) == count else (),
    )


def _shapes(regions: Sequence[Floats], voxel_size: Sequence[float] | None) -> dict[str, Floats]:
    """Most files mark each cell by a single voxel, which has no shape."""
    if 2 * sum(len(voxels) > 1 for voxels in regions) <= len(regions):
        return {}
    sizes = voxel_size or (1, 1, 1)
    return as_columns([describe_region(voxels.astype(np.int64), sizes) for voxels in regions])
