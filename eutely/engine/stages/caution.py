"""An animal that develops oddly is named wrongly in whole regions, whose cells still find ROIs.

Only its evidence shows it, which is then less than that of the atlas's own animals.
"""

from dataclasses import replace

import numpy as np

from ..inference.explanation import Explanation
from ..inference.fitness import CHANCE_EVIDENCE, LEAST_BELIEF
from ..notices import Code, Notice
from ..registration.refinement import Hypothesis

LOOSE_FIT = 0.8  # under this, other stages are searched, and the user is told
AMPLE_EVIDENCE = 1.1  # per ROI: from here on, the matching's own doubts are all that there are
AMPLE_SHARE = 0.6  # of the usual evidence, in an atlas whose animals reach no more than that
LOOSE_FIT_WARNING = Notice(
    Code.LOOSE_FIT,
    "The cells fit the atlas only loosely at any stage, so whole regions may be misnamed, and the "
    "probabilities were lowered. The animal may develop abnormally, or be older than the atlas.",
)


def softened(found: Explanation) -> Explanation:
    """With the inverse temperature times the fit. Crowded stages' is low already."""
    if AMPLE_SHARE * found.typical < AMPLE_EVIDENCE:
        return found
    share = max(found.fit, LEAST_BELIEF)

    def soften(each: Hypothesis) -> Hypothesis:
        sharpening = each.prepared.sharpening * share
        return replace(each, prepared=replace(each.prepared, sharpening=sharpening))

    hypotheses, variants = [*map(soften, found.hypotheses)], tuple(map(soften, found.variants))
    return replace(found, hypotheses=hypotheses, variants=variants)


def belief_by(log_evidence: float, typical: float) -> float:
    """What the probabilities are multiplied by. Both arguments are per ROI."""
    ample = min(AMPLE_EVIDENCE, AMPLE_SHARE * typical) if typical > 0 else AMPLE_EVIDENCE
    ends = CHANCE_EVIDENCE * ample / AMPLE_EVIDENCE, ample
    return float(np.interp(log_evidence, ends, (LEAST_BELIEF, 1.0)))
