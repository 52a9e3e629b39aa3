"""What an atlas makes of a named animal: the measures of a quality report."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum, auto

import numpy as np

from eutely.engine import (
    Animal,
    Atlas,
    Claim,
    Code,
    Labeling,
    code_of,
    log_evidence,
    score_names,
)
from eutely.moved.paths import moved_names
from eutely.pipeline import ImplausibleName, check_names, update_atlas
from eutely.pipeline.plausibility import MAX_IMPLAUSIBLE_SHARE

from .features import FEWEST_TO_JUDGE
from .scoring import score_blind

# Log odds from which asymmetry alone is taken to tell the names from their mirror image...
MIRROR_EVIDENCE = 2.0
# ...once an atlas has seen enough animals to know the true asymmetries from chance ones.
KNOWS_ASYMMETRY = 30

MAX_ACCURACY_LOSS = 0.05

# Every warning of the run is a concern but these, which say nothing against the recording.
HARMLESS = (Code.COLUMNS_IGNORED, Code.ATLAS_HAND_UNKNOWN)
MOST_LISTED = 40  # new names in one message

__getattr__ = moved_names(__name__)


class Finding(StrEnum):
    """The codes of a report's own concerns and notes. The rest are those of warnings."""

    MIRROR = auto()
    NO_SHARED_NAMES = auto()
    IMPLAUSIBLE_NAMES = auto()
    POOR_FIT = auto()
    NEW_CELLS = auto()
    HARMS_ACCURACY = auto()
    DUPLICATE = auto()
    SYNTHETIC = auto()
    OTHER_STRAIN = auto()
    OTHER_SEX = auto()
    OTHER_STAGE = auto()
    NO_REPORT = auto()
    SMALL_ATLAS = auto()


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
    new_cells: tuple[str, ...]
    can_judge: bool  # False if the atlas is so small that nearly anything fits

    @property
    def notes(self) -> list[Concern]:
        """What a curator should know, but that does not flag the animal."""
        notes = [each for each in as_concerns(self.labeling.warnings) if each.code in HARMLESS]
        if self.can_judge:
            return notes
        message = (
            f"The atlas is too small to judge it: with fewer than {FEWEST_TO_JUDGE} recordings, "
            "nearly anything fits. Look at the names and colours yourself."
        )
        return [Concern(Finding.SMALL_ATLAS, message), *notes]

    @property
    def concerns(self) -> list[Concern]:
        concerns = []
        if self.mirrored:
            message = (
                "Left and right look swapped. Check the names, and the file's handedness, "
                "against a cell whose side is certain."
            )
            concerns.append(Concern(Finding.MIRROR, message))
        if self.implausible_share is None:
            concerns.append(Concern(Finding.NO_SHARED_NAMES, "The atlas has none of these names."))
        elif self.implausible_share > MAX_IMPLAUSIBLE_SHARE:
            message = f"The atlas finds {self.implausible_share:.0%} of the names implausible."
            concerns.append(Concern(Finding.IMPLAUSIBLE_NAMES, message))
        noted = HARMLESS if self.can_judge else (*HARMLESS, Code.WEAK_ATLAS)
        concerns += [each for each in as_concerns(self.labeling.warnings) if each.code not in noted]
        if self.new_cells and self.implausible_share is not None:
            more = " and more" if len(self.new_cells) > MOST_LISTED else ""
            message = (
                f"The atlas lacks {', '.join(self.new_cells[:MOST_LISTED])}{more}. "
                "Check for typos, since accepting a name adds it as a cell."
            )
            concerns.append(Concern(Finding.NEW_CELLS, message))
        return concerns


def as_concerns(warnings: Iterable[str]) -> list[Concern]:
    """Each under the warning's own code, but for `poor_fit`, which the API spells so."""
    coded = ((code_of(warning), str(warning)) for warning in warnings)
    return [
        Concern(Finding.POOR_FIT if code == Code.POOR_FIT else code, text) for code, text in coded
    ]


def assess(atlas: Atlas, animal: Animal) -> Quality:
    check = check_names(atlas, animal)
    labeling, implied = check.labeling, check.implied_handedness
    new_cells = tuple(sorted(set(animal.sure_names) - {"", *atlas.cells}))
    can_judge = atlas.recordings >= FEWEST_TO_JUDGE
    if not len(check.rois):
        return Quality(labeling, 0.0, None, None, (), None, new_cells, can_judge)
    known = [name if name not in new_cells else "" for name in animal.sure_names]
    return Quality(
        labeling=labeling,
        coverage=atlas.kind.coverage(animal, [atlas.cells[cell] for cell in check.cells]),
        agreement=float(score_names(labeling, known).first.mean()),
        implausible_share=len(check.implausible) / len(check.rois),
        implausible=check.implausible,
        mirrored=(
            _swapped_names_fit_better(atlas, animal)
            if "unknown" in (implied, animal.handedness)
            else implied != animal.handedness
        ),
        new_cells=new_cells,
        can_judge=can_judge,
    )


def accuracy_change(atlas: Atlas, animal: Animal, probes: Sequence[Animal]) -> float | None:
    """How top-1 on the probes' known cells would move if the atlas learnt from the animal."""
    updated, known = update_atlas(atlas, animal), set(atlas.cells)
    changes = []
    for probe in probes:
        claims = tuple(c if known.issuperset(c.cells) else Claim() for c in probe.claims)
        probe = replace(probe, claims=claims)
        if any(probe.sure_names):
            changes.append(score_blind(updated, probe).top1 - score_blind(atlas, probe).top1)
    return float(np.mean(changes)) if changes else None


def accuracy_concerns(change: float | None) -> list[Concern]:
    if change is None or change >= -MAX_ACCURACY_LOSS:
        return []
    message = f"It would cost earlier contributions {-100 * change:.0f} points of accuracy."
    return [Concern(Finding.HARMS_ACCURACY, message)]


def _swapped_names_fit_better(atlas: Atlas, animal: Animal) -> bool | None:
    """With no handedness to contradict, only the animal's own asymmetries can tell."""
    partners = dict(atlas.options.mirror_pairs)
    partners |= {second: first for first, second in partners.items()}
    if atlas.recordings < KNOWS_ASYMMETRY or partners.keys().isdisjoint(animal.sure_names):
        return None
    swapped = tuple(
        Claim(claim.kind, tuple(partners.get(cell, cell) for cell in claim.cells))
        for claim in animal.claims
    )
    as_named, as_swapped = (
        log_evidence(atlas, Animal(animal.rois, claims)) for claims in (animal.claims, swapped)
    )
    log_odds = as_swapped - as_named
    return None if abs(log_odds) < MIRROR_EVIDENCE else log_odds > 0
