"""Fitting the ordinary atlas of one stage to how each animal looked then."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..animal import Animal, Handedness
from ..arrays import Floats
from ..features import FeatureSpace
from ..learning.assembly import assemble
from ..learning.prior_fit import PriorFit, first_mean, fit_prior, is_smooth
from ..learning.training import FALSE_SHARE_RANGE, MIRRORED_SHARE_RANGE, frame_handedness
from ..model.atlas import Atlas
from ..model.mirror import Mirror
from ..model.prior import Calibration
from ..named import HAND_SIGNS, by_cell, rows_by_name
from ..options import TrainOptions
from ..pose import Pose
from ..progress import part_of
from ..registration.alignment import align
from ..registration.pose_fit import similarity_maps
from .fields import field_sizes, with_fields
from .history import Moment

MISSED_SHARE = 0.005  # of ROIs: false ones, which a curated lineage has had removed


@dataclass(frozen=True, eq=False)
class StageFit:
    """A stage's finished fit, from which the atlas of any subset of its animals follows."""

    fit: PriorFit
    cells: tuple[str, ...]
    moments: dict[int, Moment]  # by the animal's place in the training set
    mirrored: tuple[bool, ...]  # whether its names found each one so
    calibration: Calibration
    handedness: Handedness
    sizes: Floats | None  # of the noise and the fields, if the prior is smooth

    @cached_property
    def atlas(self) -> Atlas:
        return self.without(None)

    def without(self, held: int | None) -> Atlas:
        chosen = np.array([animal != held for animal in self.moments], dtype=float)
        # A cell that strays far is how embryos differ, so it is not pulled in as an outlier.
        place, *others = self.fit.features
        place = replace(place, t_weights=np.ones_like(place.t_weights))
        in_full = replace(self.fit, features=(place, *others))
        atlas = assemble(in_full, chosen, self.cells, self.calibration, self.handedness)
        presence = [[m.presence.get(c, 0.0) for c in self.cells] for m in self.moments.values()]
        usual = np.average(presence, axis=0, weights=chosen * self.fit.weights)
        prior = replace(atlas.prior, presence=usual, detection_patterns=None)
        if self.sizes is not None:
            prior = with_fields(prior, self.fit, chosen, self.sizes)
        return replace(atlas, prior=prior)


def fit_stage(
    moments: dict[int, Moment],
    space: FeatureSpace,
    options: TrainOptions,
    beside: Atlas | None,
    hands: Mapping[int, float],
) -> StageFit:
    """In the frame of the stage `beside` it. `hands` are the animals' signs at other stages."""
    poses, stretch = _poses(moments, options, beside, hands)
    moments = {animal: moments[animal] for animal in poses}
    blends = [moment.blend for moment in moments.values()]
    index = index_of(blends)
    placed = zip(blends, poses.values(), strict=True)
    values = np.stack([by_cell(a, space.encode(a.rois, pose), index) for a, pose in placed])
    weights = np.array([blend.weight for blend in blends], dtype=float)
    pairs = () if space.pose_dependent else options.mirror_pairs
    mirror = Mirror.fit(tuple(index), pairs, first_mean(values), space.n_axes)
    plain = replace(options, staged=False, lineage=(), smooth_prior=False)
    fit = fit_prior(values, weights, space, plain, mirror, part_of(None))
    sizes = field_sizes(fit, tuple(index), dict(options.lineage)) if is_smooth(options) else None

    mirrored, stills = [p.mirrors for p in poses.values()], [m.still for m in moments.values()]
    named = sum(len(rows_by_name(each)) for each in stills) / sum(len(s.rois) for s in stills)
    calibration = Calibration(
        stretch,
        float(np.clip((sum(mirrored) + 0.5) / (len(poses) + 1), *MIRRORED_SHARE_RANGE)),
        float(np.clip(1 - named + MISSED_SHARE, *FALSE_SHARE_RANGE)),
    )
    handedness = beside.handedness if beside else frame_handedness(blends, options)
    return StageFit(fit, tuple(index), moments, tuple(mirrored), calibration, handedness, sizes)


def _poses(
    moments: dict[int, Moment],
    options: TrainOptions,
    beside: Atlas | None,
    hands: Mapping[int, float],
) -> tuple[dict[int, Pose], float]:
    """Of the animals that their names align; and how much they are stretched."""
    blends = [moment.blend for moment in moments.values()]
    if options.registered:
        return dict.fromkeys(moments, Pose.identity(blends[0].rois.n_axes)), Calibration.stretch
    index = index_of(blends)
    positions = np.stack([by_cell(blend, blend.rois.positions, index) for blend in blends])
    signs = [hands.get(k, HAND_SIGNS[moment.blend.handedness]) for k, moment in moments.items()]
    found = align(positions, np.array([blend.weight for blend in blends], float), np.array(signs))
    turn = _onto(beside, index, found.mean) if beside else Pose.identity(positions.shape[2])
    maps = zip(moments, found.maps, found.aligned, strict=True)
    return {k: Pose(m[:, :-1], m[:, -1]).then(turn) for k, m, ok in maps if ok}, found.stretch


def _onto(atlas: Atlas, index: Mapping[str, int], mean: Floats) -> Pose:
    """The rotation and shift that lay the cells' `mean`, (n_cells, n_axes), on the atlas's."""
    d, own = mean.shape[1], np.array([index.get(cell, -1) for cell in atlas.cells])
    shared = (own >= 0) & np.isfinite(mean[own, 0])
    if shared.sum() < d:
        return Pose.identity(d)
    points, targets = mean[own[shared]], atlas.prior.mean[shared, :d]
    linear = similarity_maps(points[None], targets, np.ones((1, len(points))), np.ones(1))[0, :, :d]
    linear /= np.linalg.det(linear) ** (1 / d)
    return Pose(linear, targets.mean(axis=0) - linear @ points.mean(axis=0))


def index_of(animals: Iterable[Animal]) -> dict[str, int]:
    cells = sorted({name for animal in animals for name in animal.sure_names})
    return {cell: i for i, cell in enumerate(cells)}
