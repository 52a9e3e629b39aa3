"""From a prepared recording to the few hypotheses of pose, hand and warp that explain it best."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..options import LabelOptions
from ..pose import Pose
from .adaptation import adapted
from .cpd import coherent_point_drift
from .hands import EVIDENCE_WEIGHT, best_of_each_hand, hand_odds, log_odds_over
from .pose_search import search_poses
from .prepared import PreparedRecording
from .refinement import Hypothesis, begin, refine
from .refitting import refitted

# Each stage: whether all modes are followed, its rounds, the most hypotheses that enter it, and
# how far behind the best, in log evidence, one may be.
PRUNING_STAGES = ((False, 2, 8, 50.0), (False, 1, 4, 30.0), (True, 2, 3, 20.0), (True, 5, 2, 10.0))
# What it takes to believe in gaps where the counts agree and the atlas has never seen one.
GAP_EVIDENCE, GAP_EVIDENCE_PER_ROI = 15.0, 0.25
SURE = 4.0  # log odds, past which the other hand would get too small a share to be sampled
SETTLED = 0.01  # the mean change of an ROI's probabilities at which a hypothesis is done


def register(prepared: PreparedRecording, options: LabelOptions) -> list[Hypothesis]:
    """Best first."""
    return register_among([prepared], options)


def register_among(
    readings: Sequence[PreparedRecording], options: LabelOptions, *, thorough: bool = False
) -> list[Hypothesis]:
    """The readings of one recording compete from the pose search on."""
    if options.registration == "none":
        starts = [(each, each.frame.inverse()) for each in readings]
    else:
        starts = _starts(readings, thorough)
    prepared, pose = starts[0]
    if options.registration == "cpd":
        starts = [(_drifted(prepared, pose), pose)]
    move = options.registration not in ("none", "cpd")
    if not prepared.may_be_complete:
        return _pruned([begin(*start) for start in starts], move=move)
    # One missing cell and one false ROI would let a whole row of cells slide along by one.
    complete = _pruned([begin(each.as_complete(), pose) for each, pose in starts], move=move)
    if options.search != "auto":
        return complete
    with_gaps = _pruned([begin(*start) for start in starts], move=move)
    margin = GAP_EVIDENCE + GAP_EVIDENCE_PER_ROI * len(prepared.points)
    return with_gaps if with_gaps[0].log_evidence > complete[0].log_evidence + margin else complete


def register_from(
    prepared: PreparedRecording, poses: Sequence[Pose], options: LabelOptions
) -> list[Hypothesis]:
    """Without a search, from poses of the recording's own coordinates that are nearly right."""
    if options.registration in ("none", "cpd"):
        return register(prepared, options)
    odds, unframed = hand_odds(prepared), prepared.frame.inverse()
    starts = [unframed.then(pose) for pose in poses if (-1.0 if pose.mirrors else 1.0) in odds]
    if not starts:
        return register(prepared, options)
    return _pruned([begin(prepared, pose) for pose in starts], move=True)


def _starts(
    readings: Sequence[PreparedRecording], thorough: bool
) -> list[tuple[PreparedRecording, Pose]]:
    found = [(each, *poses) for each in readings for poses in _poses(each, thorough)]
    owners = [each for each, maps, _ in found for _ in maps]
    maps, log_evidence = (np.concatenate([each[k] for each in found]) for k in (1, 2))
    _, _, most, margin = PRUNING_STAGES[0]
    order = np.argsort(-log_evidence, kind="stable")
    near = log_evidence[order] >= log_evidence.max() - margin
    near[most * len(hand_odds(readings[0])) :] = False
    if readings[0].confidence.most_hand_log_odds < SURE:
        near[np.unique(np.linalg.det(maps[order, :, :-1]) < 0, return_index=True)[1]] = True
    order = order[near]
    return [(owners[k], Pose(maps[k, :, :-1], maps[k, :, -1])) for k in order]


def _poses(prepared: PreparedRecording, thorough: bool) -> list[tuple[Floats, Floats]]:
    """Maps and their log evidence, for each hand."""
    odds, mirroring = hand_odds(prepared), prepared.predictive.mirroring
    if (
        len(odds) == 1
        or mirroring is None
        or len(prepared.constraints.log_bonus)
        or prepared.is_partial
    ):
        return [search_poses(prepared, sign, thorough) for sign in odds]
    # Without names, a bilateral atlas fits both hands in poses that mirror each other.
    maps, log_evidence = search_poses(prepared, max(odds, key=lambda sign: odds[sign]), thorough)
    mirrored = mirroring.linear @ maps
    mirrored[:, :, -1] += mirroring.offset
    return [(maps, log_evidence), (mirrored, log_evidence)]


def _pruned(hypotheses: list[Hypothesis], *, move: bool) -> list[Hypothesis]:
    predictive = hypotheses[0].prepared.predictive
    hands = len(hand_odds(hypotheses[0].prepared))
    for stage, (fine, rounds, most, margin) in enumerate(PRUNING_STAGES):
        if stage:
            hypotheses = [refitted(h) for h in _best_distinct(hypotheses, most + hands - 1, margin)]
        for index, hypothesis in enumerate(hypotheses):
            for _ in range(rounds):
                last = hypothesis
                hypothesis = refine(last, predictive.fine if fine else predictive.coarse, move=move)
                if difference(last, hypothesis) < SETTLED:
                    break
            hypotheses[index] = hypothesis
    return [adapted(each) for each in _best_distinct(hypotheses, len(hypotheses), np.inf)]


def _best_distinct(hypotheses: list[Hypothesis], most: int, margin: float) -> list[Hypothesis]:
    """The best ones, without those that have come to the same matching as a better one."""
    kept: list[Hypothesis] = []
    for hypothesis in sorted(hypotheses, key=lambda h: -h.log_evidence):
        if kept and (len(kept) == most or hypothesis.log_evidence < kept[0].log_evidence - margin):
            break
        if all(difference(hypothesis, better) > 0.1 for better in kept):
            kept.append(hypothesis)
    # An atlas that can hardly tell the hands keeps both, however far one is behind.
    for other in best_of_each_hand(hypotheses)[1:]:
        if other not in kept and log_odds_over(kept[0], other) < min(
            EVIDENCE_WEIGHT * margin, SURE
        ):
            kept.append(other)
    return kept


def difference(one: Hypothesis, other: Hypothesis) -> float:
    """The mean total variation distance between the ROIs' probabilities."""
    n_rois = one.pairs.n_rois
    keys, other_keys = (h.pairs.cells * n_rois + h.pairs.rois for h in (one, other))
    if not len(keys) or not len(other_keys):
        return float(one.probabilities.sum() + other.probabilities.sum()) / n_rois
    at = np.minimum(np.searchsorted(other_keys, keys), len(other_keys) - 1)
    common = np.minimum(one.probabilities, other.probabilities[at])[other_keys[at] == keys].sum()
    return float((one.probabilities.sum() + other.probabilities.sum()) / 2 - common) / n_rois


def _drifted(prepared: PreparedRecording, pose: Pose) -> PreparedRecording:
    """pycpd moves the ROIs; the pose that it started from is kept for the way back."""
    # It has no notion of a missing cell, so it is given only those that seem to be there.
    presence = begin(prepared, pose).presence()
    likeliest = np.argsort(-presence, kind="stable")[: len(prepared.points)]
    targets: Floats = prepared.predictive.whole.mean[likeliest, : prepared.points.shape[1]]
    drifted = coherent_point_drift(pose.apply(prepared.points), targets)
    return replace(prepared, points=pose.inverse().apply(drifted))
