"""Offering a recording, following it, and deciding on it."""

from typing import Any

from django.contrib import messages
from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST, require_safe

from eutely.formats.errors import counted
from eutely.pipeline.provenance import outside
from labeling import jobs
from labeling.access import (
    get_offerable_recording,
    has_role,
    may_offer,
    require_role,
    signed_in,
    visible_recordings,
)
from labeling.catalogue.describing import animal_of, covered_by
from labeling.forms import ids_in
from labeling.models import Role

from ..access import curated_submissions, get_context, get_submission, own_submissions
from ..assessment.features import left_out
from ..assessment.frozen import count_names
from ..downloads import submission_download
from ..forms import OfferForm, ReweightForm, VerdictForm
from ..models import Publication, Submission
from ..releases.consent import set_consent
from ..services import decisions, reports, revisions, submissions
from ..services.contributions import cells_left_out, checks_on, known_cells, new_cells
from .shared import explained, paged, posted, shows_a_form, status_for

State = Submission.State


@shows_a_form
def submit(request: HttpRequest, pk: int) -> HttpResponse:
    user = signed_in(request.user)
    recording = get_offerable_recording(user, pk)
    context = get_context(user, recording.context.slug)
    initial = {"credit": submissions.default_credit(user, recording)}
    form = OfferForm(posted(request), initial=initial)
    if form.is_valid():
        with explained(request, form):
            submission, is_new = submissions.submit(user=user, recording=recording, **form.offer())
            if is_new:
                messages.success(request, "Thank you. You will be told when a curator decides.")
            else:
                messages.info(
                    request, f"These names are offered already, with credit to {submission.credit}."
                )
            return redirect(submission)
    copy = submissions.freeze(recording)
    everything, known = copy.animal(model_names=True), known_cells(context)
    by_people = count_names(copy.animal())
    values = {
        "form": form,
        "recording": recording,
        "context": context,
        "obstacle": submissions.obstacle(recording, copy),
        "animal": animal_of(recording),
        "unlike": outside(animal_of(recording), covered_by(context)).values(),
        "disputed_count": recording.names.exclude(disputed="").count(),
        "name_count": by_people,
        "model_name_count": count_names(everything) - by_people,
        "new_cells": sorted(set(everything.sure_names) - known - {""}) if known else [],
        "earlier": recording.submissions.filter(
            context=context, state__in=submissions.LIVE
        ).first(),
    }
    return render(request, "curation/submit.html", values, status=status_for(request))


@require_POST
def submit_many(request: HttpRequest) -> HttpResponse:
    """Asked first by the list of recordings, with only the `ids`."""
    user = signed_in(request.user)
    ticked = visible_recordings(user).filter(pk__in=ids_in(request.POST.getlist("ids")))
    chosen = [recording for recording in ticked.order_by("id") if may_offer(user.pk, recording)]
    if not chosen:
        messages.info(
            request,
            "Tick the recordings first. Only your own, and "
            "those that your lab keeps if you manage it, can be offered.",
        )
        return redirect("labeling:recordings")
    contexts = {recording.context for recording in chosen}
    credit = submissions.default_credit(user, chosen[0]) if len(contexts) == 1 else ""
    form = OfferForm(request.POST if "asked" in request.POST else None, initial={"credit": credit})
    if not form.is_valid():
        values = {"form": form, "recordings": chosen, "contexts": sorted(contexts, key=str)}
        return render(
            request, "curation/submit_many.html", values, status=400 if form.errors else 200
        )
    titles = {recording.pk: recording.title for recording in chosen}
    submitted, refused = submissions.submit_many(user=user, ids=titles, **form.offer())
    if submitted:
        messages.success(request, f"{counted(len(submitted), 'recording')} offered. Thank you.")
    for pk, reason in refused.items():
        messages.error(request, f"{titles[pk]}: {reason}")
    return redirect("curation:submissions")


@require_safe
def listing(request: HttpRequest) -> HttpResponse:
    page = paged(request, own_submissions(signed_in(request.user)))
    return render(request, "curation/submissions.html", {"page": page})


@require_safe
def detail(request: HttpRequest, pk: int) -> HttpResponse:
    return _render(request, get_submission(signed_in(request.user), pk), VerdictForm())


@require_safe
def download(request: HttpRequest, pk: int) -> FileResponse:
    return submission_download(get_submission(signed_in(request.user), pk))


@require_POST
def decide(request: HttpRequest, pk: int) -> HttpResponse:
    submission, form = _curated(request, pk), VerdictForm(request.POST)
    if form.is_valid():
        with explained(request, form):
            decisions.decide(user=request.user, submission=submission, verdict=form.verdict())
            return redirect(submission)
    return _render(request, submission, form)


@require_POST
def reweight(request: HttpRequest, pk: int) -> HttpResponse:
    submission, form = _curated(request, pk), ReweightForm(request.POST)
    form.fields["weight"].required = True
    if form.is_valid():
        with explained(request, form):
            decisions.reweight(user=request.user, submission=submission, **form.cleaned_data)
            return redirect(submission)
    return _render(request, submission, form)


@require_POST
def retract(request: HttpRequest, pk: int) -> HttpResponse:
    return _revise(request, pk, decisions.retract)


@require_POST
def reverse(request: HttpRequest, pk: int) -> HttpResponse:
    return _revise(request, pk, revisions.reverse_decision)


@require_POST
def set_aside(request: HttpRequest, pk: int) -> HttpResponse:
    return _revise(request, pk, revisions.set_aside)


@require_POST
def change_cells(request: HttpRequest, pk: int) -> HttpResponse:
    return _revise(request, pk, revisions.change_cells, leave_out=request.POST.getlist("leave_out"))


@require_POST
def consent(request: HttpRequest, pk: int) -> HttpResponse:
    submission = get_submission(signed_in(request.user), pk)
    set_consent(user=request.user, ids=[pk], consent=request.POST.get("consent") == "yes")
    return redirect(submission)


@require_POST
def refresh_report(request: HttpRequest, pk: int) -> HttpResponse:
    submission = _curated(request, pk)
    reports.refresh_report(user=request.user, submission=submission)
    return redirect(submission)


@require_POST
def withdraw(request: HttpRequest, pk: int) -> HttpResponse:
    submission = get_submission(signed_in(request.user), pk)
    with explained(request):
        submissions.withdraw(user=request.user, submission=submission)
    return redirect(submission)


def _revise(request: HttpRequest, pk: int, service: Any, **terms: Any) -> HttpResponse:
    submission, comment = _curated(request, pk), request.POST.get("comment", "")
    with explained(request):
        service(user=request.user, submission=submission, comment=comment, **terms)
    return redirect(submission)


def _curated(request: HttpRequest, pk: int) -> Submission:
    submission = get_submission(signed_in(request.user), pk)
    require_role(request.user, submission.context, Role.CURATOR)
    return submission


def _render(request: HttpRequest, submission: Submission, form: ReweightForm) -> HttpResponse:
    report, job = getattr(submission, "report", None), jobs.latest(f"submission:{submission.pk}")
    changes = Publication.objects.filter(contribution_id=submission.pk).select_related("version")
    waiting = curated_submissions(request.user).filter(
        context=submission.context, state=State.PENDING
    )
    change = changes.exclude(state=Publication.State.OVERTAKEN).last()
    new = new_cells(submission, known_cells(submission.context))
    implausible = [name["name"] for name in report.implausible] if report else []
    if reviewed := hasattr(submission, "contribution") and submission.contribution.doubts:
        implausible += [name["name"] for name in reviewed["names"]]
    doubts = dict.fromkeys(new, "new") | dict.fromkeys(implausible, "implausible")
    names_left_out = request.POST.getlist("leave_out")
    if submission.state == State.ACCEPTED:
        names_left_out = cells_left_out(submission.contribution)
        form.initial["weight"] = f"{submission.contribution.weight:g}"
    values: dict[str, Any] = {
        "submission": submission,
        "context": submission.context,
        "report": report,
        "is_checking": bool(job and job.is_active),
        "publication": change and change.outcome,
        "is_added": change and change.weight,
        "curates": has_role(request.user, submission.context, Role.CURATOR),
        "form": form,
        "new_cells": new if submission.is_pending else [],
        "features_left_out": left_out(checks_on(submission)),
        "cells": sorted(
            ((cell, doubts.get(cell, "")) for cell in submission.cells), key=lambda c: not c[1]
        ),
        "has_doubts": bool(doubts),
        "left_out": names_left_out,
        "is_reversible": submission.state in revisions.REVERSALS,
        "next": waiting.exclude(pk=submission.pk).order_by("id").first(),
    }
    return render(request, "curation/submission/page.html", values, status=status_for(request))
