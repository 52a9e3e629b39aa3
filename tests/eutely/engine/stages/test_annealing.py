"""A crowded tissue, drawn from the embryo's atlas, in which a patch may settle one place off."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from eutely.engine import Animal, LabelOptions, Pose, Rois, label, score_names
from eutely.engine.inference.explanation import Explanation, first_reading
from eutely.engine.inference.labeler import labeling_of
from eutely.engine.registration.registration import register_from
from eutely.engine.simulate.draw import draw_animal
from eutely.engine.stages import annealing
from eutely.formats import read
from eutely.pipeline import builtin_atlas, label_table

OPTIONS = LabelOptions()


@pytest.fixture(scope="module")
def stage():
    return builtin_atlas("celegans-embryo").at(90)


def drawn(stage, seed):
    exists = (stage.detection > 0.5) * 1.0
    return draw_animal(stage, seed, detection=exists, false_share=0.0, posed=False)


def started_off(stage, animal, degrees):
    """Refined from a pose that is rolled about the long axis, as a missed search leaves it."""
    points, blind = animal.rois.positions, animal.without_names()
    centre, axis = points.mean(axis=0), np.linalg.eigh(np.cov(points.T))[1][:, -1]
    turn = Rotation.from_rotvec(np.radians(degrees) * axis).as_matrix()
    reading = first_reading(stage, blind, OPTIONS)
    pose = Pose(turn, centre - turn @ centre)
    return Explanation.of(blind, reading, register_from(reading, [pose], OPTIONS))


def scores(found, animal):
    return score_names(labeling_of(found, found.animal, OPTIONS), animal.sure_names)


def test_annealing_mends_a_tissue_that_settled_one_place_off(stage):
    animal = drawn(stage, 0)
    stuck = started_off(stage, animal, 45)
    assert scores(stuck, animal).first.mean() < 0.5
    assert scores(annealing.anneal(stuck, OPTIONS), animal).first.mean() > 0.9


def test_a_pose_beyond_annealing_is_found_among_the_others(stage):
    animal = drawn(stage, 0)
    stuck = annealing.anneal(started_off(stage, animal, 150), OPTIONS)
    assert scores(stuck, animal).first.mean() < 0.5
    assert scores(annealing.anneal_other_poses(stuck, OPTIONS), animal).first.mean() > 0.9


def test_perturbed_matchings_give_the_true_names_a_chance(stage):
    animal = drawn(stage, 1)
    stuck = started_off(stage, animal, 30)
    alone, averaged = (
        np.log(scores(each, animal).given + 1e-3).mean()
        for each in (stuck, annealing.perturb_matching(stuck, OPTIONS))
    )
    assert averaged > alone + 0.5


def test_an_embryo_whose_cells_stray_far_is_less_sure_and_says_so(stage):
    animal, atlas = drawn(stage, 0), builtin_atlas("celegans-embryo")
    means = stage.prior.mean[[stage.cells.index(name) for name in animal.sure_names]]
    usual, odd = (
        label(atlas, Animal(Rois(means + times * (animal.rois.positions - means)), (), "right"))
        for times in (0.6, 1.25)
    )
    assert "loose-fit" in odd.warning_codes and not usual.warnings
    assert np.mean(odd.confidence >= 0.95) < np.mean(usual.confidence >= 0.95) / 2


def test_a_real_abnormal_embryos_sure_names_are_right(shared_data):
    movie = read(shared_data / "abnormal-embryos" / "pop1.csv").movie
    stills = [s for s in map(movie.still, range(len(movie.frame_numbers))) if 40 <= len(s) <= 60]
    atlas = builtin_atlas("celegans-embryo")
    found = [
        score_names(label_table(still, atlas, names=(), handedness="right"), still.names)
        for still in stills
    ]
    assert np.concatenate([each.first[each.confidence >= 0.95] for each in found]).mean() > 0.88
