"""What there is to show of an atlas. Arrays follow its cells, in its frame and unit."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtr

from .animal import Rois
from .arrays import Floats
from .errors import ImpossibleRequest
from .features import fit_feature_space
from .model.atlas import Atlas
from .pose import Pose
from .registration.alignment import LEAST_SHARED_NAMES, fit_by_names
from .registration.pose_fit import RIGID

# Normalised intensities shown as black and as full brightness: about the 10th and 97th percentile.
DARK, BRIGHT = -1.2, 1.8
PRIMARIES = {"red": (1, 0, 0), "green": (0, 1, 0), "blue": (0, 0, 1)}
# For other channels: green and magenta first, which most colour-blind people tell apart.
TINTS = ((0, 1, 0), (1, 0, 1), (0, 0.6, 1), (1, 0.8, 0), (1, 0, 0))
RIVALS = 24  # nearest cells that are tried as confusions
RARE = 0.005  # a smaller chance of a mistake is not worth listing


@dataclass(frozen=True, eq=False)
class AtlasSummary:
    cells: tuple[str, ...]
    positions: Floats  # (n_cells, n_axes)
    covariances: Floats  # (n_cells, n_axes, n_axes)
    spread: Floats  # (n_cells,): root mean square distance from the mean position
    colors: Floats | None  # (n_cells, 3): RGB from 0 to 1; None without intensity channels
    counts: Floats
    detection: Floats


@dataclass(frozen=True, eq=False)
class AtlasComparison:
    """Arrays are over the cells that both atlases have, in the later one's frame and unit."""

    cells: tuple[str, ...]
    before: Floats
    after: Floats
    shift: Floats
    spread_before: Floats
    spread_after: Floats
    counts_before: Floats
    counts_after: Floats
    added: tuple[str, ...]
    removed: tuple[str, ...]
    pose: Pose  # from the earlier frame to the later


@dataclass(frozen=True)
class CellAccuracy:
    """How one cell fared in the animals that were held out of training."""

    cell: str
    tested: int
    right: int
    taken_for: tuple[tuple[str, int], ...]  # and how often, most first; "" is no cell at all

    @property
    def share(self) -> float | None:
        return self.right / self.tested if self.tested else None


def summarise(atlas: Atlas) -> AtlasSummary:
    place = atlas.gaussian.select(np.arange(atlas.n_axes))
    covariances = place.cell_covariances()
    colors = None
    if atlas.space.channels:
        colors = _to_rgb(atlas.gaussian.mean[:, atlas.space.slices["color"]], atlas.space.channels)
    spread = np.sqrt(np.trace(covariances, axis1=1, axis2=2))
    return AtlasSummary(
        atlas.cells, place.mean, covariances, spread, colors, atlas.counts, atlas.detection
    )


def display_colors(rois: Rois) -> Floats | None:
    """(n_rois, 3): a recording's measured colours, on the scale of `AtlasSummary.colors`."""
    space = fit_feature_space([rois], ("color",), "normalise")
    if not space.channels:
        return None
    return _to_rgb(space.encode(rois, None)[:, space.slices["color"]], space.channels)


def accuracy_by_cell(atlas: Atlas) -> tuple[CellAccuracy, ...]:
    """For each cell, over all stages. Empty if no animal was held out, or the file is too old."""
    given = defaultdict[str, Counter[str]](Counter)
    for each in atlas.stages.atlases if atlas.stages else (atlas,):
        names = (*each.cells, "")
        for cell, answer, count in each.calibration.confidence.answers:
            given[names[cell]][names[answer]] += count
    if not given:
        return ()
    return tuple(
        CellAccuracy(
            cell,
            given[cell].total(),
            given[cell][cell],
            tuple(each for each in given[cell].most_common() if each[0] != cell),
        )
        for cell in atlas.cells
    )


def confusions(atlas: Atlas, count: int = 3) -> tuple[tuple[tuple[str, float], ...], ...]:
    """For each cell, the cells that it is most often taken for, and how often.

    Each pair is judged alone, on all features, in a registered animal. With both cells present
    they must trade places; with the rival missing, the cell need only stray half way.
    """
    mean, blocks, factor = atlas.gaussian.mean, atlas.gaussian.blocks, atlas.gaussian.factor
    if len(mean) < 2:
        return ((),) * len(mean)
    whitened = mean / np.sqrt(np.diagonal(blocks, axis1=1, axis2=2).mean(axis=0))
    _, nearest = KDTree(whitened).query(whitened, min(RIVALS + 1, len(mean)))
    held, found = atlas.kind.occupancy(), []
    for cell, rivals in enumerate(nearest):
        rivals = rivals[rivals != cell]
        gap, apart = mean[rivals] - mean[cell], factor[rivals] - factor[cell]
        covariance = blocks[rivals] + blocks[cell] + apart @ apart.transpose(0, 2, 1)
        solved = np.linalg.solve(covariance, gap[:, :, None])[:, :, 0]
        distance = np.sqrt((gap * solved).sum(axis=1))
        chance = held[rivals] * ndtr(-distance) + (1 - held[rivals]) * ndtr(-distance / np.sqrt(2))
        best = [at for at in np.argsort(-chance, kind="stable")[:count] if chance[at] >= RARE]
        found.append(tuple((atlas.cells[rivals[at]], float(chance[at])) for at in best))
    return tuple(found)


def moves_with(atlas: Atlas, cell: str) -> Floats:
    """The correlation of each cell's displacement with this one's. Only FMV has any.

    Gives (n_cells,).
    """
    if cell not in atlas.cells:
        raise ImpossibleRequest(f"The atlas has no cell called {cell}. Choose one of its cells.")
    index = atlas.cells.index(cell)
    factor = atlas.gaussian.factor[:, : atlas.n_axes]
    spread = summarise(atlas).spread
    correlation = np.einsum("car,ar->c", factor, factor[index]) / (spread * spread[index])
    correlation[index] = 1.0
    return correlation


def compare(before: Atlas, after: Atlas) -> AtlasComparison:
    """Lays the earlier atlas on the later by their shared cells, so only real changes remain."""
    if before.n_axes != after.n_axes:
        raise ImpossibleRequest("A 2D and a 3D atlas cannot be compared. Choose two of one kind.")
    earlier = {cell: index for index, cell in enumerate(before.cells)}
    new = [index for index, cell in enumerate(after.cells) if cell in earlier]
    old = [earlier[after.cells[index]] for index in new]
    was, now = summarise(before), summarise(after)
    pose = _lay_over(was.positions[old], now.positions[new])
    moved = pose.apply(was.positions[old])
    return AtlasComparison(
        cells=tuple(after.cells[index] for index in new),
        before=moved,
        after=now.positions[new],
        shift=np.linalg.norm(now.positions[new] - moved, axis=1),
        spread_before=was.spread[old] * np.exp(pose.log_volume / after.n_axes),
        spread_after=now.spread[new],
        counts_before=was.counts[old],
        counts_after=now.counts[new],
        added=tuple(cell for cell in after.cells if cell not in earlier),
        removed=tuple(sorted(set(before.cells) - set(after.cells))),
        pose=pose,
    )


def _lay_over(source: Floats, target: Floats) -> Pose:
    """A robust rotation or mirror, scale and shift; none when too few cells tell it."""
    if len(source) < LEAST_SHARED_NAMES:
        return Pose.identity(source.shape[1])
    maps, _ = fit_by_names(source[None], target, np.zeros(1), RIGID)
    return Pose(maps[0, :, :-1], maps[0, :, -1])


def _to_rgb(values: Floats, channels: Sequence[str]) -> Floats:
    brightness = np.clip((np.nan_to_num(values, nan=DARK) - DARK) / (BRIGHT - DARK), 0.0, 1.0)
    tints: list[tuple[float, ...]]
    if len(channels) == 1:
        tints = [PRIMARIES.get(channels[0], (1, 1, 1))]
    elif len(PRIMARIES.keys() & set(channels)) > 1:
        tints = [PRIMARIES.get(channel, (0, 0, 0)) for channel in channels]
    else:
        tints = [TINTS[index % len(TINTS)] for index in range(len(channels))]
    return np.clip(brightness @ np.array(tints, dtype=float), 0.0, 1.0)
