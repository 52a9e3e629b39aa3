"""A volume of a movie of label images."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from eutely.engine import Floats, Ints
from eutely.formats import Image, Limits
from eutely.formats.raster.pieces import is_painted

from ..scale import USUAL_WIDTHS, voxel_size_of

# Labels that are too small to look painted: so many of their voxels equal the next in the row, and
# each spreads over this share of the image's width at most. A photograph's grey levels span it.
LEAST_FLATNESS, MOST_SPREAD = 0.4, 0.05


def is_labels(volume: Image) -> bool:
    values = volume.data
    if len(values) > 1 or not values.min() == 0 < values.max() or (values != values.round()).any():
        return False
    if is_painted(values):
        return True
    filled = values[..., 1:] != 0
    if (values[..., 1:] == values[..., :-1])[filled].mean() < LEAST_FLATNESS:
        return False
    _, spreads, counts = _moments(values[0])
    return bool(np.average(spreads[:, 0], weights=counts) < MOST_SPREAD * values.shape[-1])


def regions(volume: Image) -> tuple[Floats, Floats]:
    """Each label's centre, and the widths of its glow; both (n, 3) along x, y, z in microns."""
    labels, voxel = volume.data[0], voxel_size_of(volume)
    if labels.max() == labels[labels > 0].min(initial=labels.max()):  # a mask
        labels = ndimage.label(labels)[0]
    centres, spreads, counts = _moments(labels)
    Limits.from_environment().check("max_rois", len(counts), f"A volume has {len(counts):,} labels")
    diameters = 2 * np.sqrt(5) * (spreads * voxel)[:, :2].mean(axis=1, keepdims=True)  # of balls
    return centres * voxel, diameters * USUAL_WIDTHS


def _moments(labels: NDArray[Any]) -> tuple[Floats, Floats, Ints]:
    filled = np.nonzero(labels)
    _, owners, counts = np.unique(labels[filled], return_inverse=True, return_counts=True)
    centres, squares = (
        np.column_stack([np.bincount(owners, axis**power, len(counts)) for axis in filled[::-1]])
        / counts[:, None]
        for power in (1, 2)
    )
    return centres, np.sqrt(np.maximum(squares - centres**2, 0)), counts
