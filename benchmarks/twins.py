"""Simulated animals whose cells come in twins: two on one spot, differing in one feature only.

Each recording has its own pose, unit, row order, gain, length and timing.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from labeling.engine.animal import Animal, Claim, Rois, Tracks
from labeling.engine.arrays import Floats

N_SPOTS = 15
N_CELLS = 2 * N_SPOTS
CELLS = tuple(f"spot{spot:02}{twin}" for spot in range(N_SPOTS) for twin in "ab")
SECOND = np.arange(N_CELLS) % 2 == 1
JITTER = 0.6  # of a cell about its spot; spots are about 10 apart
N_GENES = 200

Columns = dict[str, Floats]
Measured = tuple[Columns, Floats | None, Floats | None]  # columns, displacements, traces
Generator = np.random.Generator


def twins(feature: str, seed: int, *, posed: bool = True) -> Animal:
    """A wholly named recording. `feature` may be "position", for twins that nothing tells apart."""
    rng = np.random.default_rng(seed)
    rotation = Rotation.random(random_state=rng) if posed else Rotation.identity()
    unit = rng.uniform(0.5, 2.0) if posed else 1.0
    spots = np.random.default_rng(1).uniform(-1, 1, (N_SPOTS, 3)) * [40, 18, 10]
    places = np.repeat(spots, 2, axis=0) + rng.normal(0, JITTER, (N_CELLS, 3))
    positions = unit * rotation.apply(places) + (rng.uniform(-99, 99, 3) if posed else 0)
    columns, paths, traces = MEASURES[feature](rng, rotation, unit)

    order = rng.permutation(N_CELLS)
    tracks = None
    if paths is not None:
        paths = paths - paths.mean(axis=1, keepdims=True)
        tracks = Tracks(
            np.arange(paths.shape[1], dtype=float),
            (positions[:, None] + unit * paths @ rotation.as_matrix().T)[order],
            {} if traces is None else {"intensity": traces[order]},
        )
    rois = Rois(positions[order], {name: values[order] for name, values in columns.items()}, tracks)
    return Animal(rois, tuple(Claim.sure(CELLS[cell]) for cell in order), "right")


def with_noise(animal: Animal, seed: int) -> Animal:
    """Adds size, orientation, genes, shape, activity and motion, none of which says anything."""
    rng, rois = np.random.default_rng([seed, 1]), animal.rois
    names = ["size_x", "size_y", "size_z", "shape_a", "shape_b", *(f"gene_{k}" for k in range(50))]
    columns = {name: rng.lognormal(0, 0.5, len(rois)) for name in names}
    angles = Rotation.random(len(rois), random_state=rng).as_euler("ZYZ")
    columns |= dict(zip(("phi", "theta", "psi"), angles.T, strict=True))
    paths = rois.positions[:, None] + rng.normal(0, 0.3, (len(rois), 40, rois.n_axes))
    tracks = Tracks(np.arange(40.0), paths, {"intensity": rng.normal(size=(len(rois), 40))})
    return replace(animal, rois=Rois(rois.positions, {**columns, **rois.columns}, tracks))


def _noise(rng: Generator, share: float) -> Floats:
    return rng.lognormal(0, share, N_CELLS)


def _color(rng: Generator, rotation: Rotation, unit: float) -> Measured:
    gain, background = rng.uniform(50, 500), rng.uniform(0, 100)
    return {"intensity": gain * np.where(SECOND, 3, 1) * _noise(rng, 0.1) + background}, None, None


def _size(rng: Generator, rotation: Rotation, unit: float) -> Measured:
    """Ellipsoids of one shape, measured along the file's axes."""
    along_axes = np.sqrt(rotation.as_matrix() ** 2 @ np.array([1.5, 1.0, 0.8]) ** 2)
    scale = unit * np.where(SECOND, 1.6, 1.0)
    sizes = {
        f"size_{a}": scale * s * _noise(rng, 0.06) for a, s in zip("xyz", along_axes, strict=True)
    }
    return sizes, None, None


def _orientation(rng: Generator, rotation: Rotation, unit: float) -> Measured:
    """Twins lie across each other. Either end of an axis is reported, in degrees or radians."""
    own = Rotation.random(N_SPOTS, random_state=2)[np.arange(N_CELLS) // 2]
    across = Rotation.from_rotvec(np.outer(SECOND, [np.pi / 2, 0, 0]))
    wobble = Rotation.from_rotvec(rng.normal(0, 0.1, (N_CELLS, 3)))
    end_over_end = Rotation.from_rotvec(np.outer(rng.integers(2, size=N_CELLS), [np.pi, 0, 0]))
    turned = rotation * own * across * wobble * end_over_end
    angles = turned.as_euler("ZYZ", degrees=bool(rng.integers(2)))
    return dict(zip(("phi", "theta", "psi"), angles.T, strict=True)), None, None


def _genes(rng: Generator, rotation: Rotation, unit: float) -> Measured:
    """Counts: 20 markers among 200 genes, uneven depth, and a tenth of the genes unmeasured."""
    rates = np.tile(np.random.default_rng(3).lognormal(1.5, 0.7, N_GENES), (N_CELLS, 1))
    rates[SECOND, :20] *= 4
    counts = rng.poisson(rates * _noise(rng, 0.4)[:, None]).astype(float)
    measured = np.flatnonzero(rng.random(N_GENES) > 0.1)
    return {f"gene_{gene}": counts[:, gene] for gene in measured}, None, None


def _shape(rng: Generator, rotation: Rotation, unit: float) -> Measured:
    columns = {
        "shape_sphericity": np.where(SECOND, 0.6, 0.9) * _noise(rng, 0.05),
        "shape_volume": 30 * unit**3 * _noise(rng, 0.2),
    }
    return columns, None, None


def _activity(rng: Generator, rotation: Rotation, unit: float) -> Measured:
    """Equal mean and amplitude; one twin oscillates four times as fast."""
    time = np.arange(rng.integers(80, 200))
    phases = rng.uniform(0, 2 * np.pi, (N_CELLS, 1))
    waves = np.sin(2 * np.pi * time / np.where(SECOND, 8, 32)[:, None] + phases)
    traces = rng.uniform(50, 500) * (3 + waves + rng.normal(0, 0.2, waves.shape))
    return {}, np.zeros((*traces.shape, 3)), traces


def _motion(rng: Generator, rotation: Rotation, unit: float) -> Measured:
    """Equal reach and speed; twins swing along different axes, while the whole animal drifts."""
    time = np.arange(rng.integers(30, 80))
    swings = np.sin(2 * np.pi * time / 10 + rng.uniform(0, 2 * np.pi, (N_CELLS, 1)))
    paths = 2 * swings[:, :, None] * np.eye(3)[SECOND.astype(int)][:, None]
    drift = rng.normal(0, 0.5, (len(time), 3)).cumsum(axis=0)
    return {}, paths + drift + rng.normal(0, 0.2, paths.shape), None


MEASURES: dict[str, Callable[[Generator, Rotation, float], Measured]] = {
    "position": lambda rng, rotation, unit: ({}, None, None),
    "color": _color,
    "size": _size,
    "orientation": _orientation,
    "genes": _genes,
    "shape": _shape,
    "activity": _activity,
    "motion": _motion,
}
