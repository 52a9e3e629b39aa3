"""Simulated tissues of three cell types, for which the best possible answer is known."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import softmax

from labeling.engine.animal import Animal, Claim, Rois
from labeling.engine.arrays import Floats

TYPES = ("common", "middling", "rare")
FREQUENCIES = (0.6, 0.3, 0.1)
MARKERS = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])  # each type's two log intensities
MARKER_NOISE = 0.3
REGIONS = np.array([[0.0, 0.0, 0.0], [35.0, 5.0, 0.0], [5.0, 25.0, 10.0]])
REGION_SPREAD = np.array([12.0, 8.0, 5.0])


@dataclass(frozen=True)
class Tissue:
    animal: Animal
    best: Floats  # (n_rois, 3): the probabilities that the true model gives, in the true pose


def tissue(
    seed: int,
    *,
    markers: bool = True,
    regions: bool = True,
    frequencies: tuple[float, ...] = FREQUENCIES,
    gain: float = 1.0,
    n_rois: int = 200,
    posed: bool = True,
) -> Tissue:
    """Types differ in two markers, in where they lie, or in both."""
    rng = np.random.default_rng(seed)
    types = rng.choice(len(TYPES), n_rois, p=frequencies)
    centres = np.hstack([regions * REGIONS, markers * MARKERS])
    spread = np.append(REGION_SPREAD, [MARKER_NOISE] * 2)
    values = rng.normal(centres[types], spread)
    distances = (((values[:, None] - centres) / spread) ** 2).sum(axis=2)
    best = softmax(np.log(FREQUENCIES) - distances / 2, axis=1)

    positions = values[:, :3]
    if posed:
        turned = Rotation.random(random_state=rng).apply(positions)
        positions = rng.uniform(0.5, 2.0) * turned + rng.uniform(-99, 99, 3)
    bright = 100 * gain * np.exp(values[:, 3:])
    columns = {"intensity_a": bright[:, 0], "intensity_b": bright[:, 1]}
    claims = tuple(Claim.sure(TYPES[each]) for each in types)
    return Tissue(Animal(Rois(positions, columns), claims, "right"), best)
