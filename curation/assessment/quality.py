"""What an atlas makes of a named animal: the measures of a quality report."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from labeling.engine import Animal, Atlas, Labeling, label
from labeling.pipeline import update_atlas

from .placement import Placement, place
from .scoring import score_blind

# A name is implausible if the atlas, with the names hidden, gives it less than this...
UNLIKELY = 0.01
# ...and the ROI lies this many standard deviations from the cell, once placed by the other names.
FAR = 5.0
# Without a placement (cell types, or few names), the probability alone has to be this low.
VERY_UNLIKELY = 0.002
# Log odds for the swapped names at which asymmetry alone is taken to show a mirror.
MIRROR_EVIDENCE = 8.0

MAX_IMPLAUSIBLE_SHARE = 0.12
MIN_FIT = 0.3
MAX_ACCURACY_LOSS = 0.05


@dataclass(frozen=True)
class ImplausibleName:
    roi: int
    name: str
    probability: float
    suggestion: str  # what the atlas would call the ROI; empty for no cell
    suggestion_probability: float


@dataclass(frozen=True)
class Concern:
    code: str
    message: str


@dataclass(frozen=True, eq=False)
class Quality:
    labeling: Labeling  # with the names hidden
    coverage: float
    # These two are shares of the names that the atlas has, and None if it has none of them.
    agreement: float | None
    implausible_share: float | None
    implausible: tuple[ImplausibleName, ...]
    mirrored: bool | None  # None where it cannot be told

    @property
    def concerns(self) -> list[Concern]:
        concerns = []
        if self.mirrored:
            message = (
                "Left and right look swapped: either the names are mirrored, or the file's "
                "handedness is not the one given."
            )
            concerns.append(Concern("mirror", message))
        if self.implausible_share is None:
            concerns.append(Concern("no_shared_names", "The atlas has none of these names."))
        elif self.implausible_share > MAX_IMPLAUSIBLE_SHARE:
            message = f"The atlas finds {self.implausible_share:.0%} of the names implausible."
            concerns.append(Concern("implausible_names", message))
        if self.labeling.fit < MIN_FIT:
            message = "It registers poorly: it may be bent, cropped, or of another body part."
            concerns.append(Concern("poor_fit", message))
        return concerns


def assess(atlas: Atlas, animal: Animal) -> Quality:
    labeling = label(atlas, animal.without_names())
    names = animal.sure_names
    index = {cell: i for i, cell in enumerate(atlas.cells)}
    rois = np.flatnonzero([name in index for name in names])
    cells = np.array([index[names[roi]] for roi in rois], dtype=np.int64)
    if not len(rois):
        return Quality(labeling, 0.0, None, None, (), None)

    probabilities = labeling.probabilities[rois, cells]
    best = labeling.probabilities[rois].argmax(axis=1)
    placement = None if atlas.options.shared_names else place(atlas, animal.rois.positions, names)
    if placement is None:
        doubted = probabilities < VERY_UNLIKELY
    else:
        doubted = (probabilities < UNLIKELY) & (placement.distances > FAR)
    implausible = tuple(
        ImplausibleName(
            int(roi), names[roi], float(p), labeling.names[roi], float(labeling.confidence[roi])
        )
        for roi, p in zip(rois[doubted], probabilities[doubted], strict=True)
    )
    return Quality(
        labeling=labeling,
        coverage=len(set(cells)) / len(atlas.cells),
        agreement=float((best == cells).mean()),
        implausible_share=float(doubted.mean()),
        implausible=implausible,
        mirrored=_mirrored(atlas, animal, placement),
    )


def accuracy_change(atlas: Atlas, animal: Animal, probes: Sequence[Animal]) -> float:
    """How the mean top-1 on the probes would move if the atlas learnt from the animal."""
    updated = update_atlas(atlas, animal)
    changes = [score_blind(updated, p).top1 - score_blind(atlas, p).top1 for p in probes]
    return float(np.mean(changes))


def accuracy_concerns(change: float | None) -> list[Concern]:
    if change is None or change >= -MAX_ACCURACY_LOSS:
        return []
    message = f"It would cost earlier contributions {-100 * change:.0f} points of accuracy."
    return [Concern("harms_accuracy", message)]


def _mirrored(atlas: Atlas, animal: Animal, placement: Placement | None) -> bool | None:
    if placement is None:
        return None
    if atlas.handed and animal.handedness != "unknown" and atlas.n_axes == 3:
        return placement.mirrors != (animal.handedness == "left")
    # With no handedness to contradict, only the animal's own asymmetries can tell.
    partners = dict(atlas.options.mirror_pairs)
    partners |= {second: first for first, second in partners.items()}
    swapped = [partners.get(name, name) for name in animal.sure_names]
    rival = place(atlas, animal.rois.positions, swapped)
    if rival is None or len(rival.rois) != len(placement.rois):
        return None
    evidence = rival.log_likelihood - placement.log_likelihood
    return None if abs(evidence) < MIRROR_EVIDENCE else evidence > 0
