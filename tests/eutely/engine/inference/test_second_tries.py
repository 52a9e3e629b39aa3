"""Each wider search and each caution, on a recording that needs it."""

from dataclasses import replace

import numpy as np
import pytest

from eutely.engine import Animal, Rois, label, train
from eutely.engine.inference import labeler, matching
from eutely.pipeline import builtin_atlas
from tests.fixtures.cases import hidden
from tests.fixtures.clouds import Organ, share_right
from tests.fixtures.hardships import cluttered, with_channels
from tests.fixtures.worms import load_detected

ORGAN = Organ(60, proportions=(5.0, 1.3, 1.0))


@pytest.fixture(scope="module")
def atlas():
    return train([ORGAN.animal(seed, missing=0.05) for seed in range(4)])


def test_colours_that_mean_nothing_are_set_aside(atlas):
    animal, random = ORGAN.animal(50), np.random.default_rng(0)
    columns = {name: random.permutation(values) for name, values in animal.rois.columns.items()}
    found = label(atlas, replace(animal, rois=Rois(animal.rois.positions, columns), claims=()))
    assert "position-only" in found.warning_codes and share_right(animal, found) > 0.9


def test_a_real_head_whose_wrong_colours_hide_its_pose_is_named(shared_data):
    worm = next(w for w, _ in load_detected() if w.path.stem == "SK1_20230506-15-01-45")
    swapped = replace(worm, animal=with_channels(worm.animal, ("green", "blue", "red")))
    found = hidden(builtin_atlas(), swapped)
    assert "channels-reordered" in found.labeling.warning_codes and found.first.mean() > 0.6


def test_names_among_clutter_are_less_sure(atlas, monkeypatch):
    animal = cluttered(ORGAN.animal(50), 0).without_names()
    cautious = label(atlas, animal).confidence[:60].mean()
    monkeypatch.setattr(matching, "DETECTOR_CAUTION", 1.0)
    assert cautious < label(atlas, animal).confidence[:60].mean()


def test_without_mirror_pairs_a_doubtful_hand_lowers_every_name():
    flat = Organ(30, proportions=(3.0, 1.5, 0.001), colour=False)
    atlas = train([flat.animal(seed) for seed in range(3)])
    found = label(atlas, replace(flat.animal(50), claims=(), handedness="unknown"))
    lost = labeler.UNPAIRED_CAUTION * (1 - found.handedness_probability)
    assert lost > 0.03 and found.probabilities.max() <= 1 - lost + 1e-9


def test_a_normal_cloud_gets_no_fit_for_its_outline_alone():
    random, atlas = np.random.default_rng(0), builtin_atlas("glr1-head")
    clouds = (Animal(Rois(random.normal(0, [25, 8, 6], (30, 3))), (), "right") for _ in range(8))
    assert np.mean([label(atlas, cloud).fit for cloud in clouds]) < 0.2
