"""What the reader gives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eutely.engine import Animal, Floats, Ints, Rois

from .columns import CALCIUM_CHANNEL, MICRON, MICRONS_PER, VOXEL, is_channel
from .errors import listing
from .options import VoxelSize
from .rows import picked


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """A recording's ROIs, in the file's order."""

    rois: Rois
    ids: tuple[str, ...]
    names: tuple[str, ...]  # as people typed them
    model_names: tuple[str, ...]  # a program's: they neither anchor nor train
    notices: tuple[str, ...]
    format: str
    format_title: str
    headers: tuple[str, ...]
    columns: Mapping[str, str]  # the file's header: the plain header that it was read as
    voxel_size: VoxelSize | None  # the one that was applied
    ask_voxel_size: bool
    file_positions: Floats  # (n_rois, n_axes), before any scaling
    file_units: tuple[str, ...]  # per axis: a unit of length, VOXEL, or empty where unstated
    first_voxel: tuple[int, ...]  # per axis: where the source program starts counting
    origins: tuple[str, ...] = ()  # who gave each name, in the file's words; empty if it says not
    # Every row, where they are not linked into tracks and the table is only their first frame.
    movie: "Movie | None" = None
    # The same where they are linked. It is made on demand, since only a staged atlas wants it.
    unlinked: "Callable[[], Movie] | None" = None
    # (n_rois,): each one's frame, where the table is every row of a developing animal.
    frames: Floats | None = None

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        channels = f", channels {listing(self.channels)}" if self.channels else ""
        return f"<Table: {len(self)} ROIs, {sum(map(bool, self.names))} named{channels}>"

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(filter(is_channel, self.rois.columns))

    @property
    def is_still(self) -> bool:
        """Whether its ROIs are one image's. An NWB stack's are, though some may have traces."""
        in_stack = self.format == "nwb" and bool({*self.channels} - {CALCIUM_CHANNEL})
        return self.rois.tracks is None or in_stack

    @property
    def unit(self) -> str:
        """The unit of `rois.positions`, or empty if it is not known."""
        stated = all(unit in MICRONS_PER for unit in self.file_units)
        return MICRON if stated or self.voxel_size else ""

    def frame_by_frame(self) -> "Table":
        """An ROI for each of the file's rows, with `frames`. Itself, if the file has no frames."""
        movie = self.movie or (self.unlinked and self.unlinked())
        if not movie:
            return self
        rows = movie.rows
        own = [title for title in movie.spare if rows.columns.get(title) == "roi"]
        ids = tuple(str(text).strip() for text in movie.spare[own[0]]) if own else ()
        distinct = all(ids) and len(set(zip(ids, movie.frames, strict=False))) == len(rows)
        return replace(rows, ids=ids if distinct else rows.ids, frames=movie.frames)

    def rows_by_frame(self) -> dict[float, Ints]:
        """The ROIs that have a position, with the frames in order."""
        return Animal(self.rois, frames=self.frames).rows_by_frame()

    def middle_frame(self) -> "Table":
        """Itself, unless it is every row of a developing animal."""
        if self.frames is None:
            return self
        frames = [*self.rows_by_frame().values()]
        return self.only(frames[len(frames) // 2])

    def only(self, rows: Ints) -> "Table":
        """Some of its ROIs, as a recording of one moment."""
        columns = {name: values[rows] for name, values in self.rois.columns.items()}
        return replace(
            self,
            rois=Rois(self.rois.positions[rows], columns),
            ids=picked(self.ids, rows),
            names=picked(self.names, rows),
            model_names=picked(self.model_names, rows),
            file_positions=self.file_positions[rows],
            origins=picked(self.origins, rows),
            frames=None,
        )

    def positions_in_voxels(self, voxel_size: Sequence[float] | None = None) -> Floats:
        """Zero-based x, y, z in an image whose voxels measure `voxel_size` microns, if known."""
        counted = self.file_positions - np.array(self.first_voxel)
        if voxel_size is None:
            return counted
        unstated_are_voxels = self.ask_voxel_size or self.voxel_size is not None
        in_voxels = [
            unit == VOXEL or (not unit and unstated_are_voxels) for unit in self.file_units
        ]
        measured = self.rois.positions / np.array(voxel_size[: self.rois.n_axes])
        return np.where(in_voxels, counted, measured - self.voxels_off)

    @property
    def voxels_off(self) -> int:
        """How far its microns lie from its image. NeuroPAL_ID scales voxels that count from 1."""
        return int(self.format == "neuropal_id")


@dataclass(frozen=True, eq=False, repr=False)
class Movie:
    """Every row of a table with frames, in the file's order, whether or not they are tracked."""

    rows: Table  # an ROI for each row, numbered from 1; its position is NaN if it has none
    frames: Floats  # (n_rows,)
    # The file's other columns as text, its own ROI or track numbers among them.
    spare: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.frames)

    def __repr__(self) -> str:
        return f"<Movie: {len(self)} rows in {len(self.frame_numbers)} frames>"

    @cached_property
    def frame_numbers(self) -> Floats:
        """(n_frames,), rising."""
        return np.unique(self.frames)

    @cached_property
    def rows_by_frame(self) -> list[Ints]:
        """For each of `frame_numbers`, its rows that have a position."""
        placed = np.flatnonzero(np.isfinite(self.rows.rois.positions).all(axis=1))
        order = placed[np.argsort(self.frames[placed], kind="stable")]
        return np.split(order, np.searchsorted(self.frames[order], self.frame_numbers[1:]))

    def still(self, index: int) -> Table:
        """The frame `frame_numbers[index]` as a recording. Its ids are the rows' numbers."""
        return self.rows.only(self.rows_by_frame[index])
