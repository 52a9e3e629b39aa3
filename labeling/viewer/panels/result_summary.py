"""How far a result can be trusted, at a glance."""

import numpy as np
from dash import html
from dash.development.base_component import Component

from labeling.proofreading.handedness import can_mirror
from labeling.proofreading.sheet import Sheet
from labeling.services.runs import CONFIDENT

from ..sources import Result
from .parts import button, counted, notice, percent, stat

GOOD_FIT, POOR_FIT = 0.7, 0.4  # words for the fit, where 1 is as good as the training animals


def summary(result: Result) -> list[Component]:
    sheet = result.sheet
    by_people = int((sheet.by_people & sheet.named).sum())
    people = stat(f"{by_people:,}", "named by people", "In the file, or confirmed here")
    if sheet.labeling is None:
        return [stat(f"{len(sheet):,}", "ROIs"), people]
    confident = sheet.named & ((sheet.probabilities >= CONFIDENT) | sheet.by_people)
    fit = sheet.labeling.fit
    word = "good" if fit >= GOOD_FIT else "fair" if fit >= POOR_FIT else "poor"
    stats = [
        stat(
            f"{int(confident.sum()):,}",
            f"of {counted(int(sheet.named.sum()), 'name')} confident",
            f"Given by a person, or with a probability of {CONFIDENT:.0%} or more",
        ),
        stat(
            f"{sheet.expected_wrong:.{0 if sheet.expected_wrong >= 10 else 1}f}",
            "expected wrong",
            "The chances of error, summed over the names that no person gave",
        ),
        people,
        stat(
            f"{fit:.2f}",
            f"fit to the atlas: {word}",
            "1 fits as well as the atlas's own animals; 0 as badly as a random cloud",
            "poor" * (fit < POOR_FIT),
        ),
    ]
    if by_people and not result.editable:
        stats[:3] = [people, *_agreement(sheet)]
    return stats


def notices(result: Result) -> list[Component]:
    labeling, recording = result.sheet.labeling, result.recording
    if labeling is None:
        if not result.editable:
            return []
        text = (
            "This context has no atlas yet. Name cells here, then offer the recording to start one."
        )
        return [notice(text, "info")]
    if not result.editable or recording is None:
        return [notice(warning) for warning in labeling.warnings]
    ask = recording.handedness == "unknown" and can_mirror(result.sheet)
    # The question says what the engine's warning would, and takes the answer.
    found = [notice(text) for text in labeling.warnings if not (ask and "handedness" in text)]
    if ask:
        found.append(_handedness_question(labeling.handedness, labeling.handedness_probability))
    if recording.error and not recording.was_cancelled:
        found.append(notice(f"Your answers are saved, but the re-run failed. {recording.error}"))
    return found


def _agreement(sheet: Sheet) -> list[Component]:
    """For a run that did not see the names."""
    same = np.array(sheet.names) == np.array(sheet.proposals)
    agreed = int((same & sheet.by_people & sheet.named).sum())
    return [
        stat(f"{agreed:,}", "as the atlas names them", "The atlas labeled it without the names"),
        stat(f"{len(sheet.flags):,}", "doubted", "They are first in the table"),
    ]


def _handedness_question(guess: str, probability: float) -> Component:
    text = (
        f"Left and right are a guess ({guess}-handed file, {percent(probability)}). "
        "Select a cell whose side you know:"
    )
    answers = [
        button("It is on the left", "side", side="left"),
        button("It is on the right", "side", side="right"),
        button("The guess is right", "keep-hand"),
    ]
    return notice([html.Span(text), *answers], "info v-question")
