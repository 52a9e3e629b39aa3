"""The page for activity, and what it fetches."""

from typing import Any

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.gzip import gzip_page
from django.views.decorators.http import require_safe

from labeling import access, downloads
from labeling.footage.pictures import has_images
from labeling.forms import ids_in
from labeling.models import Recording
from labeling.movies.animals import animals_of
from labeling.movies.attachments import Kind, attached
from labeling.movies.standing import movie_standing
from labeling.movies.traces import named_traces
from labeling.movies.tracks import corrections_in
from labeling.viewer.bundles import plotly_url

from . import drawing


@require_safe
@never_cache
def page(request: HttpRequest, pk: int) -> HttpResponse:
    recording = _recording(request, pk)
    if Kind.JOINED not in attached(recording):
        return redirect("labeling:movie", pk)
    movie, named = movie_standing(recording), named_traces(recording)
    context = {
        "recording": recording,
        "title": recording.title,
        "data_url": reverse("labeling:activity-data", args=[pk]),
        "has_images": has_images(recording, attached(recording)),
        "explanation": named.explanation,
        "warnings": list(dict.fromkeys([*(movie.warnings if movie else ()), *named.warnings])),
        "is_owner": recording.owner_id == request.user.pk,
    }
    return _page(request, context)


@require_safe
@never_cache
def across(request: HttpRequest) -> HttpResponse:
    access.signed_in(request.user)
    context = {
        "title": f"{request.GET.get('cell', '')} across animals",
        "data_url": f"{reverse('labeling:across-data')}?{request.GET.urlencode()}",
    }
    return _page(request, context)


@require_safe
@never_cache
@gzip_page
def data(request: HttpRequest, pk: int) -> HttpResponse:
    recording = _recording(request, pk)
    named = named_traces(recording, downloads.cutoff_in(request.GET))
    rows = attached(recording)
    return JsonResponse(
        {
            "animals": [drawing.animal(recording, recording.title, named)],
            "signal": rows[Kind.JOINED].details.get("signal", ""),
            "corrections": len(corrections_in(rows)),
        }
    )


@require_safe
@never_cache
@gzip_page
def across_data(request: HttpRequest) -> HttpResponse:
    ids, cutoff = ids_in(request.GET.get("ids", "").split(",")), downloads.cutoff_in(request.GET)
    traced = [each for each in animals_of(user=request.user, ids=ids, cutoff=cutoff) if each.traces]
    cell = request.GET.get("cell", "")
    drawn = [
        drawing.animal(each.recording, each.title, each.traces, cell)
        for each in traced
        if each.traces
    ]
    signals = {attached(each.recording)[Kind.JOINED].details.get("signal", "") for each in traced}
    return JsonResponse(
        {
            "animals": [each for each in drawn if each["rows"]],
            "signal": signals.pop() if len(signals) == 1 else "",
            "corrections": 0,
        }
    )


def _recording(request: HttpRequest, pk: int) -> Recording:
    return access.get_visible_recording(access.signed_in(request.user), pk)


def _page(request: HttpRequest, context: dict[str, Any]) -> HttpResponse:
    return render(request, "labeling/activity/page.html", context | {"plotly": plotly_url()})
