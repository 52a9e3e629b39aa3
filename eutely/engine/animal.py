"""What the engine is told about one animal."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from .arrays import Flags, Floats, Ints

Handedness = Literal["right", "left", "unknown"]
ClaimKind = Literal["unnamed", "sure", "doubtful", "partial", "not_a_cell"]
OTHER_HAND: dict[Handedness, Handedness] = {"right": "left", "left": "right", "unknown": "unknown"}


@dataclass(frozen=True, eq=False)
class Tracks:
    """Measurements per ROI and frame; NaN where an ROI was not seen."""

    frames: Floats  # (n_frames,), rising
    positions: Floats  # (n_rois, n_frames, n_axes)
    intensities: Mapping[str, Floats] = field(default_factory=dict)  # each (n_rois, n_frames)


@dataclass(frozen=True, eq=False, repr=False)
class Rois:
    """The measurements of a recording. With tracks, positions and columns are means over frames."""

    positions: Floats  # (n_rois, n_axes), finite
    # Keyed by the plain table's headers (red, intensity_gfp, size_x, ...); NaN where missing.
    columns: Mapping[str, Floats] = field(default_factory=dict)
    tracks: Tracks | None = None
    # (n_rois,): those by which the colours' levels are measured, if some ROIs are not cells.
    reference: Flags | None = None

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        return f"<Rois: {len(self)} in {self.n_axes}D, with {len(self.columns)} other columns>"

    @property
    def n_axes(self) -> int:
        return int(self.positions.shape[1])

    def positions_only(self) -> "Rois":
        return Rois(self.positions)


@dataclass(frozen=True)
class Claim:
    """What a person says that an ROI is.

    `sure` is an anchor and the only kind that trains. `doubtful` favours its cells.
    `partial` must be one of its cells. `not_a_cell` allows none.
    """

    kind: ClaimKind = "unnamed"
    cells: tuple[str, ...] = ()

    @classmethod
    def sure(cls, cell: str) -> "Claim":
        return cls("sure", (cell,))


@dataclass(frozen=True, eq=False)
class Animal:
    rois: Rois
    claims: tuple[Claim, ...] = ()  # one per ROI, or empty when nothing is named
    handedness: Handedness = "unknown"
    weight: float = 1.0  # how many recordings it counts as in training
    # What its microscope usually gives. Where no hand is stated it is a prior, and no statement.
    usual_handedness: Handedness = "unknown"
    # (n_rois,): each ROI's frame, for a developing animal. Only a staged atlas reads it.
    frames: Floats | None = None
    # As the recordings to come will be. If any is, only those say how sure a new atlas may be.
    representative: bool = False

    @property
    def sure_names(self) -> tuple[str, ...]:
        """A name per ROI; empty where there is no sure one."""
        if not self.claims:
            return ("",) * len(self.rois)
        return tuple(claim.cells[0] if claim.kind == "sure" else "" for claim in self.claims)

    def without_names(self) -> "Animal":
        return replace(self, claims=())

    @property
    def count(self) -> int:
        """Its ROIs that may be cells."""
        return len(self.rois) - sum(claim.kind == "not_a_cell" for claim in self.claims)

    def rows_by_frame(self) -> dict[float, Ints]:
        """The ROIs that have a position, with the frames in order. Without any, it is frame 0."""
        frames = np.zeros(len(self.rois)) if self.frames is None else self.frames
        placed = np.isfinite(self.rois.positions).all(axis=1)
        return {f: np.flatnonzero(placed & (frames == f)) for f in np.unique(frames).tolist()}

    def stills(self) -> dict[float, "Animal"]:
        return {frame: self._only(rows) for frame, rows in self.rows_by_frame().items()}

    def some_stills(self, count: int) -> list["Animal"]:
        """So many frames, spread evenly over the named ones. Without frames, itself."""
        if self.frames is None:
            return [self]
        stills = [*self.stills().values()]
        stills = [still for still in stills if any(still.sure_names)] or stills
        return [
            stills[k] for k in sorted({int((i + 0.5) * len(stills) / count) for i in range(count)})
        ]

    def _only(self, rows: Ints) -> "Animal":
        columns = {name: values[rows] for name, values in self.rois.columns.items()}
        claims = tuple(self.claims[row] for row in rows) if self.claims else ()
        rois = Rois(self.rois.positions[rows], columns)
        return replace(self, rois=rois, claims=claims, frames=None)
