"""Measuring known nuclei, against images that are exactly Gaussians."""

import numpy as np
import pytest

from eutely.formats import Image
from eutely.images.movies.light import Binned, fit_lights

WIDTHS = np.array([0.9, 0.9, 1.35])
# Two touch, and one is cut by the first slice.
CENTRES = np.array([[8.1, 8.3, 6.4], [10.4, 8.9, 6.9], [20.2, 9.1, 0.3]])
HEIGHTS = np.array([[200.0, 20.0], [30.0, 150.0], [80.0, 80.0]])


def volume(voxel=(0.5, 0.5, 1.5), depth=9):
    z, y, x = np.indices((depth, round(18 / voxel[1]), round(28 / voxel[0])))
    places = np.stack([x, y, z], axis=-1) * voxel
    squares = (((places[..., None, :] - CENTRES * [1, 1, depth > 1]) / WIDTHS) ** 2).sum(axis=-1)
    data = np.exp(-squares / 2) @ HEIGHTS + 500 + 2 * places[..., :1]
    return Binned.of(Image(np.moveaxis(data, -1, 0), voxel, ("", "")), [0, 1], 3.0)


@pytest.mark.parametrize("depth", [9, 1])
def test_light_is_a_nucleus_own_without_background_or_neighbours(depth):
    centres = CENTRES * [1, 1, depth > 1]
    lights = fit_lights(volume(depth=depth), centres, 0 * centres, WIDTHS, 3.0)
    assert lights.values == pytest.approx(HEIGHTS, abs=1)


@pytest.mark.parametrize("voxel", [(0.5, 0.5, 1.5), (0.15, 0.15, 1.5)])
def test_a_nucleus_is_found_a_micron_from_where_it_was_expected(voxel):
    expected = CENTRES + [[0.7, -0.6, 0.5], [0.5, 0.7, -0.6], [-0.8, 0.6, 0.3]]
    lights = fit_lights(volume(voxel), expected, np.ones((3, 3)), WIDTHS, 3.0)
    assert lights.positions == pytest.approx(CENTRES, abs=0.1)
    assert lights.values == pytest.approx(HEIGHTS, rel=0.06, abs=3)


def test_a_place_outside_the_volume_has_no_light_and_a_dark_one_stays_put():
    expected = np.array([[-9.0, 4, 4], [np.nan] * 3, [22.0, 3, 9], *CENTRES])
    lights = fit_lights(volume(), expected, np.full((6, 3), 0.3), WIDTHS, 3.0)
    assert np.isnan(lights.values[:2]).all() and np.isnan(lights.positions[:2]).all()
    assert lights.positions[2] == pytest.approx(expected[2], abs=0.05)
    assert lights.values[2] == pytest.approx([0, 0], abs=1)
