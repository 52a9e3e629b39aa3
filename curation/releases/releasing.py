"""Making a release, finding it, vouching for it, and withdrawing it."""

from collections.abc import Mapping, Sequence

from allauth.account.models import EmailAddress
from allauth.socialaccount.models import SocialAccount
from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from labeling.access import Visitor, has_role, require_role, signed_in
from labeling.exceptions import InvalidInput, NotAllowed, WrongState
from labeling.models import AtlasVersion, Context, Role
from labeling.services.versions import authors_of

from ..access import get_context
from ..models import Decision, Release, Submission
from ..services.addresses import Gone
from ..services.contexts import NOT_TEXT, check_visibility
from ..services.notifications import notify, notify_curators
from ..services.publications import weights_in
from ..services.records import checked_comment, lock, record
from .consent import shared_places
from .identifiers import checked_doi, checked_orcid

MAX_NAME_LENGTH = 60
MAX_AUTHOR_LENGTH = 200
MAX_AUTHORS = 500  # a consortium


def releases_at(user: Visitor, slug: str) -> QuerySet[Release]:
    """Open to anyone, even where the context has been hidden."""
    releases = Release.objects.filter(context__slug=slug.replace("\x00", ""))
    if not releases.exists():
        get_context(user, slug)
    return releases.select_related("context", "version__context")


def obstacle(context: Context) -> str:
    if context.is_public:
        return ""
    return "Only a public atlas has releases, since anyone must be able to check what is cited."


@transaction.atomic
def release(
    *, user: Visitor, version: AtlasVersion, name: str, authors: Sequence[Mapping[str, str]]
) -> Release:
    """Making the same release twice changes nothing."""
    require_role(user, version.context, Role.OWNER)
    owner, context = signed_in(user), lock(version.context)
    if reason := obstacle(context):
        raise WrongState(f"{reason} Make it public under Settings first.")
    check_visibility(context)
    verified = EmailAddress.objects.filter(user=owner, verified=True)
    if settings.EUTELY_MAIL_CONFIGURED and not verified.exists():
        raise NotAllowed(
            "Releasing needs a verified email address. See Change email on your account page."
        )
    name, people = _line(name, "release", MAX_NAME_LENGTH), _checked_authors(authors)
    if earlier := context.releases.filter(version=version).first():
        if (earlier.name, earlier.authors, earlier.withdrawn_at) == (name, people, None):
            return earlier
        raise WrongState(
            f"Version {version.number} is the release “{earlier.name}”, which never changes. "
            "Rebuild the atlas, and release that version."
        )
    if context.releases.filter(name__iexact=name).exists():
        raise WrongState(f"There is a release called “{name}” already. Choose another name.")
    subject = (context.organism, context.strain, context.body_part)
    made = context.releases.create(
        version=version,
        name=name,
        authors=people,
        verified_orcids=own_orcids(owner, people),
        tables=shared_places(version),
        title=context.name,
        description=context.description,
        keywords=["cell atlas", "cell identification", *filter(None, subject)],
        created_by=owner,
    )
    record(context, owner, Decision.Action.RELEASE, detail=f"Version {version.number}, as {name}.")
    _ask_for_consent(made)
    return made


@transaction.atomic
def enter_doi(*, user: Visitor, release: Release, doi: str) -> None:
    """A wrong one can be corrected, on record."""
    require_role(user, release.context, Role.OWNER)
    context, doi = lock(release.context), checked_doi(doi)
    release.refresh_from_db()
    require_standing(release)
    if doi != release.doi:
        detail = f"{doi} for {release.name}." + (f" It was {release.doi}." if release.doi else "")
        release.doi, release.doi_is_verified = doi, False
        release.save(update_fields=["doi", "doi_is_verified"])
        record(context, signed_in(user), Decision.Action.ENTER_DOI, detail=detail)


def own_orcids(user: Visitor, authors: Sequence[Mapping[str, str]]) -> list[str]:
    """Those of the authors' iDs with which the user has signed in here."""
    own = SocialAccount.objects.filter(user=user.pk or 0, provider="orcid")
    return list(
        own.filter(uid__in=[each["orcid"] for each in authors]).values_list("uid", flat=True)
    )


@transaction.atomic
def confirm_authorship(*, user: Visitor, release: Release) -> None:
    if not (orcids := own_orcids(signed_in(user), release.authors)):
        raise NotAllowed(
            "Only an author can confirm their ORCID iD, once it is connected on their account page."
        )
    lock(release.context)
    release.refresh_from_db()
    require_standing(release)
    release.verified_orcids = sorted({*release.verified_orcids, *orcids})
    release.save(update_fields=["verified_orcids"])


def verify_doi(*, user: Visitor, release: Release) -> None:
    """An administrator has followed the DOI, and found this release there."""
    if not signed_in(user).is_superuser:
        raise NotAllowed("Only the site's administrators can mark a DOI as verified.")
    same = Release.objects.filter(pk=release.pk, doi=release.doi, withdrawn_at=None)
    if not release.doi or not same.update(doi_is_verified=True):
        raise WrongState("This release has no DOI to verify.")
    release.doi_is_verified = True


def may_withdraw(user: Visitor, release: Release) -> bool:
    return user.is_superuser or has_role(user, release.context, Role.OWNER)


def require_may_withdraw(user: Visitor, release: Release) -> None:
    if not may_withdraw(signed_in(user), release):
        raise NotAllowed("Only the atlas's owners and the site's administrators can withdraw this.")


@transaction.atomic
def withdraw(*, user: Visitor, release: Release, reason: str) -> None:
    """For good. Its page stays and gives the reason; its name and version are not used again."""
    require_may_withdraw(user, release)
    actor, context = signed_in(user), lock(release.context)
    if not (reason := checked_comment(NOT_TEXT.sub("", reason))):
        raise InvalidInput("Say why the release is withdrawn. Its page will show that.")
    release.refresh_from_db()
    if release.withdrawn_at:
        return
    release.withdrawn_at, release.withdrawal_reason = timezone.now(), reason
    is_owner = has_role(actor, context, Role.OWNER)
    release.withdrawn_by = "an owner" if is_owner else "an administrator"
    release.save(update_fields=["withdrawn_at", "withdrawn_by", "withdrawal_reason"])
    action = Decision.Action.WITHDRAW_RELEASE
    record(context, actor, action, detail=f"{release.name}.", comment=reason)
    text = f"{release} was withdrawn by {release.withdrawn_by}."
    notify_curators(context, text, path=release.get_absolute_url(), but=actor)


def require_standing(release: Release) -> None:
    if release.withdrawn_at:
        raise Gone(
            f"This release was withdrawn by {release.withdrawn_by}: {release.withdrawal_reason}"
        )


def suggested_authors(version: AtlasVersion) -> list[dict[str, str]]:
    """By their share of the recordings, each with the ORCID iD that earlier releases gave."""
    earlier = version.context.releases.filter(withdrawn_at=None).order_by("id")
    orcids = {author["name"]: author["orcid"] for each in earlier for author in each.authors}
    return [{"name": name, "orcid": orcids.get(name, "")} for name in authors_of(version)]


def unshared_in(release: Release) -> QuerySet[Submission]:
    """The contributions whose tables the bundle lacks, and could still gain."""
    ids = [] if release.doi or release.withdrawn_at else list(weights_in(release.version))
    lacking = [pk for place, pk in enumerate(ids) if place not in release.tables]
    return Submission.objects.filter(pk__in=lacking).exclude(state=Submission.State.RETRACTED)


def _ask_for_consent(made: Release) -> None:
    text = f"{made} has learnt from your recordings. May its bundle hold their tables?"
    for contributor in User.objects.filter(pk__in=unshared_in(made).values("contributor_id")):
        if contributor != made.created_by:
            notify(contributor, text, path=made.get_absolute_url())


def _checked_authors(authors: Sequence[Mapping[str, str]]) -> list[dict[str, str]]:
    if not 0 < len(authors) <= MAX_AUTHORS:
        raise InvalidInput(f"Name at least one author, and at most {MAX_AUTHORS}.")
    people = [
        {
            "name": _line(author.get("name", ""), "author", MAX_AUTHOR_LENGTH),
            "orcid": checked_orcid(author.get("orcid") or ""),
        }
        for author in authors
    ]
    orcids = [person["orcid"] for person in people if person["orcid"]]
    if twice := next((orcid for orcid in orcids if orcids.count(orcid) > 1), None):
        raise InvalidInput(f"Two authors have the ORCID iD {twice}. Each person has their own.")
    return people


def _line(text: str, of: str, most: int) -> str:
    text = " ".join(NOT_TEXT.sub("", text).split())
    if not any(map(str.isalnum, text)) or len(text) > most:
        raise InvalidInput(f"Give the {of} a name, of up to {most} characters.")
    return text
