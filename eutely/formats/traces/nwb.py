"""The traces and stimuli of an NWB file."""

from itertools import islice
from typing import IO

import h5py
import numpy as np

from ..limits import Limits
from ..nwb.access import find, load, load_texts, open_nwb
from ..nwb.segmentation import SEARCH_WIDTH, find_segmentation
from ..nwb.series import Series, every_series, movie_series, table_of
from .clock import SECONDS, Clock
from .reading import Reading

_NOT_A_NAME = ("id", "start_time", "stop_time", "timeseries")
_NOT_STIMULI = ("invalid_times",)


def nwb_readings(stream: IO[bytes], limits: Limits) -> list[Reading]:
    with open_nwb(stream) as file:
        still, group = find_segmentation(file), movie_series(file)
        tracks = None if group is None else table_of(file, group)
        return [_reading(series, still, tracks) for series in every_series(file, limits)]


def _reading(series: Series, still: h5py.Group | None, tracks: h5py.Group | None) -> Reading:
    """Its ROI numbers count only if its table is one that is read: the still, or the movie's."""
    is_read = series.table in (still, tracks) or still is tracks is None
    return Reading(
        series.key,
        f'the series "{series.key}"',
        series.values,
        series.ids if is_read else (),
        is_usual=series.is_usual,
        in_own_order=True,
        names=series.names,
        is_of_tracks=still is not None and series.table != still,
    ).timed(Clock() if series.times is None else Clock(series.times, "time", SECONDS))


def nwb_stimuli(
    stream: IO[bytes], limits: Limits, notices: list[str]
) -> list[tuple[str, float, float]]:
    found: list[tuple[str, float, float]] = []
    with open_nwb(stream) as file:
        for title in islice(find(file, "/intervals") or (), SEARCH_WIDTH):
            table = find(file, f"/intervals/{title}")
            if title in _NOT_STIMULI or not isinstance(table, h5py.Group):
                continue
            starts, stops = (load(table, f"{end}_time", limits) for end in ("start", "stop"))
            if starts is None or stops is None:
                continue
            limits.check("max_rois", starts.size, f"The file has {starts.size:,} stimuli")
            worded = (
                load_texts(table, column, limits) or []
                for column in sorted(islice(table, SEARCH_WIDTH), key=lambda n: "stim" not in n)
                if column not in _NOT_A_NAME
                and isinstance(data := find(table, column), h5py.Dataset)
                if h5py.check_string_dtype(data.dtype)
            )
            names = next((each for each in worded if len(each) == len(starts)), [""] * len(starts))
            ends = (np.ravel(each).astype(float).tolist() for each in (starts, stops))
            found += zip([name or title for name in names], *ends, strict=True)
    return found
