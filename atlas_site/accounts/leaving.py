"""Deleting an account. Published versions and accepted contributions outlive it."""

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet

from curation.models import Submission
from labeling import jobs
from labeling.exceptions import WrongState
from labeling.models import Context, Membership, Role


def obstacle(user: User) -> str:
    """Why the account cannot go yet, or nothing."""
    others = Membership.objects.exclude(user=user)
    shared = _owned_alone(user).filter(pk__in=others.values("context_id"))
    if names := ", ".join(f"“{context.name}”" for context in shared):
        return f"You are the only owner of {names}. Make another member an owner first."
    return ""


@transaction.atomic
def delete_account(user: User) -> None:
    if reason := obstacle(user):
        raise WrongState(reason)
    contexts = list(_owned_alone(user))
    for job in jobs.Job.objects.filter(pk__in=user.recordings.values("job_id")):
        jobs.cancel(job)
    Submission.objects.filter(contributor=user).exclude(state=Submission.State.ACCEPTED).delete()
    user.delete()
    for context in contexts:
        cited = context.is_public and context.versions.exists()
        if not (cited or context.recordings.exists() or _has_others_work(context)):
            context.delete()
        elif context.is_public:
            for administrator in User.objects.filter(is_superuser=True, is_active=True):
                Membership.objects.create(context=context, user=administrator, role=Role.OWNER)


def _has_others_work(context: Context) -> bool:
    return context.submissions.filter(contributor__isnull=False).exists()


def _owned_alone(user: User) -> QuerySet[Context]:
    owners = Membership.objects.filter(role=Role.OWNER)
    return Context.objects.filter(
        pk__in=owners.filter(user=user).values("context_id"), is_builtin=False
    ).exclude(pk__in=owners.exclude(user=user).values("context_id"))
