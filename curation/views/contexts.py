"""Finding, starting and setting up contexts."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST, require_safe

from labeling.access import has_role, signed_in
from labeling.catalogue.describing import covered_by
from labeling.exceptions import WrongState
from labeling.forms import ids_in
from labeling.models import Context, Role

from ..access import get_context, get_context_as, get_version
from ..curve import lay_out
from ..forms import ContextForm, FeaturesField, FileContextForm, PolicyForm
from ..services import contexts, held_out, hiding, own_atlas
from ..services.publications import unfinished_publications
from ..services.records import policy_of
from ..services.standing import standing_of
from ..services.versions import learning_curve
from .shared import explained, paged, posted, render_tab, shows_a_form, status_for


@shows_a_form
def create(request: HttpRequest) -> HttpResponse:
    user, from_file = signed_in(request.user), request.GET.get("from") == "file"
    form = ContextForm(posted(request), initial={"features": ["color"]})
    if from_file:
        form = FileContextForm(posted(request), request.FILES or None, without=contexts.METHOD)
    if form.is_valid():
        with explained(request, form):
            fields = dict(form.cleaned_data)
            atlas_file = fields.pop("atlas", None)
            return redirect(contexts.create(user=user, fields=fields, atlas_file=atlas_file))
    values = {"form": form, "start": "file" if from_file else "nothing"}
    return render(request, "curation/new_context.html", values, status=status_for(request))


@shows_a_form
def fork(request: HttpRequest, slug: str) -> HttpResponse:
    source = get_context(request.user, slug)
    contexts.require_may_fork(request.user, source)
    version = source.current_version
    if number := request.GET.get("version"):
        version = get_version(request.user, slug, number)
    if version is None:
        raise WrongState("This atlas has no version yet, so there is nothing to fork.")
    position_only = request.GET.get("keep") == "position"
    initial: dict[str, Any] = contexts.subject_of(source)
    initial["name"] = f"{source.name}, {'position only' if position_only else 'fork'}"
    initial["features"] = [] if position_only else version.features
    form = ContextForm(posted(request), initial=initial, without=(*contexts.METHOD, "licence"))
    if len(version.features) > 1:
        form.fields["features"] = FeaturesField(
            version.features,
            label="Features to keep besides position",
            help_text="With none, the atlas serves labs that measure only positions.",
        )
    if form.is_valid():
        with explained(request, form):
            fields = {"licence": version.licence, **form.cleaned_data}
            features = fields.pop("features", None)
            return redirect(
                contexts.fork(user=request.user, version=version, fields=fields, features=features)
            )
    values = {"form": form, "version": version, "position_only": position_only}
    return render(request, "curation/fork.html", values, status=status_for(request))


@shows_a_form
def own(request: HttpRequest, slug: str) -> HttpResponse:
    context = get_context(request.user, slug)
    contexts.require_may_fork(request.user, context)
    if request.method == "POST":
        with explained(request):
            ids = ids_in(request.POST.getlist("ids"))
            made = own_atlas.start(user=request.user, context=context, ids=ids)
            messages.success(request, "Your next uploads will be labelled with this atlas.")
            for title, reason in made.refused:
                messages.warning(request, f"{title} was left out. {reason}")
            return redirect(made.context)
    recordings = own_atlas.candidates(request.user, context)
    values = {"context": context, "recordings": recordings, "fewest": own_atlas.FEWEST}
    return render(request, "curation/own_atlas.html", values, status=status_for(request))


@require_safe
def overview(request: HttpRequest, slug: str) -> HttpResponse:
    context = get_context(request.user, slug)
    curates = has_role(request.user, context, Role.CURATOR)
    scores, tested = held_out.accuracy_by_version(context), held_out.tested_in(context).count()
    return render_tab(
        request,
        context,
        "overview",
        release=context.releases.filter(withdrawn_at=None).first(),
        covered=covered_by(context),
        gain=own_atlas.gain_of(context) if curates else None,
        tested=tested,
        test_curve=lay_out(scores, along="version", smoothing=0),
        latest_score=scores[-1] if scores else None,
        is_uneven=sum(each["recordings"] for each in scores) < tested * context.versions.count(),
        is_scoring=tested and held_out.is_scoring(context),
        version=context.current_version,
        standing=context.current_version and standing_of(context.current_version),
        curve=lay_out(learning_curve(context)),
        publications=unfinished_publications(context) if curates else [],
    )


@shows_a_form
def settings(request: HttpRequest, slug: str) -> HttpResponse:
    is_post = request.method == "POST"
    context = get_context_as(request.user, slug, Role.OWNER if is_post else Role.CURATOR)
    form = _settings_form(context, posted(request))
    if form.is_valid():
        with explained(request, form):
            contexts.change(user=request.user, context=context, fields=form.cleaned_data)
            messages.success(request, "The settings are saved.")
            return redirect("curation:settings", slug)
    return _render_settings(request, context, form, PolicyForm(instance=policy_of(context)))


@require_POST
def policy(request: HttpRequest, slug: str) -> HttpResponse:
    context = get_context_as(request.user, slug, Role.CURATOR)
    form = PolicyForm(request.POST, instance=policy_of(context))
    if form.is_valid():
        with explained(request, form):
            saved = contexts.change_policy(
                user=request.user, context=context, fields=form.cleaned_data
            )
            messages.success(
                request, f"Automatic curation is {'on' if saved.automatic else 'off'}."
            )
            return redirect("curation:settings", slug)
    return _render_settings(request, context, _settings_form(context, None), form)


@require_POST
def delete(request: HttpRequest, slug: str) -> HttpResponse:
    context = get_context(request.user, slug)
    with explained(request):
        contexts.delete(user=request.user, context=context)
        messages.success(request, f"“{context.name}” is deleted.")
        return redirect("curation:contexts")
    return redirect("curation:settings", slug)


@require_safe
def record(request: HttpRequest, slug: str) -> HttpResponse:
    context = get_context_as(request.user, slug, Role.CURATOR)
    return render_tab(request, context, "record", page=paged(request, context.decisions.all()))


@shows_a_form
def hidden(request: HttpRequest) -> HttpResponse:
    rows = hiding.hidden_contexts(request.user)
    if request.method != "POST":
        return render(request, "curation/hidden.html", {"page": paged(request, rows)})
    with explained(request):
        if slug := request.POST.get("hide"):
            hiding.hide(user=request.user, slug=slug, reason=request.POST.get("reason", ""))
        else:
            hiding.show(user=request.user, slug=request.POST.get("show", ""))
    return redirect("curation:hidden")


def _settings_form(context: Context, data: Any) -> ContextForm:
    # A copy, since a form writes what was typed into its instance, valid or not.
    instance = Context.objects.get(pk=context.pk)
    return ContextForm(data, instance=instance, without=contexts.fixed_settings(context))


def _render_settings(
    request: HttpRequest, context: Context, form: ContextForm, policy_form: PolicyForm
) -> HttpResponse:
    values = {"form": form, "policy_form": policy_form, "can_delete": contexts.can_delete(context)}
    return render_tab(request, context, "settings", **values)
