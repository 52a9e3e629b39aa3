"""Linking a movie: follow the frames outwards from one, refitting each time they double."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..animal import Rois
from ..arrays import Floats, Ints, Progress
from ..errors import UnusableRecording
from ..inference.fitness import GOOD_FIT, POOR_FIT, fit_of
from ..model.kernels import spacing_of
from ..pose import Pose
from ..progress import part_of
from ..registration.bend import LEAST_POINTS
from ..registration.pose_fit import rigid_pose
from .frame_fit import Frame, FrameFit, Prediction, ScoredPairs, fit_frame, score_pairs
from .one_animal import explain_by_one
from .pairing import best_matching
from .refitting import refit
from .track_atlas import TrackAtlas

FEWEST_ROIS = 5  # in a frame: fewer fit any pose
FROM_NEIGHBOUR, FROM_MATCHES = (1.0, 0.5, 0.25, 0.0, 0.0), (0.25, 0.0, 0.0)  # blurs, in spacings
SEEDS = 3  # frames that are tried as the first, since any one may be bad
FIRST_FRAMES = 8  # followed before the first refit
REMATCHED_UP_TO = 32  # frames: a young atlas changes enough to match its frames again
RETRIED_BELOW = 0.7  # a frame's fit; a stretch of it may then have slipped by one cell
LEAST_USUAL = 1.0  # evidence per cell: a movie whose usual frame has less is itself in doubt
SWEEPS = 40  # of the sampler: a link's probability is good to about 0.1, and their mean is exact


@dataclass(frozen=True, eq=False)
class Links:
    """Each list has an array for each frame, with an entry for each of its ROIs."""

    tracks: list[Ints]  # -1 for none; no track has two ROIs in a frame
    probabilities: list[Floats]  # of being that track's cell, or 0 without one
    pieces: list[Ints]  # for an ROI without a track, that of which it is likely a piece, or -1
    beliefs: Floats  # (n_frames,): from 1 for a frame that fits, down to 0


def link_frames(
    frames: Sequence[Floats],
    progress: Progress | None = None,
    brightness: Sequence[Floats] | None = None,
) -> Links:
    """Each frame is (n_rois, n_axes), in time order. A `progress` that raises ends the work.

    `brightness`, (n_rois,) for each frame, is a value that cells keep, such as a marker's log.
    """
    usable = [t for t, points in enumerate(frames) if len(points) >= FEWEST_ROIS]
    if len(usable) < 2:
        raise UnusableRecording(
            f"Linking needs two or more frames with at least {FEWEST_ROIS} ROIs each. Check that "
            "the table has a column called frame, and a row for each ROI in each frame."
        )
    values = [np.zeros(len(each)) for each in frames] if brightness is None else brightness
    scaled = _standardised([frames[t] for t in usable], [values[t] for t in usable])
    follower = _Follower(scaled)
    follower.follow_all(part_of(progress, 0, 0.65))
    follower.rematch(part_of(progress, 0.65, 0.85))
    follower.retry_lost()

    none = [np.full(len(points), -1) for points in frames]
    links = Links(none, [np.zeros(len(each)) for each in none], [*none], np.zeros(len(frames)))
    atlas, fits = refit(follower.atlas, scaled, follower.fits, last=True)
    for done, (t, fit) in enumerate(sorted(fits.items())):
        part_of(progress, 0.85)(done + 1, len(fits))
        prediction = Prediction.from_matches(atlas, fit.pose, fit.places, fit.weights)
        scored, frame = score_pairs(atlas, scaled[t], prediction), usable[t]
        links.beliefs[frame] = follower.belief_in(fit)
        probabilities = links.beliefs[frame] * scored.sampled(SWEEPS)
        tracks = links.tracks[frame] = best_matching(probabilities)
        chosen = probabilities[np.arange(len(tracks)), tracks]
        links.probabilities[frame] = np.where(tracks >= 0, np.minimum(chosen, 1), 0.0)
        links.pieces[frame] = _pieces(scored, tracks)
    return links


def _standardised(frames: Sequence[Floats], brightness: Sequence[Floats]) -> list[Frame]:
    unit = np.median([spacing_of(points) for points in frames[:: len(frames) // 10 + 1]])
    every = np.nan_to_num(np.concatenate(brightness))
    mean, spread = every.mean(), every.std() or 1.0
    centres = [np.median(points, axis=0) / unit for points in frames]
    return [
        Frame(points / unit - centre, centre, np.nan_to_num(own - mean) / spread)
        for points, centre, own in zip(frames, centres, brightness, strict=True)
    ]


def _pieces(scored: ScoredPairs, tracks: Ints) -> Ints:
    pairs, pieces = scored.pairs, np.full(len(tracks), -1)
    likely = (scored.pieces > 0.5) & (tracks[pairs.rois] < 0)
    pieces[pairs.rois[likely]] = pairs.cells[likely]
    return pieces


def _evidence(fit: FrameFit) -> float:
    return fit.evidence


class _Follower:
    """The atlas so far, and the frames that fit it. A frame that does not teaches nothing."""

    def __init__(self, frames: Sequence[Frame]):
        self.frames, self.still = frames, Pose.identity(frames[0].points.shape[1])
        counts = np.array([len(frame.points) for frame in frames])
        ordinary = np.argsort(np.abs(counts - np.median(counts)), kind="stable")[:SEEDS]
        self.usual, self.seed = max((self._trial(int(seed)), int(seed)) for seed in ordinary)
        self.atlas = TrackAtlas.of_frame(frames[self.seed].points)
        start = Prediction(self.still, self.atlas.mean)
        self.fits = {self.seed: fit_frame(self.atlas, frames[self.seed], start, (0.0,))}

    def _trial(self, seed: int) -> float:
        """How well a frame next to it fits this one."""
        atlas = TrackAtlas.of_frame(self.frames[seed].points)
        start = Prediction(self.still, atlas.mean)
        beside = (self.frames[t] for t in (seed - 1, seed + 1) if 0 <= t < len(self.frames))
        return max(fit_frame(atlas, frame, start, FROM_NEIGHBOUR).evidence for frame in beside)

    def fit_of(self, fit: FrameFit) -> float:
        return fit_of(fit.evidence, max(self.usual, LEAST_USUAL))

    def belief_in(self, fit: FrameFit) -> float:
        return float(np.interp(self.fit_of(fit), [POOR_FIT, GOOD_FIT], [0, 1]))

    def follow_all(self, progress: Progress) -> None:
        count, due = len(self.frames), FIRST_FRAMES
        outwards = sorted(range(count), key=lambda t: abs(t - self.seed))
        for done, frame in enumerate(outwards[1:], start=2):
            self._follow(frame, 1 if frame < self.seed else -1)
            progress(done, count)
            if done == due and done < count:
                due *= 2
                self.rematch() if done <= REMATCHED_UP_TO else self._refit()

    def rematch(self, progress: Progress | None = None) -> None:
        self._refit()
        for done, (t, fit) in enumerate(self.fits.items()):
            prediction = Prediction.from_matches(self.atlas, fit.pose, fit.places, fit.weights)
            self.fits[t] = fit_frame(self.atlas, self.frames[t], prediction, (0.0,))
            part_of(progress)(done + 1, len(self.fits))
        self.usual = float(np.median([fit.evidence for fit in self.fits.values()]))

    def retry_lost(self) -> None:
        """From the other side, and with all that the atlas has learned since."""
        lost = set(range(len(self.frames))) - set(self.fits)
        for frame in sorted(lost, key=lambda t: -abs(t - self.seed)):
            if frame + (side := -1 if frame < self.seed else 1) in self.fits:
                self._follow(frame, side)

    def _refit(self) -> None:
        self.atlas, self.fits = refit(self.atlas, self.frames, self.fits)

    def _follow(self, t: int, side: int) -> None:
        """From the nearest frame that fits on that side; failing that, by labeling's search."""
        gap = 1
        while t + side * gap not in self.fits:
            gap += 1
        last, frame = self.fits[t + side * gap], self.frames[t]
        fit = fit_frame(self.atlas, frame, Prediction(last.pose, last.shape), FROM_NEIGHBOUR)
        if self.fit_of(fit) < RETRIED_BELOW:
            # The centre may have moved only because a part of the animal is missing.
            shift = frame.centre - self.frames[t + side * gap].centre
            unmoved = Prediction(Pose(last.pose.linear, last.pose.apply(shift)), last.shape)
            fit = max(fit, fit_frame(self.atlas, frame, unmoved, FROM_NEIGHBOUR), key=_evidence)
        # In a run of lost frames, ever fewer are searched: the animal may have left the field.
        if self.fit_of(fit) < RETRIED_BELOW and gap.bit_count() == 1:
            fit = max(fit, self._searched(frame), key=_evidence)
        if self.belief_in(fit) > 0.5:
            self.fits[t] = fit

    def _searched(self, frame: Frame) -> FrameFit:
        atlas, points = self.atlas, frame.points
        straighten = min(len(atlas), len(points)) >= LEAST_POINTS
        best = explain_by_one(Rois(atlas.mean), Rois(points), "right", straighten=straighten).best
        matches = best.pairs.dense(best.probabilities, 0.0)
        weights = matches.sum(axis=1)
        places = matches @ points[best.prepared.rows] / (weights[:, None] + 1e-12)
        pose = rigid_pose(places, atlas.mean, weights)
        prediction = Prediction.from_matches(atlas, pose, pose.apply(places), weights)
        return fit_frame(atlas, frame, prediction, FROM_MATCHES)
