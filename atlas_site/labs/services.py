"""Forming a lab, joining it and leaving it."""

from collections import Counter
from dataclasses import dataclass

from django.contrib.auth.models import User
from django.core.cache import cache
from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.urls import reverse
from django.utils import timezone

from atlas_site.accounts import invitations
from atlas_site.accounts.models import SignupInvitation, digest_of
from curation.services.members import INVITATIONS_A_DAY
from curation.services.notifications import notify
from labeling import access
from labeling.catalogue import keeping
from labeling.exceptions import InvalidInput, NotAllowed, NotFound, TooManyRequests, WrongState
from labeling.models import Hold, Lab, LabMember, Recording
from labeling.models.lab import MAX_LAB_NAME_LENGTH
from labeling.services.tables import one_line

DAY = 24 * 3600


@dataclass(frozen=True)
class Parting:
    """What becomes of a member's recordings if they leave."""

    member: LabMember
    staying: list[Recording]
    going: list[tuple[Recording, dict[str, int]]]  # each with the colleagues' work in it
    heirs: list[LabMember]  # the first gets those that stay, unless another is chosen

    @property
    def work_lost(self) -> dict[str, int]:
        return dict(sum((Counter(work) for _, work in self.going), Counter[str]()).most_common())


def memberships_of(user: access.Visitor) -> QuerySet[LabMember]:
    """With the invitations that the user has not answered."""
    mine = LabMember.objects.filter(user=access.signed_in(user))
    return mine.select_related("lab").prefetch_related("lab__members__user")


def get_member(user: access.Visitor, lab_id: int, pk: int) -> LabMember:
    seen = LabMember.objects.filter(
        Q(lab__in=access.labs_of(user)) | Q(user=access.signed_in(user))
    )
    member: LabMember = access.get_one(seen, lab_id=lab_id, pk=pk)
    return member


@transaction.atomic
def create(*, user: access.Visitor, name: str) -> Lab:
    founder, name = access.signed_in(user), one_line(name)
    if not 0 < len(name) <= MAX_LAB_NAME_LENGTH:
        raise InvalidInput(f"A lab's name needs 1 to {MAX_LAB_NAME_LENGTH} characters.")
    if access.labs_of(founder).filter(name=name).exists():
        raise WrongState(f"You are in a lab called “{name}” already. Choose another name.")
    lab = Lab.objects.create(name=name)
    lab.members.create(user=founder, is_manager=True, has_joined=True)
    return lab


@transaction.atomic
def invite(*, user: access.Visitor, lab: Lab, username: str) -> LabMember:
    """They see nothing until they accept."""
    require_manager(user, lab)
    _lock(lab)
    username = one_line(username)
    invitee = User.objects.filter(username__iexact=username, is_active=True).first()
    if invitee is None:
        raise InvalidInput(
            f"Nobody here is called “{username}”. Check the user name, or give an email address."
        )
    return enrol(lab, invitee, access.signed_in(user))


def enrol(lab: Lab, invitee: User, by: User | None) -> LabMember:
    """As someone who is invited, for a caller who has checked the invitation."""
    member, is_new = lab.members.get_or_create(user=invitee)
    if member.has_joined:
        raise WrongState(f"{invitee} is in this lab already.")
    if is_new:
        notify(invitee, f"{by} invites you to the lab {lab}.", path=reverse("labs:labs"))
    return member


def invite_by_email(*, user: access.Visitor, lab: Lab, email: str) -> tuple[str, bool]:
    """The link, and whether it was mailed. It never tells whether the address has an account."""
    require_manager(user, lab)
    manager, email = access.signed_in(user), email.strip().lower()
    try:
        validate_email(email if len(email) < 255 else "")
    except ValidationError:
        raise InvalidInput("Give an email address, such as name@example.org.") from None
    # Counted apart from the invitations, which can be cancelled and sent again.
    sent = cache.get_or_set(key := f"lab-invitations:{manager.pk}:{timezone.localdate()}", 0) or 0
    if sent >= INVITATIONS_A_DAY:
        raise TooManyRequests("You have sent many invitations today. Send the rest tomorrow.", DAY)
    cache.set(key, sent + 1, DAY)
    link = invitations.invite(email, lab, manager)
    return link, invitations.send(email, link, f"{manager} invites you to the lab {lab} on Eutely.")


def get_invitation(secret: str) -> SignupInvitation:
    found = invitations.open_invitations().filter(digest=digest_of(secret), lab__isnull=False)
    if (invitation := found.first()) is None:
        raise NotFound("This invitation was used, was cancelled or has expired. Ask for a new one.")
    return invitation


@transaction.atomic
def join_by_link(*, user: access.Visitor, secret: str) -> LabMember:
    newcomer, lab = access.signed_in(user), get_invitation(secret).lab
    assert lab is not None
    _lock(lab)
    if access.labs_of(newcomer).filter(pk=lab.pk).exists():
        raise WrongState("You are in this lab already. The link stays valid for someone else.")
    get_invitation(secret).delete()
    return lab.members.update_or_create(user=newcomer, defaults={"has_joined": True})[0]


def cancel_invitation(*, user: access.Visitor, lab: Lab, pk: int) -> None:
    require_manager(user, lab)
    access.get_one(lab.invitations.all(), pk=pk).delete()


@transaction.atomic
def set_keeping(*, user: access.Visitor, lab: Lab, keeps_recordings: bool) -> None:
    """It binds only what is put in the lab from now on, and every member is told first."""
    require_manager(user, lab)
    labs = Lab.objects.filter(pk=lab.pk).exclude(keeps_recordings=keeps_recordings)
    lab.keeps_recordings = keeps_recordings
    if not labs.update(keeps_recordings=keeps_recordings):
        return
    if not keeps_recordings:
        lab.recordings.update(stays_in_lab=False)
        return
    text = f"From now on {lab} keeps what is put in it: if you leave, it passes to a manager."
    for member in lab.members.filter(has_joined=True).exclude(user=access.signed_in(user)):
        notify(member.user, text, path=reverse("labs:labs"))


def join(*, user: access.Visitor, lab_id: int) -> LabMember:
    invited = memberships_of(user).filter(lab_id=lab_id)
    if not invited.exists() or not invited.update(has_joined=True):
        raise NotFound("You have no invitation to this lab. Ask one of its managers.")
    return invited.get()


@transaction.atomic
def make_manager(*, user: access.Visitor, member: LabMember) -> None:
    require_manager(user, member.lab)
    if not LabMember.objects.filter(pk=member.pk, has_joined=True).update(is_manager=True):
        raise WrongState(f"{member.user} has not joined yet.")
    member.is_manager = True


def parting_of(member: LabMember) -> Parting:
    lab = member.lab
    others = lab.members.filter(has_joined=True).exclude(pk=member.pk).select_related("user")
    heirs = list(others.order_by("-user__is_active", "-is_manager", "id"))
    staying, going = [], []
    for recording in lab.recordings.filter(owner=member.user).select_related("owner", "lab"):
        if recording.stays_in_lab and heirs and not recording.is_draft:
            staying.append(recording)
        else:
            going.append((recording, keeping.colleagues_work(recording)))
    return Parting(member, staying, going, heirs)


def require_may_remove(user: access.Visitor, member: LabMember) -> None:
    if member.user != access.signed_in(user):
        require_manager(user, member.lab)


@transaction.atomic
def remove(*, user: access.Visitor, member: LabMember, hand_over_to: str = "") -> None:
    """Leave, decline, or remove someone. Their answers stay.

    Their recordings go with them, unless the lab keeps them or they hand them over themselves.
    """
    lab = member.lab
    require_may_remove(user, member)
    _lock(lab)
    if hand_over_to:
        if member.user != user:
            raise NotAllowed(f"Only {member.user} can hand their recordings over.")
        own = lab.recordings.filter(owner=member.user, is_draft=False)
        keeping.hand_over(user=user, ids=list(own.values_list("pk", flat=True)), to=hand_over_to)
    parting = parting_of(member)
    for recording in parting.staying:
        keeping.pass_on(recording, parting.heirs[0].user)
    for recording, _ in parting.going:
        keeping.tell_of_loss(recording)
    lab.recordings.filter(owner=member.user).update(lab=None, stays_in_lab=False)
    Hold.objects.filter(user=member.user, recording__lab=lab).delete()
    lab.invitations.filter(invited_by=member.user).delete()
    LabMember.objects.filter(pk=member.pk).delete()
    if parting.heirs:
        LabMember.objects.filter(pk=parting.heirs[0].pk).update(is_manager=True)
    else:
        lab.delete()


def _lock(lab: Lab) -> None:
    """Writing the row first makes a second change wait here, on either database."""
    if not Lab.objects.filter(pk=lab.pk).update(name=F("name")):
        raise NotFound


def require_manager(user: access.Visitor, lab: Lab) -> None:
    if not lab.members.filter(user=access.signed_in(user), is_manager=True).exists():
        raise NotAllowed(f"Only a manager of “{lab}” can do this.")
