"""Following an animal that is held still and shows too few nuclei at once for linking."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from eutely.engine import Flags, Floats

from .census import DEPTH

SAME_PLACE = 0.5  # diameters
EXPLAINED = 0.8  # of a held animal's nuclei lie where others lay before or after
MOST_PLACES = 6  # times the fullest volume's nuclei: a moving animal visits more
STEADYING = 3.0  # nuclei that count as not having moved, so that one does not move all


def follow_held(frames: Sequence[Floats], diameter: float) -> tuple[Floats, Flags, Flags] | None:
    """The nuclei by place, (n_volumes, n_places, 3); which of them are only guessed, from how the
    animal creeps, in volumes that show next to none; and the volumes that bear the places out."""
    unit, most = SAME_PLACE * diameter / DEPTH, MOST_PLACES * (max(map(len, frames)) + 1)
    places, counts, shift = np.zeros((0, 3)), np.zeros(0), np.zeros(3)
    shifts, owners = [], []
    for points in frames:
        distances, near = KDTree(places / unit).query((points - shift) / unit)
        known = distances < 1
        offsets = points[known] - shift - places[near[known]]
        shift = shift + offsets.sum(axis=0) / (known.sum() + STEADYING)
        near[~known] = len(places) + np.arange((~known).sum())
        places = np.vstack([places, points[~known] - shift])
        counts = np.pad(counts, (0, (~known).sum())) + np.bincount(near, minlength=len(places))
        if len(places) > most:
            return None
        shifts.append(shift)
        owners.append(near)
    lasting = counts > 1
    if not lasting.any() or counts[lasting].sum() < EXPLAINED * counts.sum():
        return None
    fits = [2 * lasting[each].sum() + 1 >= len(each) for each in owners]
    paths = np.full((len(frames), len(places), 3), np.nan)
    for path, points, near in zip(paths, frames, owners, strict=True):
        path[near] = points
    paths, places = paths[:, lasting], places[lasting]
    guessed = np.isnan(paths[..., 0])
    guessed &= (~guessed).sum(axis=1, keepdims=True) < STEADYING
    paths[guessed] = (places + np.array(shifts)[:, None])[guessed]
    return paths, guessed, np.array(fits)
