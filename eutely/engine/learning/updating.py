"""The sequential Bayesian update: one more named recording, with a weight."""

from dataclasses import dataclass, replace

import numpy as np

from ..animal import Animal
from ..arrays import Floats
from ..inference.labeler import label_identities
from ..model.atlas import Atlas
from ..model.kernels import radius_of
from ..model.statistics import Completed, Statistics, absorb, merge
from ..named import HAND_SIGNS, by_cell, rows_by_name
from ..options import LabelOptions
from ..pose import Pose
from ..registration.alignment import LEAST_SHARED_NAMES, fit_by_names
from ..registration.pose_fit import moved
from .completion import complete, inlier_chances
from .tidying import straightened_like, with_reference

# With fewer names than this, the unnamed ROIs say more about the pose than the names do.
LEAST_NAMES_TO_ALIGN = 12
STRAY = 0.6  # of the animal's radius: no cell of a developing one lies so far from its place
JUDGED_FRAMES = 3  # of a developing animal; a wrong name is passed down, so few will do


def update_identities(atlas: Atlas, animal: Animal) -> Atlas:
    """The prior stays as it is. On complete, registered data this is the conjugate update;
    otherwise it is one step of online EM."""
    names = rows_by_name(animal)
    if animal.weight == 0 or not names:
        return atlas
    encoded = _encoded(atlas, animal)
    new = sorted(set(names) - set(atlas.cells))
    if new:
        atlas = _with_cells(atlas, tuple(new), encoded[[names[name] for name in new]])
    values = by_cell(animal, encoded, {cell: i for i, cell in enumerate(atlas.cells)})
    return absorb_registered(atlas, values[None], np.array([float(animal.weight)]))


@dataclass(frozen=True, eq=False)
class Batch:
    """Registered recordings, summed up so that they can join any atlas of the same cells."""

    statistics: Statistics
    departures: Floats  # (n_cells, n_values): the weighted sum of the seen values' own parts


def batch_of(atlas: Atlas, values: Floats, weights: Floats) -> Batch:
    """values: (n_animals, n_cells, n_values) in the atlas's frame, NaN where not seen."""
    filled, own, covariance = complete(atlas, values, weights)
    data = Completed(weights, filled, np.isfinite(values).astype(float), covariance)
    empty, joint = Statistics.empty(atlas.statistics.mean), atlas.model == "fmv"
    statistics = absorb(empty, data, joint=joint, metric=atlas.prior.blocks)
    return Batch(statistics, np.tensordot(weights, own, 1))


def with_batch(atlas: Atlas, batch: Batch | None) -> Atlas:
    if batch is None:
        return atlas
    joint = atlas.model == "fmv"
    after = merge(atlas.statistics, batch.statistics, joint=joint, metric=atlas.prior.blocks)
    # A value's own departure moves its mean by its own count, which is smaller than the number of
    # recordings wherever there were gaps.
    everyone = after.weight if joint else after.counts[:, :1]
    extra = 1 / np.maximum(after.counts, 1e-300) - 1 / np.maximum(everyone, 1e-300)
    mean = after.mean + batch.departures * np.where(after.counts > 0, extra, 0.0)
    return replace(atlas, statistics=replace(after, mean=mean))


def absorb_registered(atlas: Atlas, values: Floats, weights: Floats) -> Atlas:
    """values: (n_animals, n_cells, n_values), as for `batch_of`."""
    return with_batch(atlas, batch_of(atlas, values, weights))


def doubted_share(atlas: Atlas, animal: Animal) -> float:
    """The share of the animal's names in the atlas that fit no better than any other would."""
    judge = _stray_share if atlas.kind.reads_frames else _outlier_share
    return float(np.mean([judge(*each) for each in atlas.kind.samples(animal, JUDGED_FRAMES)] or 0))


def _outlier_share(atlas: Atlas, animal: Animal) -> float:
    if not set(rows_by_name(animal)) & set(atlas.cells):
        return 0.0
    values = by_cell(animal, _encoded(atlas, animal), {c: i for i, c in enumerate(atlas.cells)})
    return float(1 - inlier_chances(atlas, values)[np.isfinite(values[:, 0])].mean())


def _stray_share(atlas: Atlas, still: Animal) -> float:
    """By distance alone, since a misnamed branch of a lineage passes for one that has moved."""
    positions = by_cell(still, still.rois.positions, {c: i for i, c in enumerate(atlas.cells)})
    if np.isfinite(positions[:, 0]).sum() <= LEAST_SHARED_NAMES:
        return 0.0
    mean = atlas.statistics.mean[:, : atlas.n_axes]
    maps, _ = fit_by_names(positions[None], mean, np.zeros(1), atlas.calibration.stretch)
    gaps = np.linalg.norm(moved(maps, positions)[0] - mean, axis=1)
    return float(np.mean(gaps[np.isfinite(gaps)] > STRAY * radius_of(mean)))


def _encoded(atlas: Atlas, animal: Animal) -> Floats:
    atlas.space.encode(animal.rois, None)  # refuses a recording of the wrong dimension
    animal = with_reference(animal, atlas.space, len(atlas.cells))
    if not atlas.options.registered:
        index, mean = {c: i for i, c in enumerate(atlas.cells)}, atlas.statistics.mean
        (animal,) = straightened_like([animal], mean[:, : atlas.n_axes], index)
    return atlas.space.encode(animal.rois, _pose_by_names(atlas, animal))


def _pose_by_names(atlas: Atlas, animal: Animal) -> Pose:
    if atlas.options.registered:
        return Pose.identity(atlas.n_axes)
    positions = by_cell(animal, animal.rois.positions, {c: i for i, c in enumerate(atlas.cells)})
    shared = np.isfinite(positions[:, 0]).sum()
    if shared < min(LEAST_NAMES_TO_ALIGN, len(animal.rois), len(atlas.cells)):
        return label_identities(atlas, animal, LabelOptions()).pose
    hands = np.array([HAND_SIGNS[animal.handedness] * HAND_SIGNS[atlas.handedness]])
    mean = atlas.statistics.mean[:, : atlas.n_axes]
    maps, _ = fit_by_names(positions[None], mean, hands, atlas.calibration.stretch)
    return Pose(maps[0, :, :-1], maps[0, :, -1])


def _with_cells(atlas: Atlas, cells: tuple[str, ...], values: Floats) -> Atlas:
    """New cells start where they were first seen, as noisy as the typical cell."""
    prior, old = atlas.prior, atlas.statistics
    mean = np.where(np.isfinite(values), values, np.median(prior.mean, axis=0))
    blocks = np.tile(prior.blocks.mean(axis=0), (len(cells), 1, 1))
    # In a joint scatter they count as unnamed in every recording so far.
    earlier = old.weight if atlas.model == "fmv" else 0.0
    statistics = Statistics(
        old.weight,
        np.concatenate([old.counts, np.zeros_like(mean)]),
        np.concatenate([old.mean, mean]),
        np.concatenate([old.blocks, earlier * blocks]),
        np.concatenate([old.factor, np.zeros((*mean.shape, old.factor.shape[2]))]),
    )
    mobility, patterns = prior.mobility, prior.detection_patterns
    grown = replace(
        prior,
        lags=None,
        mobility=None if mobility is None else np.concatenate([mobility, np.ones_like(mean)]),
        detection_patterns=None if patterns is None else np.pad(patterns, [(0, len(mean)), (0, 0)]),
        presence=None if prior.presence is None else np.pad(prior.presence, (0, len(mean))),
        mean=np.concatenate([prior.mean, mean]),
        blocks=np.concatenate([prior.blocks, blocks]),
    )
    return replace(atlas, cells=atlas.cells + cells, prior=grown, statistics=statistics)
