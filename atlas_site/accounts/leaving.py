"""Deleting an account. Published versions and contributions outlive it."""

from collections.abc import Mapping

from django.contrib.auth.models import User
from django.db import transaction

from atlas_site.labs import services as labs
from curation.services.accounts import before_account_deletion, pass_on_contexts
from labeling import jobs


@transaction.atomic
def delete_account(user: User, heirs: Mapping[int, str] | None = None) -> None:
    """`heirs` names, by a lab's id, who gets the user's recordings there."""
    for member in labs.memberships_of(user):
        labs.remove(user=user, member=member, hand_over_to=(heirs or {}).get(member.lab_id, ""))
    for job in jobs.Job.objects.filter(pk__in=user.recordings.values("job_id")):
        if job.is_active:
            jobs.cancel(job)
    before_account_deletion(user)
    user.delete()


@transaction.atomic
def delete_by_administrator(user: User) -> None:
    """The user was not asked, so whatever others share passes to them: nobody else loses work."""
    user.recordings.filter(lab__isnull=False).update(stays_in_lab=True)
    pass_on_contexts(user)
    delete_account(user)
