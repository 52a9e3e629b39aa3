"""One handedness for the files of one microscope, estimated from them all."""

import uuid
from collections.abc import Sequence

from django.db import transaction
from django.db.models import F

from eutely.pipeline import workflow
from labeling import access
from labeling.exceptions import InvalidInput, NotFound, WrongState
from labeling.models import Handedness, Recording

from .loading import load_labeling
from .runs import enqueue_labeling, stack_of


@transaction.atomic
def share_handedness(*, user: access.Visitor, ids: Sequence[int]) -> list[Recording]:
    """Make a batch of recordings that were uploaded one by one, with no hand stated."""
    members = list(access.own_recordings(user).filter(pk__in=ids).order_by("id"))
    if len(members) < len(set(ids)):
        raise NotFound
    if len(members) < 2:
        raise InvalidInput("Give at least two recordings of one microscope.")
    for member in members:
        if member.is_draft or member.handedness != Handedness.UNKNOWN:
            raise WrongState(
                f"“{member.title}” is not started, or has its handedness already. Leave it out, "
                "or label it again with the handedness “unknown”."
            )
    Recording.objects.filter(pk__in=ids).update(batch=uuid.uuid4(), batch_hand={})
    settle(members[0].pk, has_ended=False)
    return list(access.own_recordings(user).filter(pk__in=ids).order_by("id"))


@transaction.atomic
def settle(recording_id: int, has_ended: bool = True) -> None:
    """Once none of this recording's batch waits for a first run, label all with one hand."""
    batch = Recording.objects.filter(pk=recording_id).values_list("batch", flat=True).first()
    waiting = Recording.objects.filter(batch=batch, batch_hand={}, handedness=Handedness.UNKNOWN)
    # Writing the rows first makes a second worker wait here, and then find nothing to do.
    if batch is None or not waiting.update(revision=F("revision")):
        return
    members = list(waiting.select_related("current_run", "job", "context", "owner").order_by("id"))
    if any(
        each.is_busy and not each.current_run and not (has_ended and each.pk == recording_id)
        for each in members
    ):
        return
    votes = {
        each: workflow.Vote.of(load_labeling(each.current_run), stack_of(each))
        for each in members
        if each.current_run
    }
    shared, hands = workflow.share_hand([*votes.values()])
    if len(votes) < 2 or shared.handedness == "unknown":
        return
    for member, hand in zip(votes, hands, strict=True):
        found = {
            "handedness": hand.handedness,
            "probability": shared.probability,
            "notices": [[notice.code, str(notice)] for notice in hand.notices],
        }
        Recording.objects.filter(pk=member.pk).update(
            handedness=hand.handedness,
            usual_handedness=hand.usual_handedness,
            batch_hand=found,
            revision=F("revision") + 1,
        )
        member.refresh_from_db()
        enqueue_labeling(member)
