"""How sure each stage's atlas may be, by frames of animals that it has not seen."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Progress
from ..inference.fitness import GOOD_FIT, fit_of
from ..learning.trials import Trial, answers_in, confidence_from, first_try, trial_of
from ..model.atlas import Atlas
from ..model.prior import Confidence
from ..options import LabelOptions, TrainOptions
from .annealing import anneal
from .stage_fit import StageFit

TRIED_STAGES = 16  # at most
NAMES_PER_STAGE = 250  # held out at each, which is all the animals of an early stage
LEAST_TRIALS = 12  # shared among the stages, where there are few
POOLED_TRIALS = 8  # the nearest in stage, which settle one stage's confidence


def calibrated(
    fits: Sequence[StageFit], options: TrainOptions, progress: Progress
) -> tuple[Atlas, ...]:
    """Whole animals are held out, each stage's in turn."""
    shared = [k for k, fit in enumerate(fits) if len(fit.moments) > 1]
    step = -(-len(shared) // TRIED_STAGES) or 1
    tried, turn = shared[step // 2 :: step], 0
    whole: list[tuple[int, Trial]] = []
    bare: list[tuple[int, Trial]] = []
    for done, k in enumerate(tried):
        fit = fits[k]
        wanted = max(
            round(NAMES_PER_STAGE / fit.atlas.detection.sum()), LEAST_TRIALS // len(tried), 1
        )
        for _ in range(min(wanted, len(fit.moments), POOLED_TRIALS)):
            turn += 1
            whole += [(k, trial) for trial in _trials(fit, turn, options, by_position=False)]
            if len(fit.atlas.features) > 1:
                bare += [(k, trial) for trial in _trials(fit, turn, options, by_position=True)]
        progress(done + 1, len(tried))

    def at(k: int, atlas: Atlas) -> Atlas:
        confidence = _confidence(whole, k)
        by_position = _confidence(bare, k) if bare else confidence
        both = replace(atlas.calibration, confidence=confidence, position_confidence=by_position)
        return replace(atlas, calibration=both)

    return tuple(at(k, fit.atlas) for k, fit in enumerate(fits))


def _trials(fit: StageFit, turn: int, options: TrainOptions, *, by_position: bool) -> list[Trial]:
    place = turn % len(fit.moments)
    held, moment = [*fit.moments.items()][place]
    atlas = replace(fit.without(held), options=replace(options, staged=False), handedness="right")
    rois = moment.still.rois.positions_only() if by_position else moment.still.rois
    still = replace(moment.still, rois=rois, handedness="left" if fit.mirrored[place] else "right")
    free = LabelOptions("none" if options.registered else "warp")
    # A stage's usual evidence is not yet known, so only a plain failure is searched more widely.
    return [
        trial_of(first, still, fit.fit.inlier[place], first.log_evidence, mirrored=turn % 2 == 0)
        for first in (anneal(each, free) for each in first_try(atlas, still))
    ]


def _confidence(trials: Sequence[tuple[int, Trial]], stage: int) -> Confidence:
    if not trials:
        return Confidence()
    gaps = np.abs([k - stage for k, _ in trials])
    reach = np.sort(gaps)[:POOLED_TRIALS][-1]
    near = [trial for (_, trial), gap in zip(trials, gaps, strict=True) if gap <= reach]
    whole = confidence_from(near)
    # Labeling lowers an odd animal's probabilities by itself, so the others need not pay for it.
    usual = [t for t in near if fit_of(t.log_evidence, whole.typical_log_evidence) >= GOOD_FIT]
    own = answers_in(trial for k, trial in trials if k == stage)
    return replace(confidence_from(usual or near), accuracy=whole.accuracy, answers=own)
