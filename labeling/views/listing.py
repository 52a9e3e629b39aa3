"""My recordings, with those of my labs."""

from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.template.defaultfilters import pluralize
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

from eutely.engine import EutelyError
from eutely.pipeline import CONFIDENT
from eutely.pipeline.provenance import ANIMAL
from labeling import access, downloads
from labeling.catalogue.repeats import mark_repeats
from labeling.exceptions import InvalidInput
from labeling.filters import RecordingFilter
from labeling.forms import ids_in
from labeling.models import Context, Recording, Status, Tag
from labeling.services import recordings, runs, summaries

PAGE_SIZE = 50


@require_safe
@never_cache
def page(request: HttpRequest) -> HttpResponse:
    found = Paginator(_matching(request).prefetch_related("tags"), PAGE_SIZE).get_page(
        request.GET.get("page")
    )
    summaries.bring_up_to_date(found)
    mark_repeats(request.user, found)
    visible = access.visible_recordings(request.user)
    tags = Tag.objects.filter(recording__in=visible).values_list("name", flat=True)
    context = {
        "page": found,
        "is_busy": any(recording.is_busy for recording in found),
        "is_filtered": any(request.GET.get(name) for name in RecordingFilter.Meta.fields),
        "statuses": Status.choices,
        "contexts": Context.objects.filter(pk__in=visible.values("context_id")),
        "labs": access.labs_of(request.user),
        "tags": tags.distinct(),
        "animals": _animal_choices(request, visible),
        "confident": CONFIDENT,
    }
    return render(request, "labeling/recordings.html", context)


@require_safe
@never_cache
def archive(request: HttpRequest) -> HttpResponseBase:
    return downloads.labels_archive(_matching(request))


@require_POST
def bulk(request: HttpRequest) -> HttpResponseBase:
    user = access.signed_in(request.user)
    chosen = access.visible_recordings(user).filter(pk__in=ids_in(request.POST.getlist("ids")))
    action = request.POST.get("action", "")
    if not chosen:
        messages.info(request, "Tick the recordings first.")
    elif action == "download":
        return downloads.labels_archive(chosen)
    elif action in ("relabel", "delete"):
        act = runs.relabel if action == "relabel" else recordings.delete
        done = 0
        for recording in chosen:
            try:
                act(user=user, recording=recording)
                done += 1
            except EutelyError as error:
                messages.error(request, f"{recording.title}: {error}")
        if done:
            outcome = "queued" if action == "relabel" else "deleted"
            messages.success(request, f"{done} recording{pluralize(done)} {outcome}.")
    else:
        raise InvalidInput("Choose download, relabel or delete.")
    return redirect("labeling:recordings")


def next_after(request: HttpRequest, recording: Recording) -> Recording | None:
    """The one below it in the list that it was opened from; after the last, the first."""
    others = _matching(request).filter(is_draft=False).exclude(pk=recording.pk)
    return others.filter(pk__lt=recording.pk).first() or others.first()


def _animal_choices(
    request: HttpRequest, visible: QuerySet[Recording]
) -> list[tuple[str, str, list[str]]]:
    """For each of strain, sex and stage that a recording states: the one chosen, and all."""
    stated = list(visible.order_by().values_list("provenance", flat=True).distinct())
    choices = {name: sorted({each[name] for each in stated if name in each}) for name in ANIMAL}
    return [(name, request.GET.get(name, ""), each) for name, each in choices.items() if each]


def _matching(request: HttpRequest) -> QuerySet[Recording]:
    visible = access.visible_recordings(access.signed_in(request.user))
    matching: QuerySet[Recording] = RecordingFilter(request.GET, visible).qs
    return matching
