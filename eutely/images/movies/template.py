"""Many volumes laid on the animal's mean shape: a picture in which all its cells can be found.

One volume shows neither a cell that is dark at the time, nor two that touch. Here the marker is
free of noise, and each stretch of time is a channel, so that activity tells cells apart as colour
does in a stack.
"""

import numpy as np
from numba import njit

from eutely.engine import Ints

from ..bandpass import VOXELS_ACROSS, Field
from .light import Binned
from .postures import Posture, Shape

KNOTS = 0.8  # diameters between the places at which a posture is worked out
MOST_KNOTS, MOST_VOXELS = 40_000, 2**25  # which bound the memory
KNOTS_AT_ONCE, BACKGROUND_SAMPLE = 200, 5000
MARGINS = np.array([2.0, 2.0, 1.5])  # diameters beyond the outermost landmarks


class Template:
    def __init__(self, shape: Shape, like: Binned, channels: int):
        """`like` is any of the movie's volumes. A very large animal gets fewer channels."""
        self.shape, self.step = shape, np.maximum(like.step, shape.diameter / VOXELS_ACROSS)
        margins = MARGINS * shape.diameter * (np.array(like.data.shape[:0:-1]) > 1)
        self.low, high = (
            shape.landmarks.min(axis=0) - margins,
            shape.landmarks.max(axis=0) + margins,
        )
        extent = np.floor((high - self.low) / self.step + 1e-6).astype(int) + 1
        channels = min(channels, max(MOST_VOXELS // extent.prod(), 2))
        self.sums = np.zeros((channels, *extent[::-1]), np.float32)
        self.counts = np.zeros(channels, np.float32)
        apart = max(KNOTS * shape.diameter, np.cbrt((extent * self.step).prod() / MOST_KNOTS))
        self.strides = np.maximum(np.rint(apart / self.step), 1).astype(int)
        lines = (np.arange((n - 1) // s + 2) * s for n, s in zip(extent, self.strides, strict=True))
        knots = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).transpose(2, 1, 0, 3)
        self.grid, self.knots = knots.shape, self.low + self.step * knots.reshape(-1, 3)
        self.covariances = np.empty((2, len(self.knots), len(shape.landmarks)), np.float32)
        for first in range(0, len(self.knots), KNOTS_AT_ONCE):
            part = slice(first, first + KNOTS_AT_ONCE)
            self.covariances[:, part] = shape.covariances(self.knots[part])

    def add(self, volume: Binned, posture: Posture, into: list[int]) -> None:
        """Adds each of the volume's channels to the template's channel that `into` names."""
        sources = volume.to_voxels(self.shape.carry(self.knots, self.covariances, posture))
        sources, flat = sources.reshape(self.grid).astype("f"), volume.data.reshape(len(into), -1)
        backgrounds = np.median(flat[:, :: flat.shape[1] // BACKGROUND_SAMPLE | 1], axis=1)
        strides = self.strides[::-1].copy()
        _add_warped(self.sums, np.array(into), volume.data, backgrounds, sources, strides)
        self.counts[into] += 1

    def finish(self) -> Binned:
        """The means, which take the place of the sums."""
        used = np.count_nonzero(self.counts)
        self.sums[:used] /= self.counts[:used, None, None, None]
        return Binned(self.sums[:used], self.step, self.low)


@njit(cache=True, fastmath=True)
def _add_warped(
    sums: Field, into: Ints, volume: Field, backgrounds: Field, sources: Field, strides: Ints
) -> None:
    """Trilinear, in `sources` and then in the volume. What lies outside it adds nothing."""
    shape, width = volume.shape[1:], sums.shape[3]
    # From a voxel to the next along each axis; a flat image has no next slice.
    dz, dy = np.uint64(shape[1] * shape[2] * (shape[0] > 1)), np.uint64(shape[2])
    dx, one = np.uint64(1), np.float32(1)
    knots, shares = np.empty(sources.shape[2], np.float32), np.empty((3, width), np.float32)
    starts, inside = np.empty(width, np.int32), np.empty(width, np.float32)
    lefts = (np.arange(width) // strides[2]).astype(np.uint32)
    rights = (np.arange(width) % strides[2] / strides[2]).astype(np.float32)
    for z in range(sums.shape[1]):
        k, u = z // strides[0], np.float32(z % strides[0] / strides[0])
        for y in range(sums.shape[2]):
            j, v = y // strides[1], np.float32(y % strides[1] / strides[1])
            starts[:], inside[:] = 0, 1
            for axis in range(3):
                for i in range(len(knots)):
                    near = sources[k, j, i, axis] * (one - v) + sources[k, j + 1, i, axis] * v
                    far = (
                        sources[k + 1, j, i, axis] * (one - v) + sources[k + 1, j + 1, i, axis] * v
                    )
                    knots[i] = near * (one - u) + far * u
                share, length = shares[axis], np.int32(shape[axis])
                for x in range(width):
                    share[x] = (
                        knots[lefts[x]] * (one - rights[x]) + knots[lefts[x] + dx] * rights[x]
                    )
                last, top = np.float32(length - 1), np.int32(max(shape[axis] - 2, 0))
                for x in range(width):
                    at = min(max(share[x], np.float32(0)), last)
                    inside[x] *= np.float32(abs(at - share[x]) <= np.float32(0.5))
                    voxel = min(np.int32(at), top)
                    starts[x], share[x] = starts[x] * length + voxel, at - np.float32(voxel)
            for channel in range(len(into)):
                flat, row = volume[channel].ravel(), sums[into[channel], z, y]
                for x in range(width):
                    if inside[x]:
                        a, b, c, at = shares[0, x], shares[1, x], shares[2, x], np.uint64(starts[x])
                        p = flat[at] + c * (flat[at + dx] - flat[at])
                        q = flat[at + dy] + c * (flat[at + dy + dx] - flat[at + dy])
                        at += dz
                        r = flat[at] + c * (flat[at + dx] - flat[at])
                        s = flat[at + dy] + c * (flat[at + dy + dx] - flat[at + dy])
                        p, r = p + b * (q - p), r + b * (s - r)
                        row[x] += p + a * (r - p) - backgrounds[channel]
