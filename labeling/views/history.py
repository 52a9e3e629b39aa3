"""A recording's edits, and taking them back."""

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

from labeling import access
from labeling.exceptions import WrongState
from labeling.proofreading import rerun, reverting
from labeling.proofreading.together import reverted_among
from labeling.services.rois import rois_of

PAGE_SIZE = 100


@require_safe
@never_cache
def page(request: HttpRequest, pk: int) -> HttpResponse:
    recording = access.get_visible_recording(access.signed_in(request.user), pk)
    edits = list(recording.edits.select_related("author").defer("before"))
    shown = Paginator(edits, PAGE_SIZE).get_page(request.GET.get("page"))
    rois = rois_of(recording) if edits else None
    ids: dict[int | None, str] = dict(zip(rois.slots, rois.table.ids, strict=True)) if rois else {}
    context = {
        "recording": recording,
        "page": shown,
        "rows": [(edit, ids.get(edit.roi)) for edit in shown],
        "reverted": reverted_among(edits),
        "may_revert": access.has_last_word(request.user.pk, recording),
    }
    return render(request, "labeling/history.html", context)


@require_POST
def revert(request: HttpRequest, pk: int, edit: int) -> HttpResponse:
    recording = access.get_visible_recording(access.signed_in(request.user), pk)
    service = reverting.go_back if "go-back" in request.POST else reverting.revert
    try:
        messages.success(
            request, service(user=request.user, recording=recording, edit_id=edit).summary
        )
        rerun.rerun(user=request.user, recording=recording)
    except WrongState as refusal:
        messages.error(request, str(refusal))
    return redirect("labeling:history", pk)
