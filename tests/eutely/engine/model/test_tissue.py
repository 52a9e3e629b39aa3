"""The covariance of a growing tissue, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest

import eutely
from eutely.engine.model import tissue
from eutely.engine.model.kernels import Kernel
from eutely.engine.model.prior import Prior
from eutely.engine.model.statistics import Statistics

CELLS, MOTHERS = ("a", "b", "c", "d"), {"a": "ab", "b": "ab", "c": "cd", "d": "cd"}
PLACES = np.random.default_rng(0).normal(size=(4, 3))


def covariance(data, lags=None):
    """(4, 3, 4, 3), where sisters move together by a variance of 2 along each axis."""
    kernel = Kernel("position", "position", "kin", 1.0, 2 * np.eye(3))
    blocks = np.tile(1e-3 * np.eye(3), (4, 1, 1))
    prior = Prior(PLACES, blocks, (kernel,), 100.0, np.array([15.0]), 0.01, lags=lags)
    factor = tissue.tissue_factor(prior, data, 3, CELLS, MOTHERS)
    return np.einsum("iar,jbr->iajb", factor, factor)


@pytest.mark.parametrize("n_axes", [2, 3])
def test_a_swirl_keeps_volumes(n_axes):
    def field(gap):
        nearness, shape = tissue._swirl(gap)
        return nearness * shape

    gap, steps = np.array([0.3, -0.7, 0.5])[:n_axes], 1e-5 * np.eye(n_axes)
    slopes = [(field(gap + step) - field(gap - step))[a] / 2e-5 for a, step in enumerate(steps)]
    assert np.abs(slopes).max() > 0.01 and np.abs(np.sum(slopes, axis=0)).max() < 1e-8
    assert np.trace(field(0 * gap)) == pytest.approx(1)


def test_animals_lend_their_directions_to_sisters_and_not_to_strangers():
    along_x = np.zeros((4, 3, 1))
    along_x[:, 0] = 1.0
    half = replace(Statistics.empty(PLACES), weight=tissue.HABIT_STRENGTH + 1, factor=along_x)
    found = covariance(half)
    assert found[0, :, 1] == pytest.approx(np.diag([1 + 3.0, 1, 1]), abs=1e-3)
    assert found[0, :, 2] == pytest.approx(np.zeros((3, 3)), abs=1e-3)


def test_a_lag_moves_all_cells_at_once():
    lags, none = np.random.default_rng(1).normal(size=(4, 3, 1)), Statistics.empty(PLACES)
    added = covariance(none, lags) - covariance(none)
    assert added == pytest.approx(np.multiply.outer(lags[..., 0], lags[..., 0]))


def test_an_embryo_whose_cells_move_late_is_named_all_the_same():
    atlas = eutely.load_atlas("celegans-embryo")
    stage, rng = atlas.at(174), np.random.default_rng(0)
    there = stage.detection > 0.5
    late = stage.prior.mean + 1.2 * stage.prior.lags[:, :, :2].sum(axis=2)
    points = late[there] + rng.normal(0, 0.7, (there.sum(), 3))
    result = eutely.label(points, atlas, handedness="right")
    assert np.mean(np.array(result.names) == np.array(stage.cells)[there]) > 0.95
