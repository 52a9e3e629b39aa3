"""Synthetic recordings drawn from an atlas: positions and colours, as a microscope might give."""

from typing import Literal

import numpy as np

from ..animal import Animal, Claim, Rois
from ..arrays import Floats
from ..features.normalise import measure_levels, restore_levels
from ..model.atlas import Atlas

FALSE_SHARE = 0.04  # false ROIs per true one, about as in real tables
FALSE_REACH = 0.15  # how far a false ROI lies from a cell, as a share of the animal's radius
# Camera counts of a 12-bit image: the range of backgrounds, and of a middling ROI above them.
BACKGROUNDS, MIDDLES = (90.0, 130.0), (250.0, 500.0)
LOG_SPREAD = 0.9  # of brightness between ROIs


def draw_animal(
    atlas: Atlas,
    seed: int,
    *,
    detection: Floats | float | None = None,
    false_share: float = FALSE_SHARE,
    posed: bool = True,
    handedness: Literal["right", "left"] = "right",
) -> Animal:
    """A recording in shuffled order, with every true ROI named and every false one `not_a_cell`.

    `detection` is each cell's chance of being found, by default the atlas's. `posed` turns and
    shifts the animal at random. The handedness is true only if the atlas's frame is right-handed.
    """
    rng = np.random.default_rng(seed)
    n_axes, gaussian = atlas.n_axes, atlas.gaussian
    cells = atlas.kind.draw_cells(rng, atlas.detection if detection is None else detection)
    noise = rng.standard_normal((len(cells), gaussian.mean.shape[1], 1))
    values = gaussian.mean[cells] + gaussian.factor[cells] @ rng.standard_normal(gaussian.rank)
    values += (np.linalg.cholesky(gaussian.blocks[cells]) @ noise)[:, :, 0]
    false = _draw_false(values, n_axes, round(false_share * len(cells)), rng)
    claims = [Claim.sure(atlas.cells[cell]) for cell in cells] + [Claim("not_a_cell")] * len(false)
    order = rng.permutation(len(claims))
    values = np.vstack([values, false])[order]

    positions = values[:, :n_axes].copy()
    if handedness == "left":
        positions[:, -1] *= -1
    if posed:
        positions = positions @ _draw_rotation(n_axes, rng).T
        positions += np.ptp(positions, axis=0) * rng.uniform(0.1, 0.3, n_axes) - positions.min(0)
    colors = values[:, atlas.space.slices.get("color", slice(0))]
    columns = {
        channel: _camera_counts(color, rng)
        for channel, color in zip(atlas.space.channels, colors.T, strict=True)
    }
    return Animal(Rois(positions, columns), tuple(claims[roi] for roi in order), handedness)


def _draw_false(values: Floats, n_axes: int, count: int, rng: np.random.Generator) -> Floats:
    """Specks within the tissue, each value taken from a different cell."""
    false = np.take_along_axis(values, rng.integers(len(values), size=(count, values.shape[1])), 0)
    radius = np.sqrt(values[:, :n_axes].var(axis=0).sum())
    near = values[rng.integers(len(values), size=count), :n_axes]
    false[:, :n_axes] = near + rng.normal(0, FALSE_REACH * radius, near.shape)
    return false


def _draw_rotation(n_axes: int, rng: np.random.Generator) -> Floats:
    rotation, triangle = np.linalg.qr(rng.standard_normal((n_axes, n_axes)))
    rotation *= np.sign(np.diag(triangle))
    rotation[:, 0] *= np.sign(np.linalg.det(rotation))
    return rotation


def _camera_counts(color: Floats, rng: np.random.Generator) -> Floats:
    """Raw values that the colour normalisation takes back to about `color`."""
    typical = rng.uniform(*BACKGROUNDS) + rng.uniform(*MIDDLES) * rng.lognormal(0, LOG_SPREAD, 200)
    return np.rint(np.maximum(restore_levels(color, measure_levels(typical)), 0.0))
