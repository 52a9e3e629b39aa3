"""Curation's part in downloading and deleting a user's own data."""

from typing import Any

from django.contrib.auth.models import User

from labeling.exceptions import WrongState
from labeling.models import Context, Membership, Role

from ..models import Decision, Digest, Invitation, Notification, Release, Submission
from .notifications import notify
from .records import lock


def personal_data(user: User) -> dict[str, list[dict[str, Any]]]:
    tables = {
        "memberships": user.memberships.values("context__slug", "role", "created_at"),
        "submissions": Submission.objects.filter(contributor=user).values(
            "id", "context__slug", "title", "credit", "note", "licence", "state", "names",
            "handedness", "renamed", "provenance", "shares_table", "created_at",
        ),
        "releases": Release.objects.filter(created_by=user).values(
            "context__slug", "version__number", "name", "authors", "doi", "withdrawal_reason",
            "created_at",
        ),
        "decisions": Decision.objects.filter(actor=user).values(
            "context__slug", "submission_id", "action", "weight", "detail", "comment", "created_at"
        ),
        "notifications": Notification.objects.filter(user=user).values(
            "text", "comment", "created_at"
        ),
    }  # fmt: skip
    digests = Digest.objects.filter(user=user).values("is_wanted")
    return {"digest": [dict(row) for row in digests]} | {
        name: [{**row, "created_at": row["created_at"].isoformat()} for row in rows]
        for name, rows in tables.items()
    }


def obstacle_to_deletion(user: User) -> str:
    """Why the account cannot be deleted yet, with the cure; empty if it can."""
    for context in _solely_owned(user):
        if context.memberships.exclude(user=user).exists():
            return (
                f"You are the only owner of “{context.name}”. Make another member an owner, "
                "or remove its members, and then delete your account."
            )
    return ""


def pass_on_contexts(user: User) -> None:
    """Each that only the user owns goes to its oldest curator, or else its oldest member."""
    for context in _solely_owned(user):
        others = context.memberships.exclude(user=user)
        if heir := others.filter(role=Role.CURATOR).first() or others.first():
            others.filter(pk=heir.pk).update(role=Role.OWNER)
            text = f"You now own {context.name}, since its owner's account was deleted."
            notify(heir.user, text, path=context.get_absolute_url())


def before_account_deletion(user: User) -> None:
    """Remove what is only the user's. Call it in the transaction that deletes the account.

    Contributions stay, with their credit: versions never change, and a rebuild needs them.
    """
    for context in Context.objects.filter(memberships__user=user).order_by("pk"):
        lock(context)
    if obstacle := obstacle_to_deletion(user):
        raise WrongState(obstacle)
    for context in _solely_owned(user):
        is_used = (
            context.recordings.exclude(owner=user).exists()
            or context.submissions.exclude(contributor=user).exists()
        )
        if (
            is_used
            or context.releases.exists()
            or (context.is_public and context.versions.exists())
        ):
            for heir in User.objects.filter(is_superuser=True, is_active=True).exclude(pk=user.pk):
                context.memberships.create(user=heir, role=Role.OWNER)
        else:
            context.recordings.all().delete()
            context.delete()
    Submission.objects.filter(contributor=user, contribution__isnull=True).delete()
    Invitation.objects.filter(invited_by=user).delete()


def _solely_owned(user: User) -> list[Context]:
    owners = Membership.objects.filter(role=Role.OWNER)
    owned = Context.objects.filter(pk__in=owners.filter(user=user).values("context_id"))
    shared = owners.exclude(user=user).values("context_id")
    return list(owned.exclude(pk__in=shared).exclude(is_builtin=True))
