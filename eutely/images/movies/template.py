"""Many volumes laid on the animal's mean shape: a picture in which all its cells can be found.

One volume shows neither a cell that is dark at the time, nor two that touch. Here the marker is
free of noise, and each stretch of time is a channel, so that activity tells cells apart as colour
does in a stack.
"""

import numpy as np
from numba import njit

from eutely.engine import Floats

from ..bandpass import Field
from .light import Binned
from .postures import Posture, Shape

KNOTS = 0.8  # diameters between the places at which a posture is worked out


class Template:
    def __init__(self, shape: Shape, low: Floats, high: Floats, step: Floats, channels: int):
        """It spans `low` to `high` in the mean shape, with voxels of `step`; all are x, y, z."""
        self.shape, self.low, self.step = shape, low, step
        extent = np.floor((high - low) / step + 1e-6).astype(int) + 1
        self.sums = np.zeros((channels, *extent[::-1]), np.float32)
        self.counts = np.zeros(channels)
        self.strides = np.maximum(np.rint(KNOTS * shape.diameter / step), 1).astype(int)
        lines = (np.arange((n - 1) // s + 2) * s for n, s in zip(extent, self.strides, strict=True))
        knots = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).transpose(2, 1, 0, 3)
        self.grid, self.knots = knots.shape, low + step * knots.reshape(-1, 3)
        parts = np.array_split(self.knots, len(self.knots) // 2000 + 1)
        self.covariances = np.concatenate([shape.covariances(p).astype("f") for p in parts], axis=1)

    def add(self, volume: Binned, posture: Posture, into: list[int]) -> None:
        """Adds each of the volume's channels to the template's channel that `into` names."""
        sources = volume.to_voxels(self.shape.carry(self.knots, self.covariances, posture))
        sources = sources.reshape(self.grid).astype(np.float32)
        for values, channel in zip(volume.data, into, strict=False):
            background = np.float32(np.median(values.ravel()[:: values.size // 5000 | 1]))
            _add_warped(self.sums[channel], values, background, sources, self.strides[::-1].copy())
            self.counts[channel] += 1

    def mean(self) -> Binned:
        used = self.counts > 0
        means = self.sums[used] / self.counts[used, None, None, None].astype(np.float32)
        return Binned(means, self.step, self.low)


@njit(cache=True, fastmath=True)
def _add_warped(
    total: Field, image: Field, background: np.float32, sources: Field, strides: Floats
) -> None:
    """Trilinear, in `sources` and then in the image. What lies outside it adds nothing."""
    depth, height, width = image.shape
    line = np.empty((sources.shape[2], 3), np.float32)
    one, half = np.float32(1), np.float32(0.5)
    top, bottom, right = np.float32(depth - 1), np.float32(height - 1), np.float32(width - 1)
    for z in range(total.shape[0]):
        k, u = z // strides[0], np.float32(z % strides[0] / strides[0])
        for y in range(total.shape[1]):
            j, v = y // strides[1], np.float32(y % strides[1] / strides[1])
            for i in range(len(line)):
                for a in range(3):
                    near = sources[k, j, i, a] * (one - v) + sources[k, j + 1, i, a] * v
                    far = sources[k + 1, j, i, a] * (one - v) + sources[k + 1, j + 1, i, a] * v
                    line[i, a] = near * (one - u) + far * u
            for i in range(len(line) - 1):
                for s in range(min(strides[2], total.shape[2] - i * strides[2])):
                    w = np.float32(s) / np.float32(strides[2])
                    c = line[i, 0] + w * (line[i + 1, 0] - line[i, 0])
                    b = line[i, 1] + w * (line[i + 1, 1] - line[i, 1])
                    e = line[i, 2] + w * (line[i + 1, 2] - line[i, 2])
                    if min(c, b, e) < -half or max(c - top, b - bottom, e - right) > half:
                        continue
                    c, b, e = min(max(c, 0), top), min(max(b, 0), bottom), min(max(e, 0), right)
                    z0, y0, x0 = np.uint32(c), np.uint32(b), np.uint32(e)
                    z1, y1, x1 = (
                        np.uint32(min(c + 1, top)),
                        np.uint32(min(b + 1, bottom)),
                        np.uint32(min(e + 1, right)),
                    )
                    c, b, e = c - np.float32(z0), b - np.float32(y0), e - np.float32(x0)
                    p = image[z0, y0, x0] + e * (image[z0, y0, x1] - image[z0, y0, x0])
                    q = image[z0, y1, x0] + e * (image[z0, y1, x1] - image[z0, y1, x0])
                    r = image[z1, y0, x0] + e * (image[z1, y0, x1] - image[z1, y0, x0])
                    t = image[z1, y1, x0] + e * (image[z1, y1, x1] - image[z1, y1, x0])
                    p, r = p + b * (q - p), r + b * (t - r)
                    total[z, y, np.uint64(i * strides[2] + s)] += p + c * (r - p) - background
