"""A context's releases."""

import json

from django.contrib import messages
from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.safestring import mark_safe
from django.views.decorators.http import require_POST, require_safe

from labeling.access import get_one, has_role, signed_in, visible_contexts
from labeling.models import Role

from ..access import get_context, get_context_as, get_version
from ..forms import ReleaseForm
from ..models import Release
from ..releases import citing, releasing
from ..releases.bundle import bundle_download
from ..releases.consent import set_consent
from ..releases.identifiers import doi_address
from ..services.standing import standing_of
from .shared import explained, paged, posted, shows_a_form, status_for, tab_values


@require_safe
def listing(request: HttpRequest, slug: str) -> HttpResponse:
    page = paged(request, releasing.releases_at(request.user, slug))
    values = {"page": page, "frame": "base.html"}
    if visible_contexts(request.user).filter(slug=slug).exists():
        context = get_context(request.user, slug)
        values |= tab_values(request, context, "releases")
        values |= {"frame": "curation/context/frame.html", "obstacle": releasing.obstacle(context)}
    return render(request, "curation/release/list.html", values)


@shows_a_form
def create(request: HttpRequest, slug: str, number: int) -> HttpResponse:
    context = get_context_as(request.user, slug, Role.OWNER)
    version = get_version(request.user, slug, number)
    lines = (" ".join(each.values()).strip() for each in releasing.suggested_authors(version))
    form = ReleaseForm(posted(request), initial={"authors": "\n".join(lines)})
    if form.is_valid():
        with explained(request, form):
            made = releasing.release(user=request.user, version=version, **form.cleaned_data)
            return redirect(made)
    values = {
        "form": form,
        "context": context,
        "version": version,
        "standing": standing_of(version),
        "obstacle": releasing.obstacle(context),
        "local_address": citing.local_address_warning(),
    }
    return render(request, "curation/release/new.html", values, status=status_for(request))


@require_safe
def detail(request: HttpRequest, slug: str, number: int) -> HttpResponse:
    release = _release(request, slug, number)
    if release.withdrawn_at:
        return render(request, "curation/release/withdrawn.html", {"release": release})
    # Escaped as JSON allows, so that no text can end the script element that holds it.
    described = json.dumps(citing.for_search_engines(release)).replace("<", "\\u003c")
    values = {
        "release": release,
        "version": release.version,
        "context": release.context,
        "standing": standing_of(release.version),
        "citation": citing.citation(release),
        "bibtex": citing.bibtex(release),
        "summary": citing.summary(release),
        "address": citing.address_of(release),
        "doi_address": release.doi and doi_address(release.doi),
        "described": mark_safe(described),
        "owns": has_role(request.user, release.context, Role.OWNER),
        "may_withdraw": releasing.may_withdraw(request.user, release),
        "may_confirm": {*releasing.own_orcids(request.user, release.authors)}
        - {*release.verified_orcids},
        "local_address": citing.local_address_warning(),
        "own_unshared": releasing.unshared_in(release).filter(contributor=request.user.pk or 0),
    }
    return render(request, "curation/release/page.html", values)


@require_safe
def bundle(request: HttpRequest, slug: str, number: int) -> FileResponse:
    return bundle_download(_release(request, slug, number))


@require_POST
def enter_doi(request: HttpRequest, slug: str, number: int) -> HttpResponse:
    release = _release(request, slug, number)
    with explained(request):
        releasing.enter_doi(user=request.user, release=release, doi=request.POST.get("doi", ""))
    return redirect(release)


@require_POST
def withdraw(request: HttpRequest, slug: str, number: int) -> HttpResponse:
    release, reason = _release(request, slug, number), request.POST.get("reason", "")
    with explained(request):
        releasing.withdraw(user=request.user, release=release, reason=reason)
    return redirect(release)


@require_POST
def confirm(request: HttpRequest, slug: str, number: int) -> HttpResponse:
    release = _release(request, slug, number)
    releasing.confirm_authorship(user=request.user, release=release)
    return redirect(release)


@require_POST
def verify_doi(request: HttpRequest, slug: str, number: int) -> HttpResponse:
    release = _release(request, slug, number)
    with explained(request):
        releasing.verify_doi(user=request.user, release=release)
    return redirect(release)


@require_POST
def share_tables(request: HttpRequest, slug: str, number: int) -> HttpResponse:
    user, release = signed_in(request.user), _release(request, slug, number)
    ids = list(releasing.unshared_in(release).filter(contributor=user).values_list("pk", flat=True))
    set_consent(user=user, ids=ids, consent=True)
    if ids:
        messages.success(request, "Thank you. The bundle now holds your tables.")
    return redirect(release)


def _release(request: HttpRequest, slug: str, number: int) -> Release:
    release: Release = get_one(releasing.releases_at(request.user, slug), version__number=number)
    return release
