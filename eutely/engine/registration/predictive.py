"""The predictive distribution of a recording that has certain values, under a run's options."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..assignment.pairs import Tails
from ..linalg.blocks import precisions, transposed, variances_of
from ..linalg.gaussian import CellGaussian
from ..linalg.lowrank import sorted_modes, truncated
from ..model.atlas import Atlas
from ..model.detection import detection_rates
from ..model.kernels import basis_of, field_factor, radius_of
from ..model.symmetry import mirroring_of, pooled_counts, pooled_mean
from ..options import Cost, Registration
from ..pose import Pose
from .pose_fit import RIGID

NORMAL_DOF = 1e6  # a Student-t that cannot be told from a normal
POSE_SLACK = 0.05  # of the atlas's radius: a fitted pose is never trusted more than this
# UV and CMV learn no deformation. Their warp takes this share of a cell's variance, at this width.
WARP_SHARE, WARP_WIDTH = 0.5, 0.5
MIXING_SLACK = 0.15  # of each channel, under the fitted colour transformation
COARSE_RANK = 40  # modes that are followed while many poses compete
# A mode is worth following if, summed over cells, it is this many times their own noise.
LEAST_MODE_STRENGTH = 4.0
LEAST_KIN_STRENGTH = 1.0  # where cells divide: a mode of a few cousins is weak, but tells them
MOST_RANK = 1024  # as many as the statistics keep
MOST_KEPT = 4  # predictives per atlas
MOST_WORK = 1e9  # n_cells * n_values * rank ** 2: the multiplications in one round


@dataclass(frozen=True, eq=False)
class Predictive:
    """All over the recording's values only."""

    features: tuple[str, ...]
    tails: Tails
    whole: CellGaussian
    fine: CellGaussian  # its strong modes, in single precision where that is safe
    coarse: CellGaussian  # its strongest
    covariances: Floats  # each cell's marginal
    position_precisions: Floats
    stretch: float
    dof: float  # of the conjugate predictive
    detection: Floats  # each cell's rate
    mirroring: Pose | None  # the map under which the atlas looks nearly the same, if there is one


_KEPT: WeakKeyDictionary[Atlas, dict[Hashable, Predictive]] = WeakKeyDictionary()


def predictive_of(atlas: Atlas, values: Ints, registration: Registration, cost: Cost) -> Predictive:
    """Kept for as long as the atlas is, since it costs more than a labeling.

    `values`, (n_present,), are those of the atlas's that the recording has.
    """
    kept, key = _KEPT.setdefault(atlas, {}), (tuple(values), registration, cost)
    if (predictive := kept.get(key)) is None:
        if len(kept) >= MOST_KEPT:
            kept.clear()
        predictive = kept[key] = _predictive(atlas, values, registration, cost)
    return predictive


def _predictive(atlas: Atlas, values: Ints, registration: Registration, cost: Cost) -> Predictive:
    d = atlas.n_axes
    sizes = np.array([_inside(values, own).sum() for own in atlas.space.slices.values()])
    features = tuple(name for name, size in zip(atlas.features, sizes, strict=True) if size)
    gaussian, dof = (_student_predictive if cost == "student" else _normal_at_mode)(atlas)
    counts, slices = atlas.statistics.counts, atlas.space.slices.values()
    gaussian = replace(gaussian, mean=pooled_mean(gaussian, counts, atlas.mirror, slices, d))
    gaussian = gaussian.select(values)
    own_dof = 1 / (1 / atlas.prior.tails[sizes > 0] + 1 / dof)
    observations = pooled_counts(atlas.counts, atlas.recordings, atlas.mirror)
    detection = detection_rates(observations, atlas.recordings)
    tails = Tails.of(sizes[sizes > 0], own_dof if cost == "student" else own_dof * 0 + NORMAL_DOF)
    covariances = gaussian.cell_covariances()

    slack = [_pose_modes(gaussian, d, registration)]
    if registration == "warp" and not atlas.prior.kernels:
        variance = WARP_SHARE * variances_of(gaussian.blocks)[:, :d].mean(axis=0)
        basis = basis_of("gaussian", gaussian.mean[:, :d], WARP_WIDTH)
        slack.append(_placed(field_factor(basis, np.diag(variance)), gaussian, np.arange(d)))
    if atlas.options.intensity == "transform" and "color" in features:
        slack.append(_mixing_modes(gaussian, _inside(values, atlas.space.slices["color"])))
    whole = replace(gaussian, factor=np.concatenate([gaussian.factor, *slack], 2))
    modes, strengths = sorted_modes(whole.factor, whole.blocks, rough=True)
    affordable = min(MOST_RANK, int(np.sqrt(MOST_WORK / gaussian.mean.size)))
    least = LEAST_KIN_STRENGTH if atlas.options.lineage else LEAST_MODE_STRENGTH
    strong = truncated(
        replace(whole, factor=modes), min(int((strengths > least).sum()), affordable)
    )
    return Predictive(
        features,
        tails,
        whole,
        _working(strong),
        _working(truncated(strong, COARSE_RANK)),
        covariances,
        precisions(covariances[:, :d, :d]),
        RIGID if registration == "rigid" else atlas.calibration.stretch,
        dof if cost == "student" else np.inf,
        detection if atlas.prior.presence is None else atlas.detection,
        mirroring_of(gaussian.mean[:, :d], covariances[:, :d, :d], atlas.mirror),
    )


def _student_predictive(atlas: Atlas) -> tuple[CellGaussian, float]:
    """Equation 5's density, p(x | phi), of (n_cells, n_values), and its degrees of freedom."""
    return atlas.gaussian, float(np.median(atlas.posterior.dof))


def _normal_at_mode(atlas: Atlas) -> tuple[CellGaussian, float]:
    """Equation 6's density, p(x | theta_MAP), of (n_cells, n_values)."""
    scale, dof = atlas.posterior.scale, atlas.posterior.dof
    # FMV's joint mode differs from this by a constant factor, which orders complete labelings
    # alike but would make every gap in an incomplete one look impossible.
    size = 1 if atlas.model == "uv" else scale.mean.shape[1]
    shrink = (dof / (dof + 2 * size + 1))[:, None, None]
    return CellGaussian(scale.mean, shrink * scale.blocks, np.sqrt(shrink) * scale.factor), np.inf


def _working(short: CellGaussian) -> CellGaussian:
    # Leaving a cell out subtracts nearly equal numbers when its own noise is far the smaller part.
    shared = variances_of(short.factor @ transposed(short.factor))
    if (shared / variances_of(short.blocks)).max() > 1e3:
        return short
    return CellGaussian(short.mean, short.blocks, short.factor.astype(np.float32))


def _pose_modes(gaussian: CellGaussian, d: int, registration: Registration) -> Floats:
    """Small changes of the pose, so that no cell is judged by a pose that was fitted to it."""
    positions = gaussian.mean[:, :d]
    if registration == "none":
        return gaussian.factor[:, :, :0]
    slack = np.eye(d) * (POSE_SLACK * radius_of(positions)) ** 2
    shifts = field_factor(basis_of("constant", positions), slack)
    linear = field_factor(basis_of("linear", positions), slack).reshape(-1, d, d, d)
    if registration == "rigid":
        turns = [linear[..., a, b] - linear[..., b, a] for a in range(d) for b in range(a)]
        linear = np.stack([*turns, np.trace(linear, axis1=2, axis2=3)], axis=2)
    modes = np.concatenate([shifts, linear.reshape(len(positions), d, -1)], axis=2)
    return _placed(modes, gaussian, np.arange(d))


def _mixing_modes(gaussian: CellGaussian, channels: Flags) -> Floats:
    """An affine map of colour space, fitted along with the matching."""
    colours = gaussian.mean[:, channels]
    basis = np.hstack([basis_of("constant", colours), basis_of("linear", colours)])
    slack = np.eye(colours.shape[1]) * (MIXING_SLACK * radius_of(colours)) ** 2
    return _placed(field_factor(basis, slack), gaussian, np.flatnonzero(channels))


def _placed(field: Floats, gaussian: CellGaussian, values: Ints) -> Floats:
    factor = np.zeros((*gaussian.mean.shape, field.shape[2]))
    factor[:, values] = field
    return factor


def _inside(values: Ints, own: slice) -> Flags:
    return (values >= own.start) & (values < own.stop)
