"""What every format's reader gives, and the steps that they share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import NDArray

from eutely.engine import Notice
from eutely.formats import BadOption, Limits, ReadCode, parse_voxel_size
from eutely.formats.options import VoxelSize
from eutely.formats.raster.folders import ALONE, Neighbours

from ..stack import Channel, StackInfo

Pixels = NDArray[Any]


@dataclass(frozen=True)
class StoredStack:
    info: StackInfo
    item_bytes: int
    read: Callable[[int], Pixels]  # from a zero-based time: (n_channels, depth, height, width)
    notices: tuple[str, ...] = ()
    files: frozenset[str] = frozenset()  # those in its folder that it says it lies in
    z_step: float | None = None  # that a single plane states


@dataclass(frozen=True)
class Request:
    """What a reader is told, beside the file."""

    limits: Limits
    axes: str | None = None
    is_movie: bool = False  # a time series is wanted
    beside: Neighbours = ALONE


def whole_times(stack: StoredStack, is_whole: Callable[[int], bool]) -> StoredStack:
    """Without the times that a cut took from its end. With none left, reading it says why."""
    declared = stack.info.times
    times = next((time + 1 for time in reversed(range(declared)) if is_whole(time)), declared)
    return stack if times == declared else cut_short(stack, times, f"of its {declared:,} volumes")


def cut_short(stack: StoredStack, times: int, of_what: str = "volumes") -> StoredStack:
    text = f"The file is cut short. Only the first {times:,} {of_what} are whole, and can be read."
    notices = (*stack.notices, Notice(ReadCode.PART_READ, text))
    return replace(stack, info=replace(stack.info, times=times), notices=notices)


def voxel_size_from(sizes: Sequence[Any], depth: int) -> VoxelSize | None:
    """From signed steps along x, y, z in microns, of which any may be unknown."""
    try:
        x, y, z = (*sizes[:2], sizes[2] if depth > 1 else sizes[0])
        return parse_voxel_size([abs(float(step)) for step in (x, y, z)])
    except (BadOption, LookupError, TypeError, ValueError):
        return None


def wavelength(stated: Any) -> float | None:
    try:
        return float(round(float(stated))) or None
    except (TypeError, ValueError, OverflowError):
        return None


def with_roles(channels: Sequence[Channel], roles: Mapping[str, int]) -> tuple[Channel, ...]:
    """`roles` gives each role's zero-based channel."""
    # NeuroPAL_ID fills in a missing white with a colour's channel, which stays that colour.
    of_number = {number: role for role, number in reversed(list(roles.items()))}
    return tuple(replace(each, role=of_number.get(n, "")) for n, each in enumerate(channels))
