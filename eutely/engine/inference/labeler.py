"""One run: register a recording to an atlas, name its ROIs, and say how sure each name is."""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from ..animal import Animal
from ..arrays import Flags, Floats, Ints, Progress
from ..assignment.pairs import Pairs
from ..assignment.search import hungarian_among
from ..linalg.blocks import transposed
from ..model.atlas import Atlas
from ..named import HAND_SIGNS
from ..notices import Code, Notice, code_of
from ..options import LabelOptions
from ..progress import part_of
from ..registration.hands import EVIDENCE_WEIGHT, best_of_each_hand, hand_odds, log_odds_over
from ..registration.prepared import PreparedRecording
from ..registration.refinement import Hypothesis
from ..result import Labeling
from .appraisal import Appraisal, first_of
from .channels import order_notices
from .explanation import Explanation, explain, first_explanation
from .fitness import POOR_FIT, POOR_FIT_WARNING, belief_in, weak_atlas_notices
from .handedness import hand_of
from .matching import Matching, check_request, final_pairs, match, shares_of, swap_sides
from .resuming import resumed, state_of
from .shared_hand import RIGHT_HAND_LOG_ODDS

LONE_HAND_LOG_ODDS = 6.0  # when the other hand fell too far behind to be followed
# Without mirror pairs, a name on which both hands agree may be no midline cell but one hand's
# mistake. So all names lose this much of the other hand's probability.
UNPAIRED_CAUTION = 0.3
# Goes to the other side where the cells contradict a stated hand. Under half, so that is obeyed.
CONTRADICTED_SHARE = 0.4
VARIANT_WEIGHT = 0.03  # of their log evidence, which hardly tells which names more cells rightly


def label_identities(
    atlas: Atlas,
    animal: Animal,
    options: LabelOptions,
    progress: Progress | None = None,
    resume: Labeling | None = None,
    appraisal: Appraisal | None = None,
) -> Labeling:
    check_request(len(atlas.cells), options)
    explained = resumed(atlas, animal, options, resume) if resume else None
    if explained is None:
        explained = explain(first_of(appraisal, atlas, animal, options), options)
    return labeling_of(explained, animal, options, progress)


def labeling_of(
    explained: Explanation,
    animal: Animal,
    options: LabelOptions,
    progress: Progress | None = None,
    most_belief: float = 1.0,
) -> Labeling:
    """`most_belief` bounds what all probabilities are multiplied by."""
    atlas, cells = explained.reading.atlas, set(explained.reading.atlas.cells)
    part_of(progress, 0.0, 0.5)(1, 1)
    hypotheses, shares = ranked(explained.hypotheses)
    best, pairs = hypotheses[0], final_pairs(hypotheses[0])
    prepared = best.prepared
    matching = _averaged(
        *_with_variants(hypotheses, shares, explained), pairs, options, part_of(progress, 0.5, 1.0)
    )
    matching = _one_generation(prepared, matching)
    agreeing = shares[[each.pose.mirrors == best.pose.mirrors for each in hypotheses]].sum()
    hand = hand_of(best, animal.handedness, float(min(agreeing, 1.0)), options)
    if Code.HAND_CONTRADICTED in map(code_of, hand.warnings):
        swap_sides(prepared, pairs, matching.matrix, CONTRADICTED_SHARE)
    belief = min(_belief(explained, agreeing), most_belief)
    probabilities, assignment = _by_row(prepared, matching, belief)
    p_none = np.clip(1 - probabilities.sum(axis=1), 0.0, 1.0)
    positions, covariances = _cells_in_recording(best)
    part_of(progress)(1, 1)
    return Labeling(
        cells=atlas.cells,
        assignment=assignment,
        probabilities=probabilities,
        p_none=p_none,
        pose=prepared.frame.then(best.pose),
        cell_positions=positions,
        cell_covariances=covariances,
        handedness=hand.handedness,
        handedness_probability=hand.probability,
        fit=explained.fit,
        features=prepared.predictive.features,
        feature_support=_feature_support(best, pairs, probabilities, assignment),
        search=matching.search,
        marginals=matching.marginals,
        diagnostics={
            **matching.diagnostics,
            **_hand_evidence(explained.hypotheses),
            "evidence_per_roi": explained.log_evidence,
            "believed_rois": float(prepared.clutter.cell_like.sum()),
        },
        warnings=(
            *_notices(explained),
            *hand.warnings,
            *matching.warnings,
            *atlas.space.notices(animal.rois),
        ),
        p_false=np.minimum(_false_by_row(best, matching) * (explained.fit >= POOR_FIT), p_none),
        channels=prepared.channels,
        mothers={cell: mother for cell, mother in atlas.options.lineage if cell in cells},
        resume_state=state_of(explained, best, float(shares[0])),
    )


def log_evidence(atlas: Atlas, animal: Animal) -> float:
    """The log likelihood of the animal and its names, over that of every ROI being false."""
    return first_explanation(atlas.nearest_to(animal), animal, LabelOptions()).best.log_evidence


def ranked(hypotheses: list[Hypothesis]) -> tuple[list[Hypothesis], Floats]:
    """Those that count, and their shares: the likelier hand's first, and its best at the head."""
    odds, (best, *others) = hand_odds(hypotheses[0].prepared), best_of_each_hand(hypotheses)
    mirrored = np.array([hypothesis.pose.mirrors for hypothesis in hypotheses])
    log_priors = np.log([odds.get(-1.0 if each else 1.0, 1.0) for each in mirrored])
    for other in others:
        undeserved = EVIDENCE_WEIGHT * (best.log_evidence - other.log_evidence) - log_odds_over(
            best, other
        )
        log_priors[mirrored == other.pose.mirrors] += undeserved
    shares = shares_of(hypotheses, log_priors)
    outvoted = mirrored != (shares[mirrored].sum() > 0.5)
    order = [k for k in np.lexsort((-shares, outvoted)) if shares[k] > 0]
    return [hypotheses[k] for k in order], shares[order]


def _belief(explained: Explanation, hand_probability: float) -> float:
    """What all probabilities are multiplied by."""
    prepared = explained.best.prepared
    belief = belief_in(explained.fit) * prepared.confidence.reliability
    if prepared.atlas.mirror.paired.any():
        return belief
    return belief * (1 - UNPAIRED_CAUTION * max(1 - hand_probability, 0.0))


def _hand_evidence(hypotheses: list[Hypothesis]) -> dict[str, float]:
    """The log odds for a right hand, before any prior, where both were tried."""
    best, *others = best_of_each_hand(hypotheses)
    if len(hand_odds(best.prepared)) == 1:
        return {}
    log_odds = log_odds_over(best, others[0]) if others else LONE_HAND_LOG_ODDS
    sign = HAND_SIGNS[best.prepared.atlas.handedness] * (-1 if best.pose.mirrors else 1)
    return {RIGHT_HAND_LOG_ODDS: sign * log_odds}


def _notices(explained: Explanation) -> tuple[str, ...]:
    prepared, notices = explained.best.prepared, []
    if explained.fit < POOR_FIT:
        notices.append(POOR_FIT_WARNING)
    if explained.ignored:
        text = (
            f"Labelled by position alone, since the {explained.ignored} of the ROIs does not "
            "agree with the atlas. Check the channel mapping and columns."
        )
        notices.append(Notice(Code.POSITION_ONLY, text))
    by_position = prepared.position_only and not weak_atlas_notices(prepared.atlas.accuracy)
    weak = weak_atlas_notices(prepared.confidence.accuracy, by_position=by_position)
    return (*notices, *weak, *order_notices(prepared))


def _cells_in_recording(best: Hypothesis) -> tuple[Floats, Floats]:
    """Where each cell is expected, (n_cells, n_axes), and its covariance there."""
    d, bend = len(best.pose.offset), best.prepared.bend
    unposed, unframed = best.pose.inverse(), best.prepared.frame.inverse()
    positions, turns = unposed.apply(best.mean[:, :d]), np.eye(d)
    if bend is not None:
        positions, turns = bend.restore(positions)
    linear = unframed.linear @ turns @ unposed.linear
    return unframed.apply(positions), linear @ best.covariances[:, :d, :d] @ transposed(linear)


def _false_by_row(best: Hypothesis, matching: Matching) -> Floats:
    """An unmatched ROI among the cells may be one that the atlas lacks, so it does not count."""
    prepared = best.prepared
    local = np.exp(prepared.clutter.log_local - prepared.log_false_intensity(best.false_share))
    false = np.zeros(len(prepared.animal.rois))
    false[prepared.rows] = local * np.maximum(1 - matching.matrix.sum(axis=0), 0.0)
    return false


def _with_variants(
    hypotheses: list[Hypothesis], shares: Floats, explained: Explanation
) -> tuple[list[Hypothesis], Floats]:
    """The best one's share is divided with its variants."""
    best = hypotheses[0]
    variants = [each for each in explained.variants if each.pose.mirrors == best.pose.mirrors]
    parts = softmax([VARIANT_WEIGHT * each.log_evidence for each in (best, *variants)])
    return [best, *variants, *hypotheses[1:]], np.r_[shares[0] * parts, shares[1:]]


def _averaged(
    hypotheses: list[Hypothesis],
    shares: Floats,
    best_pairs: Pairs,
    options: LabelOptions,
    progress: Progress,
) -> Matching:
    """The best hypothesis's matching, with the marginals of all."""
    matching = match(hypotheses[0], best_pairs, options, shares[0], progress)
    matrix, own = matching.matrix, hypotheses[0].prepared.atlas.cells
    matrix *= shares[0]
    for other, share in zip(hypotheses[1:], shares[1:], strict=True):
        theirs = share * match(other, final_pairs(other), options, share, part_of(None)).matrix
        if (cells := other.prepared.atlas.cells) is own:
            matrix += theirs
        else:
            _, here, there = np.intersect1d(own, cells, return_indices=True)
            matrix[here] += theirs[there]
    if options.search != "auto" or matching.search != "hungarian":
        return matching
    return replace(matching, best=_most_right(matrix, np.ones(len(matrix), dtype=bool)))


def _most_right(matrix: Floats, allowed: Flags) -> Ints:
    """The labeling with the most names right on average, which agrees with the candidates."""
    unnamed = np.maximum(1 - matrix.sum(axis=0), 0.0)
    cells, rois = np.nonzero((matrix > unnamed) & allowed[:, None])
    return hungarian_among(cells, rois, matrix[cells, rois] - unnamed[rois], *matrix.shape)


def _one_generation(prepared: PreparedRecording, matching: Matching) -> Matching:
    """No cell is named beside its ancestor, unless people named both."""
    if (lineage := prepared.atlas.lineage) is None:
        return matching
    best, allowed = matching.best, np.ones(len(matching.best), dtype=bool)
    anchored = np.isin(np.arange(len(best)), prepared.constraints.anchor_cells)
    strengths = matching.matrix.sum(axis=1) + anchored
    while (excluded := lineage.excluded(best >= 0, strengths) & ~anchored).any():
        allowed &= ~excluded
        best = _most_right(matching.matrix, allowed)
    return replace(matching, best=best)


def _by_row(prepared: PreparedRecording, matching: Matching, belief: float) -> tuple[Floats, Ints]:
    """Probabilities and assignment, in the recording's own order. Anchors stay certain."""
    rows, anchors = prepared.rows, prepared.constraints.anchor_rois
    probabilities = np.zeros((len(prepared.animal.rois), len(matching.best)))
    cells, rois = np.divmod(np.flatnonzero(matching.matrix > 0), len(rows))
    probabilities[rows[rois], cells] = np.minimum(belief * matching.matrix[cells, rois], 1.0)
    probabilities[rows[anchors]] = np.round(matching.matrix[:, anchors].T)
    assignment, found = np.full(len(probabilities), -1), np.flatnonzero(matching.best >= 0)
    assignment[rows[matching.best[found]]] = found
    return probabilities, assignment


def _feature_support(
    best: Hypothesis, pairs: Pairs, probabilities: Floats, assignment: Ints
) -> Floats:
    """Each feature's log odds for an ROI's name over its likeliest rival; 0 without a rival."""
    rows = best.prepared.rows[pairs.rois]
    support = np.zeros((len(assignment), pairs.log_densities.shape[1]))
    is_name = assignment[rows] == pairs.cells
    standing = np.where(
        is_name, -np.inf, probabilities[rows, pairs.cells] + 1e-12 * pairs.log_weights
    )
    highest = np.full(len(assignment), -np.inf)
    np.maximum.at(highest, rows, standing)
    rivals, is_rival = np.full(len(assignment), -1), (standing == highest[rows]) & ~is_name
    rivals[rows[is_rival]] = np.flatnonzero(is_rival)
    names = np.flatnonzero(is_name & (rivals[rows] >= 0))
    support[rows[names]] = pairs.log_densities[names] - pairs.log_densities[rivals[rows[names]]]
    return support
