"""Tables of ROIs: where they are in the file, their voxels, and the size of a voxel."""

from collections.abc import Sequence
from dataclasses import dataclass

import h5py
import numpy as np

from eutely.engine import Floats

from ..columns import AXES
from ..errors import BadOption, UnreadableFile
from ..limits import Limits
from ..options import VoxelSize, parse_voxel_size
from .access import as_texts, find, load, load_ends, load_texts

CALCIUM = "/processing/CalciumActivity"
_USUAL_PLACES = (
    "/processing/NeuroPAL/NeuroPALSegmentation/NeuroPALNeurons",
    "/processing/NeuroPAL/NeuroPALNeurons",
    "/processing/NeuroPAL/VolumeSegmentation",
    "/processing/NeuroPAL/NeuroPALSegmentation/VolumeSegmentation",
    "/processing/NeuroPAL/ImageSegmentation/PlaneSegmentation",
    f"{CALCIUM}/ColormapNeurons",
)
NAME_COLUMN = "ID_labels"
ORIGIN_COLUMN = "eutely_origin"
_NAME_COLUMNS = (NAME_COLUMN, "labels", "neuron_ids", "Neuron_IDs")
_MASKS = ("voxel_mask", "pixel_mask")
_APP_MARKS = ("neuron_ids", "Neuron_IDs")  # columns that only NeuroPAL_ID writes
SEARCH_DEPTH = 4  # groups below /processing: a module, an interface, a table and one to spare
SEARCH_WIDTH = 32  # members of each; a group with more has one for each frame
# pynwb labels any spacing "meters" unless told otherwise; only one this small really is.
METRES_BELOW = 1e-4
FARTHEST_VOXEL = 1e12  # beyond any image, and still a whole number in 64 bits


@dataclass(frozen=True, eq=False)
class Masks:
    voxels: list[Floats]  # per row, (n_voxels, n_axes)
    centres: Floats  # (n_rows, n_axes); NaN for an empty mask
    names: Sequence[str] = ()  # per row, where the masks themselves hold them
    from_matlab: bool = False  # NeuroPAL_ID's own: voxels are counted from 1
    names_axes: bool = True


def find_segmentation(file: h5py.File) -> h5py.Group | None:
    """The still table of ROIs: in its usual places, or else the first under /processing."""
    usual = (find(file, path) for path in _USUAL_PLACES)
    return next(filter(has_masks, usual), None) or _search(find(file, "/processing"), SEARCH_DEPTH)


def has_masks(group: object) -> bool:
    return isinstance(group, h5py.Group) and any(find(group, mask) is not None for mask in _MASKS)


def _search(group: object, depth: int) -> h5py.Group | None:
    if not isinstance(group, h5py.Group) or "/Seg_tpoint_" in group.name:
        return None
    if has_masks(group):
        return group
    names = (
        sorted(group, key=lambda name: (name != "NeuroPAL", "Calcium" in name))[:SEARCH_WIDTH]
        if depth
        else []
    )
    return next(filter(None, (_search(find(group, name), depth - 1) for name in names)), None)


def load_masks(table: h5py.Group, limits: Limits) -> Masks:
    column = next(mask for mask in _MASKS if find(table, mask) is not None)
    rows = find(table, f"{column}_index") or find(table, column)
    limits.check("max_rois", len(rows), f"The file has {len(rows):,} ROIs")
    stored = load(table, column, limits)
    assert stored is not None
    n_axes = len(AXES) if column == "voxel_mask" else 2
    is_bare = not stored.dtype.names and n_axes == len(AXES)
    from_matlab = is_bare and (
        table.name.endswith("/ColormapNeurons")
        or any(find(table, mark) is not None for mark in _APP_MARKS)
    )
    if from_matlab:
        stored = stored.T if len(stored) == n_axes != stored.shape[1] else stored
        stored = stored[:, [1, 0, 2]]  # row, column, slice
    fields = [stored[name] for name in stored.dtype.names] if stored.dtype.names else list(stored.T)
    if (named := set(stored.dtype.names or ())) >= set(AXES[:n_axes]):
        fields = [stored[name] for name in (*AXES[:n_axes], "weight") if name in named]
    voxels = np.column_stack(fields[:n_axes]).astype(float)
    if (np.abs(voxels) > FARTHEST_VOXEL).any():
        raise UnreadableFile(f"{table.name}/{column} holds impossible voxels. Write it again.")
    has_weights = len(fields) > n_axes and fields[n_axes].dtype.kind in "biuf"
    weights = fields[n_axes].astype(float) if has_weights else np.ones(len(voxels))
    ends = load_ends(table, column, len(voxels), limits)
    worded = [name for name in stored.dtype.names or () if stored.dtype[name].kind in "OSU"]
    # An older converter puts every cell in one row.
    if ends is None or (len(ends) == 1 and (worded or _lie_apart(voxels))):
        ends = np.arange(1, len(voxels) + 1)
        limits.check("max_rois", len(ends), f"The file has {len(ends):,} ROIs")
    names = as_texts(stored[worded[0]][ends - 1]) if worded and len(voxels) else ()

    owners = np.repeat(np.arange(len(ends)), np.diff(ends, prepend=0))
    weights = np.where(np.isfinite(weights) & (weights > 0), weights, 0.0)
    weights[np.bincount(owners, weights, len(ends))[owners] == 0] = 1.0
    totals = np.bincount(owners, weights, len(ends))
    sums = np.column_stack([np.bincount(owners, weights * axis, len(ends)) for axis in voxels.T])
    centres = sums / np.where(totals > 0, totals, np.nan)[:, None]
    centres[np.isnan(centres).any(axis=1)] = np.nan
    names_axes = from_matlab or not is_bare or len(fields) > n_axes
    return Masks(np.split(voxels, ends[:-1]), centres, names, from_matlab, names_axes)


def count_rows(table: h5py.Group, limits: Limits) -> int:
    return len(load_masks(table, limits).centres)


def load_ids(table: h5py.Group, count: int, limits: Limits) -> list[str]:
    ids = load_texts(table, "id", limits) or []
    return ids if len(set(ids)) == len(ids) == count else [str(row) for row in range(count)]


def load_names(table: h5py.Group, count: int, limits: Limits) -> list[str]:
    for column in _NAME_COLUMNS:
        names = load_texts(table, column, limits) or []
        # An export may have left every name empty on purpose.
        if len(names) == count and (any(names) or find(table, ORIGIN_COLUMN) is not None):
            return names
        if any(names):
            raise UnreadableFile(
                f"{table.name} has {count:,} ROIs but {len(names):,} names in {column}, so it is "
                "not clear whose they are. Write the file again with a name for each ROI."
            )
    return list(load_masks(table, limits).names) or [""] * count


def _lie_apart(voxels: Floats) -> bool:
    """Whether there are too few to join up into one region of their extent."""
    return len(voxels) > 1 and bool(np.ptp(voxels, axis=0).max() >= len(voxels))


def voxel_size_of(table: h5py.Group, usual_volume: str, limits: Limits) -> VoxelSize | None:
    for volume in (f"/general/optophysiology/{usual_volume}", "imaging_plane", "imaging_volume"):
        spacing = load(table, f"{volume}/grid_spacing", limits)
        if spacing is None:
            continue
        sizes = [float(str(size)) for size in spacing.ravel()]  # 0.3, not float32's 0.30000001
        if len(sizes) == 2 and find(table, "voxel_mask") is None:
            sizes.append(sizes[0])
        try:
            return parse_voxel_size([s * 1e6 if max(sizes) < METRES_BELOW else s for s in sizes])
        except BadOption:
            continue
    return None
