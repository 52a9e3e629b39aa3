"""From a stack to a table of ROIs."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eutely.engine import Flags, Floats, Notice, Progress
from eutely.formats import BadOption, Image, Limits, ReadOptions, Table, UnreadableFile, plain_csv
from eutely.formats.assembly.assemble import assemble
from eutely.formats.columns import MICRON, MICRONS_PER, SIZES, VOXEL
from eutely.formats.errors import counted
from eutely.formats.notices import ReadCode
from eutely.formats.options import VoxelSize
from eutely.formats.rows import Rows
from eutely.formats.source import Source

from .detection import LEAST_SCORE, THRESHOLD, Nuclei, detect
from .measuring import measure
from .optics import corrected, marker_of
from .reading import read_volume
from .roles import Roles, mapped_roles, said_roles
from .scale import DIAMETER, voxel_size_of
from .stack import Channel, Volume


@dataclass(frozen=True)
class StackOptions:
    diameter: float = DIAMETER  # microns, of the usual nucleus
    threshold: float = THRESHOLD  # the least score of a nucleus
    scene: int | None = None  # from 1
    time: int | None = None
    axes: str | None = None  # such as ZYXC, for a TIFF that does not state them
    register: bool = True  # bring channels that lie apart onto each other

    def __post_init__(self) -> None:
        if not (math.isfinite(self.diameter) and self.diameter > 0):
            raise BadOption("The diameter of a nucleus must be a positive number of microns.")
        if not LEAST_SCORE <= self.threshold < math.inf:
            raise BadOption(
                f"The threshold is {LEAST_SCORE} or more; the default is {THRESHOLD:g}."
            )


@dataclass(frozen=True, eq=False)
class Detected:
    """A stack's nuclei. `replace` its `kept` for another table."""

    volume: Volume
    diameter: float
    roles: Roles
    candidates: Nuclei
    kept: Flags  # (n_candidates,): those that are ROIs
    notices: tuple[str, ...] = ()
    said: Roles | None = None  # those of `roles` that a person gave; by default, all

    @cached_property
    def table(self) -> Table:
        """An ROI's number is its rank among the candidates, whichever of them are kept."""
        nuclei, voxel_size = self.candidates[self.kept], voxel_size_of(self.volume)
        if not len(nuclei):
            raise UnreadableFile(
                f"No nucleus of about {self.diameter:g} microns was found. Check the diameter and "
                "the voxel size, or lower the threshold."
            )
        n_axes = 3 if self.volume.info.shape[0] > 1 else 2
        sizes = dict(zip(SIZES[:n_axes], nuclei.sizes.T, strict=False))
        rows = Rows(
            "stack",
            f"{self.volume.info.format} stack",
            positions=(nuclei.positions / voxel_size)[:, :n_axes],
            units=(VOXEL,) * n_axes,
            values=colours_at(self.volume, self.roles, nuclei.positions, self.diameter) | sizes,
            value_units=dict.fromkeys(sizes, MICRON),
            ids=[str(rank + 1) for rank in np.flatnonzero(self.kept)],
        )
        notices = [*self.volume.notices, *self.notices]
        options = ReadOptions(self.volume.voxel_size)
        return assemble(rows, options, Limits.from_environment(), notices, fewest_rois=1)

    @property
    def channels(self) -> tuple[Channel, ...]:
        return self.volume.info.channels

    def with_roles(self, roles: Roles, notices: tuple[str, ...] = ()) -> "Detected":
        return replace(self, roles=roles, notices=self.notices + notices)

    def to_csv(self) -> bytes:
        """The plain table, with each ROI's score."""
        rois = self.table.rois
        columns = {**rois.columns, "score": self.candidates.scores[self.kept]}
        return plain_csv(replace(self.table, rois=replace(rois, columns=columns)))


def detect_in_file(
    source: Source,
    options: ReadOptions | None = None,
    stack: StackOptions | None = None,
    progress: Progress | None = None,
) -> Detected:
    """Of `options`, the voxel size and the channels count."""
    options, stack = options or ReadOptions(), stack or StackOptions()
    volume = chosen_volume(source, options, stack)
    roles = mapped_roles(volume.info.channels, options.channels)
    candidates = detect(used_channels(volume, roles), stack.diameter, progress)
    kept, said = (
        candidates.scores >= stack.threshold,
        said_roles(volume.info.channels, options.channels),
    )
    return Detected(volume, stack.diameter, roles, candidates, kept, said=said)


def chosen_volume(source: Source, options: ReadOptions, stack: StackOptions) -> Volume:
    """With its optics corrected."""
    volume = read_volume(
        source, scene=stack.scene, time=stack.time, axes=stack.axes, voxel_size=options.voxel_size
    )
    marker = marker_of(mapped_roles(volume.info.channels, options.channels))
    return corrected(volume, stack.diameter, marker, stack.register)


def used_channels(image: Image, roles: Roles) -> Image:
    """Without the channels that are left out, named by their roles."""
    data = image.data if all(roles) else image.data[list(map(bool, roles))]
    return Image(data, image.voxel_size, tuple(filter(None, roles)))


def colours_at(
    image: Image, roles: Roles, positions: Floats, diameter: float = DIAMETER
) -> dict[str, Floats]:
    """A table's columns, for all of its ROIs at once."""
    measured = zip(roles, measure(image, positions, diameter).T, strict=True)
    return {role: values for role, values in measured if role}


def places_in(table: Table, voxel_size: VoxelSize | None = None) -> Floats:
    """Its ROIs in the stack that they were marked in: x, y, z in microns from the first voxel."""
    scaled = [unit not in MICRONS_PER for unit in table.file_units]
    steps = np.array(table.voxel_size or (1, 1, 1))[: len(scaled)]
    places = table.rois.positions - np.where(scaled, steps * table.first_voxel, 0)
    places = places - table.voxels_off * np.array(voxel_size or (0, 0, 0))[: len(scaled)]
    return np.pad(places, [(0, 0), (0, 3 - len(scaled))])


def with_colours(table: Table, volume: Volume, roles: Roles, diameter: float = DIAMETER) -> Table:
    """The table with the stack's channels, in place of any of the same names."""
    colours = colours_at(volume, roles, places_in(table, volume.voxel_size), diameter)
    outside = int(np.isnan([*colours.values()]).all(axis=0).sum())
    if 2 * outside > len(table):
        raise UnreadableFile(
            f"{outside:,} of the {len(table):,} ROIs lie outside the stack. Give the stack that "
            "they were marked in, and check the voxel size."
        )
    notices = [*table.notices, *volume.notices]
    if outside:
        text = f"Outside the image, and so without colour: {counted(outside, 'ROI')}."
        notices.append(Notice(ReadCode.VALUES_MISSING, text))
    columns = {**table.rois.columns, **colours}
    return replace(table, rois=replace(table.rois, columns=columns), notices=(*notices,))
