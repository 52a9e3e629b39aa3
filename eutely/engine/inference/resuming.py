"""Going on from an earlier run after a person's answer, without searching for the pose again."""

import numpy as np

from ..animal import Animal
from ..assignment.pairs import Pairs
from ..linalg.blocks import times, whiten
from ..model.atlas import Atlas
from ..options import LabelOptions
from ..registration.adaptation import adapted
from ..registration.prepared import PreparedRecording, prepare
from ..registration.refinement import REACH, Hypothesis, refine
from ..registration.refitting import refitted
from ..registration.registration import SETTLED, difference
from ..result import Labeling, ResumeState
from .explanation import Explanation
from .fitness import GOOD_FIT
from .handedness import handed_by_names

LEAST_LEAD = 0.98  # the best hypothesis's share; an answer may decide between closer rivals
LEAST_PROBABILITY = 0.01  # of a pair that is carried over
ROUNDS = 6  # at most: an answer moves only its neighbours
MOST_CHANGE = 0.2  # of the ROIs' probabilities; more means that the earlier run did not apply


def resumed(
    atlas: Atlas, animal: Animal, options: LabelOptions, earlier: Labeling
) -> Explanation | None:
    """None where only a fresh run can be trusted."""
    state = earlier.resume_state
    if state is None or not _may_resume(atlas, animal, options, earlier, state):
        return None
    reading = handed_by_names(prepare(atlas, animal, options))
    same_hand = reading.animal.handedness in ("unknown", earlier.handedness)
    if not same_hand or reading.predictive.features != earlier.features or reading.may_be_complete:
        return None
    if not _anchors_are_near(reading, earlier):
        return None
    if earlier.channels:
        reading = reading.with_channels(earlier.channels)
    if state.cluttered:
        reading = reading.cluttered()
    if state.partial:
        reading = reading.within(np.clip(earlier.probabilities.sum(axis=0), 0.01, 0.99))
    first = hypothesis = _hypothesis_of(reading, earlier, state)
    for _ in range(ROUNDS):
        last = hypothesis
        hypothesis = refine(refitted(last), reading.predictive.fine, move=False)
        if difference(last, hypothesis) < SETTLED:
            break
    if difference(first, hypothesis) > MOST_CHANGE:
        return None
    typical = reading.confidence.typical_log_evidence
    return Explanation(animal, reading, [adapted(hypothesis)], state.log_evidence, typical)


def _may_resume(
    atlas: Atlas, animal: Animal, options: LabelOptions, earlier: Labeling, state: ResumeState
) -> bool:
    return (
        earlier.cells == atlas.cells
        and len(earlier.assignment) == len(animal.rois)
        and options.registration != "cpd"
        and earlier.fit >= GOOD_FIT
        and state.lead >= LEAST_LEAD
        and not state.bent  # a run does not keep its midline
    )


def _anchors_are_near(reading: PreparedRecording, earlier: Labeling) -> bool:
    """A new name far from where its cell was expected may mean another hand or pose."""
    cells, rows = reading.constraints.anchor_cells, reading.rows[reading.constraints.anchor_rois]
    gaps = reading.animal.rois.positions[rows] - earlier.cell_positions[cells]
    distances = (times(whiten(earlier.cell_covariances[cells])[0], gaps) ** 2).sum(axis=1)
    return bool(((distances < REACH) | (earlier.assignment[rows] == cells)).all())


def _hypothesis_of(reading: PreparedRecording, earlier: Labeling, state: ResumeState) -> Hypothesis:
    """Only its pose and its matches count; refining it fills in the rest."""
    rows, cells = np.nonzero(earlier.probabilities > LEAST_PROBABILITY)
    place = np.full(len(earlier.assignment), -1)
    place[reading.rows] = np.arange(len(reading.rows))
    order = np.lexsort((place[rows], cells))
    order = order[place[rows[order]] >= 0]
    rows, cells, predictive = rows[order], cells[order], reading.predictive
    ones = np.ones((len(cells), len(predictive.features)))
    starts = np.searchsorted(cells, np.arange(len(earlier.cells) + 1))
    pairs = Pairs(len(reading.rows), starts, cells, place[rows], ones[:, 0], ones, ones)
    pose = reading.frame.inverse().then(earlier.pose)
    noise = np.array([state.noise[each] for each in predictive.features])
    cells_at = predictive.whole.mean, predictive.covariances, state.false_share, noise
    probabilities = earlier.probabilities[rows, cells]
    return Hypothesis(
        reading.posed(pose), pose, *cells_at, 0.0, pairs, probabilities, ones[:, 0], 0.0
    )


def state_of(found: Explanation, best: Hypothesis, lead: float) -> ResumeState:
    prepared = best.prepared
    return ResumeState(
        lead,
        found.log_evidence,
        float(best.false_share),
        dict(zip(prepared.predictive.features, best.noise.tolist(), strict=True)),
        cluttered=prepared.clutter.is_local,
        partial=prepared.is_partial,
        bent=prepared.bend is not None,
    )
