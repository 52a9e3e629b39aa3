from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from eutely.engine import (
    Animal,
    Claim,
    LabelOptions,
    Rois,
    TrainOptions,
    UnusableRecording,
    atlas_from_bytes,
    atlas_to_bytes,
    derive,
    label,
    train,
    update,
)
from tests.fixtures.tissues import FREQUENCIES, TYPES, tissue

SHARED = TrainOptions(shared_names=True)
pytestmark = pytest.mark.filterwarnings("error")


@cache
def trained(model="fmv", **kind):
    return train([tissue(seed, **kind).animal for seed in range(4)], replace(SHARED, model=model))


def gap_to_the_best(atlas, sample):
    """The mean distance of the probabilities from those of the true model."""
    found = label(atlas, sample.animal.without_names())
    np.testing.assert_allclose(found.probabilities.sum(axis=1) + found.p_none, 1)
    return np.abs(found.probabilities - sample.best).sum(axis=1).mean() / 2


def accuracy(atlas, animal):
    return np.mean(np.array(label(atlas, animal.without_names()).names) == animal.sure_names)


@pytest.mark.parametrize("model", ["uv", "cmv", "fmv"])
@pytest.mark.parametrize("kind", [{}, {"regions": False}], ids=["regions", "scattered"])
def test_probabilities_are_near_those_of_the_true_model(model, kind):
    assert gap_to_the_best(trained(model, **kind), tissue(50, **kind)) < 0.06


def test_regions_alone_give_types_in_any_pose():
    atlas = derive(trained(), ("position",))
    assert gap_to_the_best(atlas, tissue(50, markers=False)) < 0.06


def test_positions_that_say_nothing_are_left_out():
    atlas, animal = trained(regions=False), tissue(50, regions=False).animal.without_names()
    elsewhere = replace(animal.rois, positions=np.random.default_rng(0).random((200, 3)))
    here, there = label(atlas, animal), label(atlas, Animal(elsewhere))
    assert here.features == ("color",)
    np.testing.assert_allclose(there.probabilities, here.probabilities, atol=1e-9)


def test_with_nothing_to_go_on_the_answer_is_the_learned_frequencies():
    found = label(trained(regions=False), Animal(Rois(tissue(50).animal.rois.positions)))
    assert found.probabilities[0] == pytest.approx(FREQUENCIES, abs=0.04)
    assert "frequencies" in found.warnings[-1]


def test_a_recording_of_one_rare_type_is_not_normalised_into_the_usual_mix():
    sample = tissue(50, regions=False, frequencies=(0, 0, 1))
    assert gap_to_the_best(trained(regions=False), sample) < 0.08


@pytest.mark.parametrize("gain", [0.2, 1.4, 8])
def test_another_gain_is_noticed(gain):
    assert (
        gap_to_the_best(trained("cmv", regions=False), tissue(50, regions=False, gain=gain)) < 0.07
    )


def test_fmv_copes_when_gain_and_mix_both_vary():
    def sample(seed):
        rng = np.random.default_rng(seed)
        mix = tuple(rng.dirichlet([1, 1, 1]))
        return tissue(seed, regions=False, frequencies=mix, gain=rng.lognormal(0, 0.5)).animal

    atlas = train([sample(seed) for seed in range(6)], SHARED)
    assert np.mean([accuracy(atlas, sample(seed)) for seed in range(50, 55)]) > 0.87


def test_peoples_claims_are_obeyed_and_many_rois_may_share_one():
    animal = tissue(50, regions=False).animal
    common = [roi for roi, name in enumerate(animal.sure_names) if name == "common"]
    claims = [Claim()] * len(animal.rois)
    claims[common[0]] = claims[common[1]] = Claim.sure("rare")
    claims[common[2]] = Claim("not_a_cell")
    claims[common[3]] = Claim("partial", ("middling", "rare"))
    claims[common[4]] = Claim("doubtful", ("rare",))
    free = label(trained(regions=False), animal.without_names())
    found = label(trained(regions=False), replace(animal, claims=tuple(claims)))
    assert [found.names[roi] for roi in common[:3]] == ["rare", "rare", ""]
    assert found.confidence[common[:3]] == pytest.approx(1)
    assert found.probabilities[common[3], 0] == 0
    assert 3 * free.probabilities[common[4], 2] < found.probabilities[common[4], 2] < 1


def test_updates_give_the_closed_form_in_any_order_and_weights_count():
    options = replace(SHARED, model="cmv", registered=True, features=("position",))
    first, *others = (tissue(seed, posed=False).animal for seed in range(3))
    start = train([first], options)
    forward = update(update(start, others[0]), replace(others[1], weight=2.0))
    backward = update(update(update(start, others[1]), others[1]), others[0])
    everyone = [first, others[0], others[1], others[1]]
    rare = np.vstack(
        [each.rois.positions[np.array(each.sure_names) == "rare"] for each in everyone]
    )
    for atlas in (forward, backward):
        np.testing.assert_allclose(atlas.statistics.mean[2], rare.mean(axis=0))
        np.testing.assert_allclose(atlas.statistics.blocks[2], np.cov(rare.T) * (len(rare) - 1))
        assert atlas.counts[2] == len(rare)
    assert update(start, replace(first, weight=0.0)).counts.tolist() == start.counts.tolist()


def test_a_new_type_joins_on_update_even_from_a_recording_without_a_feature():
    first = tissue(0).animal
    hidden = tuple(Claim() if claim.cells == ("rare",) else claim for claim in first.claims)
    atlas = train([replace(first, claims=hidden)], SHARED)
    assert atlas.cells == TYPES[:2]
    colourless = tissue(1).animal
    atlas = update(atlas, replace(colourless, rois=Rois(colourless.rois.positions)))
    atlas = update(update(atlas, tissue(2).animal), tissue(3).animal)
    assert atlas.cells == TYPES
    assert gap_to_the_best(atlas, tissue(50)) < 0.06


def test_an_unknown_type_is_no_type():
    animal = tissue(50, regions=False).animal
    columns = {name: values.copy() for name, values in animal.rois.columns.items()}
    for values in columns.values():
        values[:5] = 3000
    found = label(trained(regions=False), Animal(replace(animal.rois, columns=columns)))
    assert found.names[:5] == ("",) * 5 and "" not in found.names[5:]


def test_a_random_cloud_gets_a_warning_and_few_confident_types():
    def sample(seed, noise):
        rng = np.random.default_rng(seed)
        types = rng.integers(3, size=150)
        genes = 6 * np.eye(3, 6)[types] * (noise == 1) + rng.normal(0, noise, (150, 6))
        rois = Rois(rng.random((150, 2)), {f"gene_{at}": row for at, row in enumerate(genes.T)})
        return Animal(rois, tuple(Claim.sure(TYPES[each]) for each in types))

    atlas = train([sample(seed, 1) for seed in range(3)], SHARED)
    own, foreign = (label(atlas, sample(9, noise).without_names()) for noise in (1, 3))
    assert own.fit > 0.9 and not own.warnings
    assert foreign.fit < 0.3 and "does not fit" in foreign.warnings[0]
    assert np.mean(foreign.probabilities.max(axis=1) > 0.9) < 0.1


def test_a_symmetric_tissue_leaves_the_doubt_in_the_probabilities():
    def halves(seed):
        side = np.arange(200) % 2
        positions = np.random.default_rng(seed).normal(0, [1, 0.8], (200, 2)) + np.outer(
            side, [9, 0]
        )
        return Animal(Rois(positions), tuple(Claim.sure("ab"[each]) for each in side))

    atlas, animal = train([halves(seed) for seed in range(6)], SHARED), halves(50)
    assert label(atlas, animal.without_names()).confidence.mean() < 0.85
    one_name = replace(animal, claims=(animal.claims[0], *[Claim()] * 199))
    assert label(atlas, one_name).names == animal.sure_names
    assert label(atlas, one_name).confidence.mean() > 0.97


def test_the_file_keeps_everything_and_row_order_changes_nothing():
    animal = tissue(50).animal.without_names()
    backwards = Rois(
        animal.rois.positions[::-1], {k: v[::-1] for k, v in animal.rois.columns.items()}
    )
    again = label(atlas_from_bytes(atlas_to_bytes(trained())), Animal(backwards, (), "right"))
    expected = label(trained(), animal).probabilities
    np.testing.assert_allclose(again.probabilities[::-1], expected, atol=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_tiny_and_degenerate_recordings_never_give_nan(seed):
    rng = np.random.default_rng(seed)

    def animal():
        count = rng.integers(4, 9)
        positions = rng.normal(size=(count, 3)) * rng.choice([0, 1, 1, 1e4], 3)
        red = np.where(rng.random(count) < 0.3, np.nan, rng.integers(2, size=count))
        names = rng.choice(list("abcd"[: rng.integers(1, 5)]), count)
        return Animal(Rois(positions, {"red": red}), tuple(Claim.sure(str(name)) for name in names))

    options = replace(SHARED, model=("uv", "cmv", "fmv")[seed % 3])
    atlas = update(train([animal() for _ in range(1 + seed % 2)], options), animal())
    found = label(atlas, animal().without_names(), LabelOptions(cost="normal"))
    np.testing.assert_allclose(found.probabilities.sum(axis=1) + found.p_none, 1)
    assert np.isfinite(found.cell_positions).all() and np.isfinite(found.feature_support).all()


def test_a_recording_without_names_cannot_train():
    with pytest.raises(UnusableRecording):
        train([tissue(0).animal.without_names()], SHARED)
    assert update(trained(), tissue(0).animal.without_names()) is trained()
