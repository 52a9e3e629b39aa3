"""What a curator can do to a context's versions."""

from django.db import transaction

from eutely.pipeline import builtin_atlas
from labeling.access import Visitor, require_role, signed_in
from labeling.exceptions import WrongState
from labeling.models import AtlasVersion, Context, Role
from labeling.services.builtin import shipped_checksum

from ..models import Contribution, Decision, Policy, Publication
from .notes import REBUILT
from .publications import enqueue_publication, newest_of, request_publication
from .publishing import mark_waiting, start_waiting_work
from .records import checked_comment, lock, record

Kind, State = Publication.Kind, Publication.State


@transaction.atomic
def choose_current(*, user: Visitor, version: AtlasVersion, comment: str = "") -> None:
    """An older version is held as current, whatever is published, until the newest is chosen."""
    require_role(user, version.context, Role.CURATOR)
    context = lock(version.context)
    holds = version != newest_of(context).version
    Policy.objects.update_or_create(context=context, defaults={"holds_version": holds})
    if context.current_version_id == version.pk:
        return
    had_atlas = context.current_version_id is not None
    context.current_version = version
    context.save(update_fields=["current_version"])
    record(
        context,
        signed_in(user),
        Decision.Action.CHOOSE_VERSION,
        detail=f"Version {version.number}.",
        comment=checked_comment(comment),
    )
    start_waiting_work(context, had_atlas)


@transaction.atomic
def rebuild(*, user: Visitor, context: Context, comment: str = "") -> Publication:
    require_role(user, context, Role.CURATOR)
    actor, context = signed_in(user), lock(context)
    if newest_of(context).version is None:
        raise WrongState("There is no atlas to rebuild yet. Accept a submission first.")
    if waiting := context.publications.filter(state=State.WAITING, note=REBUILT).first():
        return waiting
    record(context, actor, Decision.Action.REBUILD, comment=checked_comment(comment))
    return request_publication(context, actor, Kind.REBUILD, note=REBUILT)


@transaction.atomic
def retry(*, user: Visitor, publication: Publication) -> None:
    require_role(user, publication.context, Role.CURATOR)
    lock(publication.context)
    if mark_waiting(publication.outcome.pk):
        enqueue_publication(publication.outcome)
    publication.refresh_from_db()
    if publication.state != State.WAITING:
        raise WrongState("This update has not failed, so there is nothing to retry.")


@transaction.atomic
def adopt_shipped_atlas(context: Context) -> None:
    """If this release ships another built-in atlas, publish it with the contributions replayed."""
    context, shipped = lock(context), shipped_checksum(context.slug)
    unfinished = context.publications.filter(state__in=[State.WAITING, State.FAILED])
    if newest_of(context).base_checksum == shipped or unfinished.filter(base_checksum=shipped):
        return
    atlas = builtin_atlas(context.slug)
    # A model that the site's curators chose stays; otherwise the release knows best.
    chosen = context.decisions.filter(action=Decision.Action.ADOPT_MODEL).exists()
    request_publication(
        context,
        None,
        Kind.REBUILD,
        note="A newer built-in atlas, with this site's contributions replayed.",
        base_checksum=shipped,
        adopt={} if chosen else {"model": atlas.model, "features": list(atlas.features)},
    )


def learning_curve(context: Context) -> list[dict[str, float]]:
    """Each contribution's accuracy and confidence, by the last atlas that had not seen it."""
    measured = Contribution.objects.filter(
        submission__context=context, measured_with__isnull=False
    ).order_by("measured_with__number")
    columns = ("pk", "measured_with__number", "measured_with__total_weight")
    keys = ("submission", "version", "recordings", "accuracy", "confidence")
    rows = measured.values_list(*columns, "accuracy", "confidence")
    return [dict(zip(keys, row, strict=True)) for row in rows]
