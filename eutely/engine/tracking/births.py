"""The birth and death of tracks: finding new cells, and joining those that are one nucleus."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.spatial import KDTree

from ..arrays import Flags, Floats, Ints
from .frame_fit import FrameFit

STRETCH = 48  # frames, in some run of which a cell must show
BORN_AT, KEPT_AT = 0.2, 0.15  # of such a stretch
# In standard deviations of the usual cell's noise:
SAME_PLACE = 3.0  # unmatched ROIs this near are one new cell
TAKING_TURNS = 5.0  # two cells this near are one if they seldom show together
SELDOM = 0.35  # of what chance gives
# Two near cells are the pieces of one nucleus if the second is rare, or if a lone ROI lies between.
RARE = 0.6  # of the frames
BETWEEN = 0.08  # of the way from the nearer to the other, on average


@dataclass(frozen=True, eq=False)
class History:
    """The frames' fits, stacked: each is (n_frames, n_cells, ...)."""

    places: Floats
    shape: Floats
    seen: Floats
    weights: Floats
    brightness: Floats

    @classmethod
    def of(cls, fits: Sequence[FrameFit]) -> "History":
        return cls(*(np.array([getattr(s, each.name) for s in fits]) for each in fields(cls)))

    def of_cells(self, cells: Flags) -> "History":
        return History(*(getattr(self, each.name)[:, cells] for each in fields(self)))

    def with_unseen(self, shape: Floats) -> "History":
        places, shapes = (np.concatenate([old, shape], 1) for old in (self.places, self.shape))
        more = ((0, 0), (0, shape.shape[1]))
        values = (np.pad(each, more) for each in (self.seen, self.weights, self.brightness))
        return History(places, shapes, *values)

    def centred(self) -> "History":
        """With each cell's shape moved to where its ROIs lie on average."""
        sums = np.einsum("tc,tca->ca", self.weights, self.places - self.shape)
        offsets = sums / (self.weights.sum(axis=0)[:, None] + 1e-6)
        return replace(self, shape=self.shape + offsets)


def lasting(seen: Floats) -> Flags:
    """(n_cells,): those that show more than once, and for a good part of some stretch."""
    width = min(STRETCH, len(seen))
    most = uniform_filter1d(seen, width, axis=0, mode="constant").max(axis=0) * width
    return most >= max(KEPT_AT * width, min(1.5, len(seen) / 2))


def join_doubles(history: History, metric: Floats, unresolved: float) -> Floats:
    """In place, the commoner of two takes the other's matches. Gives each cell's further ROIs.

    `metric` whitens the noise, and cells within `unresolved` deviations may be pieces of one.
    """
    seen, white = history.seen, history.shape.mean(axis=0) @ metric
    pieces, joined = np.zeros(len(white)), np.zeros(len(white), bool)
    pairs = KDTree(white).query_pairs(TAKING_TURNS, output_type="ndarray")
    gaps = np.linalg.norm(white[pairs[:, 0]] - white[pairs[:, 1]], axis=1)
    for pair, gap in zip(pairs[np.argsort(gaps)], np.sort(gaps), strict=True):
        if joined[pair].any():
            continue
        rare, common = pair[np.argsort(seen[:, pair].sum(axis=0))]
        total = seen[:, rare] + seen[:, common]
        both = np.maximum(total - 1, 0).mean()
        take_turns = both < SELDOM * seen[:, rare].mean() * seen[:, common].mean()
        if not take_turns and not (gap < unresolved and _are_pieces(history, rare, common)):
            continue
        joined[pair], pieces[common] = True, both
        shares = (seen[:, pair] + 1e-6) / (total[:, None] + 2e-6)
        history.places[:, common] = np.einsum("tp,tpa->ta", shares, history.places[:, pair])
        history.brightness[:, common] = (shares * history.brightness[:, pair]).sum(axis=1)
        history.weights[:, common] = history.weights[:, pair].max(axis=1)
        seen[:, common], seen[:, rare] = np.minimum(total, 1), 0.0
    return pieces


def _are_pieces(history: History, rare: int, common: int) -> bool:
    if history.seen[:, rare].mean() < RARE:
        return True
    lead = history.seen[:, rare] - history.seen[:, common]
    lone = np.where(lead[:, None] > 0, history.places[:, rare], history.places[:, common])
    line = history.shape[:, rare] - history.shape[:, common]
    along = ((lone - history.shape[:, common]) * line).sum(axis=1) / ((line**2).sum(axis=1) + 1e-12)
    return bool(np.abs(lead) @ np.minimum(along, 1 - along) > BETWEEN * (np.abs(lead).sum() + 1))


def new_cells(strays: Floats, frames: Ints, n_frames: int, metric: Floats) -> tuple[Floats, Floats]:
    """Places where unmatched ROIs keep lying, and in what share of all frames.

    `strays` is (n_strays, n_axes), with the posture undone, and `frames` says whose each is.
    """
    born, rates = strays[:0], []
    n_stretches = -(-n_frames // STRETCH)
    least = max(BORN_AT * n_frames / n_stretches, 2)
    for stretch in range(n_stretches):
        places = strays[frames * n_stretches // n_frames == stretch]
        white = places @ metric
        free = KDTree(born @ metric).query(white)[0] > TAKING_TURNS
        tree = KDTree(white)
        sizes = tree.query_ball_point(white, SAME_PLACE, return_length=True)
        for peak in np.argsort(-sizes, kind="stable")[: (sizes >= least).sum()]:
            if not free[peak]:
                continue
            members = [
                each for each in tree.query_ball_point(white[peak], SAME_PLACE) if free[each]
            ]
            if len(members) >= least:
                born = np.vstack([born, places[members].mean(axis=0)])
                rates.append(len(members) / n_frames)
                free &= np.linalg.norm(white - born[-1] @ metric, axis=1) > TAKING_TURNS
    return born, np.array(rates)
