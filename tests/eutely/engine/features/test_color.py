import numpy as np
import pytest

from eutely.engine import Rois
from eutely.engine.features import fit_feature_space
from eutely.engine.features.normalise import apply_levels, measure_levels, restore_levels

BRIGHTNESS = np.random.default_rng(0).lognormal(5, 0.8, 100)


def recording(red, **others):
    return Rois(np.zeros((len(red), 3)), {"red": red, **others})


def encoded(method, red, gains=(1, 1, 1)):
    space = fit_feature_space([recording(gain * BRIGHTNESS) for gain in gains], None, method)
    return space.encode(recording(red), None)[:, 3]


@pytest.mark.parametrize("method", ["normalise", "histogram", "transform"])
def test_gain_and_background_change_nothing(method):
    # Standardised values pass through zero, where no relative tolerance helps.
    changed = encoded(method, 7 * BRIGHTNESS + 90)
    np.testing.assert_allclose(changed, encoded(method, BRIGHTNESS), atol=1e-9)


def test_histogram_matching_undoes_any_rising_response():
    matched = encoded("histogram", np.sqrt(BRIGHTNESS))
    assert np.median(np.abs(matched - encoded("normalise", BRIGHTNESS))) < 0.02
    assert np.median(np.abs(matched - encoded("normalise", np.sqrt(BRIGHTNESS)))) > 0.02


def test_without_normalisation_a_brighter_recording_stays_brighter():
    expected = (2 * BRIGHTNESS - BRIGHTNESS.mean()) / BRIGHTNESS.std()
    np.testing.assert_allclose(encoded("none", 2 * BRIGHTNESS), expected, atol=1e-9)


def test_a_few_bright_rois_stay_bright():
    few = np.argsort(BRIGHTNESS)[[60, 65, 70, 80, 90]]
    whole = encoded("normalise", BRIGHTNESS)
    np.testing.assert_allclose(encoded("normalise", BRIGHTNESS[few]), whole[few], atol=0.05)


def test_a_few_rois_from_another_microscope_are_scaled_by_themselves():
    assert encoded("normalise", 50 * BRIGHTNESS[:6]).mean() == pytest.approx(0, abs=1e-9)


def test_a_channel_that_only_some_recordings_have_is_kept():
    plain, with_white = recording(BRIGHTNESS), recording(BRIGHTNESS, white=BRIGHTNESS[::-1])
    space = fit_feature_space([plain, with_white], None, "normalise")
    assert np.isnan(space.encode(plain, None)[:, 4]).all()
    assert np.isfinite(space.encode(with_white, None)).all()


def test_a_missing_colour_is_missing_for_that_roi_only():
    red = np.where(np.arange(100) == 3, np.nan, BRIGHTNESS)
    assert np.flatnonzero(np.isnan(encoded("normalise", red))).tolist() == [3]


def test_levels_can_be_undone_above_the_background():
    levels = measure_levels(BRIGHTNESS)
    bright = np.sort(BRIGHTNESS)[5:]
    np.testing.assert_allclose(restore_levels(apply_levels(bright, levels), levels), bright)
