"""A recording made ready for one atlas: in an order and a frame that its file does not affect."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...moved import accepts_old_names
from ..animal import Animal, Rois
from ..arrays import Flags, Floats, Ints
from ..assignment.claims import Constraints, constraints_of
from ..errors import UnusableRecording
from ..features.columns import known_mean, known_spread
from ..linalg.blocks import variances_of
from ..model.atlas import Atlas
from ..model.detection import log_detection_odds
from ..model.kernels import radius_of
from ..model.prior import Confidence
from ..options import LabelOptions
from ..pose import Pose
from .appearance import Appearance
from .bend import Bend
from .clutter import Clutter, first_clutter
from .predictive import Predictive, predictive_of

LEAST_ROIS = 4  # fewer do not fix an affine pose
STRAY_DISTANCE = 5.0  # times the median distance from the centre: too far out to define the axes
LEAST_GAPLESS_RECORDINGS = 5  # fewer may lack gaps by chance
COMPLETE_BONUS = 20.0  # log odds, which all but forbid a gap


@accepts_old_names
@dataclass(frozen=True, eq=False)
class PreparedRecording:
    """One reading of it. Its methods give others, which keep the ROIs' order."""

    atlas: Atlas
    animal: Animal
    predictive: Predictive
    rows: Ints  # each working ROI's row in the recording
    frame: Pose  # from the recording's coordinates to its principal axes, at a radius of about 1
    points: Floats  # (n_rois, n_axes): in that frame, and straightened if there is a `bend`
    present: Ints  # which of the atlas's values the recording has
    appearance: Appearance
    constraints: Constraints
    clutter: Clutter
    visibility: Floats  # (n_cells,): the chance that each cell lies in the field of view
    log_detection_odds: Floats  # (n_cells,)

    complete: bool = False  # taken to hold every cell and nothing else, as in the paper
    bend: Bend | None = None
    # For each of the atlas's channels that is misplaced, the file's column that holds it.
    channels: Mapping[str, str] = field(default_factory=dict)
    sharpening: float = 1.0  # multiplies the calibrated inverse temperature

    @property
    def values(self) -> Floats:
        """(n_rois, len(present))"""
        return self.appearance.values

    @property
    def as_imaged(self) -> Floats:
        """(n_rois, n_axes): `points` before any straightening."""
        return self.frame.apply(self.animal.rois.positions[self.rows])

    @cached_property
    def core(self) -> Floats:
        """(n_points, n_axes): the ROIs that are believed to be cells, without far strays."""
        return core_of(self.points[self.clutter.believed])

    @cached_property
    def log_cell_like(self) -> Floats:
        """(n_rois,): the intensity of a shapeless cloud of ROIs that look like cells."""
        count = self.clutter.cell_like.sum()
        return np.log(count) + self.clutter.log_density + self.appearance.log_any_cell

    def log_false_intensity(self, false_share: float) -> Floats:
        """(n_rois,), when that share of the cloud is false, beside the local clutter."""
        return np.logaddexp(np.log(false_share) + self.log_cell_like, self.clutter.log_local)

    @property
    def may_be_complete(self) -> bool:
        """It has as many ROIs as there are cells, and the atlas has never seen a gap."""
        atlas = self.atlas
        gapless = atlas.counts.min() >= max(atlas.recordings - 1e-6, LEAST_GAPLESS_RECORDINGS)
        plain = not (self.is_partial or self.clutter.is_local) and atlas.prior.presence is None
        return bool(gapless) and plain and len(self.points) == len(atlas.cells)

    @property
    def is_partial(self) -> bool:
        return bool(self.visibility.min() < 1)

    @property
    def position_only(self) -> bool:
        return len(self.predictive.features) == 1

    @property
    def confidence(self) -> Confidence:
        calibration = self.atlas.calibration
        own = calibration.position_confidence if self.position_only else calibration.confidence
        return replace(own, inverse_temperature=self.sharpening * own.inverse_temperature)

    def as_complete(self) -> "PreparedRecording":
        odds = self.log_detection_odds + COMPLETE_BONUS
        return replace(self, log_detection_odds=odds, complete=True)

    def within(self, visibility: Floats) -> "PreparedRecording":
        """In a field of view, (n_cells,)."""
        return replace(self, visibility=visibility).among(self.clutter)

    def among(self, clutter: Clutter) -> "PreparedRecording":
        """With its colours' levels measured on the ROIs that the clutter leaves as cells."""
        odds = _log_odds(self.atlas, self.predictive, clutter, self.visibility)
        appearance = self._appearance(clutter.believed, None)
        return replace(
            self, clutter=clutter, appearance=appearance, log_detection_odds=odds, complete=False
        )

    def cluttered(self) -> "PreparedRecording":
        """With a first guess of its local clutter."""

        def encode(cells: Flags) -> Floats:
            return self._appearance(cells, None).features

        return self.among(first_clutter(self.points, encode, len(self.atlas.cells)))

    def covered_in(self, window: Floats) -> "PreparedRecording":
        """If the atlas covers only a part of it, (n_rois,)."""
        return self.among(self.clutter.beyond(self.points, window, self.log_cell_like))

    def straightened(self, bend: Bend) -> "PreparedRecording":
        points = bend.straighten(self.as_imaged)
        return replace(self, points=points, bend=bend, clutter=self.clutter.at(points))

    def with_channels(self, channels: Mapping[str, str]) -> "PreparedRecording":
        return replace(self, channels=channels).among(self.clutter)

    def posed(self, pose: Pose) -> "PreparedRecording":
        """With the features that need a pose, such as orientation, filled in."""
        if self.position_only or not self.atlas.space.pose_dependent:
            return self
        appearance = self._appearance(self.clutter.believed, self.frame.then(pose))
        return replace(self, appearance=appearance)

    def _appearance(self, believed: Flags, pose: Pose | None) -> Appearance:
        rois = with_columns_from(self.animal.rois, self.channels)
        reference = np.isin(np.arange(len(rois)), self.rows[believed])
        encoded = self.atlas.space.encode(replace(rois, reference=reference), pose)
        values = encoded[self.rows][:, self.present]
        if self.is_partial and self.atlas.options.intensity != "none":
            values[:, self.colours] = self._as_in_view(values[:, self.colours], believed)
        return Appearance(values, self.predictive)

    @property
    def colours(self) -> Ints:
        """The columns of `values` that are colour channels."""
        own = self.atlas.space.slices.get("color", slice(0, 0))
        return np.flatnonzero((self.present >= own.start) & (self.present < own.stop))

    def _as_in_view(self, colours: Floats, believed: Flags) -> Floats:
        """A part was standardised as if it were the whole, but its cells have other colours."""
        means = self.predictive.whole.mean[:, self.colours]
        variances = variances_of(self.predictive.covariances)[:, self.colours]
        shares = self.predictive.detection * self.visibility
        centre = np.average(means, axis=0, weights=shares)
        spread = np.sqrt(np.average((means - centre) ** 2 + variances, axis=0, weights=shares))
        own = colours[believed]
        return centre + (colours - known_mean(own)) * spread / np.maximum(known_spread(own), 1e-3)


def _log_odds(atlas: Atlas, predictive: Predictive, clutter: Clutter, visibility: Floats) -> Floats:
    contrast, false_share = atlas.calibration.detection_contrast, atlas.calibration.false_share
    count = clutter.cell_like.sum()
    return log_detection_odds(predictive.detection, contrast, count, false_share, visibility)


def prepare(atlas: Atlas, animal: Animal, options: LabelOptions) -> PreparedRecording:
    """Read as a whole, straight animal, whose few false ROIs are scattered among its cells."""
    rois = animal.rois
    if not np.isfinite(rois.positions).all():
        raise UnusableRecording("Some ROIs have no position. Remove them, or fill it in.")
    may_be_cell = np.array([_may_be_cell(animal, j) for j in range(len(rois))], dtype=bool)
    rows = np.flatnonzero(may_be_cell)
    encoded = atlas.space.encode(replace(rois, reference=may_be_cell), None)
    _require_enough(rois.positions[rows], options)
    frame = _principal_frame(rois.positions[rows])
    # Sorted by what no rotation, shift, scale or shuffle changes, so that sampling is repeatable.
    points = frame.apply(rois.positions[rows])
    keys = np.hstack([points, np.nan_to_num(encoded[rows, atlas.n_axes :])])
    order = np.lexsort(np.round(keys, 7).T[::-1])
    rows, points = rows[order], points[order]

    seen = np.isfinite(encoded[rows]).any(axis=0)
    if atlas.space.pose_dependent:
        seen |= np.isfinite(atlas.space.encode(rois, Pose.identity(atlas.n_axes))).any(axis=0)
    present = np.flatnonzero(seen & atlas.statistics.counts.any(axis=0))
    predictive = predictive_of(atlas, present, options.registration, options.cost)
    clutter, whole = Clutter.scattered(points), np.ones(len(atlas.cells))
    return PreparedRecording(
        atlas,
        animal,
        predictive,
        rows,
        frame,
        points,
        present,
        Appearance(encoded[rows][:, present], predictive),
        constraints_of(animal, rows, atlas.cells),
        clutter,
        whole,
        _log_odds(atlas, predictive, clutter, whole),
    )


def with_columns_from(rois: Rois, sources: Mapping[str, str]) -> Rois:
    moved = {column: rois.columns[source] for column, source in sources.items()}
    return replace(rois, columns={**rois.columns, **moved})


def _may_be_cell(animal: Animal, row: int) -> bool:
    return not animal.claims or animal.claims[row].kind != "not_a_cell"


def _require_enough(positions: Floats, options: LabelOptions) -> None:
    least = 1 if options.registration == "none" else LEAST_ROIS
    if len(positions) < least:
        raise UnusableRecording(
            f"Only {len(positions)} ROIs could be cells, and at least {least} are needed. "
            "Check that the table lists all the cells that were detected."
        )
    if options.registration != "none" and not np.ptp(positions, axis=0).any():
        raise UnusableRecording(
            "All ROIs lie at the same position. Check which columns hold the coordinates."
        )


def core_of(points: Floats) -> Floats:
    """(n_points, n_axes): the points without a few strays that lie far from the rest."""
    centre = points.mean(axis=0)
    for _ in range(3):
        distances = np.linalg.norm(points - centre, axis=1)
        core = points[distances <= STRAY_DISTANCE * np.median(distances)]
        centre = core.mean(axis=0)
    return core if np.ptp(core, axis=0).any() else points


def _principal_frame(positions: Floats) -> Pose:
    core = core_of(positions)
    centred = core - core.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred)[1][:, ::-1].T.copy()
    axes *= np.where(((centred @ axes.T) ** 3).sum(axis=0) < 0, -1.0, 1.0)[:, None]
    axes[-1] *= np.sign(np.linalg.det(axes))
    linear = axes / radius_of(core)
    return Pose(linear, -linear @ core.mean(axis=0))
