"""Two recordings of one animal, of which either is cluttered, partial or bent."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import eutely
from eutely.engine import Animal, Rois
from eutely.engine.tracking import link_frames, match_rois
from tests.fixtures.clouds import Organ
from tests.fixtures.hardships import bent, cluttered, on_long_axis
from tests.made_up_movies import body, own_tracks

pytestmark = pytest.mark.filterwarnings("ignore::eutely.EutelyWarning")
ANIMAL = Organ(90, proportions=(5.0, 1.3, 1.0)).animal(0)


def seen_again(points, noise=0.06):
    points = points + np.random.default_rng(0).normal(0, noise, points.shape)
    return Rotation.from_rotvec([1, 2, 0.5]).apply(points) * [7, 7, -7] + 100


def test_names_cross_from_among_clutter_whichever_comes_first():
    stack, movie = cluttered(ANIMAL, 0).rois, seen_again(ANIMAL.rois.positions)
    there, back = match_rois(stack, movie), match_rois(movie, stack)
    assert np.mean(there.assignment == np.arange(90)) > 0.9 and there.warnings == ()
    np.testing.assert_allclose(there.probabilities, back.probabilities.T, atol=1e-9)
    assert np.median(np.linalg.norm(there.cell_positions[:90] - movie, axis=1)) < 2


def test_a_part_is_matched_to_its_own_place():
    points = ANIMAL.rois.positions
    rows = np.argsort(on_long_axis(points)[:, 0])[:45]
    assert np.mean(match_rois(points, seen_again(points[rows])).assignment == rows) > 0.95


def test_postures_that_bend_opposite_ways_are_matched():
    cells = Animal(Rois(body(80, np.random.default_rng(0))))
    one, other = (bent(cells, 120, roll).rois.positions for roll in (0, np.pi))
    assert np.mean(match_rois(one, seen_again(other, 0.3)).assignment == np.arange(80)) > 0.95


def test_cells_that_jostle_are_told_apart_by_their_brightness():
    random = np.random.default_rng(0)
    cells, shine = body(30, random), random.normal(0, 1, 60)
    cells = np.vstack([cells, cells + [0, 0, 0.7]])
    frames = [cells + random.normal(0, 0.3, cells.shape) for _ in range(24)]
    brightness = [shine + random.normal(0, 0.1, 60) for _ in frames]

    def share_right(links):
        tracks = np.concatenate(links.tracks) + 1
        return np.mean(own_tracks(np.tile(np.arange(60), 24), tracks) == tracks)

    assert (
        share_right(link_frames(frames, None, brightness)) > share_right(link_frames(frames)) + 0.03
    )


@pytest.mark.parametrize("worm", ["EY_20190924_03", "EY_20190929_02"])
def test_a_real_detectors_names_reach_the_calcium_rois(shared_data, worm):
    stack, calcium = (
        shared_data / "heads" / kind / f"{worm}.csv" for kind in ("detected", "calcium")
    )
    truth = pd.read_csv(calcium)
    result = eutely.match(stack, seen_again(truth[["x", "y", "z"]].to_numpy(), 0))
    both = truth.name.isin(pd.read_csv(stack).name.dropna())
    assert (truth.name == list(result.names))[
        both
    ].mean() > 0.8 and "no-match" not in result.warning_codes
