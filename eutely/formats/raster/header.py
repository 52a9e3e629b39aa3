"""An image as its file declares it, beside the pages that are really there."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eutely.engine import Flags

from ..errors import BadOption, UnreadableFile, listing
from ..options import VoxelSize, parse_voxel_size

UNSAID = "Q"  # the letter of an axis that the file does not name


@dataclass(frozen=True)
class Stated:
    """What a file says of an image, beyond its axes."""

    steps: tuple[float, ...] = ()  # microns along x, y and perhaps z; one may be negative
    interval: float | None = None  # seconds between times
    channels: tuple[Mapping[str, str], ...] = ()  # OME's attributes of each, such as Name
    name: str = ""


@dataclass(frozen=True, eq=False)
class ImageHeader:
    """One image of a file, before it is decoded. Its pages run over the first of its axes."""

    axes: str  # tifffile's letters: X, Y, Z, C, T, S for RGB samples, and others for positions
    shape: tuple[int, ...]  # only Y and X may have a length of 1
    dtype: np.dtype[Any]
    page: Callable[[int], NDArray[Any]]
    present: Flags  # (n_pages,)
    stated: Stated = field(default_factory=Stated)
    is_cut: bool = False  # more pages were to follow, and the file does not say how many
    is_array: bool = False  # saved from an array without its axes, so even Y and X are a guess
    files: frozenset[str] = frozenset()  # those of its set, if it is of a kind that has sets
    lost_files: tuple[str, ...] = ()

    @property
    def voxel_size(self) -> VoxelSize | None:
        sizes, is_flat = [*map(abs, self.stated.steps)], not set(self.axes) & {"Z", UNSAID}
        try:
            return parse_voxel_size([*sizes, 1.0] if is_flat and len(sizes) == 2 else sizes)
        except BadOption:
            return None

    def has(self, chosen: Mapping[int, int]) -> bool:
        """Whether every page is there, at these places along these axes."""
        return bool(self.present[self._pages(chosen)[0]].all())

    def read(self, chosen: Mapping[int, int]) -> NDArray[Any]:
        """Without the chosen axes."""
        numbers, within, page_shape = self._pages(chosen)
        if not self.present[numbers].all():
            raise self.incomplete()
        kept = [n for n, at in zip(page_shape, within, strict=True) if isinstance(at, slice)]
        data = np.empty((*numbers.shape, *kept), self.dtype)
        for place, number in np.ndenumerate(numbers):
            data[place] = self.page(int(number)).reshape(page_shape)[within]
        return data

    def incomplete(self) -> UnreadableFile:
        if self.lost_files:
            return UnreadableFile(
                f"The image lies in {len(self.files):,} files, of which {len(self.lost_files):,} "
                f"did not come with it: {listing(self.lost_files)}. Give them all together, as a "
                "folder or a zip."
            )
        found = f"it holds {self.present.sum():,} of its {len(self.present):,} planes"
        return UnreadableFile(
            f"The image is damaged or cut short: {'planes are lost' if self.is_cut else found}. "
            "Copy it again from the microscope."
        )

    def _pages(self, chosen: Mapping[int, int]) -> tuple[Any, tuple[Any, ...], tuple[int, ...]]:
        index = tuple(chosen.get(axis, slice(None)) for axis in range(len(self.shape)))
        counts = [math.prod(self.shape[:axis]) for axis in range(len(self.shape) + 1)]
        outer = counts.index(len(self.present))
        numbers = np.zeros((), int)
        for length, at in zip(self.shape[:outer], index, strict=False):
            numbers = np.add.outer(
                numbers * length, np.arange(length) if isinstance(at, slice) else at
            )
        return np.asarray(numbers), index[outer:], self.shape[outer:]


def squeezed(axes: str, shape: tuple[int, ...]) -> tuple[str, tuple[int, ...]]:
    axes = axes.upper()
    kept = [at for at, length in enumerate(shape) if length > 1 or axes[at] in "YX"]
    return "".join(axes[at] for at in kept).replace("I", UNSAID), tuple(shape[at] for at in kept)
