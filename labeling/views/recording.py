"""One recording: its result, its progress, and what its owner can do with it."""

from collections.abc import Sequence
from contextlib import suppress

from django.contrib import messages
from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import cache_control, never_cache
from django.views.decorators.http import require_POST, require_safe
from django_htmx.http import HttpResponseClientRefresh

from eutely.engine import Code, EutelyError
from eutely.formats import Table
from labeling import access, downloads, jobs
from labeling.catalogue.repeats import mark_repeats
from labeling.exceptions import InvalidInput, NotAllowed, WrongState
from labeling.forms import RelabelForm
from labeling.models import FEATURES, Recording, Worker
from labeling.proofreading import rerun
from labeling.services import choosing, drafts, recordings, runs, summaries
from labeling.services.loading import load_labeling
from labeling.services.names import annotation_of
from labeling.services.rois import rois_of

from . import listing, mapping, stacks
from .describing import DescriptionForm
from .figures import preview_svg
from .preview import preview_of

HOUR = 3600


@require_safe
@never_cache
def page(request: HttpRequest, pk: int) -> HttpResponse:
    recording = _visible(request, pk)
    if recording.is_draft:
        return redirect("labeling:upload")
    mark_repeats(request.user, [recording])
    context = {
        "recording": recording,
        "owns": recording.owner == request.user,
        "next": listing.next_after(request, recording),
        "downloads": downloads.downloads_of(recording),
        "notices": _notices(recording),
        "why_this_atlas": choosing.reason_of(recording),
        "better": choosing.better_context(recording),
    }
    # A re-run after an answer is the viewer's to follow; any other labeling takes the page.
    in_viewer = recording.job is not None and recording.job.lane == jobs.Lane.INTERACTIVE
    if recording.current_run and (in_viewer or not recording.is_busy):
        warnings = recording.current_run.coded_warnings
        reordered = [each for each in warnings if each.code == Code.CHANNELS_REORDERED]
        return render(request, "labeling/result.html", context | {"reordered": reordered})
    asked = {"asked": stacks.questions_of(recording) if recording.is_stack else None}
    return render(request, "labeling/waiting.html", context | asked | _progress(recording))


@require_safe
@never_cache
def progress(request: HttpRequest, pk: int) -> HttpResponse:
    recording = _visible(request, pk)
    if not recording.is_busy:
        return HttpResponseClientRefresh()
    return render(request, "labeling/recording/progress.html", _progress(recording))


@require_safe
def details(request: HttpRequest, pk: int) -> HttpResponse:
    recording = _visible(request, pk)
    if recording.is_draft:
        return redirect("labeling:upload")
    if not recording.table:
        return redirect(recording)
    labeling = load_labeling(recording.current_run) if recording.current_run else None
    summaries.bring_up_to_date([recording])
    context = {
        "recording": recording,
        "owns": recording.owner == request.user,
        "describing": DescriptionForm(request.user, recording=recording),
        "edits": recording.edits.select_related("author"),
        "table": rois_of(recording).table,
        "asked": stacks.questions_of(recording) if recording.is_stack else None,
        "labeling": labeling,
        "features": labeling and [FEATURES.get(name, name) for name in labeling.features],
        "runs": recording.runs.select_related("version__context"),
        "downloads": downloads.downloads_of(recording),
        "notices": _notices(recording),
        "form": RelabelForm(request.user, recording),
        "channels": _channel_questions(recording),
    }
    return render(request, "labeling/details.html", context)


@require_POST
def rename(request: HttpRequest, pk: int) -> HttpResponse:
    title = request.POST.get("title", "")
    recordings.rename(user=request.user, recording=_own(request, pk), title=title)
    messages.success(request, "The recording is renamed.")
    return redirect("labeling:details", pk)


@require_POST
def attach_image(request: HttpRequest, pk: int) -> HttpResponse:
    recording = _own(request, pk)
    if (image := request.FILES.get("image")) is None:
        raise InvalidInput("Choose a stack first.")
    try:
        recordings.attach_image(user=request.user, recording=recording, image=image)
        messages.success(request, "The stack is attached.")
    except EutelyError as error:
        messages.error(request, str(error))
    return redirect("labeling:details", pk)


@require_POST
def relabel(request: HttpRequest, pk: int) -> HttpResponse:
    recording = _own(request, pk)
    arguments = RelabelForm(request.user, recording, request.POST).arguments()
    if "reorder" in request.POST:
        arguments["channels"] = recordings.reordered_channels(recording)
    elif "channel-0" in request.POST and not recording.is_stack:
        own = drafts.inspect(recording)
        channels = own.channels if isinstance(own, Table) else ()
        arguments["channels"] = mapping.channel_answers(channels, request.POST)
    elif recording.is_stack:
        arguments["channels"] = stacks.roles_in(request.POST)
    try:
        recordings.correct_and_relabel(user=request.user, recording=recording, **arguments)
    except (NotAllowed, WrongState) as refusal:  # the page cannot know all of these beforehand
        messages.error(request, str(refusal))
    return redirect(recording)


@require_POST
def cancel(request: HttpRequest, pk: int) -> HttpResponse:
    recording = _own(request, pk)
    try:
        runs.cancel(user=request.user, recording=recording)
    except WrongState:
        messages.info(request, "The labeling had already ended.")
    return redirect(recording)


@require_POST
def retry(request: HttpRequest, pk: int) -> HttpResponse:
    recording = _own(request, pk)
    if not recording.is_busy:  # else this is the second half of a double click
        runs.retry(user=request.user, recording=recording)
    return redirect(recording)


@require_POST
def delete(request: HttpRequest, pk: int) -> HttpResponse:
    recording = _own(request, pk)
    recordings.delete(user=request.user, recording=recording)
    messages.success(request, f"“{recording.title}” is deleted.")
    return redirect("labeling:recordings")


@require_safe
@cache_control(private=True, max_age=HOUR)
def preview(request: HttpRequest, pk: int) -> HttpResponse:
    table = rois_of(_visible(request, pk)).table.middle_frame()
    return HttpResponse(preview_svg(table), "image/svg+xml")


@require_safe
@never_cache
def download(request: HttpRequest, pk: int, name: str) -> FileResponse:
    recording = _visible(request, pk)
    with suppress(EutelyError):  # the viewer shows an answer before the other names follow it
        rerun.catch_up(user=request.user, recording=recording)
    return downloads.page_download(recording, name, request.GET)


def _visible(request: HttpRequest, pk: int) -> Recording:
    return access.get_visible_recording(access.signed_in(request.user), pk)


def _own(request: HttpRequest, pk: int) -> Recording:
    return access.get_recording(access.signed_in(request.user), pk)


def _notices(recording: Recording) -> list[str]:
    return [*recording.coded_notices, *annotation_of(recording).notices] if recording.table else []


def _channel_questions(recording: Recording) -> Sequence[mapping.Question]:
    if recording.is_stack and (asked := stacks.questions_of(recording)):
        return asked.channels
    try:
        return preview_of(recording, recording.context).channels
    except EutelyError:  # an original that no longer reads must not hide the rest of the page
        return ()


def _progress(recording: Recording) -> dict[str, object]:
    job = recording.job if recording.is_busy else None
    return {
        "recording": recording,
        "job": job,
        "ahead": job and jobs.jobs_ahead(job),
        "no_workers": job and not Worker.alive().exists(),
    }
