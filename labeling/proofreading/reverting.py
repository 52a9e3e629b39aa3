"""Taking back anyone's edits. A revert is one more edit, so it too loses nothing."""

from collections.abc import Mapping, Sequence
from typing import Any

from eutely.formats.errors import counted
from eutely.formats.limits import FEWEST_ROIS
from labeling import access
from labeling.exceptions import NotAllowed, WrongState
from labeling.models import Edit, Recording
from labeling.services.loading import load_table
from labeling.services.telling import tell

from .history import editing, record
from .together import MODELS_WORD, gone_in, reverted_among, slots_in, standing_edits


def revert(*, user: access.Visitor, recording: Recording, edit_id: int) -> Edit:
    """Take back one edit, and keep all that was done since."""
    _require_last_word(user, recording)
    with editing(recording, user):
        edit, since = _edit_and_later(recording, edit_id)
        if edit.pk in reverted_among(since):
            raise WrongState("This edit is reverted already.")
        later = [each for each in standing_edits(recording) if each.pk > edit.pk]
        answered = {
            slot
            for each in later
            if each.action not in MODELS_WORD
            for slot in map(int, each.before["names"])
        }
        names = {int(slot): old for slot, old in edit.before["names"].items()}
        names = {slot: old for slot, old in names.items() if slot not in answered}
        fields = _fields_without(recording, edit, since, later)
        if not names and not fields:
            raise WrongState("Later edits have replaced all of this one. Revert those instead.")
        summary = f"Reverted: {edit.summary}"
        return _save(recording, summary, [edit], names, fields)


def go_back(*, user: access.Visitor, recording: Recording, edit_id: int) -> Edit:
    """Restore the recording as it was just before this edit."""
    _require_last_word(user, recording)
    with editing(recording, user):
        edit, since = _edit_and_later(recording, edit_id)
        names: dict[int, Any] = {}
        fields: dict[str, Any] = {}
        for each in (*since, edit):
            names |= {int(slot): old for slot, old in each.before["names"].items()}
            fields |= each.before["fields"]
        summary = f"Went back {counted(len(since) + 1, 'edit')}, to before: {edit.summary}"
        return _save(recording, summary, [*since, edit], names, fields)


def _require_last_word(user: access.Visitor, recording: Recording) -> None:
    access.require_proofreader(user, recording)
    if not access.has_last_word(user.pk, recording):
        raise NotAllowed(
            f"Only {recording.owner} or a manager of the lab can revert edits. "
            "Undo takes back your own."
        )


def _edit_and_later(recording: Recording, edit_id: int) -> tuple[Edit, list[Edit]]:
    edit = access.get_one(recording.edits.all(), pk=edit_id)
    return edit, list(recording.edits.filter(pk__gt=edit.pk))


def _fields_without(
    recording: Recording, edit: Edit, since: Sequence[Edit], later: Sequence[Edit]
) -> dict[str, Any]:
    """The fields that change if the edit had never been made. Both lists are newest first."""
    before, fields = edit.before["fields"], dict[str, Any]()
    after = {name: getattr(recording, name) for name in before}
    for each in since:
        after |= each.before["fields"]
    set_again = {name for each in later for name in each.before["fields"]}
    for name, old in before.items():
        if name == "roi_edits":
            fields[name] = _rois_without(recording, old, after[name], later)
        elif name == "skipped":
            skipped = {*after[name]} - {*old}
            fields[name] = [slot for slot in recording.skipped if slot not in skipped]
        elif name != "roi_count" and name not in set_again:
            fields[name] = old
    return {name: value for name, value in fields.items() if value != getattr(recording, name)}


def _rois_without(
    recording: Recording, before: Mapping[str, Any], after: Mapping[str, Any], later: Sequence[Edit]
) -> dict[str, Any]:
    now = dict(recording.roi_edits)
    for key in ("deleted", "placed"):
        was, became = {*before.get(key, ())}, {*after.get(key, ())}
        now[key] = sorted({*now.get(key, ())} - (became - was) | (was - became))
    if before.get("threshold") != after.get("threshold") == now.get("threshold"):
        used = {slot for each in later if each.action not in MODELS_WORD for slot in slots_in(each)}
        now["faint"] = [slot for slot in before.get("faint", ()) if slot not in used]
        now["threshold"] = before.get("threshold")
    return {key: value for key, value in now.items() if value or key in before}


def _save(
    recording: Recording,
    summary: str,
    edits: Sequence[Edit],
    names: Mapping[int, Any],
    fields: dict[str, Any],
) -> Edit:
    if "roi_edits" in fields:
        placed = (recording.placements[at]["slot"] for at in fields["roi_edits"].get("placed", ()))
        slots = {*range(len(load_table(recording))), *placed} - gone_in(fields["roi_edits"])
        if len(slots) < FEWEST_ROIS:
            raise WrongState(f"That would leave {counted(len(slots), 'ROI')}, which is too few.")
        fields["roi_count"] = len(slots)
    step = Edit(action="revert", summary=summary, reverts=[edit.pk for edit in edits])
    step.roi = edits[0].roi if len(edits) == 1 else None
    record(recording, step, names, fields)
    tell(
        recording,
        [edit.author_id for edit in edits],
        f"{step.author_name} took back an edit of yours in “{recording}”.",
        but=step.author_id,
        topic=f"reverts:{recording.pk}",
        of_many=f"of your edits in “{recording}” were taken back.",
    )
    return step
