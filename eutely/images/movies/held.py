"""Following an animal that is held still, and may show too few nuclei at once for linking."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from eutely.engine import Flags, Floats

from .census import DEPTH

SAME_PLACE = 0.5  # diameters
# A held animal's nuclei lie where others lay before or after: so many of them, and usually within
# this share of that distance. Those of a slow one pass through all of it.
EXPLAINED, CLOSELY = 0.8, 0.45
STEADYING = 3.0  # nuclei that count as not having moved, so that one does not move all


@dataclass(frozen=True, eq=False)
class Held:
    places: Floats  # (n_places, 3)
    shifts: Floats  # (n_volumes, 3): how the animal creeps
    points: Floats  # (n_volumes, n_places, 3): the nucleus found at each, or NaN
    fits: Flags  # (n_volumes,): those that bear the places out


def follow_held(frames: Sequence[Floats], diameter: float, most_places: int) -> Held | None:
    """None if the animal moves."""
    unit = SAME_PLACE * diameter / DEPTH
    places, shift, shifts, owners, offs = np.zeros((0, 3)), np.zeros(3), [], [], []
    for points in frames:
        distances, near = KDTree(places / unit).query((points - shift) / unit)
        known = distances < 1
        offsets = points[known] - shift - places[near[known]]
        shift = shift + offsets.sum(axis=0) / (known.sum() + STEADYING)
        near[~known] = len(places) + np.arange((~known).sum())
        places = np.vstack([places, points[~known] - shift])
        if len(places) > most_places:
            return None
        shifts.append(shift)
        owners.append(near)
        offs.append(distances[known])
    lasting = np.bincount(every := np.concatenate(owners)) > 1
    if lasting[every].mean() < EXPLAINED or np.median(np.concatenate(offs)) > CLOSELY:
        return None
    paths = np.full((len(frames), lasting.sum(), 3), np.nan)
    for path, points, near in zip(paths, frames, owners, strict=True):
        path[(lasting.cumsum() - 1)[near[lasting[near]]]] = points[lasting[near]]
    fits = [2 * lasting[each].sum() + 1 >= len(each) for each in owners]
    crept = np.array(shifts)
    return Held(np.nanmean(paths - crept[:, None], axis=0), crept, paths, np.array(fits))
