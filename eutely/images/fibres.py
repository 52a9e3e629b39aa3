"""Telling nuclei from places on a bright fibre or sheet, as of gut or cuticle.

From a nucleus the light falls in every direction, or dips before the next one. Along a fibre or
across a sheet one can walk for several diameters while it stays even, and of one colour.
"""

import numpy as np
from numba import njit
from scipy.spatial import KDTree

from eutely.engine import Flags, Floats

from .bandpass import Bandpass, Field

STRIDE = 0.25  # diameters
LONGEST = 28  # strides that are walked each way, and that count in all
FIBRE = 14  # strides of even light, on average over a spot and those around it
ALONE = 5  # strides: with fewer of its own a spot is a nucleus, whatever lies around it
AROUND = 3.0  # diameters
DIMMEST = 0.4  # of the light at the start: where a walk ends
DIP = 0.3  # of the light on both sides; a deeper one parts two nuclei
DIP_WIDTH = 3  # strides to each side
SAME_COLOUR = 0.9  # the cosine between two colours
TURN = 0.6  # radians that a walk may turn in a stride
WAYS = 60  # in which it may go


def on_fibres(band: Bandpass, centres: Floats, is_found: Flags, diameter: float) -> Flags:
    """`centres` are in the band-pass's voxels.

    A fibre has lumps, and a row of nuclei may be even for a while, so the spots of one colour that
    are found around a place decide it together.
    """
    hues = np.maximum(band.field[:, *np.rint(centres).astype(int).T].T, 0).astype(float, order="C")
    hues /= np.linalg.norm(hues, axis=1, keepdims=True) + 1e-12
    lengths = _lengths(band.field, centres, hues, STRIDE * diameter / band.step, _ways(band))
    pairs = KDTree(centres * band.step).query_pairs(AROUND * diameter, output_type="ndarray")
    spots, others = np.vstack([pairs, pairs[:, ::-1]]).T
    counts = is_found[others] & ((hues[spots] * hues[others]).sum(axis=1) > SAME_COLOUR)
    total = lengths + np.bincount(spots, counts * lengths[others], len(centres))
    return (lengths >= ALONE) & (total >= FIBRE * (1 + np.bincount(spots, counts, len(centres))))


def _ways(band: Bandpass) -> Floats:
    """Unit vectors along z, y, x, spread evenly; in a single plane, only those that lie in it."""
    turns = np.arange(WAYS) * np.pi * (3 - np.sqrt(5))
    up = np.linspace(-1, 1, WAYS) * (band.field.shape[1] > 1)
    return np.column_stack([up, *(np.sqrt(1 - up**2) * [np.sin(turns), np.cos(turns)])])


@njit(cache=True, fastmath=True)
def _lengths(field: Field, centres: Floats, hues: Floats, stride: Floats, ways: Floats) -> Floats:
    """The strides of even light through each centre, along its brightest ridge."""
    lengths, colour, still = np.zeros(len(centres)), np.empty(len(field)), np.zeros(3)
    for spot, centre in enumerate(centres):
        start = _light(field, centre, still, 0.0, stride, hues[spot], colour)
        onward, way = _walk(field, centre, still, start, stride, ways, hues[spot])
        back, _ = _walk(field, centre, -way, start, stride, ways, hues[spot])
        profile = np.concatenate((back[::-1], np.full(1, start), onward))
        first, last = 0, len(profile) - 1
        for at in range(1, len(profile) - 1):
            before, after = profile[max(at - DIP_WIDTH, 0) : at], profile[at + 1 :][:DIP_WIDTH]
            if profile[at] < (1 - DIP) * min(before.max(), after.max()):
                first, last = (at, last) if at < len(back) else (first, min(last, at))
        lengths[spot] = min(last - first, LONGEST)
    return lengths


@njit(cache=True, fastmath=True)
def _walk(
    field: Field,
    centre: Floats,
    way: Floats,
    start: float,
    stride: Floats,
    ways: Floats,
    hue: Floats,
) -> tuple[Floats, Floats]:
    """The light after each stride, and the way that it set out. With no `way`, it may take any."""
    profile, colour, place, first = np.empty(LONGEST), np.empty(len(hue)), centre.copy(), way
    for taken in range(LONGEST):
        best, chosen, is_free = -np.inf, way, not way.any()
        for other in ways:
            if is_free or way[0] * other[0] + way[1] * other[1] + way[2] * other[2] > np.cos(TURN):
                light = _light(field, place, other, 2.0, stride, hue, colour)
                if light > best:
                    best, chosen = light, other
        way, first = chosen, first if taken else chosen
        profile[taken] = light = _light(field, place, way, 1.0, stride, hue, colour)
        place += way * stride
        if light <= max(DIMMEST * start, SAME_COLOUR * np.sqrt((np.maximum(colour, 0) ** 2).sum())):
            return profile[:taken], first
    return profile, first


@njit(cache=True, fastmath=True)
def _light(
    field: Field,
    place: Floats,
    way: Floats,
    far: float,
    stride: Floats,
    hue: Floats,
    colour: Floats,
) -> float:
    """Of that hue, some strides along a way. `colour` is filled with each channel's."""
    _, depth, height, width = field.shape
    z, y, x = (
        place[0] + far * way[0] * stride[0],
        place[1] + far * way[1] * stride[1],
        place[2] + far * way[2] * stride[2],
    )
    colour[:] = 0
    if not (-0.5 <= z <= depth - 0.5 and 0 <= y <= height - 1 and 0 <= x <= width - 1):
        return 0.0
    z, light = min(max(z, 0.0), depth - 1.0), 0.0
    for k in range(int(z), min(int(z) + 2, depth)):
        for j in range(int(y), min(int(y) + 2, height)):
            for i in range(int(x), min(int(x) + 2, width)):
                share = (1 - abs(z - k)) * (1 - abs(y - j)) * (1 - abs(x - i))
                for channel in range(len(colour)):
                    colour[channel] += share * field[channel, k, j, i]
    for channel in range(len(colour)):
        light += colour[channel] * hue[channel]
    return light
