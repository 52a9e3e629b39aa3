"""From a key press in the browser to a proofreading service."""

from dataclasses import dataclass, field
from typing import Any

from dash.development.base_component import Component

from eutely.engine import EutelyError
from labeling import access
from labeling.exceptions import InvalidInput, NotAllowed, NotFound
from labeling.models import EditStep, Recording
from labeling.proofreading import (
    comments,
    edits,
    handedness,
    history,
    placing,
    rerun,
    sheet,
    wanted,
)
from labeling.proofreading.practice import Practice
from labeling.services import first_runs
from labeling.services.names import annotation_of

from . import sent
from .panels import news
from .panels.parts import notice
from .sources import ViewedRecording
from .visit import Visit

RERUN_FAILED = "Your answers are saved, but the re-run failed, so the other names are as before."
REVERSALS = {"undo": "Undone: ", "redo": "Redone: "}
ADVANCING = ("name", "not_a_cell", "skip", "confirm", "accept_above")  # to the next ROI
# These are shown as soon as they are saved. The browser then asks for the re-run, by `work`.
AT_ONCE = ("name", "not_a_cell", "skip", "confirm")


@dataclass(frozen=True)
class Outcome:
    news: list[Component] = field(default_factory=list)
    refusal: list[Component] = field(default_factory=list)
    advance: bool = False
    select: int | None = None
    why: str = ""  # the refusal in words, for a dialog that waits for the reply

    @classmethod
    def refused(cls, why: object, shown: Component | None = None) -> "Outcome":
        return cls(refusal=[notice(str(why)) if shown is None else shown], why=str(why))


def work(visit: Visit, has_edited: bool) -> str:
    """Work the answers into the other names; it gives what went wrong, if anything did.

    Without an edit the page has just opened: a re-run may have been cut short, or soon be needed.
    """
    if (recording := _edited(visit)) is None:
        return ""
    try:
        if has_edited:
            _rerun(visit.user, recording)
        elif not recording.is_practice:
            rerun.catch_up(user=visit.user, recording=recording)
            first_runs.adopt_current(recording)
            rerun.warm_up(recording)
    except EutelyError as refusal:
        return f"{RERUN_FAILED} {refusal}"
    return ""


def look(visit: Visit, step: int | None = None) -> Outcome:
    subject, recording = visit.subject, _edited(visit)
    if recording is None or not isinstance(subject, ViewedRecording):
        return Outcome()
    before = subject.annotation
    said = news.latest(recording, before, visit.user.pk, subject.at(step).shown)
    if isinstance(recording, Practice) and recording.is_stale:
        recording.catch_up()
        last = history.last_step(recording)
        answered = news.place_of(recording, last) if last else None
        said += news.differences(before, annotation_of(recording), answered)
    return Outcome(said)


def carry_out(visit: Visit, command: dict[str, Any]) -> Outcome:
    subject, recording = visit.subject, _edited(visit)
    if recording is None or not isinstance(subject, ViewedRecording):
        raise NotAllowed("This view is for looking only.")
    action = sent.text(command.get("action"))
    who: dict[str, Any] = {"user": visit.user, "recording": recording}
    run_before, roi_id = recording.current_run_id, command.get("id")
    roi = sent.index(command.get("roi"), len(subject.annotation)) if roi_id is None else None
    shown = subject.at(sent.optional(command.get("step"))).shown
    try:
        if action == "wanted":
            names, traced = sent.texts(command.get("names")), command.get("traced") is True
            wanted.choose_cells(**who, names=names, traced=traced)
            return Outcome([news.saved("Your choice of cells is kept.")], advance=True)
        if action in ("accept_above", "dismiss"):  # they record the word of an up-to-date run
            _rerun(**who)
        # By its number, since another tab may have added or deleted ROIs.
        with edits.pointing_at(roi_id and sent.text(roi_id), **who) as place:
            roi = roi if place is None else place
            if action in ("comment", "uncomment"):
                return Outcome([news.saved(_comment(who, action, roi, command))])
            edit = _edit(visit.user, recording, action, roi, command)
    except edits.NameInUse as refusal:
        assert roi is not None
        conflict = news.conflict(refusal, roi, annotation_of(recording).id_of(roi), shown)
        return Outcome.refused(refusal, conflict)
    except edits.UnknownName as refusal:
        assert roi is not None
        return Outcome.refused(refusal, news.unknown(refusal, shown(roi)))
    except NotFound:
        what = "comment" if action == "uncomment" else "ROI"
        return Outcome.refused(f"That {what} has been deleted meanwhile.")
    except EutelyError as refusal:
        return Outcome.refused(refusal)
    said, advance = [news.saved(REVERSALS.get(action, "") + edit.summary)], action in ADVANCING
    if action in AT_ONCE:
        return Outcome(said + [news.working()] * (action != "skip"), advance=advance)
    try:
        _rerun(**who)
    except EutelyError as refusal:
        return Outcome(said, [notice(f"{RERUN_FAILED} {refusal}")])
    edited = news.place_of(recording, edit)
    if recording.is_practice:
        said += news.differences(subject.annotation, annotation_of(recording), edited)
    elif recording.current_run_id != run_before or rerun.is_stale(recording):
        said += news.changes(recording, annotation_of(recording), edited, shown)
    return Outcome(said, [], advance, shown(edited) if action in (*REVERSALS, "add") else None)


def _edited(visit: Visit) -> Recording | None:
    subject = visit.subject
    return subject.recording if isinstance(subject, ViewedRecording) and subject.editable else None


def _rerun(user: access.Visitor, recording: Recording) -> None:
    if isinstance(recording, Practice):
        recording.catch_up()
        annotation_of(recording)  # which keeps the run for the next request
    else:
        rerun.rerun(user=user, recording=recording)


def _comment(who: dict[str, Any], action: str, roi: int | None, command: dict[str, Any]) -> str:
    if action == "uncomment":
        comments.delete_comment(**who, comment_id=sent.whole(command.get("comment")))
        return "The comment is deleted."
    if roi is None:
        raise InvalidInput("Select an ROI first.")
    comments.add_comment(**who, roi=roi, text=sent.text(command.get("text")))
    return "Your comment is pinned."


def _edit(
    user: access.Visitor,
    recording: Recording,
    action: str,
    roi: int | None,
    command: dict[str, Any],
) -> EditStep:
    who: dict[str, Any] = {"user": user, "recording": recording}
    match action:
        case "undo" | "redo":
            seen, reverse = command.get("edit"), history.undo if action == "undo" else history.redo
            return reverse(**who, edit_id=0 if seen is None else sent.whole(seen))
        case "accept_above":
            return edits.accept_above(**who, threshold=sent.number(command.get("threshold")))
        case "confirm":
            seen = sent.fields(command.get("names"))
            return sheet.confirm_names(**who, names={at: sent.text(seen[at]) for at in seen})
        case "handedness":
            return handedness.set_handedness(**who, handedness=sent.text(command.get("handedness")))
        case "dismiss":
            return edits.dismiss_clutter(**who)
        case "add":
            return placing.add_roi(**who, position=sent.numbers(command.get("position")))
        case "threshold":
            return placing.set_threshold(**who, threshold=sent.number(command.get("threshold")))
        case "crop":
            low, high, across, down = (
                sent.numbers(command.get(part)) for part in ("low", "high", "across", "down")
            )
            return placing.crop(**who, low=low, high=high, axes=[across, down])
    if roi is None:
        raise InvalidInput("Select an ROI first.")
    match action:
        case "name":
            name, take = sent.text(command.get("name")), command.get("take") is True
            checked = not take and command.get("new") is not True
            return edits.give_name(**who, roi=roi, name=name, take=take, known_only=checked)
        case "move":
            return placing.move_roi(**who, roi=roi, position=sent.numbers(command.get("position")))
        case "delete":
            return placing.delete_roi(**who, roi=roi)
        case "not_a_cell":
            return edits.mark_not_a_cell(**who, roi=roi)
        case "clear":
            return edits.clear_name(**who, roi=roi)
        case "skip":
            return edits.skip(**who, roi=roi)
    raise InvalidInput("The viewer has no such command. Reload the page.")
