"""How the whole animal lies in each volume, from the nuclei that were linked there.

The shift from its mean shape is a Gaussian process: a shift, a linear map, smooth fields of three
widths, and each nucleus's own movement. Their sizes are learned from the movie, so the same model
holds a still animal rigid and lets a crawling one bend.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri
from scipy.spatial.distance import cdist

from eutely.engine import Flags, Floats, Ints

FIELD_WIDTHS = (12.0, 5.0, 2.0, 0.6)  # diameters; the last is a nucleus's own movement
AXES = ([0, 1], [2])  # that share their sizes: depth is measured less well, and moves less
MOST_LANDMARKS = 300  # the cost of a volume is cubic in these
SHAPE_VOLUMES, SIZE_VOLUMES = 48, 8  # from which the mean shape, and the sizes, are learned
SIZE_ROUNDS = 4  # of MacKay's fixed point
# Of the movement that neighbours do not share; the rest is the detector's error. Without a marker
# that is most of it, since two cells that touch are found at whichever is lit.
OWN_SHARE, OWN_SHARE_UNMARKED = 0.5, 0.1
HELD = 0.01  # of the variances that are assumed at first, for an animal that is held
LEAST_NOISE = 0.03  # diameters
DOF = 4.0  # of the error of a landmark, which is now and then a wrong link


@dataclass(frozen=True, eq=False)
class Posture:
    shift: Floats  # (3,)
    seen: Ints  # the landmarks that were linked
    weights: Floats  # (n_seen, 3)
    precisions: tuple[Floats, ...]  # for each of AXES, (n_seen, n_seen)


@dataclass(frozen=True, eq=False)
class Shape:
    """The landmarks' mean places, and how much the animal departs from them."""

    landmarks: Floats  # (n_landmarks, 3), in microns
    diameter: float
    sizes: Floats  # (2, n_kernels + 1): for each of AXES, the kernels' variances and the noise's

    def kernels(self, places: Floats) -> Floats:
        """(n_kernels, n_places, n_landmarks)"""
        centre, widths = self.landmarks.mean(axis=0), self.diameter * np.array(FIELD_WIDTHS)
        linear = 1 + (places - centre) @ (self.landmarks - centre).T / widths[0] ** 2
        squares = cdist(places, self.landmarks, "sqeuclidean")
        fields = np.exp(np.maximum(-0.5 * squares / widths[:, None, None] ** 2, -30))
        return np.concatenate([linear[None], fields])

    def covariances(self, places: Floats) -> Floats:
        """(2, n_places, n_landmarks)"""
        return np.tensordot(self.sizes[:, :-1], self.kernels(places), 1)

    @property
    def own_spreads(self) -> Floats:
        """(3,): how far a nucleus strays from where its neighbours put it."""
        return np.sqrt(self.sizes[[0, 0, 1], -3:].sum(axis=1))

    @cached_property
    def _among_landmarks(self) -> Floats:
        return self.covariances(self.landmarks)

    def fit(self, points: Floats, trust: Floats) -> Posture:
        """`points` are the landmarks in a volume, or NaN, and `trust` is that in their links."""
        seen = np.flatnonzero(np.isfinite(points[:, 0]))
        shifts = points[seen] - self.landmarks[seen]
        shift = shifts.mean(axis=0)
        among, shifts = self._among_landmarks[:, seen][:, :, seen], shifts - shift
        extra, weights = 1 / np.maximum(trust[seen], 0.05) ** 2 - 1, np.empty_like(shifts)
        for is_last in (False, True):
            precisions, squares = [], np.zeros(len(seen))
            for axes, covariance, sizes in zip(AXES, among, self.sizes, strict=True):
                noise = sizes[-1] + extra * sizes[-2:].sum()
                precisions.append(precision := _inverse(covariance + np.diag(noise)))
                weights[:, axes] = precision @ shifts[:, axes]
                squares += (weights[:, axes] ** 2).sum(axis=1) / np.diag(precision)
            if is_last or squares.max() < 3 * DOF:
                break
            extra += np.maximum(squares / DOF - 2, 0)
        return Posture(shift, seen, weights, tuple(precisions))

    def carry(self, places: Floats, covariances: Floats, posture: Posture) -> Floats:
        """Where places in the mean shape lie in that volume."""
        weights = np.zeros((len(self.landmarks), 3), covariances.dtype)
        weights[posture.seen] = posture.weights
        moved = [each @ weights[:, axes] for axes, each in zip(AXES, covariances, strict=True)]
        return places + posture.shift + np.hstack(moved)

    def expect(self, places: Floats, points: Floats, trust: Floats) -> tuple[Floats, Floats]:
        """Their places in some volumes, and the standard deviations: (n_volumes, n_places, 3)."""
        covariances = self.covariances(places)
        expected, spreads = np.empty((2, len(points), len(places), 3))
        for time, posture in enumerate(map(self.fit, points, trust)):
            expected[time] = self.carry(places, covariances, posture)
            spreads[time] = self._spreads(places, covariances, posture)
        return expected, spreads

    def _spreads(self, places: Floats, covariances: Floats, posture: Posture) -> Floats:
        reach = ((places - self.landmarks.mean(axis=0)) ** 2).sum(axis=1)
        linear = 1 + reach / (self.diameter * FIELD_WIDTHS[0]) ** 2
        variances = []
        for each, sizes, precision in zip(covariances, self.sizes, posture.precisions, strict=True):
            known = each[:, posture.seen]
            explained = ((known @ precision) * known).sum(axis=1)
            variances.append(sizes[0] * linear + sizes[1:-1].sum() - explained)
        return np.sqrt(np.maximum(variances, 0))[[0, 0, 1]].T


def learn_shape(
    paths: Floats, diameter: float, has_marker: bool, places: Floats | None = None
) -> tuple[Shape, Ints]:
    """From (n_volumes, n_tracks, 3), NaN where unseen; and the tracks that are its landmarks.

    `places` are those of an animal that is held.
    """
    if places is None:
        paths = paths[evenly(len(paths), SHAPE_VOLUMES)]
    counts = np.isfinite(paths[..., 0]).sum(axis=0)
    chosen = np.sort(np.argsort(-counts, kind="stable")[: min(MOST_LANDMARKS, (counts > 1).sum())])
    paths = paths[:, chosen]
    paths = paths[np.isfinite(paths).any(axis=(1, 2))]
    sizes = np.tile(diameter**2 * np.array([1, 1, 0.1, 0.02, 0.01, 0.01]), (2, 1))
    sample = paths[evenly(len(paths), SIZE_VOLUMES)]
    share = OWN_SHARE if has_marker else OWN_SHARE_UNMARKED
    if places is not None:
        return _with_sizes(Shape(places[chosen], diameter, HELD * sizes), sample, share), chosen
    mean, turns = _mean_shape(paths, np.isfinite(paths[..., 0]))
    shape = Shape(mean, diameter, sizes)
    for _ in range(2):
        shape = _centred(_with_sizes(shape, sample, share), paths, turns)
    return shape, chosen


def evenly(count: int, most: int) -> Ints:
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def turn_onto(points: Floats, targets: Floats) -> Floats:
    """For `points @ turn`. About z alone, since the optics draw nuclei out along it."""
    own, wanted = ((each - each.mean(axis=0))[:, :2] @ [1, 1j] for each in (points, targets))
    angle = np.angle(np.vdot(own, wanted))
    cosine, sine = np.cos(angle), np.sin(angle)
    return np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]])


def _mean_shape(paths: Floats, seen: Flags) -> tuple[Floats, Floats]:
    """Generalised Procrustes, from the fullest volume outwards; and each volume's turn onto it."""
    fullest = int(seen.sum(axis=1).argmax())
    mean, counts = np.nan_to_num(paths[fullest]), seen[fullest].astype(float)
    turns = np.tile(np.eye(3), (len(paths), 1, 1))
    for t in np.tile(np.argsort(np.abs(np.arange(len(paths)) - fullest), kind="stable"), 2):
        here, shift = seen[t], np.zeros(3)
        if (known := here & (counts > 0)).any():
            turns[t] = turn_onto(paths[t, known], mean[known])
            shift = (mean[known] - paths[t, known] @ turns[t]).mean(axis=0)
        counts += here
        mean[here] += (paths[t, here] @ turns[t] + shift - mean[here]) / counts[here, None]
    return mean, turns


def _centred(shape: Shape, paths: Floats, turns: Floats) -> Shape:
    """A landmark that shows only in some postures has a mean that its neighbours do not share."""
    ones = np.ones(len(shape.landmarks))
    sums, counts = np.zeros_like(shape.landmarks), np.zeros(len(ones))
    for points, turn in zip(paths, turns, strict=True):
        posture = shape.fit(points, ones)
        diagonals = np.array([np.diag(each) for each in posture.precisions])[[0, 0, 1]].T
        sums[posture.seen] += posture.weights / diagonals @ turn  # each from all the others
        counts[posture.seen] += 1
    return Shape(
        shape.landmarks + 0.7 * sums / (counts[:, None] + 0.5), shape.diameter, shape.sizes
    )


def _with_sizes(shape: Shape, paths: Floats, share: float) -> Shape:
    """The variances of greatest evidence."""
    kernels = np.concatenate([shape.kernels(shape.landmarks), [np.eye(len(shape.landmarks))]])
    sizes, least = shape.sizes.copy(), (LEAST_NOISE * shape.diameter) ** 2
    cases = []
    for points in paths:
        seen = np.isfinite(points[:, 0])
        shifts = points[seen] - shape.landmarks[seen]
        cases.append((np.ascontiguousarray(kernels[:, seen][:, :, seen]), shifts - shifts.mean(0)))
    for _ in range(SIZE_ROUNDS):
        for axes, own in zip(AXES, sizes, strict=True):
            fitted, allowed = np.full((2, len(own)), 1e-9)
            for among, shifts in cases:
                precision = _inverse(np.tensordot(own, among, 1))
                weights = precision @ shifts[:, axes]
                fitted += np.tensordot(among, weights @ weights.T, 2)
                allowed += len(axes) * np.tensordot(among, precision, 2)
            own *= fitted / allowed
            own[-2:] = max(own[-2:].sum(), least) * np.array([share, 1 - share])
    return Shape(shape.landmarks, shape.diameter, sizes)


def _inverse(covariance: Floats) -> Floats:
    half = dpotri(dpotrf(covariance, lower=True)[0], lower=True)[0]
    return half + half.T - np.diag(np.diag(half))
