"""Which cell is this? The answers on offer for one ROI."""

import math

import numpy as np

from eutely.pipeline import Annotation

from ..payload import Choice, Question
from .status import status_of

CANDIDATES = 5  # cells; with "no atlas cell" they fit a laptop's screen
NEGLIGIBLE = 1e-3  # below this, the order of candidates means little
LIKELIER_THAN_NOT = 0.5


def questions(annotation: Annotation) -> list[Question]:
    # A run that is older than the last answer still gives its name to others.
    is_free = np.ones(len(annotation.cell_index), dtype=bool)
    if not annotation.shared_names:
        is_free[annotation.cells[annotation.told & (annotation.cells >= 0)]] = False
    return [_question(annotation, roi, is_free) for roi in range(len(annotation))]


def _question(annotation: Annotation, roi: int, is_free: np.ndarray) -> Question:
    status, is_told = status_of(annotation, roi), annotation.told[roi]
    is_models = not is_told and (annotation.cells[roi] >= 0 or not annotation.named[roi])
    chance = _known(annotation.probabilities[roi]) if is_models else None
    if is_told:
        choices = _second_thoughts(annotation, roi) if roi in annotation.flags else []
    else:
        choices = _candidates(annotation, roi, is_free)
    return {
        "chance": chance,
        "accepts": is_models and bool(annotation.probabilities[roi] > LIKELIER_THAN_NOT),
        "choices": choices,
        "flag": annotation.flags.get(roi, ""),
        "status": status.title,
        "tone": status.tone,
        "hasAnswer": annotation.claims[roi].kind != "unnamed",
    }


def _candidates(annotation: Annotation, roi: int, is_free: np.ndarray) -> list[Choice]:
    """Likeliest first. The ROI's own name, and the cells of a class on record, are among them."""
    labeling, index = annotation.labeling, annotation.cell_index
    if labeling is None:
        return [{"name": "", "cell": -1, "chance": None}]
    row = labeling.probabilities[roi]
    possible = np.flatnonzero((row >= NEGLIGIBLE) & is_free)
    on_record = (annotation.names[roi], *annotation.claims[roi].cells)
    cells = [index[name] for name in on_record if name in index]
    cells += possible[np.argsort(-row[possible], kind="stable")[:CANDIDATES]].tolist()
    choices: list[Choice] = [
        {"name": labeling.cells[cell], "cell": cell, "chance": _known(row[cell])}
        for cell in list(dict.fromkeys(cells))[:CANDIDATES]
    ]
    choices.append({"name": "", "cell": -1, "chance": _known(labeling.p_none[roi])})
    return sorted(choices, key=lambda choice: -(choice["chance"] or 0))


def _second_thoughts(annotation: Annotation, roi: int) -> list[Choice]:
    """The person's name, and what the atlas or a colleague says instead."""
    others = [each.suggestion for each in annotation.implausible if each.roi == roi]
    others.append(annotation.disputed.get(roi, ""))
    index = annotation.cell_index
    names = dict.fromkeys([annotation.names[roi], *(name for name in others if name in index), ""])
    return [{"name": name, "cell": index.get(name, -1), "chance": None} for name in names]


def _known(chance: float) -> float | None:
    return None if math.isnan(chance) else round(float(chance), 4)
