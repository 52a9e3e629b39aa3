import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from eutely.engine import ImpossibleRequest, Pose, Rois, Tracks, UnreadableAtlas, UnusableRecording
from eutely.engine.features import FEATURES, FeatureSpace, fit_feature_space
from tests.fixtures.twins import twins

COLUMNS = [
    "red",
    "white",
    "size_x",
    "size_y",
    "size_z",
    "phi",
    "theta",
    "psi",
    "gene_a",
    "gene_b",
    "shape_fill",
]
pytestmark = pytest.mark.filterwarnings("error")


def with_everything(seed, n_rois=30, n_axes=3, n_frames=20):
    rng = np.random.default_rng(seed)
    positions = rng.normal(size=(n_rois, n_axes))
    paths = positions[:, None] + rng.normal(size=(n_rois, n_frames, n_axes))
    tracks = Tracks(np.arange(float(n_frames)), paths, {"red": rng.random((n_rois, n_frames))})
    return Rois(positions, {name: rng.random(n_rois) for name in COLUMNS}, tracks)


@pytest.fixture(scope="module")
def space():
    return fit_feature_space([with_everything(seed) for seed in range(3)], None, "normalise")


def test_every_feature_is_found_from_the_columns_and_the_slices_tile_the_values(space):
    assert space.features == FEATURES
    tiled = np.concatenate([np.arange(space.n_values)[part] for part in space.slices.values()])
    assert tiled.tolist() == list(range(space.n_values))
    assert space.channels == ("red", "white")


def test_without_a_pose_only_what_depends_on_it_is_missing(space):
    rois = with_everything(7)
    pose = Pose(2 * Rotation.random(random_state=0).as_matrix(), np.ones(3))
    unposed, posed = space.encode(rois, None), space.encode(rois, pose)
    assert np.isnan(unposed[:, space.slices["orientation"]]).all()
    assert np.isfinite(posed).all()
    np.testing.assert_allclose(posed[:, :3], pose.apply(rois.positions), atol=1e-9)
    free = np.isfinite(unposed[:, 3:])
    np.testing.assert_allclose(unposed[:, 3:][free], posed[:, 3:][free], atol=1e-9)


def test_a_space_survives_json_whatever_the_order_of_its_keys(space):
    settings, arrays = space.to_parts()
    again = FeatureSpace.from_parts(json.loads(json.dumps(settings, sort_keys=True)), arrays)
    rois, pose = with_everything(7), Pose.identity(3)
    np.testing.assert_array_equal(again.encode(rois, pose), space.encode(rois, pose))
    with pytest.raises(UnreadableAtlas):
        FeatureSpace.from_parts(settings, {})


def test_a_selection_encodes_the_values_that_it_says_it_keeps(space):
    smaller, kept = space.select(("genes", "intensity"))
    assert smaller.features == ("position", "color", "genes")
    rois = with_everything(7)
    np.testing.assert_array_equal(smaller.encode(rois, None), space.encode(rois, None)[:, kept])
    with pytest.raises(ImpossibleRequest, match="no size"):
        smaller.select(("size",))


def test_the_user_is_told_what_was_ignored_and_what_was_lacking(space):
    smaller, _ = space.select(("color", "size"))
    rois = with_everything(7)
    partial = replace(rois, columns={name: rois.columns[name] for name in ("red", "gene_a")})
    ignored, feature, channel = smaller.notices(partial)
    assert "gene_a" in ignored and "size" in feature and "white" in channel
    assert space.notices(rois) == ()


def test_unknown_features_and_mixed_dimensions_are_refused(space):
    with pytest.raises(ImpossibleRequest, match="smell"):
        fit_feature_space([with_everything(0)], ("smell",), "normalise")
    with pytest.raises(UnusableRecording, match="2D"):
        fit_feature_space([with_everything(0), with_everything(0, n_axes=2)], None, "normalise")
    with pytest.raises(UnusableRecording, match="2D"):
        space.encode(with_everything(0, n_axes=2), None)


def test_constant_measurements_are_no_features(space):
    positions = with_everything(0).positions
    still = Tracks(
        np.arange(9.0), np.repeat(positions[:, None], 9, 1), {"red": np.full((30, 9), 0.1)}
    )
    rois = Rois(positions, dict.fromkeys(COLUMNS, np.full(30, 0.1)), still)
    assert fit_feature_space([rois], None, "normalise").features == ("position",)
    assert np.isnan(space.encode(rois, Pose.identity(3))[:, 3:]).all()


@pytest.mark.parametrize("seed", range(40))
def test_damaged_measurements_never_give_infinity_or_a_warning(seed):
    rng = np.random.default_rng(seed)
    n_axes = 2 + seed % 2

    def damage(values):
        spoilt = rng.random(values.shape) < rng.choice([0, 0.3, 0.9, 1])
        return np.where(spoilt, rng.choice([np.nan, 0, -1, 1e12, np.inf]), values)

    def damaged():
        rois = with_everything(rng.integers(999), rng.integers(1, 30), n_axes, rng.integers(1, 12))
        columns = {name: damage(rois.columns[name]) for name in COLUMNS if rng.random() < 0.8}
        traces = {"red": damage(rois.tracks.intensities["red"])}
        tracks = Tracks(rois.tracks.frames, damage(rois.tracks.positions), traces)
        return Rois(rois.positions, columns, tracks)

    method = ("normalise", "histogram", "none")[seed % 3]
    space = fit_feature_space([damaged(), damaged()], None, method)
    rois = damaged()
    values = space.encode(rois, Pose.identity(n_axes))
    assert values.shape == (len(rois), space.n_values)
    assert not np.isinf(values).any()


@pytest.mark.parametrize("feature", FEATURES[1:])
def test_values_are_of_order_one_in_any_unit(feature):
    space = fit_feature_space([twins(feature, seed).rois for seed in range(4)], None, "normalise")
    values = space.encode(twins(feature, 9).rois, Pose.identity(3))[:, space.slices[feature]]
    assert 0.2 < np.sqrt(np.nanmean(values**2)) < 2
