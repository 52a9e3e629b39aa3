"""Which cells a movie's animal has, as places in its mean shape."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from eutely.engine import Floats
from eutely.formats import Image

from ..detection import detect
from ..scale import USUAL_WIDTHS

APART = 0.8  # diameters, with depth scaled as the optics draw it out: nearer spots are one cell
DEPTH = USUAL_WIDTHS[0] / USUAL_WIDTHS


def cells_in(template: Image, corner: Floats, diameter: float, threshold: float) -> Floats:
    return detect(template, diameter).above(threshold).positions + corner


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
