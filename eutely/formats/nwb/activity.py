"""Calcium traces and tracked positions, whose rows are not the segmentation's."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import h5py
import numpy as np

from eutely.engine import Floats, Notice

from ..columns import CALCIUM_CHANNEL, VOXEL
from ..errors import UnreadableFile, counted
from ..limits import Limits
from ..notices import ReadCode
from ..options import VoxelSize
from ..rows import Rows
from .access import find, load_texts
from .segmentation import CALCIUM, find_segmentation, load_ids, load_masks, voxel_size_of
from .series import load_series, moments_of, movie_series, peoples, table_of

CHANNEL = CALCIUM_CHANNEL


@dataclass(frozen=True, eq=False)
class CalciumTracks:
    names: Sequence[str]
    traces: Floats  # (n_tracks, n_frames); NaN where not recorded
    positions: Floats  # (n_tracks, n_frames, 3), in the calcium volume's voxels; likewise
    voxel_size: VoxelSize | None
    ids: Sequence[str] = ()

    @property
    def has_places(self) -> bool:
        return bool(np.isfinite(self.positions).any())


def load_activity(file: h5py.File, limits: Limits) -> CalciumTracks | None:
    """Labs give a table of places for each frame, or one for the whole movie."""
    still, group = find_segmentation(file), movie_series(file)
    series = None if group is None else load_series(group, limits)
    table = series.table if series else table_of(file, None)
    if series is None and table is None:
        return None
    table = None if table == still else table
    first = np.zeros((0, 3)) if table is None else load_masks(table, limits).centres
    moments = moments_of(table.parent) if table is not None and "/Seg_tpoint_" in table.name else {}
    count, length = series.values.shape if series else (len(first), 1)
    start = min(min(moments, default=0), 1)  # counted from 0 or from 1
    length = max(length, max(moments, default=0) - start + 1)
    limits.check("max_rois", count, f"The file has {count:,} traces")
    limits.check("max_rows", length * count, f"The file has {count:,} traces of {length:,} frames")

    traces = np.full((count, length), np.nan)
    positions = np.full((count, length, first.shape[1]), np.nan)
    if series:
        known = np.where(np.isfinite(series.values), series.values, np.nan)
        traces[:, : known.shape[1]] = known
    if table is None:
        assert series is not None
        return CalciumTracks(series.names or [""] * count, traces, positions, None, series.ids)
    if not moments:
        positions[:] = first[:, None]
    ids = load_ids(table, count, limits)
    for moment, name in moments.items():
        centres = load_masks(find(table.parent, name), limits).centres
        if centres.shape == first.shape:
            positions[:, moment - start] = centres
    listed = load_texts(file, f"{CALCIUM}/NeuronIDs/labels", limits) or []
    names = series.names if series else listed if len(listed) == count else ()
    names = names or peoples(table, count, limits)
    return CalciumTracks(
        names, traces, positions, voxel_size_of(table, "CalciumImVol", limits), ids
    )


def activity_rows(activity: CalciumTracks) -> Rows:
    """The tracks as a recording of their own."""
    seen = np.isfinite(activity.positions[:, :, 0])
    tracks, frames = np.nonzero(
        (seen | np.isfinite(activity.traces)) & seen.any(axis=1, keepdims=True)
    )
    if not len(tracks):
        raise UnreadableFile("The file has calcium traces, but no positions for them.")
    return Rows(
        "nwb",
        "NWB file",
        positions=activity.positions[tracks, frames],
        units=(VOXEL,) * activity.positions.shape[2],
        values={CHANNEL: activity.traces[tracks, frames]}
        if np.isfinite(activity.traces).any()
        else {},
        ids=[activity.ids[track] if activity.ids else str(track) for track in tracks.tolist()],
        names=[activity.names[track] for track in tracks.tolist()],
        frames=frames.astype(float),
        stated_voxel_size=activity.voxel_size,
    )


def join_activity(rows: Rows, activity: CalciumTracks, notices: list[str]) -> Rows:
    """Gives each ROI the trace that bears its name, and that track's motion."""
    names = [name or model for name, model in zip(rows.names, rows.model_names, strict=True)]
    own, theirs = _unique_names(names), _unique_names(activity.names)
    pairs = [(row, theirs[name]) for name, row in own.items() if name in theirs]
    if unjoined := len(activity.names) - len(pairs):
        notices.append(
            Notice(
                ReadCode.PART_READ,
                f"Traces are joined to the stack's ROIs by name; {counted(unjoined, 'trace')} had "
                "no single match. `eutely traces`, or Movie and traces on the site, names them.",
            )
        )
    if not pairs or not rows.positions.shape[1] == activity.positions.shape[2] == 3:
        return rows

    traces = np.full((len(names), activity.traces.shape[1]), np.nan)
    shifts = np.full((*traces.shape, 3), np.nan)
    ratio = np.ones(3)
    if activity.voxel_size and rows.stated_voxel_size:
        ratio = np.divide(activity.voxel_size, rows.stated_voxel_size)
    shifts[:, 0] = 0.0
    for row, track in pairs:
        traces[row] = activity.traces[track]
        path = activity.positions[track]
        seen = np.isfinite(path).all(axis=1)
        shifts[row] = (path - path[seen].mean(axis=0)) * ratio if seen.any() else 0.0

    rois, frames = np.nonzero(np.isfinite(shifts).all(axis=2) | np.isfinite(traces))
    values = {name: column[rois] for name, column in rows.values.items()}
    return replace(
        rows,
        positions=rows.positions[rois] + shifts[rois, frames],
        values=values | ({CHANNEL: traces[rois, frames]} if np.isfinite(traces).any() else {}),
        ids=[rows.ids[roi] for roi in rois.tolist()],
        names=[rows.names[roi] for roi in rois.tolist()],
        model_names=[rows.model_names[roi] for roi in rois.tolist()],
        origins=[rows.origins[roi] for roi in rois.tolist()] if rows.origins else (),
        frames=frames.astype(float),
        has_still=True,
    )


def _unique_names(names: Sequence[str]) -> dict[str, int]:
    keys = [name.upper() for name in names]
    counts = Counter(keys)
    return {key: row for row, key in enumerate(keys) if key not in ("", "NAN") and counts[key] == 1}
