"""From a hypothesis to its best labeling and its marginals, by the methods that a run chose."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import softmax

from ..arrays import Floats, Ints, Progress
from ..assignment.marginals import (
    MAX_EXACT_CELLS,
    exact_marginals,
    sampled_marginals,
    truncated_marginals,
    with_neighbours,
)
from ..assignment.pairs import Pairs
from ..assignment.problem import MatchProblem
from ..assignment.propagation import sample_pairs, sinkhorn_marginals
from ..assignment.search import hungarian_among, population_search
from ..errors import ImpossibleRequest
from ..linalg.blocks import outer, variances_of
from ..linalg.gaussian import CellGaussian
from ..options import LabelOptions
from ..registration.hands import EVIDENCE_WEIGHT
from ..registration.prepared import PreparedRecording
from ..registration.refinement import Hypothesis

FINAL_REACH = 900.0  # wide, so that the matrix ranks even unlikely pairs
FINAL_LEAST_LOG_WEIGHT = -35.0  # low, for the same reason
CERTAIN = 60.0  # an anchor's log weight
SWEEPS = 600  # of the sampler: probabilities repeat to about 0.025
TAIL_INVERSE_TEMPERATURE = 0.3  # so flat that every near cell gets a part of the tail
# A detector that leaves clutter also merges and misplaces nuclei, as no cleaned table shows.
DETECTOR_CAUTION = 0.85
LEAST_SHARE = 0.02  # of the evidence: a lesser hypothesis is not worth sampling
# The population search pays when the frame is complete, as in the paper, and of this size at most.
MOST_SEARCHED_VALUES = 1300


@dataclass(frozen=True, eq=False)
class Matching:
    best: Ints  # (n_cells,): each cell's ROI, or -1
    matrix: Floats  # (n_cells, n_rois)
    search: str
    marginals: str
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def shares_of(hypotheses: list[Hypothesis], log_priors: Floats | float) -> Floats:
    """(n_hypotheses,): how much each hypothesis counts; 0 for those not worth their time."""
    shares = softmax(EVIDENCE_WEIGHT * np.array([h.log_evidence for h in hypotheses]) + log_priors)
    shares[shares < LEAST_SHARE] = 0.0
    return shares / shares.sum()


def final_pairs(hypothesis: Hypothesis) -> Pairs:
    reach = np.inf if hypothesis.prepared.complete else FINAL_REACH
    return hypothesis.weigh(reach=reach, least=FINAL_LEAST_LOG_WEIGHT)


def best_by_pairs(pairs: Pairs) -> Ints:
    """The likeliest matching: each cell's ROI or -1, (n_cells,)."""
    return hungarian_among(pairs.cells, pairs.rois, pairs.log_weights, pairs.n_cells, pairs.n_rois)


def tempered_marginals(
    prepared: PreparedRecording,
    pairs: Pairs,
    best: Ints,
    inverse_temperature: float,
    sweeps: int,
    seed: int,
) -> Floats:
    """(n_cells, n_rois), sampled from the matching `best`, (n_cells,), on."""
    log_weights = _tempered(prepared, pairs, best, inverse_temperature)
    return pairs.dense(sample_pairs(pairs, log_weights, best, sweeps, seed), 0.0)


def tail_marginals(prepared: PreparedRecording, pairs: Pairs, best: Ints) -> Floats:
    """For when the model is simply wrong about an ROI. They also rank what no sample visits.

    Gives (n_cells, n_rois).
    """
    log_weights = _tempered(prepared, pairs, best, TAIL_INVERSE_TEMPERATURE)
    return pairs.dense(sinkhorn_marginals(pairs, log_weights), 0.0)


def mixed(own: Floats, other: Floats, share: Floats | float) -> Floats:
    """Probabilities, (...), that give a share to others. The share may be a grid."""
    return own + share * (other - own)


def _marginals(
    prepared: PreparedRecording, pairs: Pairs, best: Ints, sweeps: int, seed: int
) -> Floats:
    """What a run reports: the tempered marginals, with a share for the tail and for the partner."""
    confidence = prepared.confidence
    tempered = _tempered(prepared, pairs, best, confidence.inverse_temperature)
    sampled = sample_pairs(pairs, tempered, best, sweeps, seed)
    tail = sinkhorn_marginals(pairs, _tempered(prepared, pairs, best, TAIL_INVERSE_TEMPERATURE))
    matrix = pairs.dense(mixed(sampled, tail, confidence.tail_share), 0.0)
    swap_sides(prepared, pairs, matrix, confidence.side_swap_share)
    return matrix


def swap_sides(prepared: PreparedRecording, pairs: Pairs, matrix: Floats, share: float) -> None:
    """In (n_cells, n_rois), give that share of each cell's probabilities to its mirror partner."""
    partners = _swapped_sides(prepared, pairs)
    paired = np.flatnonzero(partners != np.arange(len(partners)))
    matrix[paired] = mixed(matrix[paired], matrix[partners[paired]], share)


def _swapped_sides(prepared: PreparedRecording, pairs: Pairs) -> Ints:
    """Partners trade their ROIs, except where that would go against a claim."""
    partners, bonus = prepared.atlas.mirror.partners, prepared.constraints.log_bonus
    if len(bonus):
        forbidden = np.isneginf(bonus[partners[pairs.cells], pairs.rois])
        held = np.bincount(pairs.cells, forbidden, len(partners)) > 0
        partners = np.where(held | held[partners], np.arange(len(partners)), partners)
    return partners


def _tempered(
    prepared: PreparedRecording, pairs: Pairs, best: Ints, inverse_temperature: float
) -> Floats:
    """Log weights scaled about a typical match's, so that "no cell" is no likelier for it.

    The odds of detection are plain counts, which need no such caution.
    """
    odds = prepared.log_detection_odds[pairs.cells]
    fits = pairs.log_weights - odds
    inverse_temperature *= DETECTOR_CAUTION if prepared.clutter.is_local else 1.0
    anchored = np.isin(pairs.rois, prepared.constraints.anchor_rois)
    matched = fits[(best[pairs.cells] == pairs.rois) & ~anchored]
    typical = float(np.median(matched)) if len(matched) else 0.0
    return np.where(anchored, CERTAIN, odds + typical + inverse_temperature * (fits - typical))


def match(
    hypothesis: Hypothesis, pairs: Pairs, options: LabelOptions, share: float, progress: Progress
) -> Matching:
    prepared = hypothesis.prepared
    search, marginals = _methods(prepared, options)
    best, diagnostics = best_by_pairs(pairs), {}
    if search == "hungarian" and marginals == "propagation":
        sweeps = int(SWEEPS * max(share, 0.2))
        matrix = _marginals(prepared, pairs, best, sweeps, options.seed)
        return Matching(best, matrix, search, marginals)

    problem = problem_of(hypothesis)
    if marginals == "propagation" and not prepared.complete:
        problem = _with_own_tails(problem, hypothesis)
    if search == "population" or marginals == "truncated":
        found = population_search(problem, seeds=[best], seed=options.seed, progress=progress)
        diagnostics = {"cycles": float(found.cycles), "cost": float(found.costs[0])}
        best = found.best if search == "population" else best
    if marginals == "propagation":
        pairs = final_pairs(hypothesis.restarted_from(best))
        matrix = _marginals(prepared, pairs, best_by_pairs(pairs), SWEEPS, options.seed)
        return Matching(best, matrix, search, marginals, diagnostics)
    if marginals == "exact":
        result = exact_marginals(problem)
    elif marginals == "truncated":
        result = truncated_marginals(problem, with_neighbours(problem, found))
    else:
        result = sampled_marginals(problem, starts=[best], seed=options.seed, progress=progress)
    diagnostics |= result.diagnostics
    return Matching(best, result.matrix, search, marginals, diagnostics, result.warnings)


def problem_of(hypothesis: Hypothesis) -> MatchProblem:
    """The paper's setting: one cost for a whole labeling of a registered recording."""
    prepared, gaussian = hypothesis.prepared, hypothesis.prepared.predictive.whole
    dof, cellwise = prepared.predictive.dof, prepared.atlas.model != "fmv"
    if cellwise:
        # Cells are independent once the pose and the warp are fixed.
        gaussian = CellGaussian(hypothesis.mean, hypothesis.covariances, gaussian.factor[:, :, :0])
        dof = min(dof, float(prepared.predictive.tails.dof.min())) if np.isfinite(dof) else dof
    values = hypothesis.placed_values()
    kept = np.flatnonzero(np.isfinite(values).any(axis=0))
    gaussian, values = gaussian.select(kept), values[:, kept]
    # A gap is filled with the cells' mean, and what that costs each cell is given back.
    gaps, centre = np.isnan(values), gaussian.mean.mean(axis=0)
    variances = variances_of(gaussian.cell_covariances())
    costs = 0.5 * (np.log(2 * np.pi * variances) + (gaussian.mean - centre) ** 2 / variances)
    values = np.where(gaps, centre, values)
    log_odds = prepared.log_detection_odds[:, None] + hypothesis.log_roi_odds() + costs @ gaps.T
    cells, rois = prepared.constraints.anchor_cells, prepared.constraints.anchor_rois
    if len(prepared.constraints.log_bonus):
        log_odds = log_odds + prepared.constraints.log_bonus
    everyone = prepared.complete and not len(prepared.constraints.log_bonus)
    required_cells = np.isin(np.arange(len(log_odds)), cells) | everyone
    required_rois = np.isin(np.arange(len(values)), rois) | everyone
    return MatchProblem(gaussian, values, log_odds, required_cells, required_rois, dof)


def _with_own_tails(problem: MatchProblem, hypothesis: Hypothesis) -> MatchProblem:
    """One Student-t over all cells has short tails for each, and would leave a sure but odd ROI
    unnamed. A t is a scale mixture of normals, so each cell's noise takes its expected scale."""
    pairs, gaussian = hypothesis.pairs, problem.gaussian
    if gaussian.rank == 0:
        return problem
    excess = np.zeros((pairs.n_cells, pairs.t_weights.shape[1]))
    np.add.at(excess, pairs.cells, hypothesis.probabilities[:, None] * (pairs.t_weights - 1))
    sizes = np.diff(hypothesis.prepared.predictive.tails.bounds)
    scales = np.repeat(np.minimum(1 + excess, 1.0) ** -0.5, sizes, axis=1)
    scales = scales[:, np.isfinite(hypothesis.placed_values()).any(axis=0)]
    return replace(problem, gaussian=replace(gaussian, blocks=gaussian.blocks * outer(scales)))


def check_request(n_cells: int, options: LabelOptions) -> None:
    if options.marginals == "exact" and n_cells > MAX_EXACT_CELLS:
        raise ImpossibleRequest(
            f"Exact marginals go through every labeling, which is possible up to "
            f"{MAX_EXACT_CELLS} cells, but this atlas has {n_cells}. Choose sampled marginals, "
            "or leave the choice to the engine."
        )


def _methods(prepared: PreparedRecording, options: LabelOptions) -> tuple[str, str]:
    atlas, search = prepared.atlas, options.search
    if search == "auto":
        complete = (
            prepared.complete and (np.isnan(prepared.values) == np.isnan(prepared.values[0])).all()
        )
        small = prepared.predictive.whole.mean.size <= MOST_SEARCHED_VALUES
        search = "population" if atlas.model == "fmv" and complete and small else "hungarian"
    return search, "propagation" if options.marginals == "auto" else options.marginals
