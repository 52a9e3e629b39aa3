"""What an atlas believes apart from its data's statistics. `train` fits it; `update` keeps it."""

import math
from dataclasses import dataclass, field

from ...moved import accepts_old_names
from ..arrays import Floats
from .kernels import Kernel

# Kappa-0. The prior mean is itself an estimate from the data, so it must not count again.
MEAN_STRENGTH = 0.01

# A true cell, the first candidate that it was given (-1 for none), and how often.
Answers = tuple[tuple[int, int, int], ...]


@dataclass(frozen=True, eq=False)
class Prior:
    """A normal-inverse-Wishart with scale matrix `strength * (blocks + the kernels' fields)`.

    In d dimensions its degrees of freedom are `strength + d - 1`. For UV, d is 1: the
    normal-inverse-gamma with alpha = strength / 2 and beta = strength * variance / 2.
    """

    mean: Floats  # (n_cells, n_values)
    blocks: Floats  # (n_cells, n_values, n_values)
    kernels: tuple[Kernel, ...]
    strength: float  # in recordings
    tails: Floats  # (n_features,): Student-t degrees of freedom of a cell's own noise
    wrong_names: float  # the share of training names that fit no better than any other cell's
    # (n_cells, n_values): how strongly the local fields move each cell; None is 1 for all.
    mobility: Floats | None = None
    # (n_cells, n_patterns): standard normal modes of the log odds of being found.
    detection_patterns: Floats | None = None
    # (n_cells,): the chance that each cell exists, at one stage. It replaces the counts' rates.
    presence: Floats | None = None
    # (n_cells, n_axes, n_modes): shifts towards other stages. They follow from those, so no file
    # holds them.
    lags: Floats | None = None


@accepts_old_names
@dataclass(frozen=True)
class Confidence:
    """How far the model may be believed, as held-out animals showed. Modest until they have."""

    inverse_temperature: float = 0.7  # multiplies the pairs' log densities
    tail_share: float = 0.05  # of the probability: it is spread far more widely
    typical_log_evidence: float = 0.0  # per ROI
    side_swap_share: float = 0.0  # of a cell's probability: it goes to its mirror partner
    most_hand_log_odds: float = math.inf  # that the cells alone can give for one hand
    # Of first candidates. It is None until animals were held out.
    accuracy: float | None = None
    reliability: float = 1.0  # multiplies all probabilities, where nothing else made them honest
    answers: Answers = field(default=(), repr=False)  # of the held-out animals


@dataclass(frozen=True)
class Calibration:
    """What labeling needs beyond the cells' distribution."""

    stretch: float = 0.12  # standard deviation of the log stretch along any one direction
    mirrored_share: float = 0.5  # of the training files, relative to the atlas's frame
    false_share: float = 0.05  # of ROIs
    detection_contrast: float = 1.0  # multiplies the cells' log odds of being found
    confidence: Confidence = Confidence()
    position_confidence: Confidence = Confidence()  # for recordings without other features
