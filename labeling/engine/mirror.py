"""Bilateral symmetry: an animal's mirror image varies as another animal could."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Ints

LEAST_PAIRS = 4  # fewer do not fix the midplane


@dataclass(frozen=True, eq=False)
class Mirror:
    partners: Ints  # (n_cells,): each cell's mirror image; itself if it has none
    reflection: Floats  # (n_values, n_values)

    @classmethod
    def fit(
        cls, cells: Sequence[str], pairs: Sequence[tuple[str, str]], mean: Floats, n_axes: int
    ) -> "Mirror":
        index = {cell: i for i, cell in enumerate(cells)}
        known = [(index[a], index[b]) for a, b in pairs if a in index and b in index]
        partners, reflection = np.arange(len(cells)), np.eye(mean.shape[1])
        if len(known) >= LEAST_PAIRS and len(np.unique(known)) == 2 * len(known):
            one, other = np.array(known).T
            partners[one], partners[other] = other, one
            across = mean[one, :n_axes] - mean[other, :n_axes]
            normal = np.linalg.eigh(across.T @ across)[1][:, -1]
            reflection[:n_axes, :n_axes] -= 2 * np.outer(normal, normal)
        return cls(partners, reflection)

    @property
    def paired(self) -> Floats:
        """1 for each cell that has a partner, else 0."""
        return (self.partners != np.arange(len(self.partners))).astype(float)

    def blocks(self, blocks: Floats) -> Floats:
        return self.reflection @ blocks[self.partners] @ self.reflection.T

    def factor(self, factor: Floats) -> Floats:
        return self.reflection @ factor[self.partners]
