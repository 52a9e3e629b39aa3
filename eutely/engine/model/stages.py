"""What an atlas of a developing animal adds: an ordinary atlas for each of a row of stages."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats
from .lineage import ancestors

if TYPE_CHECKING:
    from .atlas import Atlas

LEAST_GROWTH = 1.2  # of the number of cells, for it to tell the stages apart
SAME_COUNT = 0.015  # share by which animals at one stage differ in their number of cells
LEAST_RISE = 0.1  # in cells, from one stage to the next, so that a pause still has an order
LAGS = (-0.16, -0.08, 0.06)  # shares of all stages: how far back and ahead an animal may be
LAG_SPREAD = 0.3  # of the cells' way to there


@dataclass(frozen=True, eq=False)
class Clock:
    """The training animals' common time: in doublings of their cells, or else in their frames."""

    step: float  # between stages
    births: Mapping[str, float]  # when each cell usually appears
    jitter: Floats  # (2, n_times): times, and how far births stray from the usual ones then
    counts: Floats  # (2, n_times): times, and the log2 of the usual number of cells; both rise

    @property
    def counts_cells(self) -> bool:
        return bool(self.counts.size)


@dataclass(frozen=True, eq=False)
class Stages:
    clock: Clock
    times: Floats  # (n_stages,), rising
    atlases: tuple["Atlas", ...]  # neighbours lie in nearly the same frame

    def __len__(self) -> int:
        return len(self.atlases)

    @cached_property
    def cell_counts(self) -> Floats:
        """(n_stages,): how many cells an animal is expected to have."""
        return np.array([atlas.detection.sum() for atlas in self.atlases])

    @property
    def unit(self) -> str:
        """Of `values`."""
        return "cells" if self.clock.counts_cells else "frames"

    @cached_property
    def values(self) -> Floats:
        """(n_stages,), rising: the stages as people speak of them, as in "the 26-cell stage"."""
        if not self.clock.counts_cells:
            return np.round(self.times, 6)
        rise = LEAST_RISE * np.arange(len(self))
        return np.round(np.maximum.accumulate(np.round(self.cell_counts) - rise) + rise, 1)

    def index_of(self, stage: float) -> int:
        return int(np.abs(self.values - stage).argmin())

    def having(self, names: Iterable[str], among: Sequence[int] | None = None) -> list[int]:
        """The stages that have the most of these cells, as indices."""
        among, wanted = range(len(self)) if among is None else among, set(names)
        known = [len(wanted.intersection(self.atlases[k].cells)) for k in among]
        return [k for k, count in zip(among, known, strict=True) if count == max(known)]

    def by_count(self, count: float, among: Sequence[int]) -> int:
        """The one with about so many cells; the middle one, where their number stands still."""
        gaps = np.abs(self.cell_counts[list(among)] - count)
        near = np.flatnonzero(gaps <= gaps.min() + max(SAME_COUNT * count, 0.5))
        return among[near[len(near) // 2]]

    def lags(self, index: int, mothers: Mapping[str, str]) -> Floats:
        """(n_cells, n_axes, n_lags): an animal's cells may move later or sooner than they divide.

        Each mode leads to where the cells' ancestors were, or their descendants will be.
        """
        steps = (np.sign(lag) * max(round(abs(lag) * len(self)), 1) for lag in LAGS)
        others = [int(np.clip(index + step, 0, len(self) - 1)) for step in steps]
        ways = [_way(self.atlases[index], self.atlases[other], mothers) for other in others]
        return LAG_SPREAD * np.stack(ways, axis=2)

    def describe(self, stage: float) -> str:
        return f"about {stage:.0f} cells" if self.clock.counts_cells else f"frame {stage:.4g}"


def _way(start: "Atlas", end: "Atlas", mothers: Mapping[str, str]) -> Floats:
    """(n_cells, n_axes): from each cell to the middle of its line, less what a pose would do."""
    own, theirs = ({cell: i for i, cell in enumerate(each.cells)} for each in (start, end))
    kin = np.zeros((len(own), len(theirs)))
    for cell, i in own.items():
        kin[i, [theirs[c] for c in (cell, *ancestors(cell, mothers)) if c in theirs]] = 1.0
    for cell, j in theirs.items():
        kin[[own[c] for c in ancestors(cell, mothers) if c in own], j] = 1.0
    here, there = (each.prior.mean[:, : each.n_axes] for each in (start, end))
    forth, back = kin * end.detection, kin.T * start.detection
    known = kin.sum(axis=1) > 0
    # A mother is compared with the middle of her daughters, so sisters keep their distance.
    ways = there - back @ here / (back.sum(axis=1, keepdims=True) + 1e-12)
    ways = forth @ ways / (forth.sum(axis=1, keepdims=True) + 1e-12)
    posed, roots = np.column_stack([here, np.ones(len(here))]), np.sqrt(start.detection) * known
    fitted = np.linalg.lstsq(roots[:, None] * posed, roots[:, None] * ways)[0]
    return known[:, None] * (ways - posed @ fitted)
