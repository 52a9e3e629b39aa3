"""Fitting a new atlas to named recordings: align them, fit the prior, collect, calibrate."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..animal import Animal, Handedness
from ..arrays import Flags, Ints, Progress
from ..errors import UnusableRecording
from ..features import FeatureSpace, fit_feature_space
from ..model.atlas import Atlas
from ..model.detection import fit_contrast
from ..model.mirror import Mirror
from ..model.prior import Calibration
from ..named import HAND_SIGNS, by_cell, rows_by_name
from ..options import TrainOptions
from ..pose import Pose
from ..progress import part_of
from ..registration.alignment import align
from .assembly import assemble
from .held_out import calibrated, smooth_strength
from .prior_fit import first_mean, fit_prior, is_smooth
from .tidying import straightened_together, with_reference
from .updating import batch_of, update_identities, with_batch

LEAST_CELLS = 3  # fewer have no shape to recognise
# The prior is fitted to at most this many recordings, and this many named cells among them.
# The others only add their statistics.
MOST_FITTED_ANIMALS = 128
MOST_FITTED_OBSERVATIONS = 24_000  # this bounds the memory
FALSE_SHARE_RANGE = (0.002, 0.05)  # of ROIs; past the top, unnamed ones are mostly real cells
MIRRORED_SHARE_RANGE = (0.01, 0.99)  # neither hand is ever ruled out


def train_identities(
    animals: Sequence[Animal], options: TrainOptions, progress: Progress | None = None
) -> Atlas:
    options = replace(options, model=options.model or "fmv")
    animals = [animal for animal in animals if animal.weight > 0 and rows_by_name(animal)]
    as_given, (animals, space) = animals, _tidied(animals, options)
    original = dict(zip(animals, as_given, strict=True))
    placed, poses, late, calibration = _place(animals, options)
    index = _index_of(placed)
    encoded = (space.encode(a.rois, pose) for a, pose in zip(placed, poses, strict=True))
    values = np.stack([by_cell(a, rows, index) for a, rows in zip(placed, encoded, strict=True)])
    weights = np.array([animal.weight for animal in placed], dtype=float)
    part_of(progress, 0.0, 0.05)(1, 1)

    named = np.isfinite(values[:, :, 0])
    fitted = _to_fit(named, _representative(placed))
    calibration = replace(calibration, detection_contrast=fit_contrast(named[fitted]))
    pairs = () if space.pose_dependent else options.mirror_pairs
    mirror = Mirror.fit(tuple(index), pairs, first_mean(values[fitted]), space.n_axes)
    report = part_of(progress, 0.05, 0.6)
    fit = fit_prior(values[fitted], weights[fitted], space, options, mirror, report)
    handedness = frame_handedness(placed, options)
    atlas = assemble(fit, np.ones(len(fitted)), tuple(index), calibration, handedness)

    rest = np.setdiff1d(np.arange(len(placed)), fitted)
    batch = batch_of(atlas, values[rest], weights[rest]) if len(rest) else None
    with_the_rest = partial(with_batch, batch=batch)
    if is_smooth(options):
        among = _representative([placed[k] for k in fitted])
        strength = smooth_strength(fit, atlas, with_the_rest, among)
        atlas = replace(atlas, prior=replace(atlas.prior, strength=strength))
    part_of(progress, 0.6, 0.7)(1, 1)
    # Each pose's sign says how the names found the animal to be handed.
    samples = [(original[placed[k]], poses[k].mirrors) for k in fitted]
    calibration = calibrated(fit, atlas, samples, with_the_rest, part_of(progress, 0.7, 1.0))
    atlas = replace(with_the_rest(atlas), calibration=calibration)
    for animal in late:
        atlas = update_identities(atlas, animal)
    part_of(progress)(1, 1)
    return atlas


def _tidied(animals: list[Animal], options: TrainOptions) -> tuple[list[Animal], FeatureSpace]:
    index = _index_of(animals)
    if len({animal.rois.n_axes for animal in animals}) > 1:
        raise UnusableRecording("Some recordings are 2D and some 3D. Train on one kind at a time.")
    space = fit_feature_space([a.rois for a in animals], options.features, options.intensity)
    animals = [with_reference(animal, space, len(index)) for animal in animals]
    space = fit_feature_space([a.rois for a in animals], options.features, options.intensity)
    return animals if options.registered else straightened_together(animals, index), space


def _place(
    animals: list[Animal], options: TrainOptions
) -> tuple[list[Animal], list[Pose], list[Animal], Calibration]:
    """The animals that their names align, their poses, and those that need an atlas first."""
    index = _index_of(animals)
    unnamed = sum(len(animal.rois) - len(rows_by_name(animal)) for animal in animals)
    unnamed_share = (unnamed + 1) / sum(len(animal.rois) for animal in animals)
    calibration = Calibration(false_share=float(np.clip(unnamed_share, *FALSE_SHARE_RANGE)))
    if options.registered:
        return animals, [Pose.identity(animals[0].rois.n_axes)] * len(animals), [], calibration

    positions = np.stack([by_cell(animal, animal.rois.positions, index) for animal in animals])
    weights = np.array([animal.weight for animal in animals], dtype=float)
    hands = np.array([HAND_SIGNS[animal.handedness] for animal in animals])
    found = align(positions, weights, hands)
    # Animals that were tidied by their names have lost their stretch.
    own = _representative(animals)
    alike = found if len(own) == len(animals) else align(positions[own], weights[own], hands[own])
    poses = [Pose(each[:, :-1], each[:, -1]) for each in found.maps[found.aligned]]
    mirrored = (sum(pose.mirrors for pose in poses) + 0.5) / (len(poses) + 1)
    share = float(np.clip(mirrored, *MIRRORED_SHARE_RANGE))
    placed = [animal for animal, ok in zip(animals, found.aligned, strict=True) if ok]
    late = [animal for animal, ok in zip(animals, found.aligned, strict=True) if not ok]
    return placed, poses, late, replace(calibration, stretch=alike.stretch, mirrored_share=share)


def _index_of(animals: Sequence[Animal]) -> dict[str, int]:
    cells = sorted({name for animal in animals for name in rows_by_name(animal)})
    if len(cells) < LEAST_CELLS:
        raise UnusableRecording(
            f"An atlas needs at least {LEAST_CELLS} differently named cells in one recording, but "
            f"there are {len(cells)}. Fill in the name column. If many ROIs share a name on "
            "purpose, train a cell-typing atlas."
        )
    return {cell: i for i, cell in enumerate(cells)}


def _representative(animals: Sequence[Animal]) -> Ints:
    """Those that are marked so, or else all."""
    marked = np.flatnonzero([animal.representative for animal in animals])
    return marked if len(marked) else np.arange(len(animals))


def _to_fit(named: Flags, representative: Ints) -> Ints:
    """Animals spread evenly over the list, and over the representative ones, and any more that it
    takes to see every cell."""
    affordable = max(int(MOST_FITTED_OBSERVATIONS / named.sum(axis=1).mean()), 12)
    count = min(len(named), MOST_FITTED_ANIMALS, affordable)
    spread, marked = (
        np.linspace(0, size - 1, count).round().astype(int)
        for size in (len(named), len(representative))
    )
    chosen = np.union1d(spread, representative[marked])
    while (unseen := ~named[chosen].any(axis=0)).any():
        chosen = np.union1d(chosen, [named[:, unseen].sum(axis=1).argmax()])
    return chosen


def frame_handedness(animals: Sequence[Animal], options: TrainOptions) -> Handedness:
    given = Counter(a.handedness for a in animals if a.handedness != "unknown")
    if not given:
        return "unknown"
    return given.most_common(1)[0][0] if options.registered else "right"
