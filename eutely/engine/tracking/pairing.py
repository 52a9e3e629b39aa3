"""Two recordings of one animal, in any poses and units: which ROI is which.

Each is labelled by the atlas of the other, as imaged and straightened, and the runs are averaged.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import softmax

from ..animal import Rois
from ..arrays import Floats, Ints, Progress
from ..inference.explanation import AMPLE_FIT, Explanation, widened
from ..inference.fitness import POOR_FIT
from ..inference.labeler import VARIANT_WEIGHT, labeling_of
from ..model.kernels import basis_of, spacing_of
from ..notices import Notice
from ..options import LabelOptions
from ..pose import Pose
from ..progress import part_of
from ..registration.bend import LEAST_POINTS
from ..registration.pose_fit import homogeneous
from ..result import Labeling
from .one_animal import FIELDS, NOISE, explain_by_one

LEAST_MATCH = 0.05  # the probability below which an ROI is left without a partner
OTHER_VOXELS = 2.0  # a pose's longest over its shortest stretch, which no animal does by itself
NO_MATCH = Notice(
    "no-match",
    "The two recordings do not look like one animal, so the matches are little better than "
    "guesses. Check that they are, that they show the same part of it, and their voxel sizes.",
)


def match_rois(
    reference: Rois | Floats, other: Rois | Floats, progress: Progress | None = None
) -> Labeling:
    """A labeling of `other` whose cells are the reference's ROIs, by index. Either hand may do.

    Exchanging the two recordings transposes the probabilities.
    """
    given = [each if isinstance(each, Rois) else Rois(each) for each in (reference, other)]
    found, options = _explained_each_way(given), LabelOptions()
    part_of(progress)(1, 2)
    way = max((0, 1), key=lambda k: found[k].best.log_evidence)
    pose = found[way].reading.frame.then(found[way].best.pose)
    if np.linalg.cond(pose.linear) > OTHER_VOXELS:
        posed = replace(given[1 - way], positions=pose.apply(given[1 - way].positions))
        found += _explained_each_way((posed, given[1]) if way else (given[0], posed))
    if max(each.strict_fit for each in found) < AMPLE_FIT:
        found[:2] = [widened(each, options, AMPLE_FIT) for each in found[:2]]

    shares = softmax([VARIANT_WEIGHT * each.best.log_evidence for each in found])
    runs = [labeling_of(each, each.animal, options) for each in found]
    turned = [run.probabilities.T if k % 2 else run.probabilities for k, run in enumerate(runs)]
    probabilities = np.tensordot(shares, turned, 1)
    fit = found[shares.argmax()].fit
    pose, places, covariance = _placed(given[0].positions, given[1].positions, probabilities)
    part_of(progress)(1, 1)
    return replace(
        runs[0],
        assignment=best_matching(probabilities),
        probabilities=probabilities,
        p_none=np.maximum(1 - probabilities.sum(axis=1), 0),
        p_false=None,
        pose=pose,
        cell_positions=places,
        cell_covariances=np.tile(covariance, (len(places), 1, 1)),
        handedness="unknown",
        fit=fit,
        diagnostics={"evidence_per_roi": found[shares.argmax()].log_evidence},
        warnings=(NO_MATCH,) if fit < POOR_FIT else (),
    )


def best_matching(probabilities: Floats) -> Ints:
    """(n_rois,): the one-to-one choice with the most right on average; -1 for none."""
    rois, cells = linear_sum_assignment(probabilities, maximize=True)
    chosen = np.full(len(probabilities), -1)
    chosen[rois] = np.where(probabilities[rois, cells] >= LEAST_MATCH, cells, -1)
    return chosen


def carry_labeling(
    matches: Labeling, cells: tuple[str, ...], chances: Floats, shared: bool = False
) -> Labeling:
    """The doubt of both steps: sums the reference's (n_rois, n_cells) over the matches."""
    probabilities = matches.probabilities @ chances
    holders = chances.argmax(axis=0)
    likeliest = np.where(probabilities.max(axis=1) >= LEAST_MATCH, probabilities.argmax(axis=1), -1)
    return replace(
        matches,
        cells=cells,
        assignment=likeliest if shared else best_matching(probabilities),
        probabilities=probabilities,
        p_none=np.maximum(1 - probabilities.sum(axis=1), 0),
        cell_positions=matches.cell_positions[holders],
        cell_covariances=matches.cell_covariances[holders],
    )


def _explained_each_way(pair: Sequence[Rois]) -> list[Explanation]:
    """By the first one's atlas and by the second's, in turn."""
    shapes = (False, True) if min(map(len, pair)) >= LEAST_POINTS else (False,)
    return [
        explain_by_one(pair[known], pair[1 - known], "unknown", straighten=straighten)
        for straighten in shapes
        for known in (0, 1)
    ]


def _placed(cells: Floats, points: Floats, probabilities: Floats) -> tuple[Pose, Floats, Floats]:
    """By the matches: the map from `points` to `cells`, where each cell is expected among the
    points, (n_cells, n_axes), and the covariance about those places."""
    weights = probabilities.sum(axis=0) + 1e-6
    places = (probabilities.T @ points + 1e-6 * points.mean(axis=0)) / weights[:, None]
    roots = np.sqrt(weights)[:, None]
    affine = np.linalg.lstsq(roots * homogeneous(places), roots * cells)[0]
    smooth = [basis_of("linear", cells), basis_of("gaussian", cells, FIELDS[1][0])]
    design = homogeneous(np.hstack(smooth))
    expected = design @ np.linalg.lstsq(roots * design, roots * places, rcond=0.01)[0]
    misses = roots * (places - expected)
    least = (NOISE * spacing_of(points)) ** 2 * np.eye(points.shape[1])
    return Pose(affine[:-1].T, affine[-1]), expected, misses.T @ misses / weights.sum() + least
