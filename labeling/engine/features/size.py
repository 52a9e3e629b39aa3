"""Size, from a region's extents along three perpendicular axes.

The squared extents are the diagonal of a tensor, whose trace no rotation changes; the longest and
shortest extent relative to it say how stretched the region is. Which way it is stretched can be
told from a diagonal only when the pose takes the file's axes onto the atlas's.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from scipy.linalg import helmert

from ..animal import Rois
from ..arrays import Floats
from ..options import Intensity
from ..pose import Pose
from .columns import known_mean, known_spread, stack
from .orientation import has_orientation
from .scaling import apply_scales, count_kept, fit_scales

SIZES = ("size_x", "size_y", "size_z")
LEAST_SPREAD = 0.1  # in log size: segmentation does not measure better than a tenth
LEAST_STRETCH = 0.01  # in log size: below this, regions are round but for rounding
ALIGNED = np.cos(np.radians(15))  # within this angle, under 7% of an axis's variance leaks


@dataclass(frozen=True, eq=False)
class Size:
    name: ClassVar[str] = "size"

    columns: tuple[str, ...]
    n_axes: int
    scales: Floats
    stretch_spread: float  # 0 when the direction of stretch is not encoded

    @classmethod
    def fit(cls, recordings: Sequence[Rois], intensity: Intensity) -> Self | None:
        scales = fit_scales([_invariants(rois) for rois in recordings], LEAST_SPREAD)
        stretch = np.concatenate([_stretch(rois).ravel() for rois in recordings])
        spread = float(np.nan_to_num(known_spread(stretch)))
        if not count_kept(scales) and spread < LEAST_STRETCH:
            return None
        columns = tuple(name for name in SIZES if any(name in r.columns for r in recordings))
        stretch_spread = max(spread, LEAST_SPREAD) if spread >= LEAST_STRETCH else 0.0
        return cls(columns, recordings[0].n_axes, scales, stretch_spread)

    @property
    def pose_dependent(self) -> bool:
        return self.stretch_spread > 0

    @property
    def n_values(self) -> int:
        return count_kept(self.scales) + (self.n_axes - 1 if self.pose_dependent else 0)

    def encode(self, rois: Rois, pose: Pose | None, per_recording: bool) -> Floats:
        invariants = apply_scales(_invariants(rois), self.scales, per_recording)
        if not self.pose_dependent:
            return invariants
        direction = np.full((len(rois), self.n_axes - 1), np.nan)
        if pose is not None:
            cosines = np.abs(pose.linear) / np.linalg.norm(pose.linear, axis=0)
            stretch = _stretch(rois)
            if (cosines.max(axis=1) > ALIGNED).all() and np.nan_to_num(stretch).any():
                along_atlas = stretch[:, cosines.argmax(axis=1)]
                direction = along_atlas @ helmert(self.n_axes).T / self.stretch_spread
        return np.hstack([invariants, direction])


def _log_extents(rois: Rois) -> Floats:
    extents = stack(rois, SIZES[: rois.n_axes])
    return np.log(np.where(extents > 0, extents, np.nan))


def _invariants(rois: Rois) -> Floats:
    logs = _log_extents(rois)
    overall = np.log(known_mean(np.exp(2 * logs), axis=1)) / 2
    # Rounded, so that regions of one shape and many sizes have exactly the same ratios.
    ratios = np.round([logs.max(axis=1) - overall, logs.min(axis=1) - overall], 6)
    return np.column_stack([overall, *ratios[: rois.n_axes - 1]])


def _stretch(rois: Rois) -> Floats:
    """Log extents less the region's mean, and less the recording's, which is the microscope's."""
    logs = _log_extents(rois)
    if has_orientation(rois):  # it says the same, in any pose
        return np.full_like(logs, np.nan)
    stretch = logs - logs.mean(axis=1, keepdims=True)
    return np.round(stretch - known_mean(stretch), 6)
