"""What a microscope's file says of itself, and one volume from it."""

import hashlib
from dataclasses import dataclass
from enum import StrEnum

from eutely.engine import OTHER_HAND, Handedness
from eutely.formats import Image
from eutely.formats.options import VoxelSize

ROLES = ("red", "green", "blue", "white")


class StackCode(StrEnum):
    Z_REVERSED = "z-reversed"
    CHANNELS_GUESSED = "channels-guessed"
    CHANNELS_REGISTERED = "channels-registered"
    CLIPPED = "voxels-saturated"
    POINTS_OFF_NUCLEI = "points-off-nuclei"


@dataclass(frozen=True)
class Channel:
    name: str = ""
    excitation: float | None = None  # nanometres
    emission: float | None = None
    role: str = ""  # red, green, blue or white, where the file states it


@dataclass(frozen=True)
class StackInfo:
    """One scene of a file: a stage position, a tile or a series."""

    format: str
    shape: tuple[int, int, int]  # depth, height, width
    channels: tuple[Channel, ...]
    voxel_size: VoxelSize | None  # microns along x, y, z; all positive
    times: int = 1
    name: str = ""
    z_reversed: bool = False  # the file states a negative step, so the stack is a mirror image
    instrument: str = ""
    interval: float | None = None  # seconds from one time to the next
    n_files: int = 1

    @property
    def setup_key(self) -> str:
        """Shared by the stacks of one microscope with the same channels, at any zoom and size."""
        setup = repr((self.format, self.instrument, self.channels))
        return hashlib.sha256(setup.encode()).hexdigest()

    def handedness(self, of_microscope: Handedness) -> Handedness:
        """This stack's, from that of the microscope's stacks with a positive step; and back."""
        return OTHER_HAND[of_microscope] if self.z_reversed else of_microscope


@dataclass(frozen=True, eq=False)
class Volume(Image):
    """One scene at one time. Slices stay in the file's order."""

    info: StackInfo
    notices: tuple[str, ...] = ()
    reference: int | None = None  # the channel onto which the others were registered, from 0
