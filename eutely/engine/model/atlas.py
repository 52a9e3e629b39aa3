"""An atlas: a prior, the statistics of the recordings since, and what follows from the two."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ..animal import Animal, Handedness
from ..arrays import Floats
from ..features import FeatureSpace
from ..linalg.blocks import diagonal_blocks, outer
from ..linalg.gaussian import CellGaussian
from ..options import Model, TrainOptions
from .detection import NEVER, detection_rates
from .kernels import smooth_factor
from .kinds import CellTypes, Developing, Identities
from .lineage import Lineage
from .mirror import Mirror
from .posterior import POSTERIORS, Posterior
from .prior import MEAN_STRENGTH, Calibration, Prior
from .stages import Stages
from .statistics import Statistics
from .tissue import tissue_factor

MOST_PRESENCE = 0.99  # even a cell that every animal has at a stage may be missed
MOST_KEPT_STAGES = 8  # with what labeling works out for them, which takes megabytes each


@dataclass(frozen=True, eq=False, repr=False)
class Atlas:
    cells: tuple[str, ...]
    options: TrainOptions
    space: FeatureSpace
    prior: Prior
    statistics: Statistics
    calibration: Calibration = Calibration()
    handedness: Handedness = "unknown"  # of its own frame
    metadata: Mapping[str, Any] = field(default_factory=dict)
    # With them, the rest is an overview: every cell that there ever is, at its usual place.
    stages: Stages | None = None

    def __repr__(self) -> str:
        stages = self.kind.describe_stages()
        return (
            f"<Atlas: {len(self.cells)} {self.kind.noun}s from {self.recordings:g} recordings, by "
            f"{', '.join(self.features)}{stages and f'; {stages}'}>"
        )

    @property
    def kind(self) -> Identities:
        if self.stages is not None:
            return Developing(self)
        return CellTypes(self) if self.options.shared_names else Identities(self)

    def at(self, stage: float | None) -> "Atlas":
        """The ordinary atlas of the cells at the nearest stage; itself if it has no stages."""
        if self.stages is None or stage is None:
            return self
        return self._stage(self.stages.index_of(stage))

    def nearest_to(self, still: Animal) -> "Atlas":
        """`at` the stage that one frame's names and number of ROIs suggest, which costs nothing."""
        if (stages := self.stages) is None:
            return self
        return self._stage(stages.by_count(still.count, stages.having(still.sure_names)))

    @cached_property
    def _stage(self) -> Callable[[int], "Atlas"]:
        stages, metadata = self.stages, self.metadata
        options, mothers = replace(self.options, staged=False), dict(self.options.lineage)

        @lru_cache(MOST_KEPT_STAGES)
        def stage(index: int) -> Atlas:
            assert stages is not None
            own = stages.atlases[index]
            prior = replace(own.prior, lags=stages.lags(index, mothers))
            return replace(own, prior=prior, options=options, metadata=metadata)

        return stage

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_stage"}

    @property
    def model(self) -> Model:
        return self.options.model or "fmv"

    @property
    def n_axes(self) -> int:
        return self.space.n_axes

    @property
    def features(self) -> tuple[str, ...]:
        return self.space.features

    @property
    def handed(self) -> bool:
        return self.handedness == "right"

    @property
    def recordings(self) -> float:
        return self.statistics.weight

    @property
    def accuracy(self) -> float | None:
        """The share of held-out animals' names that were the first candidate; None if unknown."""
        return self.calibration.confidence.accuracy

    @property
    def counts(self) -> Floats:
        """(n_cells,): the weight of the recordings that named each cell."""
        return self.statistics.counts[:, 0]

    @property
    def detection(self) -> Floats:
        """(n_cells,): the chance that each cell is found and named in a recording."""
        if self.prior.presence is not None:
            return np.clip(self.prior.presence, NEVER, MOST_PRESENCE)
        return detection_rates(self.counts, self.recordings)

    @cached_property
    def lineage(self) -> Lineage | None:
        return Lineage.of(self.cells, self.options.lineage, self.detection)

    @cached_property
    def mirror(self) -> Mirror:
        # How a reflection acts on an orientation or a size tensor is not modelled.
        pairs = () if self.space.pose_dependent else self.options.mirror_pairs
        return Mirror.fit(self.cells, pairs, self.prior.mean, self.n_axes)

    @cached_property
    def posterior(self) -> Posterior:
        """Equation 1, p(theta | phi): all that is believed of the (n_cells, n_values)."""
        prior = self.prior
        if any(kernel.shape == "kin" for kernel in prior.kernels):
            mothers = dict(self.options.lineage)
            smooth = tissue_factor(prior, self.statistics, self.n_axes, self.cells, mothers)
        else:
            partners, slices = self.mirror.partners, self.space.slices
            smooth = smooth_factor(prior.kernels, prior.mean, slices, partners, prior.mobility)
        if self.options.shared_names:
            # A type is seen many times in a recording, so only the prior's fields are shared.
            cellwise = POSTERIORS["uv" if self.model == "uv" else "cmv"]
            own = cellwise(prior, self.statistics, smooth, self.mirror)
            return replace(own, scale=replace(own.scale, factor=smooth))
        return POSTERIORS[self.model](prior, self.statistics, smooth, self.mirror)

    @cached_property
    def gaussian(self) -> CellGaussian:
        """A new animal's location and scale matrix, widened by the variance of each mean."""
        scale, counts = self.posterior.scale, self.statistics.counts
        # A value that a cell was never seen with could be any cell's.
        seen = counts > 0
        widening = np.sqrt(1 + seen / (MEAN_STRENGTH + counts))
        blocks = scale.blocks * outer(widening) + diagonal_blocks(~seen * scale.mean.var(axis=0))
        shared = np.sqrt(1 + 1 / (MEAN_STRENGTH + max(self.recordings, 1e-2)))
        return CellGaussian(scale.mean, blocks, shared * scale.factor)
