from dataclasses import replace

import numpy as np
import pytest

from eutely.engine import Claim, LabelOptions, label
from eutely.engine.linalg.gaussian import CellGaussian
from eutely.engine.model.mirror import Mirror
from eutely.engine.model.symmetry import mirroring_of, pooled_counts, pooled_mean
from eutely.engine.registration.prepared import prepare
from eutely.engine.registration.registration import hand_odds
from tests.fixtures.bilateral import CELLS, CENTRES, N_PAIRS, PAIRS, animal, atlas_of
from tests.fixtures.clouds import share_right

NOISE = np.tile(0.1**2 * np.eye(3), (len(CELLS), 1, 1))
MIRROR = Mirror.fit(CELLS, PAIRS, CENTRES, 3)
PAIRED = slice(0, 2 * N_PAIRS)


@pytest.fixture(scope="module")
def atlas():
    return atlas_of(animal(seed, slips=seed % 2) for seed in range(8))


def pooled(mean, counts):
    gaussian = CellGaussian(mean, NOISE, np.zeros((*mean.shape, 0)))
    return pooled_mean(gaussian, np.tile(counts[:, None], 3), MIRROR, [slice(0, 3)], 3)


def test_the_mirror_follows_a_sheared_frame():
    sheared = CENTRES @ np.array([[1.0, 0.2, 0.0], [0.1, 1.0, 0.3], [0.0, 0.0, 1.0]]) + 40
    mirror = Mirror.fit(CELLS, PAIRS, sheared, 3)
    assert mirror.images(sheared)[PAIRED] == pytest.approx(sheared[PAIRED], abs=0.05)
    # It comes from a least-squares fit to coordinates near 40, which costs some digits.
    assert mirror.reflection @ mirror.reflection == pytest.approx(np.eye(3), abs=1e-9)


def test_chance_asymmetry_goes_and_a_true_one_stays():
    truth = CENTRES.copy()
    truth[0, 0] += 0.8
    measured = truth + np.random.default_rng(0).normal(0, 0.05, truth.shape)
    mean = pooled(measured, np.full(len(CELLS), 4.0))
    # Averaging two partners would halve the squared error.
    assert ((mean - truth)[PAIRED] ** 2).sum() < 0.7 * ((measured - truth)[PAIRED] ** 2).sum()
    assert mean[0, 0] - mean[N_PAIRS, 0] == pytest.approx(0.8, abs=0.15)
    assert np.array_equal(mean[2 * N_PAIRS :], measured[2 * N_PAIRS :])


def test_a_rarely_seen_cell_leans_on_its_partner():
    measured, counts = CENTRES.copy(), np.full(len(CELLS), 30.0)
    measured[0, 0], counts[0] = measured[0, 0] + 0.15, 1
    errors = np.abs(pooled(measured, counts) - CENTRES)[:, 0]
    assert errors[0] < 0.03 and errors[N_PAIRS] < 0.01


def test_counts_are_pooled_unless_one_side_is_plainly_missed():
    counts = np.full(len(CELLS), 20.0)
    counts[:3], counts[N_PAIRS : N_PAIRS + 3] = (18, 38, 0), (22, 2, 1)
    assert pooled_counts(counts, 40, MIRROR)[:3] == pytest.approx([20, 38, 0], abs=0.2)


def test_pairs_in_name_only_give_no_mirroring():
    assert mirroring_of(CENTRES, NOISE, MIRROR).mirrors
    scattered = np.random.default_rng(0).permutation(CENTRES)
    assert mirroring_of(scattered, NOISE, Mirror.fit(CELLS, PAIRS, scattered, 3)) is None


@pytest.mark.parametrize("mirrored", [False, True])
def test_three_lone_cells_reveal_the_hand(atlas, mirrored):
    tested = animal(50, mirrored=mirrored)
    labeling = label(atlas, replace(tested.without_names(), handedness="unknown"))
    assert labeling.handedness == tested.handedness and share_right(tested, labeling) >= 0.95


def test_the_usual_hand_is_only_mildly_expected(atlas):
    unknown = replace(animal(50), handedness="unknown")
    odds = hand_odds(prepare(atlas, unknown, LabelOptions()))
    assert odds == pytest.approx({1.0: 2 / 3, -1.0: 1 / 3})


def test_swapped_sides_in_training_put_partners_among_the_candidates(atlas):
    clean = atlas_of(animal(seed) for seed in range(8))
    doubts = [each.calibration.position_confidence.side_swap_share for each in (clean, atlas)]
    assert doubts[0] < doubts[1]
    labeling = label(atlas, animal(50).without_names())
    listed = np.array(atlas.cells)[labeling.candidates(5)]
    assert all(right in listed[k] for k, (_, right) in enumerate(PAIRS))
    assert labeling.probabilities.sum(axis=0).max() <= 1 + 1e-9


def test_a_side_is_not_doubted_against_a_claim(atlas):
    claims = [Claim()] * len(CELLS)
    claims[0], claims[1] = Claim.sure("left0"), Claim("partial", ("left1", "left2"))
    probabilities = label(atlas, replace(animal(50), claims=tuple(claims))).probabilities
    column = atlas.cells.index
    assert probabilities[:, column("left0")].tolist() == [1] + [0] * (len(CELLS) - 1)
    assert probabilities[1, column("right1")] == 0
    assert probabilities.sum(axis=0).max() <= 1 + 1e-9
