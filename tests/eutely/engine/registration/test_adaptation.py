"""What a recording's own gaps add to the atlas."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit, logit

from eutely.engine import (
    Animal,
    Claim,
    LabelOptions,
    Rois,
    atlas_from_bytes,
    atlas_to_bytes,
    label,
    train,
    update,
)
from eutely.engine.model.detection import fit_patterns, informed_odds
from eutely.engine.registration.prepared import prepare
from eutely.engine.registration.registration import register
from tests.fixtures.clouds import Organ, share_right

ORGAN = Organ(60, colour=False, bend=0.0)


def seen_by_lab(seed):
    """One lab passes over every fourth cell, and the other over the ones after those."""
    animal = ORGAN.animal(seed)
    rows = [j for j, name in enumerate(animal.sure_names) if int(name[4:]) % 4 != seed % 2]
    claims = tuple(animal.claims[j] for j in rows)
    return Animal(Rois(animal.rois.positions[rows], {}), claims, "right")


@pytest.fixture(scope="module")
def atlas():
    return train([seen_by_lab(seed) for seed in range(12)])


def test_independent_dropouts_make_no_pattern():
    random = np.random.default_rng(0)
    assert fit_patterns(random.random((40, 100)) < random.uniform(0.2, 0.9, 100), 1.0) is None


def test_the_odds_agree_with_integration_over_the_pattern():
    random = np.random.default_rng(0)
    odds, pattern = random.normal(0, 0.5, 80), random.normal(0, 0.6, 80)
    found = random.random(80) < expit(odds + 1.2 * pattern)
    amounts = np.linspace(-5, 5, 501)[:, None]
    rates = expit(odds + amounts * pattern)
    likelihoods = np.where(found, rates, 1 - rates)
    others = np.exp(-(amounts**2) / 2) * likelihoods.prod(axis=1, keepdims=True) / likelihoods
    exact = logit((others * rates).sum(axis=0) / others.sum(axis=0))
    assert informed_odds(odds, pattern[:, None], found * 1.0) == pytest.approx(exact, abs=0.1)


@pytest.mark.parametrize("seed", [50, 51])
def test_a_recording_is_expected_to_lack_what_its_lab_lacks(atlas, seed):
    prepared = prepare(atlas, seen_by_lab(seed).without_names(), LabelOptions())
    rates = expit(register(prepared, LabelOptions())[0].prepared.log_detection_odds)
    assert rates[seed % 2 :: 4].max() < 0.25 and rates[1 - seed % 2 :: 4].min() > 0.75


def test_patterns_survive_a_new_cell_and_the_file(atlas):
    animal = seen_by_lab(20)
    grown = update(atlas, replace(animal, claims=(Claim.sure("new"), *animal.claims[1:])))
    again = atlas_from_bytes(atlas_to_bytes(grown))
    patterns = again.prior.detection_patterns
    assert patterns[:-1] == pytest.approx(atlas.prior.detection_patterns, abs=1e-5)
    assert not patterns[-1].any()
    assert share_right(seen_by_lab(21), label(again, seen_by_lab(21).without_names())) >= 0.95
