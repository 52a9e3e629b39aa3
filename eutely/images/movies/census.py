"""Which cells a movie's animal has, as places in its mean shape."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from eutely.engine import Floats
from eutely.formats import Image

from ..detection import LEAST_SCORE, detect
from ..scale import USUAL_WIDTHS
from ..tables import StackOptions
from .light import Binned, fit_lights

APART = 0.8  # diameters, with depth scaled as the optics draw it out: nearer spots are one cell
WANDERING = 2.0  # standard deviations: how far apart two sights of one nucleus may lie
DILUTED = 0.5  # of a nucleus's light is left in a stretch in which it is lit only for a while
NOISELESS = 0.05  # of that light
CLEAR = 3.0  # standard deviations of a nucleus's light
DEPTH = USUAL_WIDTHS[0] / USUAL_WIDTHS


def cells_in(
    template: Binned,
    widths: Floats,
    spreads: Floats,
    least: float,
    stack: StackOptions,
    has_marker: bool,
) -> Floats:
    """`spreads` say how well, along each axis, the volumes were laid on each other.

    `least` is the light that a nucleus needs in a single volume's first channel.
    """
    data, floor = template.data, DILUTED * least
    if (template.noise() < NOISELESS * floor).all():
        # The background was set to zero, and the specks that are left would pass for nuclei.
        data = np.maximum(data - np.float32(floor), 0)
    image = Image(data, tuple(template.step), ("",) * len(data))
    # The marker, without its noise, bears out nuclei that are too dim for a single volume.
    threshold = stack.threshold * (LEAST_SCORE if has_marker else 1)
    cells = detect(image, stack.diameter).above(threshold).positions + template.origin
    # A nucleus that lay a little aside in some volumes shows twice, in two colours.
    kept = np.ones(len(cells), bool)
    pairs = KDTree(cells / (widths + WANDERING * spreads)).query_pairs(1.0)
    for brighter, dimmer in sorted(pairs):
        kept[dimmer] &= not kept[brighter]
    cells = cells[kept]
    lights = fit_lights(template, cells, np.tile(spreads, (len(cells), 1)), widths, stack.diameter)
    clear = lights.values / lights.errors
    # One that lay far aside leaves a ghost, which has no marker and shows in one stretch.
    is_real = np.maximum(clear[:, 0], np.median(clear, axis=1)) > CLEAR
    return lights.positions[is_real if has_marker else lights.values.max(axis=1) > floor]


def recurring(cells: Floats, strays: Sequence[Floats], diameter: float, fewest: float) -> Floats:
    """Further cells: places where `fewest` volumes have a nucleus. It may be dark in all others."""
    unit = APART * diameter / DEPTH
    places = np.vstack(strays) / unit
    places = places[KDTree(cells / unit).query(places)[0] > 1]
    tree, free, found = KDTree(places), np.ones(len(places), bool), []
    counts = tree.query_ball_point(places, 0.5, return_length=True)
    for peak in np.argsort(-counts, kind="stable")[: (counts >= fewest).sum()]:
        if free[peak]:
            found.append(places[tree.query_ball_point(places[peak], 0.5)].mean(axis=0))
            free[tree.query_ball_point(found[-1], 1.0)] = False
    return np.reshape(found, (-1, 3)) * unit
