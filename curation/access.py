"""Who may see what curation stores. As in `labeling.access`, what is private is not found."""

from contextlib import suppress
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Q, QuerySet

from labeling import access
from labeling.access import Visitor, contexts_with_role, get_one, require_role
from labeling.exceptions import NotFound
from labeling.models import AtlasVersion, Context, Role

from .models import Submission
from .services.addresses import refusal_at

# Too large to fetch for every row of a list.
HEAVY_FIELDS = ("names", "fingerprint")


def visible_submissions(user: Visitor) -> QuerySet[Submission]:
    """A user's own, and those offered to the contexts that they curate, unless withdrawn."""
    if not isinstance(user, User):
        return Submission.objects.none()
    return _with_details(Q(contributor=user) | _curated_by(user))


def own_submissions(user: User) -> QuerySet[Submission]:
    return _with_details(Q(contributor=user))


def curated_submissions(user: Visitor) -> QuerySet[Submission]:
    return _with_details(_curated_by(user))


def get_submission(user: Visitor, pk: int | str) -> Submission:
    submission: Submission = get_one(visible_submissions(user), pk=pk)
    return submission


def get_context(user: Visitor, slug: str) -> Context:
    """An address that was once public says what became of it."""
    try:
        return access.get_context(user, slug)
    except NotFound:
        raise refusal_at(slug) from None


def get_version(user: Visitor, slug: str, number: int | str) -> AtlasVersion:
    return access.get_version(user, get_context(user, slug).slug, number)


def get_downloadable(user: Visitor, slug: str, number: int | str) -> AtlasVersion:
    """A released version stays open where its context has been hidden."""
    with suppress(NotFound):
        released = AtlasVersion.objects.filter(release__isnull=False, release__withdrawn_at=None)
        version: AtlasVersion = get_one(released, context__slug=slug, number=number)
        return version
    return get_version(user, slug, number)


def get_context_as(user: Visitor, slug: str, role: Role) -> Context:
    context = get_context(user, slug)
    require_role(user, context, role)
    return context


def _curated_by(user: Visitor) -> Q:
    curated = Q(context__in=contexts_with_role(user, Role.CURATOR))
    return curated & ~Q(state=Submission.State.WITHDRAWN)


def _with_details(condition: Any) -> QuerySet[Submission]:
    return (
        Submission.objects.filter(condition)
        .select_related("context__current_version", "report", "contribution")
        .defer(*HEAVY_FIELDS, "context__current_version__contributions")
    )
