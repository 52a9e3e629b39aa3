"""Channels that lie apart: colours focus at different depths, and animals move between them.

Each channel is compared with one reference, as the detector sees both. The peak of their
correlation gives its offset. Newton steps then follow it from slice to slice, as closely as one
part of the animal foretells what the other parts do.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from eutely.engine import Floats

from .bandpass import FAINTEST, Field, bandpass, peaks
from .scale import USUAL_WIDTHS

REACH = 1.5  # diameters: the largest offset that is looked for
IN_REGISTER = (
    0.33  # of a nucleus's usual widths: a smaller offset splits no nucleus, and is left alone
)
SHARED = 10.0  # standard deviations by which the peak must stand above chance
FEWEST_SHARED = 6  # nuclei; one or two meet by chance
MOST_VOXELS = 2**20  # of the band-passed stack; its busiest part is enough
PARTS = 8  # along the animal, each with the same light
FADING = 0.25  # diameters, within which a nucleus loses most of its light
# Diameters. Finer pixels move whole, which keeps the grain from which the detector knows the noise.
FINE_PIXEL = 0.15
STEPS = 4
# How stiff a path through the slices may be, from a straight line down. None is no drift at all.
STIFFNESSES = (None, 1e5, 100.0, 3.0, 0.1)
BETTER = 0.9  # of the simpler path's error, for a freer one to be believed


@dataclass(frozen=True, eq=False)
class Offsets:
    reference: int  # the channel that stays where it is, from 0
    # (n_channels, depth, 3): where each shows what the reference has at the origin; x, y, z in µm.
    microns: Floats

    @property
    def moved(self) -> list[int]:
        return np.flatnonzero(self.microns.any(axis=(1, 2))).tolist()


def find_offsets(
    data: NDArray[Any], voxel_size: Floats, diameter: float, marker: int | None = None
) -> Offsets:
    """`marker` is the channel that is said to hold every nucleus, if one is."""
    band = bandpass(data, voxel_size, diameter)
    # The root evens out the nuclei, so that a few bright ones do not decide.
    fields = np.sqrt(np.maximum(_busiest(band.field) - FAINTEST / 2, 0) + FAINTEST / 2)
    fields -= np.float32(np.sqrt(FAINTEST / 2))
    reach = np.minimum(np.ceil(REACH * diameter / band.step), np.array(fields.shape[1:]) // 2)
    reach = reach.astype(int)
    shape = [fft.next_fast_len(int(n), real=True) for n in fields.shape[1:] + 2 * reach]
    spectra = [fft.rfftn(each, shape) for each in fields]
    pairs = {
        (one, other): _peak(spectra[one], spectra[other], shape, reach, diameter / band.step)
        for one in range(len(data))
        for other in range(one)
    }
    pairs |= {(other, one): (-at, height) for (one, other), (at, height) in pairs.items()}
    shares = np.zeros(len(data))
    for (one, _), (_, height) in pairs.items():
        shares[one] += height * (height > SHARED)
    # Of those that share much with the rest, the one with the most nuclei.
    fullest = int((fields.sum(axis=(1, 2, 3)) * (shares >= shares.max() / 2)).argmax())
    reference = marker if marker is not None and shares[marker] else fullest

    microns = np.zeros((len(data), data.shape[1], 3))
    depths = band.origin[0] + band.step[0] * np.arange(fields.shape[1])
    for channel in set(range(len(data))) - {reference}:
        offset, height = pairs[channel, reference]
        if height <= SHARED:
            continue
        path = _followed(fields[channel], fields[reference], offset)
        both = _moved(fields[channel], path) * fields[reference]
        if len(peaks(both, max(both.max() / 10, FAINTEST / 4))) < FEWEST_SHARED:
            continue
        path = (path * band.step)[:, ::-1]
        apart = ((path / (USUAL_WIDTHS * diameter)) ** 2).sum(axis=1)
        if np.average(apart, weights=both.sum(axis=(1, 2))) > IN_REGISTER**2:
            slices = voxel_size[2] * np.arange(data.shape[1])
            microns[channel] = np.transpose([np.interp(slices, depths, each) for each in path.T])
    return Offsets(reference, microns)


def in_register(
    data: NDArray[Any], voxel_size: Floats, offsets: Offsets, diameter: float
) -> NDArray[Any]:
    data = data.copy()
    for channel in offsets.moved:
        path = (offsets.microns[channel] / voxel_size)[:, ::-1]
        if voxel_size[:2].max() <= FINE_PIXEL * diameter:
            path[:, 1:] = path[:, 1:].round()
        moved, slices = _moved(data[channel], path), np.arange(len(path)) + path[:, 0]
        # The last slice, repeated where this channel was not imaged, would make nuclei of its own.
        beyond = np.abs(slices - slices.clip(0, len(path) - 1)) * voxel_size[2] / diameter
        for z in np.flatnonzero(beyond):
            dark = np.nanmedian(moved[z])
            moved[z] = dark + (moved[z] - dark) * np.exp(-beyond[z] / FADING)
        if data.dtype.kind in "ui":
            moved = np.clip(np.rint(moved), np.iinfo(data.dtype).min, np.iinfo(data.dtype).max)
        data[channel] = moved
    return data


def _busiest(field: Field) -> Field:
    for axis in np.argsort(field.shape[2:])[::-1] + 2:
        length = max(field.shape[axis] * MOST_VOXELS // field[0].size, field.shape[1])
        if length < field.shape[axis]:
            others = tuple({0, 1, 2, 3} - {axis})
            light = np.convolve((field > FAINTEST).sum(axis=others), np.ones(length), "valid")
            field = field.take(light.argmax() + np.arange(length), axis)
    return field


def _peak(
    one: NDArray[Any], other: NDArray[Any], shape: list[int], reach: NDArray[Any], across: Floats
) -> tuple[Floats, float]:
    """Where the first image shows the second, in voxels, and how far that stands above chance."""
    correlation = fft.irfftn(one * other.conj(), shape)
    wide = [np.arange(-2 * r, 2 * r + 1) for r in reach]
    around = correlation[np.ix_(*(lags % n for lags, n in zip(wide, shape, strict=True)))]
    # That both lie in one animal makes a broad hill, which says nothing of single nuclei.
    sharp = around - ndimage.gaussian_filter(around, across / 2, mode="nearest")
    inner = tuple(slice(r, 3 * r + 1) for r in reach)
    top = np.array(np.unravel_index(sharp[inner].argmax(), sharp[inner].shape)) + reach
    gaps = np.indices(sharp.shape).T - top
    elsewhere = sharp.T[np.linalg.norm(gaps / across, axis=-1) > 1]
    chance = np.sqrt(np.mean(elsewhere**2)) if elsewhere.size else 0
    return (top - 2 * reach).astype(float), float(sharp[*top] / chance) if chance else 0.0


def _followed(image: Field, reference: Field, offset: Floats) -> Floats:
    """(depth, 3): the offset in each slice, along z, y, x. Only y and x drift."""
    along = 1 + int(np.argmax(reference.shape[1:]))
    light = (reference**2).sum(axis=(0, 3 - along)).cumsum()
    starts = np.r_[0, np.searchsorted(light, light[-1] * np.arange(1, PARTS) / PARTS)]
    slopes = {a: np.gradient(reference, axis=a) for a in range(3) if reference.shape[a] > 2}
    path = np.tile(offset, (len(image), 1))

    def summed(values: Field) -> Floats:
        return np.add.reduceat(values.sum(axis=3 - along, dtype=float), np.unique(starts), axis=1)

    for _ in range(STEPS):
        moved = _moved(image, path)
        for axis, slope in slopes.items():
            own = np.gradient(moved, axis=axis)
            pull = summed(own * reference - moved * slope) / 2  # (depth, n_parts)
            weight = np.maximum(summed(own * slope), np.abs(pull)) + 1e-9  # so no step exceeds 1
            seen = path[:, axis, None] + pull / weight
            path[:, axis] = _smoothed(seen, weight, STIFFNESSES if axis else STIFFNESSES[:1])
    return path


def _smoothed(seen: Floats, weight: Floats, stiffnesses: tuple[float | None, ...]) -> Floats:
    """The path, of those stiffnesses, that best foretells each part from the others."""
    weight = weight / weight.sum(axis=1).max()
    bends = np.diff(np.eye(len(seen)), 2, axis=0)

    def path(stiffness: float | None, weight: Floats) -> Floats:
        if stiffness is None:
            return np.full(len(seen), np.average(seen, weights=weight))
        system = np.diag(weight.sum(axis=1) + 1e-9) + stiffness * bends.T @ bends
        return np.linalg.solve(system, (weight * seen).sum(axis=1))

    def error(stiffness: float | None) -> float:
        parts = range(seen.shape[1])
        foretold = [path(stiffness, weight * (np.array(parts) != part)) for part in parts]
        return float((weight * (seen - np.transpose(foretold)) ** 2).sum())

    best, least = None, error(None) if seen.shape[1] > 1 else 0
    for stiffness in stiffnesses[1:] if least else ():
        if (own := error(stiffness)) < BETTER * least:
            best, least = stiffness, own
    return path(best, weight)


def _moved(image: NDArray[Any], path: Floats) -> Field:
    """Each slice, as it is sampled at its offset along z, y, x."""
    moved = _sampled(image, path[0, 0], 0)
    for z, (_, y, x) in enumerate(path):
        moved[z] = _sampled(_sampled(moved[z], y, 0), x, 1)
    return moved


def _sampled(image: NDArray[Any], offset: float, axis: int) -> Field:
    """Catmull-Rom, which blurs far less than a straight line between voxels. Edges repeat."""
    whole, t = int(offset // 1), offset % 1
    weights = np.array([[0, -1, 2, -1], [2, 0, -5, 3], [0, 1, 4, -3], [0, 0, -1, 1]]) / 2
    total, places = np.zeros(image.shape, np.float32), np.arange(image.shape[axis]) + whole
    for step, weight in enumerate(weights @ t ** np.arange(4), start=-1):
        if weight:
            total += np.float32(weight) * image.take(places + step, axis, mode="clip")
    return total
