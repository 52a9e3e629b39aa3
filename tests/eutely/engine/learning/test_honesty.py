"""An atlas learns from what labs have, and knows how well it works."""

from dataclasses import replace

import numpy as np
import pytest

from eutely.engine import (
    Animal,
    Claim,
    Rois,
    UnreadableAtlas,
    atlas_from_bytes,
    atlas_to_bytes,
    derive,
    doubted_share,
    label,
    train,
    update,
)
from eutely.engine.summary import accuracy_by_cell
from tests.fixtures.clouds import Organ, share_right
from tests.fixtures.hardships import bent, cluttered, mirrored

ORGAN = Organ(60)


def shuffled(animal, seed):
    order = np.random.default_rng(seed).permutation(len(animal.claims))
    return replace(animal, claims=tuple(animal.claims[k] for k in order))


def test_the_held_out_accuracy_is_that_of_new_animals():
    noisy = Organ(60, colour=False, noise=0.3)
    atlas = train([noisy.animal(seed, missing=0.05) for seed in range(10)])
    new = [noisy.animal(seed, missing=0.05) for seed in range(50, 56)]
    measured = np.mean([share_right(each, label(atlas, each.without_names())) for each in new])
    assert measured < 0.92 and abs(atlas.accuracy - measured) < 0.1
    assert train([noisy.animal(0)]).accuracy is None


def test_an_atlas_of_shuffled_names_gives_low_probabilities_and_says_why():
    organ = Organ(25)
    atlas = train([shuffled(organ.animal(seed), seed) for seed in range(5)])
    found = label(atlas, organ.animal(50).without_names())
    assert atlas.accuracy < 0.15 and found.probabilities.max(axis=1).mean() < 0.15
    assert "weak-atlas" in found.warning_codes


def test_a_misnamed_animal_stands_out():
    animals = [shuffled(ORGAN.animal(0), 0), *(ORGAN.animal(seed) for seed in range(1, 7))]
    atlas = train(animals)
    shares = [doubted_share(atlas, animal) for animal in animals]
    assert shares[0] > 0.3 and max(shares[1:]) < 0.05


def test_chance_asymmetry_gives_no_sure_side():
    half = Organ(30, proportions=(4.0, 1.0, 1.5)).centres + [0.0, 0.5, 0.0]
    centres = np.vstack([half, half * [1, -1, 1]])
    names = tuple(Claim.sure(f"cell{k}") for k in range(len(centres)))
    random = np.random.default_rng(0)
    animals = [Animal(Rois(random.normal(centres, 0.1)), names, "right") for _ in range(8)]
    for hand in ("right", "unknown"):
        atlas = train([replace(animal, handedness=hand) for animal in animals[:4]])
        for animal in (*animals[4:6], *map(mirrored, animals[6:])):
            found = label(atlas, Animal(animal.rois))
            assert found.probabilities.max() < 0.95 and found.warnings


def test_clutter_does_not_reach_the_colours_that_are_learnt():
    clean = [ORGAN.animal(seed) for seed in range(5)]
    reference, messy = train(clean), [cluttered(each, k, 2) for k, each in enumerate(clean)]
    for atlas in (train(messy), update(train(clean[:4]), messy[4])):
        assert np.abs(atlas.gaussian.mean - reference.gaussian.mean)[:, 3:].mean() < 0.12


def test_bent_animals_give_a_straight_atlas():
    rod = Organ(120, proportions=(14.0, 1.3, 1.0), colour=False, bend=0.08)
    animals = [bent(rod.animal(k), 60 + 25 * k, k, s_shape=k == 1) for k in range(6)]
    atlas, tested = update(train(animals[:5]), animals[5]), rod.animal(50)
    assert share_right(tested, label(atlas, tested.without_names())) >= 0.95
    assert atlas.accuracy >= 0.9 and doubted_share(atlas, animals[5]) < 0.05


def test_another_tissue_of_the_same_outline_gets_the_warning():
    soft = Organ(100, colour=False, noise=0.25)
    atlas = train([soft.animal(seed, missing=0.05) for seed in range(6)])
    for count in (70, 150):
        other = Organ(count, colour=False, seed=9).animal(0)
        assert "poor-fit" in label(atlas, other.without_names()).warning_codes


def test_each_cell_s_held_out_accuracy_shows_the_pair_that_cannot_be_told_apart():
    organ = Organ(20, colour=False, noise=0.04, bend=0.05)
    organ.centres[1] = organ.centres[0]
    atlas = atlas_from_bytes(atlas_to_bytes(train([organ.animal(seed) for seed in range(12)])))
    first, second, *others = accuracy_by_cell(atlas)
    assert {each.tested for each in (first, second, *others)} == {12}
    assert first.share < 0.9 and first.taken_for == ((second.cell, 12 - first.right),)
    assert np.mean([each.share for each in others]) > 0.95
    assert accuracy_by_cell(train([organ.animal(0)])) == ()


def test_tidied_animals_do_not_flatter_an_atlas_whose_raw_ones_are_marked():
    raw, tidy = (Organ(25, colour=False, noise=noise) for noise in (0.3, 0.05))
    animals = [raw.animal(seed) for seed in range(6)]
    tidied = [replace(tidy.animal(seed), weight=0.5) for seed in range(6, 18)]
    atlas = train([*(replace(each, representative=True) for each in animals), *tidied])
    new = [raw.animal(seed) for seed in range(50, 58)]
    measured = np.mean([share_right(each, label(atlas, each.without_names())) for each in new])
    assert measured - 0.15 < atlas.accuracy < measured < train(animals + tidied).accuracy - 0.05
    assert {each.tested for each in accuracy_by_cell(atlas)} == {6}


def test_an_atlas_that_is_cut_down_to_position_no_longer_claims_what_colour_earned():
    organ = Organ(25, noise=0.3)
    atlas = train([organ.animal(seed) for seed in range(6)])
    assert derive(atlas, ["position"]).accuracy < atlas.accuracy - 0.05


@pytest.mark.parametrize("answer", [(60, 0, 1), (0, -2, 1), (0, 0, 0)])
def test_a_file_whose_held_out_answers_are_not_of_its_cells_is_refused(answer):
    atlas = train([ORGAN.animal(0)])
    odd = replace(atlas.calibration.confidence, answers=(answer,))
    data = atlas_to_bytes(replace(atlas, calibration=replace(atlas.calibration, confidence=odd)))
    with pytest.raises(UnreadableAtlas, match="damaged"):
        atlas_from_bytes(data)
