"""Langevin dynamics of a spring system, with unit masses, by fourth-order Runge-Kutta."""

import math
from collections.abc import Iterator

import numpy as np
from numba import njit

from ..arrays import Floats, Ints
from .systems import SpringSystem

# These three are the paper's.
TIME_STEP = 0.1
DAMPING = 0.2
STEPS_PER_FRAME = 200

EQUILIBRATION_FRAMES = 50  # discarded: several times what the slowest mode needs to relax


def snapshots(system: SpringSystem, random: np.random.Generator) -> Iterator[Floats]:
    """Every point's position, (n_points, n_axes), frame after frame once equilibrated."""
    physics, n_axes = system.physics, system.n_axes
    first, second = system.rest[system.springs.T]
    lengths = np.linalg.norm(second - first, axis=1)
    # A flat system is a 3D one that is never pushed along z.
    phase = np.zeros((2, len(system.rest), 3))
    phase[0, :, :n_axes] = system.rest
    kicks = np.zeros((STEPS_PER_FRAME, len(system.rest), 3))
    # White noise, held for one step, has this deviation.
    kick = math.sqrt(2 * DAMPING * physics.temperature / TIME_STEP)
    constants = physics.stiffness, physics.repulsion, physics.decay
    mobile = np.flatnonzero(~system.anchored)
    frame = 0
    while True:
        kicks[..., :n_axes] = kick * random.standard_normal((*kicks.shape[:2], n_axes))
        _integrate(phase, kicks, mobile, system.springs, lengths, constants)
        frame += 1
        if frame > EQUILIBRATION_FRAMES:
            yield phase[0, :, :n_axes].copy()


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _integrate(
    phase: Floats,
    kicks: Floats,
    mobile: Ints,
    springs: Ints,
    lengths: Floats,
    constants: tuple[float, float, float],
) -> None:
    """Advances `phase`, the positions and the velocities, by one step per row of `kicks`."""
    start, trial = phase.copy(), phase.copy()
    forces = np.empty_like(phase[0])
    shares = (TIME_STEP / 6, TIME_STEP / 3, TIME_STEP / 3, TIME_STEP / 6)
    leads = (TIME_STEP / 2, TIME_STEP / 2, TIME_STEP, 0.0)
    for step in range(len(kicks)):
        for stage in range(4):
            _spring_forces(trial[0], springs, lengths, constants, forces)
            for point in mobile:
                for axis in range(3):
                    velocity = trial[1, point, axis]
                    force = forces[point, axis] - DAMPING * velocity + kicks[step, point, axis]
                    for part, slope in enumerate((velocity, force)):
                        at = part, point, axis
                        phase[at] += shares[stage] * slope
                        if stage == 3:
                            start[at] = phase[at]
                        trial[at] = start[at] + leads[stage] * slope


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _spring_forces(
    positions: Floats,
    springs: Ints,
    lengths: Floats,
    constants: tuple[float, float, float],
    forces: Floats,
) -> None:
    stiffness, repulsion, decay = constants
    forces.fill(0.0)
    for spring in range(len(springs)):
        first, second = springs[spring, 0], springs[spring, 1]
        x = positions[second, 0] - positions[first, 0]
        y = positions[second, 1] - positions[first, 1]
        z = positions[second, 2] - positions[first, 2]
        length = math.sqrt(x * x + y * y + z * z)
        push = repulsion * decay * math.exp(-decay * length)
        pull = (stiffness * (length - lengths[spring]) - push) / length
        forces[first, 0] += pull * x
        forces[first, 1] += pull * y
        forces[first, 2] += pull * z
        forces[second, 0] -= pull * x
        forces[second, 1] -= pull * y
        forces[second, 2] -= pull * z
