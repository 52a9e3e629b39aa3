"""The place and the light of known nuclei in one volume, by least squares with priors.

The volume is a smooth background plus a Gaussian for each nucleus. It is read through a window at
each nucleus: that Gaussian a little blurred, less the same much blurred. A window sums to zero, so
the background drops out, and what it sees of the neighbours is solved for. Gaussians are products
over the axes, so no image is filtered or painted. The kernels count in voxels, along z, y, x.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy.spatial import KDTree

from eutely.engine import Floats, Ints
from eutely.formats import Image

from ..bandpass import MAD_TO_SD, VOXELS_ACROSS, Field
from ..scale import USUAL_WIDTHS, voxel_size_of

BLURS = (0.12, 0.42)  # diameters: of a window's centre, and of its surround
WINDOW_REACH = 2.5  # standard deviations of the surround
NEIGHBOURS = 5.5  # widths: a window sees nothing of a nucleus further off
MISFIT = 0.06  # of the light in a window: how far real nuclei are from Gaussians
LEAST_NOISE = 0.005  # of a bright nucleus, for images whose background was set to zero
STEPS, SWEEPS = 3, 12  # of Gauss-Newton; of Gauss-Seidel in each
LONGEST_STEP = 0.7  # widths: the linearisation holds so far
OWN_LIGHT = 0.25  # how much a nucleus's marker varies from volume to volume
NUCLEUS, CENTRE, SURROUND = range(3)


@dataclass(frozen=True, eq=False)
class Binned:
    """A volume with no more voxels than a nucleus needs."""

    data: Field  # (n_channels, depth, height, width)
    step: Floats  # (3,): microns per voxel along x, y, z
    origin: Floats  # (3,): the first voxel's centre

    @classmethod
    def of(cls, image: Image, channels: list[int], diameter: float) -> "Binned":
        voxel, shape = voxel_size_of(image), np.array(image.data.shape[:0:-1])
        bins = np.clip(diameter / VOXELS_ACROSS / voxel + 1e-6, 1, shape).astype(int)
        width, height, depth = shape // bins
        data = np.zeros((len(channels), depth, height, width), np.float32)
        for binned, channel in zip(data, channels, strict=True):
            for x, y, z in np.ndindex(*bins):
                part = image.data[channel, z :: bins[2], y :: bins[1], x :: bins[0]]
                binned += part[:depth, :height, :width]
        if image.data.dtype.kind == "f":
            np.nan_to_num(data, copy=False, posinf=0, neginf=0)
        if bins.prod() > 1:
            data /= bins.prod()
        return cls(data, voxel * bins, (bins - 1) / 2 * voxel)

    def to_voxels(self, microns: Floats) -> Floats:
        """From x, y, z to z, y, x."""
        return np.ascontiguousarray(((microns - self.origin) / self.step)[..., ::-1])

    def noise(self) -> Floats:
        """(n_channels,): a voxel's standard deviation, from second differences along rows."""
        rows = self.data.reshape(len(self.data), -1, self.data.shape[-1])
        rough = np.diff(rows[:, :: rows.shape[1] // 24 | 1], 2)
        return MAD_TO_SD / np.sqrt(6) * np.median(np.abs(rough), axis=(1, 2))


@dataclass(frozen=True, eq=False)
class Lights:
    """NaN for a nucleus outside the volume."""

    positions: Floats  # (n, 3): x, y, z in microns
    values: Floats  # (n, n_channels): grey levels at the centre, less background and neighbours
    errors: Floats  # (n, n_channels): their standard deviations, if the neighbours were known


def fit_lights(
    volume: Binned,
    expected: Floats,
    spreads: Floats,
    widths: Floats,
    diameter: float,
    marker: Floats | None = None,
    steps: int = STEPS,
) -> Lights:
    """Each nucleus lies about `expected`, by `spreads`, both (n, 3) in microns, and has `widths`.

    `marker` is each one's usual light in the first channel, up to a factor, or NaN.
    """
    count, shape = len(expected), np.array(volume.data.shape[1:])
    positions, found = np.full((count, 3), np.nan), np.full((2, count, len(volume.data)), np.nan)
    priors, step = volume.to_voxels(expected), volume.step[::-1]
    # The light of one that is just outside still reaches its neighbours.
    outside = np.maximum(-0.5 - priors, priors - shape + 0.5)
    sizes = np.maximum(widths[::-1] / step, 0.4)
    near = np.flatnonzero((outside < np.where(shape > 1, sizes, np.inf)).all(axis=1))
    if not len(near):
        return Lights(positions, *found)
    priors = priors[near] * (shape > 1)
    variances = sizes**2 + (np.array([0, *BLURS])[:, None] * diameter / step) ** 2
    pairs = KDTree(priors / sizes).query_pairs(NEIGHBOURS, output_type="ndarray")
    pairs = np.vstack([pairs, pairs[:, ::-1], np.column_stack([np.arange(len(near))] * 2)])
    pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
    starts = np.searchsorted(pairs[:, 0], np.arange(len(near) + 1))
    others = np.ascontiguousarray(pairs[:, 1])
    firmness = (step / np.maximum(spreads[near, ::-1], 1e-3)) ** 2

    centres, noise = priors.copy(), volume.noise()
    values = np.zeros((len(near), len(noise)))
    usual = np.full(len(near), np.nan)
    for done in range(steps + 1):
        first, profiles = _profiles(centres, variances, shape)
        overlaps, own, gains = _overlaps(first, profiles, starts, others)
        seen = _through_windows(volume.data, first, profiles) / own[:, None, None]
        if not done:
            floor = LEAST_NOISE * np.abs(seen[:, :, 0]).max(axis=0) + 1e-9
            errors = np.hypot(gains[:, None] * noise, floor)
            _solve(
                seen, overlaps, starts, others, errors, usual, values, priors, firmness, 0 * sizes
            )
            around = np.abs(overlaps[:, 0, :1] * values[others])
            errors = np.hypot(errors, MISFIT * np.add.reduceat(around, starts[:-1]))
            if marker is not None and (known := marker[near] > 0).any():
                gain = np.median(values[known, 0] / marker[near][known])
                usual = marker[near] * gain if gain > 0 else usual
        longest = LONGEST_STEP * sizes * (shape > 1) * (done < steps)
        centres += _solve(
            seen,
            overlaps,
            starts,
            others,
            errors,
            usual,
            values,
            priors - centres,
            firmness,
            longest,
        )
    inside = (np.abs(centres - (shape - 1) / 2) <= shape / 2).all(axis=1)
    positions[near[inside]] = centres[inside, ::-1] * volume.step + volume.origin
    found[:, near[inside]] = values[inside], errors[inside]
    return Lights(positions, *found)


def light_at(volume: Binned, positions: Floats, diameter: float) -> Floats:
    """(n, n_channels), of nuclei of the usual width that lie just there."""
    widths = diameter * USUAL_WIDTHS
    return fit_lights(volume, positions, 0 * positions, widths, diameter, steps=0).values


@njit(cache=True, fastmath=True)
def _profiles(centres: Floats, variances: Floats, shape: Ints) -> tuple[Ints, Field]:
    """Each patch's first voxel and its extent, (n, 2, 3); and along each axis the three Gaussians
    and their derivatives by the centre, (n, 3, 3, 2, length)."""
    halves = WINDOW_REACH * np.sqrt(variances[SURROUND]) + 0.5
    first = np.zeros((len(centres), 2, 3), np.int64)
    profiles = np.zeros((len(centres), 3, 3, 2, int(2 * halves.max()) + 2), np.float32)
    sums = np.zeros((3, 2))
    for i in range(len(centres)):
        for axis in range(3):
            centre = centres[i, axis]
            low = min(max(int(np.ceil(centre - halves[axis])), 0), shape[axis] - 1)
            extent = max(min(int(centre + halves[axis]) + 1, shape[axis]) - low, 1)
            first[i, 0, axis], first[i, 1, axis] = low, extent
            sums[:] = 1e-20
            for kind in range(3):
                for k in range(extent):
                    slope = (low + k - centre) / variances[kind, axis]
                    value = np.exp(-0.5 * slope * (low + k - centre))
                    profiles[i, axis, kind, 0, k] = value
                    profiles[i, axis, kind, 1, k] = value * slope
                    sums[kind, 0] += value
                    sums[kind, 1] += value * slope
            # The surround cancels the centre exactly, even where the image's edge cuts them.
            scale = sums[CENTRE, 0] / sums[SURROUND, 0]
            tilt = (sums[CENTRE, 1] - scale * sums[SURROUND, 1]) / sums[SURROUND, 0]
            for k in range(extent):
                value, slope = profiles[i, axis, SURROUND, 0, k], profiles[i, axis, SURROUND, 1, k]
                profiles[i, axis, SURROUND, 0, k] = scale * value
                profiles[i, axis, SURROUND, 1, k] = scale * slope + tilt * value
    return first, profiles


@njit(cache=True, fastmath=True)
def _through_windows(data: Field, first: Ints, profiles: Field) -> Floats:
    """(n, n_channels, 4): the image times each window, and times its derivatives by z, y, x."""
    seen = np.zeros((len(first), len(data), 4))
    rows = np.empty((4, profiles.shape[-1]), np.float32)
    for i in range(len(first)):
        z0, y0, x0 = first[i, 0, 0], first[i, 0, 1], np.uint64(first[i, 0, 2])
        length = np.uint64(first[i, 1, 2])  # unsigned indices need no check
        for c in range(len(data)):
            for z in range(first[i, 1, 0]):
                rows[:] = 0
                for y in range(first[i, 1, 1]):
                    a, b = profiles[i, 1, CENTRE, 0, y], profiles[i, 1, CENTRE, 1, y]
                    d, e = profiles[i, 1, SURROUND, 0, y], profiles[i, 1, SURROUND, 1, y]
                    for x in range(length):
                        value = data[c, z0 + z, y0 + y, x0 + x]
                        rows[0, x] += a * value
                        rows[1, x] += b * value
                        rows[2, x] += d * value
                        rows[3, x] += e * value
                for half in range(2):
                    kind, sign = CENTRE + half, 1.0 - 2 * half
                    plain = by_y = by_x = np.float32(0)
                    for x in range(length):
                        plain += rows[2 * half, x] * profiles[i, 2, kind, 0, x]
                        by_y += rows[2 * half + 1, x] * profiles[i, 2, kind, 0, x]
                        by_x += rows[2 * half, x] * profiles[i, 2, kind, 1, x]
                    weight = sign * profiles[i, 0, kind, 0, z]
                    seen[i, c, 0] += weight * plain
                    seen[i, c, 1] += sign * profiles[i, 0, kind, 1, z] * plain
                    seen[i, c, 2] += weight * by_y
                    seen[i, c, 3] += weight * by_x
    return seen


@njit(cache=True, fastmath=True)
def _overlaps(
    first: Ints, profiles: Field, starts: Ints, others: Ints
) -> tuple[Floats, Floats, Floats]:
    """What each window and its derivatives see of each neighbour and its derivatives, (n_pairs, 4,
    4), over what it sees of its own nucleus; that; and the noise that it lets through."""
    overlaps, dots = np.zeros((len(others), 4, 4)), np.empty((3, 2, 2, 2), np.float32)
    own, gains = np.empty(len(first)), np.empty(len(first))
    for i in range(len(first)):
        for pair in range(starts[i], starts[i + 1]):
            j = others[pair]
            for axis in range(3):
                mine, theirs = first[i, 0, axis], first[j, 0, axis]
                end = min(mine + first[i, 1, axis], theirs + first[j, 1, axis])
                for half in range(2):
                    s00 = s01 = s10 = s11 = np.float32(0)
                    for k in range(max(mine, theirs), end):
                        at, to = np.uint64(k - mine), np.uint64(k - theirs)
                        w, dw = (
                            profiles[i, axis, 1 + half, 0, at],
                            profiles[i, axis, 1 + half, 1, at],
                        )
                        g, dg = profiles[j, axis, NUCLEUS, 0, to], profiles[j, axis, NUCLEUS, 1, to]
                        s00, s01, s10, s11 = s00 + w * g, s01 + w * dg, s10 + dw * g, s11 + dw * dg
                    dots[axis, half, 0, 0], dots[axis, half, 0, 1] = s00, s01
                    dots[axis, half, 1, 0], dots[axis, half, 1, 1] = s10, s11
            for p in range(4):
                for q in range(4):
                    centre = surround = 1.0
                    for axis in range(3):
                        centre *= dots[axis, 0, int(p == axis + 1), int(q == axis + 1)]
                        surround *= dots[axis, 1, int(p == axis + 1), int(q == axis + 1)]
                    overlaps[pair, p, q] = centre - surround
        own[i] = max(overlaps[starts[i + 1] - 1, 0, 0], 1e-6)  # a nucleus is its own last pair
        for pair in range(starts[i], starts[i + 1]):
            for p in range(4):
                for q in range(4):
                    overlaps[pair, p, q] /= own[i]
        cc = cs = ss = 1.0
        for axis in range(3):
            a = b = c = 0.0
            for k in range(first[i, 1, axis]):
                inner, outer = profiles[i, axis, CENTRE, 0, k], profiles[i, axis, SURROUND, 0, k]
                a, b, c = a + inner * inner, b + inner * outer, c + outer * outer
            cc, cs, ss = cc * a, cs * b, ss * c
        gains[i] = np.sqrt(max(cc - 2 * cs + ss, 0.0)) / own[i]
    return overlaps, own, gains


@njit(cache=True)
def _solve(
    seen: Floats,
    overlaps: Floats,
    starts: Ints,
    others: Ints,
    errors: Floats,
    usual: Floats,
    values: Floats,
    priors: Floats,
    firmness: Floats,
    longest: Floats,
) -> Floats:
    """Renews `values` in place, and gives each nucleus's step. `priors` are steps too."""
    moves, left = np.zeros((len(values), 3)), np.empty((values.shape[1], 4))
    for _ in range(SWEEPS):
        for i in range(len(values)):
            for c in range(values.shape[1]):
                for p in range(4):
                    left[c, p] = seen[i, c, p]
            for pair in range(starts[i], starts[i + 1]):
                j = others[pair]
                for p in range(4):
                    shown = overlaps[pair, p, 0]
                    for axis in range(3):
                        shown += overlaps[pair, p, axis + 1] * moves[j, axis]
                    for c in range(values.shape[1]):
                        left[c, p] -= shown * values[j, c]
            own = starts[i + 1] - 1
            for axis in range(3):
                pull = firmness[i, axis] * (priors[i, axis] - moves[i, axis])
                stiffness = firmness[i, axis]
                for c in range(values.shape[1]):
                    light = max(values[i, c], 0.0) / errors[i, c]
                    pull += light * left[c, axis + 1] / errors[i, c]
                    stiffness += light * light * max(overlaps[own, axis + 1, axis + 1], 0.0)
                move = moves[i, axis] + pull / stiffness
                moves[i, axis] = min(max(move, -longest[axis]), longest[axis])
            for c in range(values.shape[1]):
                value = values[i, c] + left[c, 0]
                if c == 0 and usual[i] > 0:
                    share = 1 / (1 + (errors[i, 0] / (OWN_LIGHT * usual[i])) ** 2)
                    value = share * value + (1 - share) * usual[i]
                values[i, c] = max(value, -errors[i, c])
    return moves
