"""A recording's read-only link: making it, revoking it, and what its holder sees."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib import messages
from django.http import FileResponse, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

from labeling import access, downloads
from labeling.services import links

# With `no-referrer`, browsers would also hide the origin that the check against forgery needs.
UNLISTED = {"Referrer-Policy": "strict-origin", "X-Robots-Tag": "noindex, nofollow"}


def _unlisted(view: Callable[..., HttpResponseBase]) -> Callable[..., HttpResponseBase]:
    @wraps(view)
    def wrapped(*args: Any, **kwargs: Any) -> HttpResponseBase:
        response = view(*args, **kwargs)
        for name, value in UNLISTED.items():
            response[name] = value
        return response

    return never_cache(require_safe(wrapped))


@require_POST
def share(request: HttpRequest, pk: int) -> HttpResponse:
    recording = access.get_recording(access.signed_in(request.user), pk)
    if "revoke" in request.POST:
        links.revoke(user=request.user, recording=recording)
        messages.success(request, "The link is revoked, and opens nothing any more.")
    else:
        links.share(user=request.user, recording=recording)
    return redirect(reverse("labeling:details", args=[pk]))


@_unlisted
def page(request: HttpRequest, secret: str) -> HttpResponse:
    recording = access.get_linked_recording(secret)
    context = {
        "recording": recording,
        "secret": secret,
        "downloads": downloads.downloads_of(recording),
        "names_atlas": access.visible_contexts(request.user).filter(pk=recording.context_id),
    }
    return render(request, "labeling/shared.html", context)


@_unlisted
def download(request: HttpRequest, secret: str, name: str) -> FileResponse:
    recording = access.get_linked_recording(secret)
    return downloads.page_download(recording, name, request.GET)
