"""Finding nuclei: a sum of coloured blobs is fitted to the band-passed stack.

Blobs start at the peaks of all channels together. What their fit leaves over shows the nuclei
that a brighter neighbour hid, and those of another colour that touch it; these join the fit.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from eutely.engine import Flags, Floats, Ints, Progress
from eutely.engine.progress import part_of
from eutely.formats import Image

from . import blobs
from .bandpass import FAINTEST, NOISE_PEAK, Bandpass, add_energy, bandpass, blurred, peaks
from .fibres import on_fibres
from .scale import DIAMETER, USUAL_WIDTHS, checked_scale

THRESHOLD = 1.0  # the score from which a spot counts as a nucleus
LEAST_SCORE = 0.4  # of the candidates that are kept
MOST_SEEDS = 50_000  # in a round; bounds the time that a wrong diameter takes

# Each sweep's freedom: the factor by which a blob's widths may differ from the usual ones.
# Little, once those are known, or one blob would swallow two nuclei.
FIRST_SWEEPS, LATER_SWEEPS = (1.5, 1.5, 1.15), (1.15, 1.15, 1.15)
CENTRING_SWEEPS, SIZING_SWEEPS = (1.3, 1.3, 1.3), (2.0, 2.0)
ROUNDS = 3  # of looking for peaks; a fourth finds almost nothing
FIRST_BLUR = 0.25  # diameters: a large, evenly bright nucleus has peaks all round its rim
MOST_MISJUDGED = 1.8  # the factor by which the usual widths may differ from what the diameter says
# Distances between blobs, in usual widths.
SAME_NUCLEUS, SAME_NUCLEUS_IN_OTHER_COLOUR, TOUCHING, APART = 1.8, 1.1, 2.0, 4.0
SAME_COLOUR = 0.9  # the cosine between two blobs' colours
MISFIT = 0.18  # of a nucleus's light: what a Gaussian may leave over beside it
LEAST_MISFIT = 0.08  # the same for a round, smooth nucleus. Between the two, a spot is doubtful
DOUBTFUL = 0.9  # the highest score of such a spot
CROWD_REACH = 4.0  # diameters, across the slices: depth dims nuclei, and must not count
CROWD_PRIOR = 1.0  # bright neighbours that every spot is credited with, so a lone one is spared
SOLID = 0.5  # of a bright nucleus's light: a spot from there up is surely no texture
SPECK = 0.75  # of the usual width; below it the score falls with the volume
DIAMETER_PER_WIDTH = 3.5  # of the Gaussian that best fits a blurred ball
SNAP_REACH = 0.6  # diameters that a point may move
SNAP_SURROUNDINGS = 2.5  # diameters


@dataclass(frozen=True, eq=False)
class Nuclei:
    """Candidates, by falling score. Those from THRESHOLD up count as found."""

    positions: Floats  # (n, 3): x, y, z in microns, each a zero-based index times the voxel size
    scores: Floats  # (n,): brightness, in multiples of the default threshold
    sizes: Floats  # (n, 3): diameters along x, y, z in microns, the microscope's blur included

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, rows: Flags | Ints) -> "Nuclei":
        return Nuclei(self.positions[rows], self.scores[rows], self.sizes[rows])

    def above(self, threshold: float = THRESHOLD) -> "Nuclei":
        return self[self.scores >= threshold]


def detect(
    image: Image,
    diameter: float = DIAMETER,
    progress: Progress | None = None,
    *,
    doubtful: bool = True,
) -> Nuclei:
    """`diameter` is the usual nucleus's, in microns. Without `doubtful` spots it is quicker."""
    voxel_size = checked_scale(image, diameter)
    band = bandpass(image.data, voxel_size, diameter, part_of(progress, 0, 0.6))
    fit = _Fit(band, diameter)
    for done in range(ROUNDS):
        fit.add(_seeds(band, None if done else FIRST_BLUR * diameter), MISFIT)
        fit.settle(LATER_SWEEPS if done else FIRST_SWEEPS, MISFIT, learn_widths=not done)
        part_of(progress, 0.6, 1)(done + 1, ROUNDS + 1)
    nuclei = _finished(fit, diameter)
    if doubtful:
        both = zip(astuple(nuclei), astuple(_doubtful(fit, diameter, nuclei)), strict=True)
        nuclei = Nuclei(*map(np.concatenate, both))
    nuclei = nuclei[np.argsort(-nuclei.scores, kind="stable")].above(LEAST_SCORE)
    fit.keep(np.zeros(len(fit.centres), bool))  # which makes the field whole again
    centres = band.to_voxels(nuclei.positions)
    nuclei = nuclei[~on_fibres(band, centres, nuclei.scores >= THRESHOLD, diameter)]
    part_of(progress)(1, 1)
    return nuclei


def snap(
    image: Image, point: ArrayLike, diameter: float = DIAMETER, others: ArrayLike = ()
) -> Floats:
    """The centre of the nucleus at `point`, which stays where it is if there is none.

    The nuclei at `others` are taken already: their light does not draw the point.
    """
    voxel_size, point = checked_scale(image, diameter), np.asarray(point, float)
    reach, shape = SNAP_SURROUNDINGS * diameter, image.data.shape[:0:-1]
    first = np.clip((point - reach) // voxel_size, 0, shape).astype(int)
    last = np.clip((point + reach) // voxel_size + 2, 0, shape).astype(int)
    crop = image.data[:, first[2] : last[2], first[1] : last[1], first[0] : last[0]]
    if not crop.size:
        return point
    corner, band = first * voxel_size, bandpass(crop, voxel_size, diameter)
    others = np.reshape(others, (-1, 3))
    others = others[(np.abs(others - point) < reach).all(axis=1)]
    fit = _Fit(band, diameter)
    fit.add(band.to_voxels(np.vstack([others, point]) - corner))
    for freedom in (*FIRST_SWEEPS, *LATER_SWEEPS, *LATER_SWEEPS):
        fit.sweep(freedom)
    centre = band.to_microns(fit.centres)[-1] + corner
    is_near = np.linalg.norm((centre - point) / USUAL_WIDTHS) * USUAL_WIDTHS[0] <= (
        SNAP_REACH * diameter
    )
    return centre if is_near and (fit.colours[-1] > NOISE_PEAK * band.noise).any() else point


def _finished(fit: "_Fit", diameter: float) -> Nuclei:
    band, scores = fit.band, _scores(fit, diameter, MISFIT)
    centres, widths = fit.centres.copy(), fit.widths.copy()
    # A weak blob may be a part of its neighbour, whose centre it would push aside.
    firm = (scores >= THRESHOLD) | ~fit.has_twin(APART, 0)
    fit.keep(firm)
    for freedom in CENTRING_SWEEPS:
        fit.sweep(freedom)
    centres[firm] = fit.centres
    for freedom in SIZING_SWEEPS:
        fit.sweep(freedom)
    widths[firm] = fit.widths
    scores *= np.minimum(widths[:, -1] / fit.usual[-1] / SPECK, 1) ** 3
    return Nuclei(band.to_microns(centres), scores, _sizes(band, widths))


def _doubtful(fit: "_Fit", diameter: float, known: Nuclei) -> Nuclei:
    """Further spots, which may be nuclei or only the uneven shape of their neighbours."""
    band = fit.band
    fit.settle(LATER_SWEEPS[:1], LEAST_MISFIT)
    fit.add(_seeds(band, None), LEAST_MISFIT)
    fit.settle(LATER_SWEEPS, LEAST_MISFIT)
    scores = np.minimum(_scores(fit, diameter, LEAST_MISFIT), DOUBTFUL)
    taken = KDTree(band.to_voxels(known.above(LEAST_SCORE).positions) / fit.usual)
    is_new = taken.query(fit.centres / fit.usual)[0] > SAME_NUCLEUS
    return Nuclei(band.to_microns(fit.centres), scores, _sizes(band, fit.widths))[is_new]


def _sizes(band: Bandpass, widths: Floats) -> Floats:
    return DIAMETER_PER_WIDTH * (widths * band.step)[:, ::-1]


def _scores(fit: "_Fit", diameter: float, misfit: float) -> Floats:
    light, positions = fit.own_light(misfit), fit.band.to_microns(fit.centres)
    return light * _standing(positions, light / fit.band.bright, diameter) / FAINTEST


def _seeds(band: Bandpass, blur: float | None) -> Ints:
    """Where what is not yet explained has a peak that is no noise."""
    energy = np.zeros(band.field.shape[1:], np.float32)
    for channel in band.field:
        add_energy(energy, blurred(channel, blur / band.step) if blur else channel)
    found = peaks(energy, (LEAST_SCORE * FAINTEST) ** 2)
    found = found[(NOISE_PEAK * band.noise < band.field[:, *found.T].T).any(axis=1)]
    return found[np.argsort(-energy[*found.T], kind="stable")[:MOST_SEEDS]]


def _standing(positions: Floats, light: Floats, diameter: float) -> Floats:
    """Up to 1. A dim spot among bright ones is a nucleus; among many dim ones, it is texture."""
    pairs = KDTree(positions[:, :2]).query_pairs(CROWD_REACH * diameter, output_type="ndarray")
    spots, neighbours = np.vstack([pairs, pairs[:, ::-1]]).T
    solid = np.minimum(light / SOLID, 1) ** 2
    solids = solid + np.bincount(spots, solid[neighbours], len(light))
    count = 1 + np.bincount(spots, minlength=len(light))
    return (solids + CROWD_PRIOR) / (count + CROWD_PRIOR)


class _Fit:
    """Blobs, in the band-pass's voxels. Its field is kept as what they leave unexplained."""

    def __init__(self, band: Bandpass, diameter: float):
        self.band = band
        self.expected = self.usual = diameter * USUAL_WIDTHS[::-1] / band.step
        self.centres, self.widths = np.empty((0, 3)), np.empty((0, 3))
        self.colours = np.empty((0, len(band.field)))

    def add(self, centres: Floats | Ints, misfit: float | None = None) -> None:
        """With `misfit`, only those that are sound from the start."""
        colours = np.maximum(self.band.field[:, *np.rint(centres).astype(int).T].T, 0)
        known = len(self.centres)
        self.centres = np.vstack([self.centres, centres])
        self.widths = np.vstack([self.widths, np.tile(self.usual, (len(centres), 1))])
        self.colours = np.ascontiguousarray(np.vstack([self.colours, colours]))
        if misfit is not None:
            self._select(self._is_sound(misfit) | (np.arange(len(self.centres)) < known))
        self._paint(np.arange(len(self.centres)) >= known, -1)

    def sweep(self, freedom: float) -> None:
        band, bounds = self.band, np.array([self.usual / freedom, self.usual * freedom])
        blobs.sweep(band.field, self.centres, self.widths, self.colours, band.blurs, bounds)

    def settle(self, sweeps: Sequence[float], misfit: float, learn_widths: bool = False) -> None:
        for freedom in sweeps:
            self.sweep(freedom)
            self.keep(self._is_sound(misfit))
            if learn_widths:
                self.learn_widths()

    def learn_widths(self) -> None:
        light = np.linalg.norm(self.colours, axis=1)
        if len(light):
            seen = np.median(
                self.widths[light >= min(SOLID / 2 * self.band.bright, light.max())], axis=0
            )
            expected = self.expected
            self.usual = np.clip(seen, expected / MOST_MISJUDGED, expected * MOST_MISJUDGED)

    def own_light(self, misfit: float) -> Floats:
        """Each blob's brightness, less what may only be the misfit of brighter neighbours."""
        brighter, dimmer, distances = self._neighbours()
        shares = misfit * np.exp(-0.5 * np.maximum(distances - TOUCHING, 0) ** 2)
        own = self.colours.copy()
        np.subtract.at(own, dimmer, shares[:, None] * self.colours[brighter])
        return np.linalg.norm(np.maximum(own, 0), axis=1)

    def has_twin(self, of_its_colour: float, of_another: float) -> Flags:
        """Whether a brighter blob lies within these distances."""
        brighter, dimmer, distances = self._neighbours()
        hues = self.colours / (np.linalg.norm(self.colours, axis=1, keepdims=True) + 1e-12)
        alike = (hues[brighter] * hues[dimmer]).sum(axis=1) > SAME_COLOUR
        near = distances < np.where(alike, of_its_colour, of_another)
        return np.isin(np.arange(len(hues)), dimmer[near])

    def keep(self, rows: Flags) -> None:
        self._paint(~rows, 1)
        self._select(rows)

    def _is_sound(self, misfit: float) -> Flags:
        """Not faded, and not the dimmer of two in one nucleus."""
        repeated = self.has_twin(SAME_NUCLEUS, SAME_NUCLEUS_IN_OTHER_COLOUR)
        return (self.own_light(misfit) >= LEAST_SCORE * FAINTEST) & ~repeated

    def _select(self, rows: Flags) -> None:
        self.centres, self.widths = self.centres[rows], self.widths[rows]
        self.colours = self.colours[rows]

    def _neighbours(self) -> tuple[Ints, Ints, Floats]:
        places, light = self.centres / self.usual, np.linalg.norm(self.colours, axis=1)
        one, other = KDTree(places).query_pairs(APART, output_type="ndarray").T
        brighter, dimmer = np.where(light[one] >= light[other], [one, other], [other, one])
        return brighter, dimmer, np.linalg.norm(places[one] - places[other], axis=1)

    def _paint(self, rows: Flags, sign: int) -> None:
        band, colours = self.band, sign * self.colours[rows]
        blobs.paint(band.field, self.centres[rows], self.widths[rows], colours, band.blurs)
