import numpy as np

from eutely.engine import Rois
from eutely.engine.features import fit_feature_space

KINDS = np.arange(60) % 3
RATES = np.random.default_rng(0).lognormal(2, 1, (3, 100))[KINDS]


def recording(counts, genes=None):
    genes = range(counts.shape[1]) if genes is None else genes
    return Rois(np.zeros((len(counts), 3)), {f"gene_{gene}": counts[:, gene] for gene in genes})


def counts(seed):
    return np.random.default_rng(seed).poisson(RATES).astype(float)


def encoder(*tables):
    space = fit_feature_space([recording(table) for table in tables], None, "normalise")
    return lambda rois: space.encode(rois, None)[:, 3:]


def test_many_genes_become_a_few_values_that_hold_the_kinds():
    values = encoder(counts(1), counts(2))(recording(counts(3)))
    assert values.shape[1] <= 24
    centres = np.array([values[kind == KINDS, :2].mean(axis=0) for kind in range(3)])
    assert np.abs(values[:, :2] - centres[KINDS]).max() < 0.3


def test_the_depth_of_each_cell_changes_nothing():
    encode = encoder(counts(1), counts(2))
    depth = np.random.default_rng(0).uniform(0.2, 5, (60, 1))
    np.testing.assert_allclose(
        encode(recording(counts(3) * depth)), encode(recording(counts(3))), atol=1e-9
    )


def test_half_the_genes_give_nearly_the_same_values_and_two_give_none():
    encode = encoder(counts(1), counts(2))
    whole, half = encode(recording(counts(3))), encode(recording(counts(3), range(0, 100, 2)))
    assert np.abs(whole - half)[:, :2].mean() < 0.15
    assert np.isnan(encode(recording(counts(3), range(2)))[:, :2]).all()


def test_a_single_marker_is_not_normalised_away():
    marker = counts(1)[:, :1]
    values = encoder(marker)(recording(marker))[:, 0]
    assert abs(np.corrcoef(values, marker[:, 0])[0, 1]) > 0.95


def test_one_marker_is_found_among_fold_changes_of_pure_noise():
    folds = np.random.default_rng(0).normal(size=(300, 200))
    folds[::2, 17] += 6
    values = encoder(folds)(recording(folds))[:, 0]
    assert abs(np.corrcoef(values, folds[:, 17])[0, 1]) > 0.95
