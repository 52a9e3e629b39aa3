"""A last adjustment of a settled hypothesis to the habits of its own recording."""

from dataclasses import replace

from ..model.detection import informed_odds
from .refinement import Hypothesis


def adapted(hypothesis: Hypothesis) -> Hypothesis:
    """With the recording's own pattern of missing cells."""
    prepared = hypothesis.prepared
    if (patterns := prepared.atlas.prior.detection_patterns) is None:
        return hypothesis
    in_view = patterns * prepared.visibility[:, None]
    odds = informed_odds(prepared.log_detection_odds, in_view, hypothesis.presence())
    return replace(hypothesis, prepared=replace(prepared, log_detection_odds=odds))
