"""The work of choosing an atlas is passed on, and never changes a result."""

from dataclasses import replace

import numpy as np
import pytest

from eutely.engine import Claim, LabelOptions, appraise, label, train
from eutely.engine.inference import appraisal
from tests.fixtures.clouds import Organ, share_right

ORGAN = Organ(40)


@pytest.fixture(scope="module")
def atlas():
    return train([ORGAN.animal(seed, missing=0.05) for seed in range(3)])


def test_a_labeling_goes_on_from_an_appraisal_without_a_search(atlas, monkeypatch):
    animal = ORGAN.animal(50).without_names()
    fresh, work = label(atlas, animal), appraise(atlas, animal, LabelOptions())
    monkeypatch.delattr(appraisal, "first_explanation")
    assert np.array_equal(label(atlas, animal, appraisal=work).probabilities, fresh.probabilities)


def test_rois_that_were_changed_in_place_since_are_labelled_as_they_are_now(atlas):
    animal, other = ORGAN.animal(50).without_names(), ORGAN.animal(51)
    work = appraise(atlas, animal, LabelOptions())
    animal.rois.positions[:] = other.rois.positions
    for name, values in animal.rois.columns.items():
        values[:] = other.rois.columns[name]
    assert share_right(other, label(atlas, animal, appraisal=work)) == 1
    assert share_right(other, label(atlas, animal)) == 1


def test_a_class_holds_against_what_the_model_would_rather_say(atlas):
    animal = ORGAN.animal(50)
    far = np.argsort(-np.linalg.norm(animal.rois.positions - animal.rois.positions[0], axis=1))[:2]
    cells = tuple(animal.sure_names[row] for row in far)
    claims = (Claim("partial", cells),) + (Claim(),) * (len(animal.rois) - 1)
    assert label(atlas, replace(animal, claims=claims)).names[0] in cells


def test_reprs_are_a_line(atlas):
    run = label(atlas, ORGAN.animal(50))
    assert repr(atlas) == "<Atlas: 40 cells from 3 recordings, by position, color>"
    assert repr(run).startswith("<Labeling: 40 of 40 ROIs named")
