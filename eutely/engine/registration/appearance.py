"""How much each ROI looks like each cell, by all that is not position."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from ..assignment.pairs import Tails, weigh_pairs
from .predictive import Predictive

# No cell's features rule an ROI out by more than this in the pose search.
LEAST_LIKELIHOOD_RATIO = 1e-4
MOST_MIXED_CELLS = 200  # enough to stand for a cell drawn at random
ROIS_AT_ONCE = 256  # bounds the pairs in memory


@dataclass(frozen=True, eq=False)
class Appearance:
    values: Floats  # (n_rois, n_values), the positions first
    predictive: Predictive

    @property
    def features(self) -> Floats:
        """(n_rois, n_values - n_axes)"""
        return self.values[:, self.predictive.tails.bounds[1] :]

    @cached_property
    def log_any_cell(self) -> Floats:
        """(n_rois,): the density of the features under a cell drawn at random."""
        step = -(-len(self.predictive.detection) // MOST_MIXED_CELLS)
        logs = self._log_likelihoods if step == 1 else self._by_cells(step, self.features)
        rates, top = self.predictive.detection[::step], logs.max(axis=0)
        return np.log(rates @ np.exp(np.maximum(logs - top, -50.0)) / rates.sum()) + top

    @property
    def likelihood_ratios(self) -> Floats:
        """(n_cells, n_rois): each cell's likelihood over that."""
        return self.ratios_of(np.arange(len(self.values)))

    def ratios_of(self, rois: Ints) -> Floats:
        """(n_cells, len(rois))"""
        if len(self.predictive.detection) <= MOST_MIXED_CELLS:
            logs = self._log_likelihoods[:, rois]
        else:
            logs = self._by_cells(1, self.features[rois])
        logs = np.clip(logs - self.log_any_cell[rois], -50.0, 20.0, dtype=np.float32)
        return np.exp(logs) + LEAST_LIKELIHOOD_RATIO

    @cached_property
    def _log_likelihoods(self) -> Floats:
        return self._by_cells(1, self.features)

    def _by_cells(self, step: int, features: Floats) -> Floats:
        predictive, d = self.predictive, int(self.predictive.tails.bounds[1])
        mean, covariances = (
            predictive.whole.mean[::step, d:],
            predictive.covariances[::step, d:, d:],
        )
        logs = np.zeros((len(mean), len(features)), dtype=np.float32)
        tails = Tails.of(np.diff(predictive.tails.bounds)[1:], predictive.tails.dof[1:])
        for start in range(0, len(features) if mean.size else 0, ROIS_AT_ONCE):
            some = features[start : start + ROIS_AT_ONCE]
            neutral = np.zeros(len(mean)), np.zeros(len(some)), np.zeros((0, 0))
            pairs = weigh_pairs(
                some, mean, covariances, tails, *neutral, n_axes=0, reach=np.inf, least=-np.inf
            )
            logs[:, start : start + len(some)] = pairs.log_weights.reshape(len(mean), -1)
        return logs
