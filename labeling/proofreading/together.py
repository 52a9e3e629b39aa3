"""Several people on one recording: each has their own ROIs to answer, and their own undo."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.db import IntegrityError, transaction
from django.db.models import F
from django.utils import timezone

from labeling.exceptions import WrongState
from labeling.models import Edit, EditStep, Recording
from labeling.services.loading import load_table
from labeling.services.rois import rois_of

MODELS_WORD = ("accept", "dismiss")  # a person's later answer simply stands above these
HELD = 2  # ROIs for each person: the one in view, and the one that the viewer goes on to
HELD_FOR = timedelta(minutes=5)


def reverted_among(edits: Iterable[Edit]) -> set[int]:
    """`edits` are newest first. A revert that was itself reverted takes nothing back."""
    reverted: set[int] = set()
    for edit in edits:
        if edit.pk not in reverted:
            reverted.update(edit.reverts)
    return reverted


def standing_edits(recording: Recording) -> list[Edit]:
    """Newest first, without the reverts and what they took back."""
    edits = list(recording.edits.select_related("author"))
    reverted = reverted_among(edits)
    return [edit for edit in edits if edit.pk not in reverted and not edit.reverts]


def answers_for(recording: Recording, slot: int) -> list[Edit]:
    """Newest first. Mirroring changes how an answer is spelled, and not whose it is."""
    edits = standing_edits(recording)
    return [e for e in edits if str(slot) in e.before["names"] and e.action != "handedness"]


def last_answer(recording: Recording, slot: int) -> Edit | None:
    """The edit that gave the ROI the answer that it has."""
    return next(iter(answers_for(recording, slot)), None)


def own_order(recording: Recording, user_id: int | None, order: Sequence[int]) -> list[int]:
    """The queue for one member of a lab, whose first ROIs are then held for them.

    Last come the disputes that wait for someone else's word, and the ROIs that others hold.
    """
    if recording.is_practice or not recording.lab_id or user_id is None:
        return list(order)
    slots, disputed = rois_of(recording).slots, recording.names.exclude(disputed="")
    spoken = {
        slot
        for slot in disputed.values_list("roi", flat=True)
        if (answer := last_answer(recording, slot)) and answer.author_id == user_id
    }

    def arranged() -> tuple[list[int], list[int], bool]:
        now = timezone.now()
        holds = list(recording.holds.filter(renewed_at__gt=now - HELD_FOR))
        taken = {slot for hold in holds if hold.user_id != user_id for slot in hold.slots}
        own = sorted(order, key=lambda roi: (slots[roi] in taken, slots[roi] in spoken))
        first = [slots[roi] for roi in own[:HELD] if slots[roi] not in taken]
        recent = (hold for hold in holds if hold.renewed_at > now - HELD_FOR / 2)
        return own, first, any((hold.user_id, hold.slots) == (user_id, first) for hold in recent)

    own, first, is_held = arranged()
    if not is_held:
        with suppress(IntegrityError), transaction.atomic():  # it may have been deleted
            # Writing the row first makes a second person wait here, on either database.
            Recording.objects.filter(pk=recording.pk).update(revision=F("revision"))
            own, first, _ = arranged()
            held = {"slots": first, "renewed_at": timezone.now()}
            recording.holds.update_or_create(user_id=user_id, defaults=held)
    return own


def to_restore(recording: Recording, step: EditStep) -> tuple[dict[int, Any], dict[str, Any]]:
    """The names and fields that reverse the step. Refuses if someone else has built on it."""
    names = {int(slot): old for slot, old in step.before["names"].items()}
    fields = dict(step.before["fields"])
    later = recording.edits.filter(created_at__gt=step.created_at).exclude(author=step.author_id)
    for other in later:
        if step.action in MODELS_WORD:
            names = {slot: old for slot, old in names.items() if slot not in slots_in(other)}
        elif _overlap(step, other) or _would_undercut(recording, names, fields, other):
            raise WrongState(
                f"Nothing was changed, since it would affect a later edit by {other.author_name}: "
                f"{other.summary} Give the answer that you want, or see History."
            )
    if "skipped" in fields and ({*fields["skipped"]} ^ {*recording.skipped}) - {step.roi}:
        others = [slot for slot in recording.skipped if slot != step.roi]
        fields["skipped"] = others + [step.roi] * (step.roi in fields["skipped"])
    return names, fields


def forget_overtaken(recording: Recording, step: EditStep) -> None:
    """What others had undone can no longer be redone where this step has changed the same."""
    for undone in recording.undone_edits.exclude(author=step.author_id):
        if _overlap(step, undone):
            undone.delete()


def slots_in(step: EditStep) -> set[int]:
    placed = [step.roi] if step.roi is not None and "roi_edits" in step.before["fields"] else []
    return {*map(int, step.before["names"]), *placed}


def _overlap(step: EditStep, other: EditStep) -> bool:
    fields = step.before["fields"].keys() & other.before["fields"].keys() - {"skipped"}
    return bool(fields or slots_in(step) & slots_in(other))


def _would_undercut(
    recording: Recording, names: Mapping[int, Any], fields: Mapping[str, Any], other: Edit
) -> bool:
    """Whether an ROI that the other answered would go, or its name come back on a second ROI."""
    was_gone = gone_in(recording.roi_edits)
    gone = gone_in(fields["roi_edits"]) if "roi_edits" in fields else was_gone
    if other.action in MODELS_WORD:
        return False
    if (gone - was_gone) & slots_in(other):
        return True
    given = {row.roi: row.cells for row in recording.names.filter(kind="sure")}
    in_file = dict(enumerate([name] for name in load_table(recording).names))
    back = [old["cells"] if old else in_file.get(slot, ()) for slot, old in names.items()]
    back += [given.get(slot) or in_file.get(slot, ()) for slot in was_gone - gone]
    theirs = _cells(given.get(slot, ()) for slot in slots_in(other))
    return not recording.context.shared_names and bool(theirs & _cells(back))


def gone_in(roi_edits: Mapping[str, Any]) -> set[int]:
    return {*roi_edits.get("deleted", ()), *roi_edits.get("faint", ())}


def _cells(answers: Iterable[Iterable[str]]) -> set[str]:
    return {cell.casefold() for cells in answers for cell in cells}
