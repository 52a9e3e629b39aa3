"""Choosing the atlas that explains a recording best.

Counts, outlines and features only say which atlas to try first. Once one fits well, the only
others worth their time are those of the same cells, or of as many.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path

import numpy as np

from eutely import engine
from eutely.engine import (
    GOOD_FIT,
    POOR_FIT,
    Appraisal,
    Atlas,
    Floats,
    Handedness,
    LabelOptions,
    Notice,
)
from eutely.formats import Table

from .animals import animal_from, count_axes
from .atlases import builtin_atlas
from .builtin.registry import BUILTINS

AUTO = "auto"
# Unlikeliness is how far a recording's count and slenderness are from an atlas's, in log ratios,
# plus these.
FEATURE_LACKING = 0.3  # the recording lacks one of the atlas's: labs do drop their colours
COLOUR_UNUSED = 1.2  # the atlas has no use for the recording's colours
NAMES_UNKNOWN = 3.0  # it lacks all the recording's names; in proportion for fewer
ANY_COUNT = 0.3  # it has stages, so that its count would suit any recording
AS_LIKELY = 0.15  # atlases this close in unlikeliness are both tried
SAME_CELLS = 0.5  # share of two atlases' cells that both have, from which they are of one organ
FEWEST_TELLING = 12  # ROIs; fewer can be laid on some part of any atlas
LEAST_EVIDENCE = 10.0  # log; an atlas that hardly beats chance gives any cloud a good fit
# A searched atlas this fit, with this much log evidence, is the animal's: no other is searched.
FAIR_FIT, AMPLE_EVIDENCE = 0.5, 60.0
MARGIN = 0.1  # of the log evidence: what an atlas must gain over one that is listed before it
MOST_SEARCHED = 4  # atlases, for a bend, a crop or the like, which costs several labelings each
MOST_MENTIONED = 3  # other atlases in the reason


class ChoiceCode(StrEnum):
    NO_ATLAS_FITS = "no-atlas-fits"
    ATLAS_GUESSED = "atlas-guessed"
    OTHER_PART = "other-part"
    NOT_COVERED = "animal-not-covered"


@dataclass(frozen=True, eq=False, repr=False)
class Choice:
    name: str
    atlas: Atlas
    fits: Mapping[str, float]  # of each atlas that was tried, from 0 to 1
    reason: str  # a Notice if the choice is in doubt
    appraisal: Appraisal | None = None  # the chosen atlas's, which labeling goes on from

    def __repr__(self) -> str:
        return f"<Choice: {self.name}, fit {self.fit:.2f}>"

    @property
    def fit(self) -> float:
        return self.fits[self.name]

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return (self.reason,) if isinstance(self.reason, Notice) else ()


def is_auto(atlas: object) -> bool:
    """A file of that name is an atlas."""
    named = isinstance(atlas, str | os.PathLike) and os.fspath(atlas) == AUTO
    return named and not Path(AUTO).is_file()


def choose_atlas(
    table: Table,
    atlases: Mapping[str, Atlas] | None = None,
    *,
    titles: Mapping[str, str] | None = None,
    ignore_names: bool = False,
    handedness: Handedness = "unknown",
    usual_handedness: Handedness = "unknown",
    options: LabelOptions | None = None,
) -> Choice:
    """Among the built-in atlases, or among `atlases`, of which the earlier win a close call."""
    if atlases is None:
        atlases = {name: builtin_atlas(name) for name in BUILTINS}
    if table.movie is not None:
        table = table.movie.still(len(table.movie.frame_numbers) // 2)
    table = table.middle_frame()
    n_axes = count_axes(table.rois)
    usable = {name: atlas for name, atlas in atlases.items() if atlas.n_axes == n_axes}
    if not usable:
        raise engine.UnusableRecording(
            f"No atlas fits: this recording is {n_axes}D, and none of them is. Check its column "
            '"z", or train an atlas of your own.'
        )
    odds = {name: _unlikeliness(table, atlas, ignore_names) for name, atlas in usable.items()}
    order, found = sorted(usable, key=odds.__getitem__), dict[str, Appraisal]()
    if len(table) < FEWEST_TELLING:
        order = [name for name in order if _is_about(usable[name], len(table))] or order[:1]

    def are_rivals(one: str, other: str) -> bool:
        cells, others = set(usable[one].cells), set(usable[other].cells)
        same = len(cells & others) >= SAME_CELLS * len(cells | others)
        return same or abs(odds[one] - odds[other]) <= AS_LIKELY

    for thorough in (False, True):
        good: list[str] = []
        for name in order:
            if not good or any(are_rivals(name, each) for each in good):
                animal = animal_from(table, (), atlas=usable[name], handedness=handedness)
                animal = replace(animal, usual_handedness=usual_handedness)
                found[name] = _appraised(animal, usable[name], options, thorough)
                good += [name] * _is_good(found[name], thorough)
        if good or len(table) < FEWEST_TELLING:
            break
        order = sorted(order, key=lambda name: -max(found[name].log_evidence, 0))[:MOST_SEARCHED]

    fitting = [name for name in usable if name in found and found[name].fit >= POOR_FIT]
    most = max((found[name].log_evidence for name in fitting), default=0.0)
    close = (name for name in fitting if found[name].log_evidence >= most - MARGIN * abs(most))
    best = next(close, min(found, key=odds.__getitem__))
    reason = _reason(best, found, len(usable), len(table), titles or {})
    fits = {name: each.fit for name, each in found.items()}
    return Choice(best, usable[best], fits, reason, found[best])


def usual_count(atlas: Atlas, n_rois: int) -> float:
    """How many cells its recordings have; at the nearest stage, if it has stages."""
    return atlas.kind.usual_count(n_rois)


def _is_about(atlas: Atlas, n_rois: int) -> bool:
    return 0.5 <= n_rois / usual_count(atlas, n_rois) <= 2


def _slenderness(points: Floats, weights: Floats | None = None) -> float:
    """Its length over its width."""
    variances = np.linalg.eigvalsh(np.cov(points.T, aweights=weights, bias=True))
    return float(np.sqrt((variances[-1] + 1e-12) / (max(variances[-2], 0.0) + 1e-12)))


def _unlikeliness(table: Table, atlas: Atlas, ignore_names: bool) -> float:
    columns = set(table.rois.columns)
    lacking = sum(
        bool(each.columns) and columns.isdisjoint(each.columns) for each in atlas.space.encoders
    )
    unused = len(table.channels) > 1 and not atlas.space.channels
    named = not ignore_names and any(table.names)
    names = list(filter(None, animal_from(table, atlas=atlas).sure_names)) if named else []
    unknown = len(set(names) - set(atlas.cells)) / max(len(set(names)), 1)
    typical = atlas.nearest_to(engine.Animal(table.rois))
    cells = _slenderness(typical.prior.mean[:, : atlas.n_axes], typical.counts)
    ratios = len(table) / usual_count(atlas, len(table)), _slenderness(table.rois.positions) / cells
    apart = float(np.abs(np.log(ratios)).sum()) + ANY_COUNT * atlas.kind.reads_frames
    return apart + FEATURE_LACKING * lacking + COLOUR_UNUSED * unused + NAMES_UNKNOWN * unknown


def _appraised(
    animal: engine.Animal, atlas: Atlas, options: LabelOptions | None, thorough: bool
) -> Appraisal:
    quick = LabelOptions((options or LabelOptions()).registration)
    if not atlas.kind.names_one_roi:
        # Types give no evidence that compares, so they are chosen only where no cells fit.
        return Appraisal(engine.label(atlas, animal).fit, 0.0)
    if thorough and atlas.kind.reads_frames:  # false or missed ROIs belie the stage
        run = engine.label(atlas, animal, quick)
        evidence = run.diagnostics["evidence_per_roi"] * run.diagnostics["believed_rois"]
        is_loose = engine.Code.LOOSE_FIT in run.warning_codes  # as any embryo is
        return Appraisal(min(run.fit, FAIR_FIT) if is_loose else run.fit, evidence)
    return engine.appraise(atlas, animal, quick, thorough=thorough)


def _is_good(appraisal: Appraisal, searched: bool) -> bool:
    if searched and appraisal.fit >= FAIR_FIT and appraisal.log_evidence >= AMPLE_EVIDENCE:
        return True
    return appraisal.fit >= GOOD_FIT and appraisal.log_evidence >= LEAST_EVIDENCE


def _reason(
    best: str, found: Mapping[str, Appraisal], count: int, n_rois: int, titles: Mapping[str, str]
) -> str:
    title, fit = titles.get(best, best), found[best].fit
    if n_rois < FEWEST_TELLING and count > 1:
        text = (
            f"{n_rois} ROIs are too few to tell atlases apart. Check that {title} is the right one."
        )
        return Notice(ChoiceCode.ATLAS_GUESSED, text)
    if fit < POOR_FIT:
        text = (
            f"None of the atlases fits this recording. It was labelled with {title}, the likeliest "
            "by its cells' number and colours, so the names are little better than guesses."
        )
        return Notice(ChoiceCode.NO_ATLAS_FITS, text)
    if fit < GOOD_FIT:
        text = (
            f"None of the atlases fits this recording well. {title} comes nearest, at {fit:.2f} "
            "out of 1, which another animal or organ can reach too. Check that it is the right one."
        )
        return Notice(ChoiceCode.NO_ATLAS_FITS, text)
    others = sorted(set(found) - {best}, key=lambda name: (-found[name].fit, name))
    listed = [f"{titles.get(n, n)} ({found[n].fit:.2f})" for n in others[:MOST_MENTIONED]]
    sentences = [
        # Without its fit: the labeling that follows gives that, and may better it.
        f"Chose {title}, which fits well and explains the ROIs better than any other tried."
        if others
        else f"Chose {title}, which fits the ROIs well.",
        f"Their fits, out of 1: {', '.join(listed)}." if listed else "",
        "The other atlases expect other cells or colours." if len(found) < count else "",
    ]
    return " ".join(filter(None, sentences))
