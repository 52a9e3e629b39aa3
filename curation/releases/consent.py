"""A contributor's say in whether releases hold the tables that they offered."""

from collections.abc import Iterable

from django.db import transaction

from labeling.access import Visitor, signed_in
from labeling.exceptions import NotFound
from labeling.models import AtlasVersion, Context

from ..models import Decision, Submission
from ..services.publications import weights_in
from ..services.records import lock, record


def shared_places(version: AtlasVersion) -> list[int]:
    """The places, among its contributions, of those whose tables may be published now."""
    willing = version.context.submissions.filter(shares_table=True)
    ids = set(willing.exclude(state=Submission.State.RETRACTED).values_list("pk", flat=True))
    return [place for place, pk in enumerate(weights_in(version)) if pk in ids]


@transaction.atomic
def set_consent(*, user: Visitor, ids: Iterable[int], consent: bool) -> None:
    """Releases that have no DOI yet gain the tables. No release ever loses one."""
    contributor, ids = signed_in(user), set(ids)
    own = contributor.submissions.filter(pk__in=ids)
    if own.count() < len(ids):
        raise NotFound("Only its contributor can consent to a submission's table being published.")
    detail = f"Releases may {'' if consent else 'not '}hold its table."
    for context in Context.objects.filter(pk__in=own.values("context_id")).order_by("pk"):
        lock(context)
        for submission in own.filter(context=context, shares_table=not consent).only("pk"):
            own.filter(pk=submission.pk).update(shares_table=consent)
            action = Decision.Action.CONSENT
            record(context, contributor, action, submission=submission, detail=detail)
        for release in context.releases.filter(doi="", withdrawn_at=None).select_related("version"):
            release.tables = sorted({*release.tables, *shared_places(release.version)})
            release.save(update_fields=["tables"])
