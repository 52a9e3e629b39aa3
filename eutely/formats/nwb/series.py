"""Series of traces, and the tables of the ROIs that they were measured in."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import h5py
import numpy as np

from eutely.engine import Floats

from ..errors import UnreadableFile
from ..limits import Limits
from ..naming.origins import split_by_origin
from .access import find, load, load_texts
from .segmentation import (
    CALCIUM,
    ORIGIN_COLUMN,
    SEARCH_DEPTH,
    SEARCH_WIDTH,
    count_rows,
    find_segmentation,
    has_masks,
    load_ids,
    load_names,
)

_TRACKS = f"{CALCIUM}/CalciumSeriesSegmentation"
_MOMENT = re.compile(r"Seg_tpoint_(\d{1,9})")
# Where labs keep the signal, in the order in which it is taken without asking.
_SIGNALS = [
    f"{CALCIUM}/{folder}SignalCalciumImResponseSeries"
    for folder in ("SignalRawFluor/", "SignalDFoF/", "")
]


@dataclass(frozen=True, eq=False)
class Series:
    key: str
    table: h5py.Group | None  # of its ROIs
    values: Floats  # (n_rows, n_frames): a row for each of the table's, NaN if it has no trace
    times: Floats | None  # seconds
    ids: tuple[str, ...]
    names: tuple[str, ...]  # people's; empty if the file has no list of them
    is_usual: bool


def every_series(file: h5py.File, limits: Limits) -> list[Series]:
    """The signal comes first."""
    groups = series_groups(file)
    return [load_series(group, limits, group is groups[0]) for group in groups]


def series_groups(file: h5py.File) -> list[h5py.Group]:
    found = _search(find(file, "/processing"), SEARCH_DEPTH)
    return sorted(found, key=lambda group: [*_SIGNALS, group.name].index(group.name))


def _search(group: Any, depth: int) -> Iterator[h5py.Group]:
    if not isinstance(group, h5py.Group) or has_masks(group):
        return
    data = find(group, "data")
    is_matrix = isinstance(data, h5py.Dataset) and data.ndim == 2 and data.dtype.kind in "iuf"
    if is_matrix and (find(group, "rois") is not None or group.name.startswith(CALCIUM)):
        yield group
    for name in islice(group, SEARCH_WIDTH if depth else 0):
        yield from _search(find(group, name), depth - 1)


def moments_of(group: Any) -> dict[int, str]:
    """The tables of a group that has one for each frame, by their numbers."""
    found = (_MOMENT.fullmatch(name) for name in (group if isinstance(group, h5py.Group) else ()))
    return dict(sorted((int(match[1]), match[0]) for match in found if match))


def table_of(file: h5py.File, series: h5py.Group | None) -> h5py.Group | None:
    """The one that the series points at, or else the calcium movie's first."""
    region = None if series is None else find(series, "rois")
    if region is not None and region.attrs.get("table"):
        pointed = file[region.attrs["table"]]
        return pointed if has_masks(pointed) else None
    if series is not None and not series.name.startswith(CALCIUM):
        return None
    group = find(file, _TRACKS)
    names = [*moments_of(group).values()] or [*islice(group or (), SEARCH_WIDTH)]
    return next(filter(has_masks, (find(group, name) for name in names)), None)


def movie_series(file: h5py.File) -> h5py.Group | None:
    """The signal of the calcium movie: where labs keep it, or else one that is not the still's."""
    groups, still = series_groups(file), find_segmentation(file)
    usual = (group for group in groups if group.name.startswith(CALCIUM))
    others = (group for group in groups if table_of(file, group) not in (None, still))
    return next(usual, None) or next(others, None)


def load_series(series: h5py.Group, limits: Limits, is_first: bool = False) -> Series:
    file, data = series.file, find(series, "data")
    values = np.asarray(load(series, "data", limits), dtype=float).T
    values = values * float(data.attrs.get("conversion", 1)) + float(data.attrs.get("offset", 0))
    table, rows = table_of(file, series), load(series, "rois", limits)
    times = load(series, "timestamps", limits)
    count = None if table is None else count_rows(table, limits)
    # Some programs write ROIs by time. The ROIs' count says so, and else that of the times.
    stated = count if rows is None else len(rows)
    if stated != len(values) and (
        stated == values.shape[1] or (times is not None and len(times) == len(values))
    ):
        values = values.T
    start = find(series, "starting_time")
    if times is None and start is not None and 0 < start.attrs.get("rate", 0) < np.inf:
        times = float(start[()]) + np.arange(values.shape[1]) / float(start.attrs["rate"])
    if times is not None and times.shape != values.shape[1:]:
        raise UnreadableFile(
            f"{series.name} has {values.shape[1]:,} frames but {times.size:,} timestamps. Write "
            "the file again with one for each."
        )
    names = load_texts(file, f"{CALCIUM}/NeuronIDs/labels", limits) or []
    names = names if len(names) == len(values) and series.name.startswith(CALCIUM) else []
    rows = np.arange(len(values)) if rows is None else rows.astype(np.int64)
    fits = len(rows) == len(values) == len(set(rows.tolist()) & set(range(count or 0)))
    if table is None or count is None or not fits:
        table, ids = None, list(map(str, range(len(values))))
    else:
        limits.check("max_rows", count * values.shape[1] / 4, f"{series.name} is too large")
        traces, values = values, np.full((count, values.shape[1]), np.nan)
        values[rows] = traces
        ids = load_ids(table, count, limits)
        listed = dict(zip(rows.tolist(), names, strict=False))
        # A stack's names are its ROIs', which people go on to correct, and not the traces' own.
        own = [""] * count if table == find_segmentation(file) else peoples(table, count, limits)
        names = [listed.get(row) or name for row, name in enumerate(own)]
    key, is_usual = "/".join(series.name.split("/")[-2:]), is_first and series.name in _SIGNALS
    return Series(key, table, values, times, tuple(ids), tuple(names) * any(names), is_usual)


def peoples(table: h5py.Group, count: int, limits: Limits) -> list[str]:
    origins = load_texts(table, ORIGIN_COLUMN, limits) or []
    return split_by_origin(load_names(table, count, limits), [], origins)[0]
