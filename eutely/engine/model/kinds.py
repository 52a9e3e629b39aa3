"""What differs between atlases of identities, of cell types and of stages. Ask `Atlas.kind`."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..animal import Animal
from ..arrays import Floats, Ints
from .stages import Stages

if TYPE_CHECKING:
    from .atlas import Atlas


@dataclass(frozen=True)
class Identities:
    """Each name is one cell, which every animal has. The other kinds say where they differ."""

    atlas: "Atlas"
    noun: ClassVar[str] = "cell"
    names_one_roi: ClassVar[bool] = True
    reads_frames: ClassVar[bool] = False  # names each frame of a movie, and not its tracks

    def usual_count(self, n_rois: int) -> float:
        """How many cells a recording that has so many ROIs should show."""
        return float(self.atlas.detection.sum())

    def typical(self) -> "Atlas":
        """The cells of one usual animal."""
        return self.atlas

    def occupancy(self) -> Floats:
        """(n_cells,): the chance that an ROI already holds each name, so that no other can."""
        return self.atlas.detection

    def draw_cells(self, random: np.random.Generator, detection: Floats | float) -> Ints:
        """The cell of each ROI of a made-up animal."""
        return np.flatnonzero(random.random(len(self.atlas.cells)) < detection)

    def coverage(self, animal: Animal, named: Collection[str]) -> float:
        """The share of the animal's cells that these names are."""
        return len(set(named)) / len(self.atlas.cells)

    def samples(self, animal: Animal, most: int) -> list[tuple["Atlas", Animal]]:
        """What its names can be judged on: still images of it, each with an ordinary atlas."""
        return [(self.atlas, animal)]

    def changed(self, change: Callable[["Atlas"], "Atlas"]) -> "Atlas":
        """With a change made to every ordinary atlas that it holds."""
        return change(self.atlas)

    def describe_stages(self, found: Floats | None = None) -> str:
        """The range of these stages, or of all, in words. Empty if there are none."""
        return ""


class CellTypes(Identities):
    """Each name is a type, which many ROIs share."""

    noun = "type"
    names_one_roi = False

    def usual_count(self, n_rois: int) -> float:
        return float(self.atlas.counts.sum() / self.atlas.recordings)

    def occupancy(self) -> Floats:
        return np.zeros(len(self.atlas.cells))

    def draw_cells(self, random: np.random.Generator, detection: Floats | float) -> Ints:
        counts = random.poisson(self.atlas.counts / self.atlas.recordings)
        return np.repeat(np.arange(len(counts)), counts)

    def samples(self, animal: Animal, most: int) -> list[tuple["Atlas", Animal]]:
        return []


class Developing(Identities):
    """Which cells there are, and where, depends on a stage."""

    reads_frames = True

    @property
    def stages(self) -> Stages:
        assert self.atlas.stages is not None
        return self.atlas.stages

    def usual_count(self, n_rois: int) -> float:
        return float(np.clip(n_rois, self.stages.cell_counts.min(), self.stages.cell_counts.max()))

    def typical(self) -> "Atlas":
        return self.atlas.at(float(np.median(self.stages.values)))

    def coverage(self, animal: Animal, named: Collection[str]) -> float:
        stills = animal.stills().values()
        expected = sum(self.atlas.nearest_to(still).detection.sum() for still in stills)
        return min(len(named) / float(expected), 1.0)

    def samples(self, animal: Animal, most: int) -> list[tuple["Atlas", Animal]]:
        return [(self.atlas.nearest_to(still), still) for still in animal.some_stills(most)]

    def changed(self, change: Callable[["Atlas"], "Atlas"]) -> "Atlas":
        stages = replace(self.stages, atlases=tuple(map(change, self.stages.atlases)))
        return replace(change(replace(self.atlas, stages=None)), stages=stages)

    def describe_stages(self, found: Floats | None = None) -> str:
        values = self.stages.values if found is None else found
        ends = map(self.stages.describe, (np.nanmin(values), np.nanmax(values)))
        return " to ".join(dict.fromkeys(ends))
