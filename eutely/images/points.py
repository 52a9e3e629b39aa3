"""Points, or a label image, that come with the stack in which they were made."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from eutely import formats
from eutely.engine import Notice, code_of
from eutely.formats import Image, ReadOptions, Table
from eutely.formats.columns import MICRONS_PER, VOXEL
from eutely.formats.limits import FEWEST_ROIS
from eutely.formats.notices import ReadCode
from eutely.formats.options import VoxelSize
from eutely.formats.raster.axes import AxesNeeded
from eutely.formats.source import Source

from .measuring import background_of, measure
from .reading import describe
from .roles import Roles, guess_roles, mapped_roles, numbered, said_roles
from .scale import DIAMETER, voxel_size_of
from .stack import Channel, StackCode, Volume
from .tables import StackOptions, chosen_volume, places_in, with_colours

ON_NUCLEI = 1.25  # times as far above the background as places beside them, for points on nuclei
BESIDE = (-0.5, 0.5)  # diameters, along both x and y
_NOT_MEASURED = Notice(
    ReadCode.VOXEL_SIZE_NEEDED,
    "The stack does not say how large its voxels are, so no colours were measured in it.",
)
_OFF_NUCLEI = Notice(
    StackCode.POINTS_OFF_NUCLEI,
    "The ROIs are hardly brighter in the stack than the places beside them, so their colours may "
    "be wrong. Check that this is their stack, uncropped, and that the voxel size is right.",
)


@dataclass(frozen=True, eq=False)
class Measured:
    """A table whose channels were measured in a stack, and are named by `roles`."""

    table: Table
    channels: tuple[Channel, ...]
    roles: Roles
    said: Roles | None = None  # those of `roles` that a person gave; by default, all

    def with_roles(self, roles: Roles, notices: tuple[str, ...] = ()) -> "Measured":
        table, renamed = self.table, dict(zip(self.roles, roles, strict=True))
        columns = {renamed.get(name, name): values for name, values in table.rois.columns.items()}
        rois = replace(table.rois, columns=columns)
        table = replace(table, rois=rois, notices=table.notices + notices)
        return replace(self, table=table, roles=roles)

    def to_csv(self) -> bytes:
        return formats.plain_csv(self.table)


def read_with_stack(
    source: Source,
    image: Source,
    options: ReadOptions | None = None,
    stack: StackOptions | None = None,
    *,
    name: str = "",
    fewest_rois: int = FEWEST_ROIS,
) -> Measured:
    """As `formats.read`, with the voxel size of the stack `image` and colours measured in it."""
    options, stack = options or ReadOptions(), stack or StackOptions()
    read = partial(formats.read, source, name=name, fewest_rois=fewest_rois)
    is_labels = read(replace(options, channels={})).format == "label_image"
    if is_labels and not stack.axes and not _has_dyes_or_times(image):
        table = read(options, image=image)  # the labels' shape tells which axis is which
        return Measured(table, (Channel(),) * len(table.channels), table.channels)
    volume = chosen_volume(image, options, stack)
    if not (is_labels or volume.voxel_size):
        return Measured(read(options), (), ()).with_roles((), (_NOT_MEASURED,))
    roles = mapped_roles(volume.info.channels, options.channels)
    if is_labels:
        numbers = {"intensity" if len(roles) == 1 else str(n): r for n, r in enumerate(roles, 1)}
        plain = Image(volume.data, volume.voxel_size, ())
        table = read(replace(options, channels=numbers), image=plain)
        table = replace(table, notices=(*table.notices, *volume.notices))
    else:
        table = read_points(source, volume, options, diameter=stack.diameter, name=name)
        table = with_colours(table, volume, roles, stack.diameter)
    said = said_roles(volume.info.channels, options.channels)
    return Measured(table, volume.info.channels, roles, said)


def _has_dyes_or_times(image: Source) -> bool:
    try:
        first, *others = describe(image)
    except AxesNeeded:
        return False
    is_plain = first.format == "TIFF" and first.times == first.n_files == 1 and not others
    return not is_plain or guess_roles(first.channels) != numbered(first.channels)


def read_points(
    source: Source,
    volume: Volume,
    options: ReadOptions | None = None,
    *,
    diameter: float = DIAMETER,
    name: str = "",
) -> Table:
    """In microns. Coordinates with no unit may be those or voxels: the right ones lie on nuclei."""

    def read(scale: VoxelSize | None) -> Table:
        scaled = replace(options or ReadOptions(), channels={}, voxel_size=scale)
        return formats.read(source, scaled, name=name, fewest_rois=1)

    table, (x, y, z) = read(None), voxel_size_of(volume).tolist()
    readings = [] if VOXEL in table.file_units and not table.voxel_size else [table]
    if not (table.voxel_size or set(table.file_units) <= set(MICRONS_PER)):
        readings += map(read, [(x, y, z)] + [(1.0, 1.0, z)] * (table.file_units[0] != VOXEL))
    table = max(readings, key=lambda table: _light(volume, table, diameter))
    notices = [each for each in table.notices if code_of(each) != ReadCode.VOXEL_SIZE_NEEDED]
    beside = min(_light(volume, table, diameter, shift) for shift in BESIDE)
    if _light(volume, table, diameter) <= ON_NUCLEI * beside:
        notices.append(_OFF_NUCLEI)
    return replace(table, notices=tuple(notices), ask_voxel_size=False)


def _light(volume: Volume, table: Table, diameter: float, shift: float = 0.0) -> float:
    """The ROIs' brightness above the background, if moved along x and y by `shift` diameters."""
    places = places_in(table, volume.voxel_size) + np.array([shift, shift, 0]) * diameter
    above = measure(volume, places, diameter) - background_of(volume)
    return float(np.sqrt(np.maximum(np.nan_to_num(above), 0).sum(axis=1)).mean() ** 2)
