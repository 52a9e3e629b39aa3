"""Synthetic organs of any size and shape, whose true names are known."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.stats import special_ortho_group

from labeling.engine import Animal, Claim, Labeling, Rois
from labeling.engine.arrays import Floats

CHANNELS = ("red", "green", "blue")
WAVES = 6


@dataclass(frozen=True)
class Organ:
    """Cells lie at random in a box, one per unit of volume. Lengths are in those units."""

    n_cells: int
    proportions: tuple[float, ...] = (3.0, 1.4, 1.0)
    colour: bool = True
    noise: float = 0.08
    bend: float = 0.15  # of smooth waves that move neighbours together
    seed: int = 0

    @cached_property
    def centres(self) -> Floats:
        sides = np.array(self.proportions)
        sides *= (self.n_cells / sides.prod()) ** (1 / len(sides))
        return np.random.default_rng(self.seed).random((self.n_cells, len(sides))) * sides

    def animal(
        self, seed: int, *, missing: float = 0.0, false: float = 0.0, posed: bool = True
    ) -> Animal:
        """Shuffled, and named except for its false ROIs."""
        random, centres = np.random.default_rng([self.seed, seed, 1]), self.centres
        d, sides = centres.shape[1], centres.max(axis=0)
        phases = centres @ random.normal(0, 4 / sides.max(), (d, WAVES)) + random.random(WAVES) * 7
        waves = np.sin(phases) @ random.normal(0, self.bend * np.sqrt(2 / WAVES), (WAVES, d))
        positions = centres + waves + random.normal(0, self.noise, centres.shape)
        tints = np.random.default_rng(self.seed + 1).normal(size=(self.n_cells, len(CHANNELS)))
        tints += random.normal(0, 0.25, tints.shape)

        kept = random.permutation(self.n_cells)[round(missing * self.n_cells) :]
        extra = round(false * self.n_cells)
        positions = np.vstack([positions[kept], random.random((extra, d)) * sides])
        tints = np.vstack([tints[kept], random.normal(size=(extra, len(CHANNELS)))])
        claims = [Claim.sure(f"cell{cell:04}") for cell in kept] + [Claim()] * extra
        if posed:
            turn = special_ortho_group.rvs(d, random_state=random)
            positions = (positions @ turn + random.normal(0, 50, d)) * random.uniform(0.5, 2)
        order = random.permutation(len(claims))
        levels = np.exp(tints[order]) * random.uniform(50, 500, len(CHANNELS))
        columns = dict(zip(CHANNELS, levels.T, strict=True)) if self.colour else {}
        return Animal(Rois(positions[order], columns), tuple(claims[k] for k in order), "right")


def share_right(animal: Animal, labeling: Labeling) -> float:
    pairs = zip(animal.sure_names, labeling.names, strict=True)
    return float(np.mean([truth == name for truth, name in pairs if truth]))
