"""Whose work is in a lab's recording, and what becomes of it when the recording goes."""

from collections import Counter
from collections.abc import Sequence

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Count
from django.urls import reverse

from labeling import access
from labeling.exceptions import InvalidInput, NotAllowed, NotFound, QuotaExceeded
from labeling.models import Footage, Job, Lab, Recording, ShareLink
from labeling.services import quota
from labeling.services.telling import tell, who_worked_on


def colleagues_work(recording: Recording) -> dict[str, int]:
    """How many edits and comments each person but its owner has made on it."""
    work: Counter[str] = Counter()
    for rows in (recording.edits.exclude(action="skip"), recording.comments.all()):
        counts = rows.exclude(author=recording.owner_id).order_by().values_list("author__username")
        work.update({name or "former members": n for name, n in counts.annotate(Count("pk"))})
    return dict(work.most_common())


def hand_over(*, user: access.Visitor, ids: Sequence[int], to: str) -> User | None:
    """Give all of these recordings, or none, to the member of their lab with this user name."""
    with transaction.atomic():
        recordings, heir = list(access.visible_recordings(user).filter(pk__in=ids)), None
        if len(recordings) < len(set(ids)):
            raise NotFound
        for recording in recordings:
            access.require_owner(user, recording)
            heir = heir_in(recording.lab, to, recording.owner)
            pass_on(recording, heir)
        if heir and quota.used_bytes(heir) > quota.limit_of(heir):
            raise QuotaExceeded(
                f"{heir} has no room for these recordings. Choose someone else, or ask the "
                "site's administrator to raise their quota."
            )
    return heir


def heir_in(lab: Lab | None, username: str, giver: User) -> User:
    if lab is None:
        raise InvalidInput("Only a lab's recordings can be handed over. Put it in a lab first.")
    others = lab.members.filter(has_joined=True, user__is_active=True).exclude(user=giver)
    member = others.filter(user__username__iexact=username.replace("\x00", "").strip()).first()
    if member is None:
        raise InvalidInput(f"“{username[:60]}” is no other member of {lab}. Choose one who is.")
    return member.user


def pass_on(recording: Recording, heir: User) -> None:
    """Its link ends, since the former owner has it."""
    giver, recording.owner = recording.owner, heir
    Recording.objects.filter(pk=recording.pk).update(owner=heir)
    Footage.objects.filter(recording=recording).update(owner=heir)
    Job.objects.filter(pk=recording.job_id or 0).update(user=heir)
    ShareLink.objects.filter(recording=recording).delete()
    tell(
        recording,
        [heir.pk],
        f"“{recording}” has passed from {giver} to you.",
        but=None,
        topic=f"passed-on:{giver.pk}",
        of_many=f"recordings have passed from {giver} to you.",
    )


def move_to_lab(recording: Recording, lab_id: int | None) -> None:
    if lab_id != recording.lab_id:
        take_from_lab(recording)
        stays = Lab.objects.filter(pk=lab_id or 0, keeps_recordings=True).exists()
        Recording.objects.filter(pk=recording.pk).update(lab=lab_id, stays_in_lab=stays)


def take_from_lab(recording: Recording) -> None:
    """Before it is moved or deleted: refuses if the lab keeps it, or tells who loses work."""
    lab, owner = recording.lab, recording.owner
    if lab is None or recording.is_draft:
        return
    if recording.stays_in_lab and not access.manages(owner.pk, lab.pk):
        raise NotAllowed(
            f"{lab} keeps the recordings that are put in it. Hand “{recording}” over to one of "
            "its managers, who can take it out or delete it."
        )
    tell_of_loss(recording)


def tell_of_loss(recording: Recording) -> None:
    owner, lab = recording.owner, recording.lab
    tell(
        recording,
        who_worked_on(recording),
        f"{owner} has taken “{recording}” out of {lab}, with your work on it.",
        but=owner.pk,
        path=reverse("labs:labs"),
        topic=f"lost:{owner.pk}:{recording.lab_id}",
        of_many=f"recordings of {owner}'s that you worked on are no longer in {lab}.",
    )
