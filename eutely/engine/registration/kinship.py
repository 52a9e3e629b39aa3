"""Belief propagation between the matching and the lineage, in an atlas whose cells divide."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..assignment.pairs import Pairs
from ..model.lineage import Lineage
from .prepared import PreparedRecording

FOUND_SHARE_RANGE = (0.5, 0.985)  # of the cells that exist
MOST_LOG_RATIO = 30.0  # keeps the products over a clone within floating point
STEP = 0.6  # of the way to the new log odds; whole steps make kin take turns at an ROI


def among_kin(prepared: PreparedRecording, pairs: Pairs, messages: Floats) -> PreparedRecording:
    """With each cell's odds informed by its kin's part in the last matching."""
    if (lineage := _lineage(prepared)) is None:
        return prepared
    informed, _ = lineage.informed_odds(_ratios(prepared, pairs, messages), _found_share(prepared))
    odds = prepared.log_detection_odds
    return replace(prepared, log_detection_odds=odds + STEP * (informed - odds))


def log_kinship(prepared: PreparedRecording, pairs: Pairs, messages: Floats) -> float:
    """What the evidence gains when the lineage replaces the cells' independent odds."""
    if (lineage := _lineage(prepared)) is None:
        return 0.0
    ratios, odds = _ratios(prepared, pairs, messages), np.exp(prepared.log_detection_odds)
    _, log_total = lineage.informed_odds(ratios, _found_share(prepared))
    return log_total - float((np.log1p(odds * ratios) - np.log1p(odds)).sum())


def _lineage(prepared: PreparedRecording) -> Lineage | None:
    """In a part of the animal, a cell's kin may be out of view, and say nothing."""
    return None if prepared.is_partial else prepared.atlas.lineage


def _ratios(prepared: PreparedRecording, pairs: Pairs, messages: Floats) -> Floats:
    """From the messages, since probabilities round to 1 long before the ratios stop growing."""
    log_ratios = pairs.log_weights - prepared.log_detection_odds[pairs.cells]
    ratios = np.exp(np.minimum(log_ratios, MOST_LOG_RATIO)) * messages
    return np.bincount(pairs.cells, ratios, pairs.n_cells) + np.exp(-MOST_LOG_RATIO)


def _found_share(prepared: PreparedRecording) -> float:
    share = prepared.clutter.cell_like.sum() / prepared.predictive.detection.sum()
    return float(np.clip(np.sqrt(share), *FOUND_SHARE_RANGE))
