"""Which ROI to ask about next."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from eutely.engine import Flags, Floats, Ints, Labeling
from eutely.formats.naming.origins import CONFIRMED
from eutely.pipeline import Annotation

TINY = 1e-9  # a probability below which ratios are rounding noise
RIVAL = 0.02  # the chance of being a wanted cell from which an ROI is worth a look
SUSPECT = 0.1  # the share of a wanted cell's doubt from which an ROI is worth one too
# Where a wanted cell is sought: a Student-t around its expected place, this many deviations wide.
SEARCH_WIDTH, SEARCH_POWER = 3.0, 2.5


@dataclass(frozen=True, eq=False)
class Wanted:
    """Cells whose ROIs must be found, and ROIs whose names must be right."""

    cells: Flags  # (n_cells,) of the run
    rois: Flags  # (n_rois,)

    def holders(self, cells: Ints) -> Flags:
        """The wanted ROIs and those named as a wanted cell; `cells` is each ROI's, or -1."""
        return self.rois | ((cells >= 0) & self.cells[cells])


def answer_values(
    labeling: Labeling, shared_names: bool = False, wanted: Wanted | None = None
) -> Floats:
    """How many wrong names an answer for each ROI is expected to put right, (n_rois,).

    It mends the ROI's own name. And if the ROI proves to be a cell that another one holds, that
    one falls back on its runner-up, so one answer settles both ROIs of a tight pair.
    """
    own_error = counted_error = 1 - labeling.confidence
    counts = np.ones(len(own_error), dtype=bool)
    if wanted is not None:
        counts = wanted.holders(labeling.assignment)
        counted_error = np.where(counts, own_error, labeling.probabilities @ wanted.cells)
    if shared_names:
        return counted_error
    holders = np.flatnonzero(labeling.assignment >= 0)
    held = labeling.assignment[holders]
    rivals = labeling.probabilities[holders]
    rivals[np.arange(len(holders)), held] = 0
    runner_up = np.maximum(rivals.max(axis=1, initial=0), labeling.p_none[holders])
    mended = np.zeros(len(labeling.cells))
    mended[held] = np.minimum(runner_up / np.maximum(own_error[holders], TINY), 1)
    mended[held] *= counts[holders]
    knock_on = labeling.probabilities @ mended
    knock_on[holders] -= labeling.probabilities[holders, held] * mended[held]
    return np.nan_to_num(counted_error + knock_on)


@lru_cache(2)  # the viewer asks for every ROI
def likely_clutter(annotation: Annotation) -> Flags:
    """The ROIs that the run takes for false detections, and of which nothing is on record."""
    if annotation.labeling is None:
        return np.zeros(len(annotation), dtype=bool)
    is_open = ~annotation.named & (np.array(annotation.claim_origins) == "")
    return annotation.labeling.likely_clutter & is_open


def in_scope(annotation: Annotation, wanted: Wanted | None) -> Flags:
    """The ROIs that are wanted or named as a wanted cell, and their rivals for those names."""
    if wanted is None or annotation.labeling is None:
        return np.ones(len(annotation), dtype=bool)
    holders, contested = wanted.holders(annotation.cells), wanted.cells.copy()
    if not annotation.shared_names:
        contested[annotation.cells[holders & (annotation.cells >= 0)]] = True
    return holders | (annotation.labeling.probabilities @ contested >= RIVAL)


def suspicions(annotation: Annotation, wanted: Wanted) -> Floats:
    """Each wanted cell's doubt, shared among the doubtful ROIs near it, (n_rois,).

    For a third of the wrong names, the run gives the true cell less than 2%. Such an ROI is no
    rival by its probabilities, but it is near, and its own name is seldom a sure one.
    """
    labeling, atlas, cells = annotation.labeling, annotation.atlas, np.flatnonzero(wanted.cells)
    if labeling is None or atlas is None or annotation.shared_names or labeling.frames:
        return np.zeros(len(annotation))
    gaps = annotation.rois.positions[:, None] - labeling.cell_positions[cells]
    precisions = np.linalg.pinv(labeling.cell_covariances[cells])
    distances = np.einsum("rci,cij,rcj->rc", gaps, precisions, gaps)
    errors = np.nan_to_num(1 - labeling.confidence) * ~annotation.by_people
    shares = errors[:, None] * (1 + distances / SEARCH_WIDTH**2) ** -SEARCH_POWER
    shares[labeling.assignment[:, None] == cells] = 0
    # A cell that most animals lack is not worth a long search.
    doubts = (1 - labeling.probabilities[:, cells].max(axis=0)) * (
        atlas.at(labeling.stage).detection[cells]
    )
    return shares / np.maximum(shares.sum(axis=0), TINY) @ doubts


def expected_wrong(annotation: Annotation, wanted: Wanted | None) -> float:
    """A rival counts by its chance of being a wanted cell: its other errors harm nobody."""
    if wanted is None or annotation.labeling is None:
        return annotation.expected_wrong
    holders = wanted.holders(annotation.cells)
    of_rival = annotation.labeling.probabilities @ wanted.cells
    errors = np.where(holders, (1 - annotation.probabilities) * (annotation.cells >= 0), of_rival)
    return float(np.nansum(errors[in_scope(annotation, wanted) & ~annotation.by_people]))


def asking_order(
    annotation: Annotation, skipped: Sequence[int] = (), wanted: Wanted | None = None
) -> list[int]:
    """The ROIs that need an answer: flagged ones, the most telling ones, and last those put off."""
    if annotation.labeling is None:
        values = np.zeros(len(annotation))
    else:
        values = answer_values(annotation.labeling, annotation.shared_names, wanted)
    is_asked = in_scope(annotation, wanted)
    if wanted is not None:
        suspected = suspicions(annotation, wanted)
        values, is_asked = values + suspected, is_asked | (suspected >= SUSPECT)
    is_open = ~annotation.decided & ~likely_clutter(annotation) & is_asked
    # Someone who answered "AVA" has said all that they know of it.
    hinted = [roi for roi, origin in enumerate(annotation.claim_origins) if origin == CONFIRMED]
    hinted = [roi for roi in hinted if roi not in annotation.disputed]
    put_off = {roi: place for place, roi in enumerate([*hinted, *skipped], 1)}
    return sorted(
        # A person's wrong name misleads the run about any cell, wanted or not.
        np.flatnonzero(is_open | annotation.doubted).tolist(),
        key=lambda roi: (put_off.get(roi, 0), roi not in annotation.flags, -values[roi]),
    )
