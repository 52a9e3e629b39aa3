"""Saving a change to a recording together with what it replaced, undoing it and redoing it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import timedelta
from functools import singledispatch
from typing import Any

from django.db import transaction
from django.db.models import F
from django.urls import reverse as address_of
from django.utils import timezone

from eutely.engine import Claim
from labeling import access
from labeling.exceptions import NotFound, WrongState
from labeling.models import Edit, EditStep, Handedness, Recording, RoiName, UndoneEdit
from labeling.services.preferences import remember_handedness
from labeling.services.rois import rois_of
from labeling.services.telling import tell

from . import together
from .disputes import with_disputes

Row = dict[str, Any]  # the fields of a RoiName
ROW_FIELDS = ("kind", "cells", "origin", "probability")
# An edit is large from this many ROIs, or from this share of a small recording's.
LARGE, LARGE_SHARE = 10, 0.1


def row(claim: Claim, origin: str, probability: float | None = None) -> Row:
    return dict(zip(ROW_FIELDS, (claim.kind, list(claim.cells), origin, probability), strict=True))


@singledispatch
@contextmanager
def editing(recording: Recording, user: access.Visitor) -> Iterator[None]:
    """A transaction in which `recording` is up to date and nobody else edits it."""
    if recording.editor_id is not None and recording.editor_id == user.pk:  # already inside one
        yield
        return
    access.require_proofreader(user, recording)
    with transaction.atomic():
        # Writing the row first makes a second tab wait here, on either database.
        if not Recording.objects.filter(pk=recording.pk).update(revision=F("revision")):
            raise NotFound
        recording.refresh_from_db()
        if recording.is_draft:
            raise WrongState("This recording is not started yet. Start it from the upload page.")
        recording.editor_id = user.pk
        try:
            yield
        finally:
            recording.editor_id = None


def save_edit(
    recording: Recording,
    action: str,
    summary: str,
    *,
    roi: int | None = None,
    slot: int | None = None,
    names: Mapping[int, Row | None] | None = None,
    **fields: Any,
) -> Edit:
    """Inside `editing`: set ROIs' names (None gives back the file's) and the recording's fields.

    `roi` and the keys of `names` are places. `slot` is for an ROI that comes or goes.
    """
    slots = rois_of(recording).slots
    edit = Edit(action=action, summary=summary, roi=slot if roi is None else slots[roi])
    record(recording, edit, {slots[place]: new for place, new in (names or {}).items()}, fields)
    return edit


@singledispatch
def record(
    recording: Recording, step: Edit, names: Mapping[int, Row | None], fields: Mapping[str, Any]
) -> None:
    step.author_id = recording.editor_id
    names = with_disputes(recording, step, names)
    step.recording, step.before = recording, _apply(recording, step.action, names, fields)
    recording.undone_edits.filter(author=step.author_id).delete()
    together.forget_overtaken(recording, step)
    step.save()
    if step.author_id != recording.owner_id:
        _tell_owner_if_large(recording, step)


def _tell_owner_if_large(recording: Recording, step: Edit) -> None:
    """Many small removals in a day are as much as one large edit."""
    had = step.before["fields"].get("roi_count", recording.roi_count)
    large, what = min(LARGE, max(2, round(LARGE_SHARE * had))), step.summary
    if step.action in ("delete", "clear"):
        today = recording.edits.filter(created_at__gt=timezone.now() - timedelta(days=1))
        is_large = today.filter(author=step.author_id, action=step.action).count() == large
        what = f"{large} edits like this one: {what}"
    else:
        renamed = len(step.before["names"]) if step.action == "revert" else 0
        is_large = abs(had - recording.roi_count) + renamed >= large
        is_large |= step.before["fields"].get("handedness", "") not in ("", recording.handedness)
    if is_large:
        text = f"{step.author_name} changed much of “{recording}”. {what} You can revert it."
        path = address_of("labeling:history", args=[recording.pk])
        tell(recording, [recording.owner_id], text, but=step.author_id, path=path)


@singledispatch
def last_step(recording: Recording, undone: bool = False, by: int | None = None) -> EditStep | None:
    """Anyone's, or that of the user whose id is `by`."""
    steps = recording.undone_edits.all() if undone else recording.edits.all()
    return (steps if by is None else steps.filter(author=by)).first()


def undo(*, user: access.Visitor, recording: Recording, edit_id: int | None = None) -> EditStep:
    """Take back one's own last edit. With `edit_id`, only if that one is still the last."""
    with editing(recording, user):
        edit = last_step(recording, by=user.pk)
        if edit is None:
            raise WrongState("There is nothing to undo.")
        if edit_id not in (None, edit.pk):
            raise WrongState(
                "Nothing was undone: this recording was edited in another tab. "
                f"Your last edit is now: {edit.summary}"
            )
        return reverse(recording, edit, UndoneEdit)


def redo(*, user: access.Visitor, recording: Recording, edit_id: int | None = None) -> EditStep:
    """Make the last undone edit again. With `edit_id`, only if that one is still the last."""
    with editing(recording, user):
        undone = last_step(recording, undone=True, by=user.pk)
        if undone is None:
            raise WrongState("There is nothing to redo.")
        if edit_id not in (None, undone.pk):
            raise WrongState("Nothing was redone: this recording was edited in another tab.")
        return reverse(recording, undone, Edit)


@singledispatch
def reverse(recording: Recording, step: EditStep, into: type[Edit | UndoneEdit]) -> EditStep:
    """Restores what the step replaced, and moves it to the other stack with what that replaces."""
    before = _apply(recording, step.action, *together.to_restore(recording, step))
    if "handedness" in before["fields"] and step.author_id == recording.owner_id:
        is_stated = recording.handedness != Handedness.UNKNOWN
        hand = recording.handedness if is_stated else recording.usual_handedness
        remember_handedness(recording.owner, hand)
    together.forget_overtaken(recording, step)
    step.delete()
    kept = ("author_id", "action", "summary", "roi", "reverts")
    same = {name: getattr(step, name) for name in kept}
    return into.objects.create(recording=recording, before=before, **same)


def _apply(
    recording: Recording, action: str, names: Mapping[int, Row | None], fields: Mapping[str, Any]
) -> dict[str, Any]:
    rows = recording.names.filter(roi__in=list(names)).values("roi", "disputed", *ROW_FIELDS)
    old = {values.pop("roi"): values for values in map(dict, rows)}
    before = {
        "names": {str(roi): old.get(roi) for roi in names},
        "fields": {field: getattr(recording, field) for field in fields},
    }
    if old:
        recording.names.filter(roi__in=list(old)).delete()
    RoiName.objects.bulk_create(
        RoiName(recording=recording, roi=roi, **new) for roi, new in names.items() if new
    )
    if action in ("skip", "accept", "dismiss"):  # the engine sees none, so the run stays current
        current = recording.runs.filter(revision=recording.revision)
        current.update(revision=recording.revision + 1)
        recording.refresh_from_db(fields=["current_run"])
    Recording.objects.filter(pk=recording.pk).update(revision=recording.revision + 1, **fields)
    recording.refresh_from_db(fields=["revision", *fields])
    return before
