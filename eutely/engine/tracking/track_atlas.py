"""The atlas that a movie is linked by: where its cells lie, move together, show and shine.

Lengths are in units of the cells' spacing, so nothing here depends on the file's units.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from ..linalg.blocks import whiten
from ..linalg.gaussian import CellGaussian
from ..linalg.lowrank import sorted_modes, truncated
from ..model.kernels import basis_of, field_factor, radius_of
from .one_animal import DETECTION, DOF, FIELDS, NOISE

# What is assumed until the frames show otherwise.
SPLITTING = 0.02  # further ROIs for each cell, where a detector cuts a nucleus up
FALSE_SHARE = 0.1  # of the ROIs
BEND = 0.35  # in radii: the widest field's size. Frames are not straightened, as pairs are

RANK = 42  # modes that are kept; more name no more cells, and cost their square
FREE = 0.15  # in radii and radians: the shift and turn that a frame's pose may have left undone


@dataclass(frozen=True, eq=False)
class TrackAtlas:
    mean: Floats  # (n_cells, n_axes)
    noise: Floats  # (n_cells, n_axes, n_axes): each cell's Student-t scale
    factor: Floats  # (n_cells, n_axes, rank): a free shift and turn, then the modes
    detection: Floats  # (n_cells,)
    splitting: Floats  # (n_cells,)
    false_count: float  # expected in a frame
    brightness: Floats  # (n_cells,), where that of all ROIs has mean 0 and variance 1
    brightness_variance: Floats  # (n_cells,)

    def __len__(self) -> int:
        return len(self.mean)

    @classmethod
    def of_frame(cls, points: Floats) -> "TrackAtlas":
        """From one frame, (n_cells, n_axes), which is as noisy as the next."""
        count, n_axes = points.shape
        noise = np.tile(2 * NOISE**2 * np.eye(n_axes), (count, 1, 1))
        factor, noise = leading_modes(points, smooth_fields(points), noise)
        rates = np.full(count, DETECTION), np.full(count, SPLITTING)
        return cls(
            points, noise, factor, *rates, FALSE_SHARE * count, np.zeros(count), np.ones(count)
        )

    @cached_property
    def whiteners(self) -> Floats:
        return whiten(self.noise)[0]

    def log_likeness(self, cells: Ints, brightness: Floats) -> Floats:
        """(n_pairs,): each ROI's brightness as its cell's, over the same as any ROI's."""
        variance = self.brightness_variance[cells]
        own = np.log1p((brightness - self.brightness[cells]) ** 2 / (DOF * variance))
        return (DOF + 1) / 2 * (np.log1p(brightness**2 / DOF) - own) - np.log(variance) / 2


def smooth_fields(points: Floats) -> Floats:
    """(n_cells, n_axes, n_fields): bends and bulges that any soft body may make."""
    fields = ((FIELDS[0][0], BEND), *FIELDS[1:])
    basis = np.hstack([size * basis_of("gaussian", points, width) for width, size in fields])
    return field_factor(radius_of(points) * basis, np.eye(points.shape[1]))


def leading_modes(mean: Floats, fields: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """An atlas's factor, in single precision for speed, and its noise."""
    kept = truncated(CellGaussian(mean, noise, sorted_modes(fields, noise)[0]), RANK)
    factor = np.concatenate([_rigid_fields(mean), kept.factor], axis=2, dtype=np.float32)
    return factor, kept.blocks


def _rigid_fields(points: Floats) -> Floats:
    centred, n_axes = points - points.mean(axis=0), points.shape[1]
    shifts = np.tile(radius_of(points) * np.eye(n_axes), (len(points), 1, 1))
    turns = np.zeros((len(points), n_axes, n_axes * (n_axes - 1) // 2))
    for turn, (one, other) in enumerate(zip(*np.triu_indices(n_axes, 1), strict=True)):
        turns[:, one, turn], turns[:, other, turn] = centred[:, other], -centred[:, one]
    return FREE * np.concatenate([shifts, turns], axis=2)
