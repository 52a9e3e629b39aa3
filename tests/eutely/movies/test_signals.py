"""The formulas of traces."""

import numpy as np
import pytest

from eutely.pipeline.movies.signals import derive

TIMES = np.linspace(0, 1, 100)
CHANGE = np.zeros((9, 100))
for cell in range(9):
    CHANGE[cell, 10 * cell : 10 * cell + 8] = 0.5 + cell / 10
REST = np.linspace(50, 400, 9)[:, None]
BLEACHED = REST * (1 + CHANGE) * (0.3 + 0.7 * np.exp(-2 * TIMES))


def test_bleaching_is_taken_out_of_dff_but_not_of_raw_values():
    assert derive("dff", BLEACHED) == pytest.approx(CHANGE, abs=0.02)
    assert (derive("raw", BLEACHED) == BLEACHED).all()


def test_the_ratio_cancels_what_both_channels_share_though_they_bleach_unlike():
    shared = np.random.default_rng(0).lognormal(0, 0.1, CHANGE.shape)
    marker = 3 * REST[::-1] * np.exp(-0.2 * TIMES) * shared
    assert derive("ratio", BLEACHED * shared, marker) == pytest.approx(CHANGE, abs=0.08)


def test_one_cells_slow_fall_is_activity():
    signal = np.ones((5, 100))
    signal[0] = 3 - 2 * TIMES
    assert derive("dff", signal)[0] == pytest.approx((signal[0] - 1.4) / 1.4)


def test_gaps_stay_gaps_and_a_cell_that_is_dark_at_rest_stays_finite():
    signal = 100 * CHANGE
    signal[0, 50], signal[1] = np.nan, np.nan
    change = derive("dff", signal)
    assert (np.isnan(change) == np.isnan(signal)).all()
    assert change[2] == pytest.approx(20 * (CHANGE[2] > 0))
