"""How well a recording fits the atlas at all, and what to tell its owner when it does not."""

import numpy as np

from .pairs import ANCHOR_BONUS
from .refinement import Hypothesis


def evidence_per_roi(hypothesis: Hypothesis) -> float:
    anchors = len(hypothesis.scene.constraints.anchor_rois)
    return (hypothesis.evidence - ANCHOR_BONUS * anchors) / len(hypothesis.scene.points)


def fit_of(hypothesis: Hypothesis) -> float:
    return float(np.clip(evidence_per_roi(hypothesis) + 1, 0, 1))


def belief_in(fit: float) -> float:
    return 1.0


def fit_warnings(fit: float) -> tuple[str, ...]:
    return ()
