"""Linking the nuclei that were found in a movie's volumes. They are the posture's landmarks."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from eutely.engine import Flags, Floats, Ints, Progress, UnusableRecording, tracking
from eutely.images.movies.held import Held, follow_held
from eutely.images.movies.postures import evenly

from .footage import Footage

WELL_LINKED = 0.9  # of the volumes
SPARSE = 20  # nuclei in a volume: so few, and ever others, fit many poses
REVISITED, MOST_PLACES = 3, 5000  # times a volume's nuclei, and in all: a moving animal visits more
LEAP, LEAPING = 2.0, 0.02  # diameters; and a share of the links
BLANK, PART = 0.1, 0.4  # of the usual volume's nuclei: taken in the dark; too little to be matched
GUESSED = 0.01  # the trust in a place at which nothing was found
FEWEST_LINKS, FEWEST_MATCHES = 3, 15
RETRIED, RETRIED_SHARE = 4, 0.01  # lost volumes, and of all: each costs as much as five others
# Standard errors of the correlation between matched nuclei's markers: by chance, and beyond doubt.
BY_CHANCE, ALIKE = 2.0, 4.0
MOST_REGAINED = 0.9  # the belief in a volume that the volumes beside it do not vouch for


@dataclass(frozen=True, eq=False)
class Paths:
    points: Floats  # (n_volumes, n_tracks, 3), NaN where unseen
    trust: Floats  # (n_volumes, n_tracks): the links' probabilities, if the posture is right
    brightness: Floats  # the same: the log of each one's light, over its volume's usual
    beliefs: Floats  # (n_volumes,): that the posture is right
    places: Floats | None = None  # (n_tracks, 3), if the animal is known to be held

    @classmethod
    def empty(cls, n_tracks: int, beliefs: Floats) -> "Paths":
        shape = (len(beliefs), n_tracks)
        return cls(np.full((*shape, 3), np.nan), np.zeros(shape), np.zeros(shape), beliefs.copy())

    def only(self, tracks: Ints) -> "Paths":
        points = self.points[:, tracks]
        beliefs = self.beliefs * np.isfinite(points[..., 0]).any(axis=1)
        return Paths(points, self.trust[:, tracks], self.brightness[:, tracks], beliefs)

    def put(self, time: int, nuclei: Floats, tracks: Ints, trust: Floats) -> None:
        linked = tracks >= 0
        self.points[time], self.trust[time] = np.nan, 0
        self.points[time, tracks[linked]] = nuclei[linked, :3]
        self.brightness[time, tracks[linked]] = nuclei[linked, 3]
        self.trust[time, tracks[linked]] = np.minimum(trust[linked], 1)


def link_paths(footage: Footage, frames: Sequence[Floats], read: Ints, progress: Progress) -> Paths:
    """Each frame has a row of x, y, z and brightness for each nucleus."""
    counts = np.array([len(nuclei) for nuclei in frames])
    is_lit = np.isin(np.arange(len(frames)), read)
    is_lit &= counts + (0 if footage.has_marker else 2) > BLANK * np.median(counts)
    usual, diameter = np.median(counts), footage.stack.diameter
    is_sparse = not footage.has_marker and usual < SPARSE
    most = MOST_PLACES if is_sparse else min(REVISITED * counts.max(), MOST_PLACES)
    held = follow_held([nuclei[:, :3] for nuclei in frames], diameter, most)
    paths = None if held and is_sparse else _linked(footage, frames, progress)
    followed = (paths.beliefs == 1).sum() if paths else 0
    if held and (fits := held.fits & is_lit).sum() > 1:
        has_failed = not paths or followed < WELL_LINKED * fits.sum()
        if has_failed or (paths and not footage.has_marker and _leap(paths, held, diameter)):
            return _of_held(held, fits, may_guess=not footage.labels)
    if not paths or followed < 2:
        raise UnusableRecording(
            "The movie's volumes have too little in common to be linked. Check that they show one "
            "animal, and check the diameter, the voxel size and which channel is the marker."
        )
    return paths


def _linked(footage: Footage, frames: Sequence[Floats], progress: Progress) -> Paths | None:
    own = [nuclei[:, 3] for nuclei in frames] if _keeps_brightness(footage) else None
    try:
        links = tracking.link_frames([each[:, : footage.n_axes] for each in frames], progress, own)
    except UnusableRecording:
        return None
    paths = Paths.empty(max(each.max(initial=0) for each in links.tracks) + 1, links.beliefs)
    for time in np.flatnonzero(links.beliefs > 0).tolist():
        trust = links.probabilities[time] / links.beliefs[time]
        paths.put(time, frames[time], links.tracks[time], trust)
    paths.beliefs[(paths.trust > 0).sum(axis=1) < FEWEST_LINKS] = 0
    return paths


def _leap(paths: Paths, held: Held, diameter: float) -> bool:
    """Whether tracks leap about where the animal is plainly still: other cells lit up there."""
    points = (paths.points - held.shifts[:, None])[held.fits]
    points = points[:, np.isfinite(points[..., 0]).any(axis=0)]
    offs = np.linalg.norm(points - np.nanmedian(points, axis=0), axis=2)
    return bool((offs > LEAP * diameter).sum() > LEAPING * np.isfinite(offs).sum())


def _of_held(held: Held, fits: Flags, may_guess: bool) -> Paths:
    """A volume that shows next to nothing lies as the one before it did."""
    unseen = np.isnan(held.points[..., :1])
    is_dark = (~unseen).sum(axis=1, keepdims=True) < FEWEST_LINKS * may_guess
    points = np.where(unseen & is_dark, held.places + held.shifts[:, None], held.points)
    trust = np.where(unseen[..., 0], GUESSED * is_dark[..., 0], 1.0)
    return Paths(points, trust, 0 * trust, fits.astype(float), held.places)


def regain(footage: Footage, frames: Sequence[Floats], paths: Paths, landmarks: Floats) -> None:
    """Matches lost volumes to the mean shape, in place.

    Matching goes by position alone, so the nuclei's brightness is a fair test of it.
    """
    counts = np.array([len(nuclei) for nuclei in frames])
    enough = counts >= max(PART * np.median(counts), FEWEST_MATCHES)
    lost = np.flatnonzero((paths.beliefs == 0) & enough)
    if not _keeps_brightness(footage) or len(landmarks) < FEWEST_MATCHES or not len(lost):
        return
    usual = (paths.trust * paths.brightness).sum(axis=0) / (paths.trust.sum(axis=0) + 1e-9)
    for time in lost[evenly(len(lost), RETRIED + int(RETRIED_SHARE * len(frames)))]:
        nuclei, n_axes = frames[time], footage.n_axes
        with suppress(UnusableRecording):
            matches = tracking.match_rois(landmarks[:, :n_axes], nuclei[:, :n_axes])
            tracks = matches.assignment
            trust = matches.probabilities[np.arange(len(tracks)), tracks] * (tracks >= 0)
            if trust.sum() < FEWEST_MATCHES or np.linalg.det(matches.pose.linear) <= 0:
                continue
            moments = np.cov(nuclei[:, 3], usual[tracks], aweights=trust)
            likeness = moments[0, 1] / np.sqrt(moments[0, 0] * moments[1, 1] + 1e-12)
            score = np.arctanh(np.clip(likeness, 0, 0.99)) * np.sqrt(trust.sum() - 3)
            paths.put(time, nuclei, tracks, trust)
            paths.beliefs[time] = np.interp(score, [BY_CHANCE, ALIKE], [0, MOST_REGAINED])


def _keeps_brightness(footage: Footage) -> bool:
    return footage.has_marker and not footage.labels
