"""An atlas of one animal, from one recording of it. Its cells are that recording's ROIs."""

from dataclasses import replace

import numpy as np

from ..animal import Animal, Handedness, Rois
from ..arrays import Flags, Floats
from ..features import FeatureSpace, fit_feature_space
from ..inference.explanation import Explanation
from ..model.atlas import Atlas
from ..model.kernels import Kernel, radius_of, spacing_of
from ..model.prior import Calibration, Confidence, Prior
from ..model.statistics import Statistics
from ..options import LabelOptions, TrainOptions
from ..registration.bend import LEAST_POINTS, bend_of_cloud
from ..registration.clutter import Clutter, first_clutter
from ..registration.prepared import prepare
from ..registration.registration import register

NOISE = 0.12  # of a cell's place in one recording, in spacings
DOF = 5.0  # of that noise: a detector now and then misplaces a cell
FIELDS = ((1.3, 0.1), (0.6, 0.04), (0.25, 0.015))  # width and size, in radii: bends to bulges
DETECTION = 0.85
LEAST_CELL_LIKE = 0.05  # an ROI that looks like clutter may still find its partner
# One recording cannot calibrate its atlas. These are what real pairs show.
CALIBRATION = Calibration(
    stretch=0.2,
    false_share=0.15,
    position_confidence=Confidence(1.0, tail_share=0.01, typical_log_evidence=1.6),
)


def explain_by_one(
    known: Rois, other: Rois, handedness: Handedness, *, straighten: bool
) -> Explanation:
    """The first explanation of `other` by the atlas of `known`, which counts as right-handed.

    Only positions are compared. Each recording's colours tell which of its ROIs are clutter.
    """
    clutter, cells = _clutter_by_colour(known, known.positions, len(other)), known.positions
    if straighten:
        cells = bend_of_cloud(cells[clutter.believed]).straighten(cells)
    animal = Animal(other.positions_only(), handedness=handedness)
    reading = prepare(_atlas_of(cells, clutter), animal, LabelOptions())
    in_order = Rois(reading.points, {name: v[reading.rows] for name, v in other.columns.items()})
    reading = reading.among(_clutter_by_colour(in_order, reading.points, len(known)))
    if straighten:
        reading = reading.straightened(bend_of_cloud(reading.points[reading.clutter.believed]))
    return Explanation.of(animal, reading, register(reading, LabelOptions()))


def _atlas_of(cells: Floats, clutter: Clutter) -> Atlas:
    unit, believed = np.eye(cells.shape[1]), cells[clutter.believed]
    kernels = tuple(
        Kernel("position", "position", "gaussian", width, (size * radius_of(believed)) ** 2 * unit)
        for width, size in FIELDS
    )
    noise = np.tile((NOISE * spacing_of(believed)) ** 2 * unit, (len(cells), 1, 1))
    presence = DETECTION * np.maximum(clutter.cell_like, LEAST_CELL_LIKE)
    # So strong a prior is the whole belief, as one recording has no scatter to add.
    prior = Prior(cells, noise, kernels, 1e3, np.array([DOF]), 0.0, presence=presence)
    seen = replace(Statistics.empty(cells), weight=1.0, counts=np.ones_like(cells))
    names, space = tuple(map(str, range(len(cells)))), FeatureSpace(len(unit))
    return Atlas(names, TrainOptions("fmv"), space, prior, seen, CALIBRATION, "right")


def _clutter_by_colour(rois: Rois, points: Floats, n_cells: int) -> Clutter:
    space = fit_feature_space([rois], ("color",), "normalise")
    if len(space.channels) < 2 or len(rois) < LEAST_POINTS:
        return Clutter.scattered(points)

    def encode(cells: Flags) -> Floats:
        return space.encode(replace(rois, reference=cells), None)[:, space.slices["color"]]

    return first_clutter(points, encode, n_cells)
