"""How far a result can be trusted, at a glance."""

from typing import Any

import numpy as np
from dash import html
from dash.development.base_component import Component
from django.urls import reverse

from eutely.engine import (
    GOOD_FIT,
    OTHER_HAND,
    POOR_FIT,
    SURE_OF_HAND,
    Code,
    Labeling,
    Notice,
    code_of,
)
from eutely.pipeline import CONFIDENT, Annotation
from eutely.pipeline.annotation import NameCode
from eutely.pipeline.choosing import ChoiceCode
from eutely.pipeline.plausibility import MAX_IMPLAUSIBLE_SHARE
from labeling.models import HandSource, Recording
from labeling.proofreading.handedness import can_mirror, was_settled
from labeling.proofreading.order import Wanted, asking_order, expected_wrong, likely_clutter
from labeling.proofreading.sides import sided_pairs
from labeling.services.summaries import hand_source

from ..sources import ViewedRecording
from .parts import Notices, attributes, button, counted, dismissible, percent, stat, with_help

ALL_ANSWERED = "Every ROI has an answer. Download the names, or offer them to the atlas."
WANTED_ANSWERED = "The cells that you need all have an answer, and so have their rivals."
FRAME_ANSWERED = "Every ROI of this frame has an answer."
NO_ATLAS = "There is no atlas yet. Name cells here, then offer the recording to start one."
NONE_FITS = Notice(
    ChoiceCode.NO_ATLAS_FITS,
    "None of the atlases fits this recording well, and this one only comes nearest. "
    "Check that it is the right one before you use the names.",
)
HAND_DOUBTS = (Code.HAND_DISSENTS, Code.HAND_NOT_GIVEN, Code.HAND_CONTRADICTED, Code.HAND_UNUSUAL)
# What these warnings ask a user to check is changed on the details page.
CURED_BY_SETTINGS = (NONE_FITS.code, Code.POOR_FIT, Code.POSITION_ONLY, NameCode.NAMES_DOUBTED)


def summary(result: ViewedRecording, wanted: Wanted | None) -> list[Component]:
    annotation, labeling = result.annotation, result.annotation.labeling
    by_people = int((annotation.by_people & annotation.named).sum())
    people = stat(f"{by_people:,}", "named by people", "In the file, or confirmed here")
    if labeling is None:
        return [stat(f"{len(annotation):,}", "ROIs"), people]
    if by_people and annotation.blind:
        return [people, *_agreement(annotation), *_stage(annotation), _fit(labeling)]
    wrong, doubted = expected_wrong(annotation, wanted), int(annotation.doubted.sum())
    stats = [
        stat(
            f"{wrong:.{0 if wrong >= 10 else 1}f}",
            ["expected wrong", *_scope(wanted)] if result.editable else "expected wrong",
            "The chances of error, summed over the names that no person gave",
            "v-lead",
        ),
        stat(
            f"{int(annotation.confident.sum()):,}",
            f"of {int(annotation.named.sum()):,} confident",
            f"A person's, unless the atlas doubts it, or with a probability of {CONFIDENT:.0%}",
        ),
        people,
    ]
    if doubted:
        stats.append(stat(f"{doubted:,}", "doubted", "They are asked about first", "poor"))
    if clutter := int(likely_clutter(annotation).sum()):
        stats.append(stat(f"{clutter:,}", "likely clutter", "Greyed out, and not asked about"))
    return [*stats, *_stage(annotation), _fit(labeling), *_hand(result, labeling)]


def notices(result: ViewedRecording, wanted: Wanted | None = None) -> Notices:
    annotation, labeling = result.annotation, result.annotation.labeling
    recording = result.recording if result.editable else None
    found = Notices([], [])
    if labeling is None:
        if recording is not None:
            found.banners.append(dismissible("no-atlas", NO_ATLAS, "info"))
        return found
    source = hand_source(recording, annotation) if recording else None
    is_open = recording is not None and _is_hand_open(recording, annotation, labeling, source)
    for warning in _warnings(result, labeling):
        code = code_of(warning)
        if code in HAND_DOUBTS and (is_open or source == HandSource.NAMES):
            continue  # the question says the same and takes the answer, or names have given it
        if code == Code.CHANNELS_REORDERED and result.stored:
            continue  # the page says it, with the button that cures it
        words = with_help(warning)
        if result.stored and result.stored.owner_id == result.user_id and code in CURED_BY_SETTINGS:
            address = reverse("labeling:details", args=[result.stored.pk]) + "#relabel"
            words += [" · ", html.A("Change the settings", href=address)]
        if _puts_all_in_doubt(code, annotation):
            found.banners.append(dismissible(code, words))
        else:
            found.notes.append(dismissible(code, words, ""))
    if is_open and (question := _hand_question(labeling, source)):
        found.banners.insert(0, question)
    if recording is not None and not asking_order(annotation, wanted=wanted):
        done = WANTED_ANSWERED if wanted else FRAME_ANSWERED if result.steps else ALL_ANSWERED
        found.banners.append(dismissible("answered", done, "success"))
    if recording is not None and recording.error and not recording.was_cancelled:
        text = f"Your answers are saved. {recording.error}"
        found.banners.append(dismissible(f"job-{recording.job_id}", text))
    return found


def _warnings(result: ViewedRecording, labeling: Labeling) -> tuple[str, ...]:
    """The choice of atlas was judged before any run or edit, so only this run's fit counts."""
    warnings, choice = result.annotation.warnings, result.stored and result.stored.atlas_choice
    if not choice or choice.get("code") != NONE_FITS.code or labeling.fit >= GOOD_FIT:
        return warnings
    return (NONE_FITS, *(each for each in warnings if code_of(each) != Code.POOR_FIT))


def _scope(wanted: Wanted | None) -> list[Any]:
    label = "all cells"
    if wanted is not None:
        counts = {"cell": int(wanted.cells.sum()), "traced ROI": int(wanted.rois.sum())}
        label = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
    return [" among ", _link(label, "wanted", "Choose the cells that you need")]


def _link(label: Any, action: str, hint: str) -> Component:
    extra = attributes(data_action=action)
    return html.Button(label, className="v-link", type="button", title=hint, **extra)


def _hand(result: ViewedRecording, labeling: Labeling) -> list[Component]:
    """The handedness on show, and where it came from."""
    recording = result.recording
    source = hand_source(recording, result.annotation) if recording else None
    if not source:
        return []
    text, name = f", {source.label}", f"{labeling.handedness.capitalize()}-handed"
    if source in (HandSource.CELLS, HandSource.REMEMBERED):
        text += _chance_of_hand(labeling)
    if recording and source == HandSource.BATCH:
        text += f" ({percent(recording.batch_hand['probability'])})"
    may_change = result.stored and can_mirror(result.annotation)
    shown = _link(name, "sides", "Settle left and right") if may_change else name
    return [html.Div([shown, text], id="hand", className="v-stat")]


def _stage(annotation: Annotation) -> list[Component]:
    stages, labeling = annotation.atlas and annotation.atlas.stages, annotation.labeling
    if not stages or labeling is None or labeling.stage is None:
        return []
    if stages.unit == "frames":
        return [stat(f"{labeling.stage:.4g}", "stage", "In the frames of the atlas's animals")]
    hint = "How many cells the atlas's animals have at the age that fits best"
    return [stat(f"{labeling.stage:.0f}-cell", "stage", hint)]


def _fit(labeling: Labeling) -> Component:
    fit = labeling.fit
    word = "poor" if fit < POOR_FIT else "good" if fit >= GOOD_FIT else "fair"
    if Code.LOOSE_FIT in labeling.warning_codes and fit >= POOR_FIT:
        word = "loose"
    hint = "1 fits the atlas as well as its own animals; 0 as badly as a random cloud"
    return stat(f"{fit:.2f}", f"fit to the atlas: {word}", hint, "poor" if fit < POOR_FIT else "")


def _puts_all_in_doubt(code: str, annotation: Annotation) -> bool:
    given = (annotation.by_people & annotation.named).sum()
    is_misnamed = len(annotation.implausible) > MAX_IMPLAUSIBLE_SHARE * given
    # Many wrong names spoil the fit and mislead about the hand, so their warning stands alone.
    if is_misnamed:
        return code == NameCode.NAMES_DOUBTED
    of_fit = (NONE_FITS.code, Code.POOR_FIT, Code.LOOSE_FIT)
    return code in (*of_fit, Code.HAND_OVERRULED, Code.WEAK_ATLAS)


def _agreement(annotation: Annotation) -> list[Component]:
    """For a run that did not see the names."""
    same = np.array(annotation.names) == np.array(annotation.proposals)
    agreed = int((same & annotation.by_people & annotation.named).sum())
    return [
        stat(f"{agreed:,}", "as the atlas names them", "The atlas labelled it without the names"),
        stat(f"{len(annotation.flags):,}", "doubted", "They are first in the table"),
    ]


def _chance_of_hand(labeling: Labeling) -> str:
    """Without a fit, the probability is as much a guess as the names are."""
    return "" if labeling.fit < POOR_FIT else f" ({percent(labeling.handedness_probability)})"


def _is_hand_open(
    recording: Recording, annotation: Annotation, labeling: Labeling, source: HandSource | None
) -> bool:
    if source in (None, HandSource.NAMES) or not sided_pairs(annotation):
        return False
    if source == HandSource.BATCH:
        is_guess = recording.handedness == "unknown"
        return is_guess or not set(HAND_DOUBTS).isdisjoint(labeling.warning_codes)
    if source == HandSource.STATED:
        return Code.HAND_CONTRADICTED in labeling.warning_codes and not was_settled(recording)
    return True


def _hand_question(labeling: Labeling, source: HandSource | None) -> Component | None:
    """None where the estimate is sure enough for the summary's line to do."""
    side, chance = labeling.handedness, labeling.handedness_probability
    other, style = OTHER_HAND[side], "warning"
    code = next((code for code in HAND_DOUBTS if code in labeling.warning_codes), "")
    if not code and chance >= SURE_OF_HAND:
        return None
    if source == HandSource.BATCH and code in ("", Code.HAND_NOT_GIVEN):
        doubt, style = f"Sides rest on a guess from the whole upload: {side}-handed.", "info"
    elif source == HandSource.BATCH:
        doubt = f"The upload as a whole is {side}-handed, but this file looks {other}-handed."
    elif code == Code.HAND_CONTRADICTED:
        doubt = f"Sides may be swapped: stated {side}-handed, but looks {other}-handed."
    elif code == Code.HAND_UNUSUAL:
        doubt = f"Your last file was {other}-handed, but this one looks {side}-handed."
    else:
        basis = "your last file's hand" if source == HandSource.REMEMBERED else "a guess"
        doubt, style = f"Sides rest on {basis}: {side}-handed{_chance_of_hand(labeling)}.", "info"
    code = code or Code.HAND_NOT_GIVEN
    words = [*with_help(Notice(code, doubt)), " ", button("Settle left and right", "sides")]
    return dismissible(code, words, style)
