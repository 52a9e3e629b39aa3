"""Taking an animal's own movement out of its cells' paths."""

import numpy as np

from ..arrays import Floats
from ..model.kernels import spacing_of
from ..registration.pose_fit import rigid_pose

MOVING = 0.5  # in spacings: cells that stray less from their means are well placed by these
AS_A_WHOLE = 0.7  # of the straying: if more is left once frames are aligned, cells move alone
SMEARED = 0.1  # in spacings: plain means that keep the shape this well are left as they are
ROUNDS = 2  # of generalised Procrustes; the first already has every frame's pose roughly


def steady_means(paths: Floats) -> Floats | None:
    """Each ROI's mean place, with all frames laid on the fullest; None if plain means will do.

    The plain means of an animal that crawls or turns are a smear. `paths` is (n_rois, n_frames,
    n_axes), NaN where unseen, and each ROI is seen at some time.
    """
    seen = np.asarray(np.isfinite(paths).all(axis=2))
    fullest = int(seen.sum(axis=0).argmax())
    straying, spacing = _straying(paths), spacing_of(paths[seen[:, fullest], fullest])
    if straying <= MOVING * spacing:
        return None
    means, counts = np.nan_to_num(paths[:, fullest]), seen[:, fullest].astype(float)
    laid = np.full(paths.shape, np.nan)
    outwards = np.argsort(np.abs(np.arange(paths.shape[1]) - fullest), kind="stable")
    for frame in np.tile(outwards, ROUNDS):
        here = seen[:, frame]
        if (known := here & (counts > 0)).sum() <= paths.shape[2]:
            continue
        pose = rigid_pose(paths[known, frame], means[known], np.ones(known.sum()))
        laid[here, frame] = pose.apply(paths[here, frame])
        counts += here
        means[here] += (laid[here, frame] - means[here]) / counts[here, None]
    placed = np.isfinite(laid).any(axis=(1, 2))
    if not placed.any() or _straying(laid[placed]) > AS_A_WHOLE * straying:
        return None
    means = np.nanmean(np.where(placed[:, None, None], laid, paths), axis=1)
    plain, weights = np.nanmean(paths, axis=1), seen.sum(axis=1) - 1.0
    misfits = rigid_pose(means, plain, weights).apply(means) - plain
    smear = np.sqrt(np.average((misfits**2).sum(axis=1), weights=weights))
    return means if smear > SMEARED * spacing else None


def _straying(paths: Floats) -> float:
    offsets = paths - np.nanmean(paths, axis=1, keepdims=True)
    return float(np.sqrt(np.nanmean((offsets**2).sum(axis=2))))
