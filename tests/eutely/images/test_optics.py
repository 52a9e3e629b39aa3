import io

import numpy as np
import pytest

from eutely import images
from eutely.engine import code_of
from eutely.formats import Image
from eutely.images.offsets import find_offsets
from tests.fixtures import optics
from tests.fixtures.stacks import VOXEL, glowing, write_ome

RNG = np.random.default_rng(0)
GRID = np.reshape(np.meshgrid(np.arange(5, 52, 6.5), [6, 12, 18], [5, 11]), (3, -1)).T
CENTRES = GRID + RNG.uniform(-1.2, 1.2, GRID.shape)
COLOURS = np.column_stack([900 * RNG.random((len(GRID), 3)) ** 2, RNG.uniform(300, 600, len(GRID))])
SHAPE = (17, 60, 140)
OFFSETS = np.array([[0, 0, -1], [0, 0, 0], [1.1, -0.5, 2], [0, 0, 0]])


def channel(number, offset=0, centres=CENTRES):
    return glowing(centres + offset, COLOURS[:, [number]], shape=SHAPE, seed=number)[0]


WHOLE = Image(np.stack([*map(channel, range(4))]), VOXEL, images.ROLES)
APART = Image(np.stack([*map(channel, range(4), OFFSETS)]), VOXEL, images.ROLES)


def detected(image, **options):
    file = write_ome(io.BytesIO(), image.data, VOXEL, images.ROLES)
    return images.detect_in_file(file, stack=images.StackOptions(**options))


def colour_errors(found):
    """Against the same nuclei as a faultless microscope shows them."""
    rois = found.table.rois
    rows, true = images.match_marks(rois.positions, CENTRES, 0.3)
    assert len(rows) == len(rois) == len(CENTRES)
    colours = np.column_stack([rois.columns[role] for role in images.ROLES])
    return np.abs(colours[rows] - images.measure(WHOLE, CENTRES)[true])


def test_channels_that_lie_apart_are_brought_onto_white_and_it_is_said():
    found = detected(APART)
    assert colour_errors(found).max() < 25
    [notice] = found.table.notices
    assert "onto white" in notice and "green" not in notice
    assert "red by (0.0, 0.0, -1.0); blue by (1.1, -0.5, 2.0)" in notice
    assert len(detected(APART, register=False).table) > 1.2 * len(CENTRES)


def test_drift_is_followed_from_slice_to_slice():
    path = np.outer(np.sin(np.linspace(0, 4, SHAPE[0])), [1, -0.5])
    crept = optics.shifted(WHOLE, 0 * OFFSETS, [path])
    offsets = find_offsets(crept.data, np.array(VOXEL), 3.0, marker=3)
    assert offsets.moved == [0]
    np.testing.assert_allclose(offsets.microns[0, 4:13, :2], path[4:13], atol=0.2)


@pytest.mark.parametrize("other", ["in register", "noise", "other cells", "one shared cell"])
def test_a_channel_in_register_or_with_nothing_in_common_is_left_alone(other):
    elsewhere = RNG.uniform(CENTRES.min(axis=0), CENTRES.max(axis=0), CENTRES.shape)
    data = WHOLE.data.copy()
    data[0] = {
        "in register": data[0],
        "noise": RNG.poisson(100, SHAPE),
        "other cells": channel(0, centres=elsewhere),
        "one shared cell": glowing(CENTRES[:1] + 1.5, [[900]], shape=SHAPE)[0],
    }[other]
    volume = detected(Image(data, VOXEL, ())).volume
    assert np.array_equal(volume.data, data) and not volume.notices


def test_saturated_nuclei_keep_their_colours_and_it_is_said():
    cut = np.minimum(WHOLE.data, 600)
    found = detected(Image(cut, VOXEL, ()))
    assert [*map(code_of, found.table.notices)] == ["voxels-saturated"]
    uncorrected = images.measure(WHOLE, CENTRES) - images.measure(Image(cut, VOXEL, ()), CENTRES)
    assert colour_errors(found).max() < uncorrected.max() / 3


def test_fibres_and_sheets_are_no_nuclei_but_a_row_of_touching_ones_is():
    found = images.detect(optics.with_fibres(WHOLE)).above().positions
    assert images.agreement(found, CENTRES, 1).recall == 1
    assert len(found) <= len(CENTRES) + 4  # of some fifty without the test for fibres
    row = [[x, 12, 8] for x in np.arange(5, 52, 3.0)]
    cord = Image(glowing(row, [[700]] * len(row), shape=SHAPE), VOXEL, ())
    assert len(images.detect(cord).above()) == len(row)
