"""The manual's pages, for visitors too."""

import mimetypes

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.urls import path
from django.views.decorators.cache import cache_control
from django.views.decorators.http import require_safe

from eutely.formats import Limits
from labeling.services.files import attachment

from .pages import CONTENTS, linked_file, pages
from .search import search

HOUR = 3600
PAGE_WITH_LIMITS = "first-labeling"


@require_safe
def page(request: HttpRequest, name: str = CONTENTS) -> HttpResponse:
    if name not in pages():
        raise Http404
    context: dict[str, object] = {"page": pages()[name], "pages": pages().values()}
    if query := request.GET.get("q", "").strip()[:200]:
        context |= {"page": None, "query": query, "hits": search(query)}
    elif name == PAGE_WITH_LIMITS:  # each site sets its own, so the Markdown cannot state them
        context |= {
            "limits": Limits.from_environment(),
            "max_upload_bytes": settings.EUTELY_MAX_UPLOAD_BYTES,
            "quota_bytes": settings.EUTELY_QUOTA_BYTES,
            "uploads_per_hour": settings.EUTELY_UPLOADS_PER_HOUR,
        }
    return render(request, "manual/page.html", context)


@require_safe
@cache_control(public=True, max_age=HOUR)
def file(request: HttpRequest, folder: str, name: str) -> HttpResponseBase:
    if not (found := linked_file(folder, name)):
        raise Http404
    kind = mimetypes.guess_type(name)[0] or "text/plain"
    if folder == "examples":
        return attachment(found.read_bytes(), name, kind)
    return HttpResponse(found.read_bytes(), kind if folder == "images" else "text/plain")


app_name = "manual"
urlpatterns = [
    path("", page, name="contents"),
    path("<slug:name>/", page, name="page"),
    path("<slug:folder>/<str:name>", file, name="file"),
]
