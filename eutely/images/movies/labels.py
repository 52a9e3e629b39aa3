"""A volume of a movie of label images."""

import numpy as np
from scipy import ndimage

from eutely.engine import Floats
from eutely.formats import Image, Limits
from eutely.formats.raster.pieces import is_painted

from ..scale import voxel_size_of


def is_labels(volume: Image) -> bool:
    values = volume.data
    is_whole = values.dtype.kind in "iub" or bool((values == values.round()).all())
    return len(values) == 1 and is_whole and values.min() == 0 < values.max() and is_painted(values)


def regions(volume: Image) -> tuple[Floats, Floats]:
    """Each label's centre and its standard deviations, both (n, 3) along x, y, z in microns."""
    labels = volume.data[0]
    if labels.max() == labels[labels > 0].min(initial=labels.max()):  # a mask
        labels = ndimage.label(labels)[0]
    filled = np.nonzero(labels)
    _, owners, counts = np.unique(labels[filled], return_inverse=True, return_counts=True)
    Limits.from_environment().check("max_rois", len(counts), f"A volume has {len(counts):,} labels")
    places = np.array(filled[::-1]) * voxel_size_of(volume)[:, None]
    centres, squares = (
        np.column_stack([np.bincount(owners, axis**power, len(counts)) for axis in places])
        / counts[:, None]
        for power in (1, 2)
    )
    return centres, np.sqrt(np.maximum(squares - centres**2, 0))
