"""The operator's own pages, and the form that reports a page. Both are open to visitors."""

from typing import Any

from allauth.core import ratelimit
from django import forms
from django.contrib import messages
from django.contrib.auth.models import User
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path, reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.http import require_http_methods, require_safe
from markdown_it import MarkdownIt

from curation.services.notifications import notify
from labeling.exceptions import NotFound, TooManyRequests

from .models import PageReport, SitePage


class ReportForm(forms.ModelForm):  # type: ignore[type-arg]
    class Meta:
        model = PageReport
        fields = ("page", "reason", "email")
        labels = {"reason": "What is wrong with it?", "email": "Your email address"}
        widgets = {"reason": forms.Textarea({"rows": 5})}
        help_texts = {"page": ""}

    def clean_page(self) -> str:
        """Administrators follow it, so it must not lead off the site."""
        page: str = self.cleaned_data["page"]
        if not (page.startswith("/") and url_has_allowed_host_and_scheme(page, None)):
            raise forms.ValidationError("Give a page of this site, such as /contexts/my-atlas/.")
        return page


def site_pages(request: HttpRequest) -> dict[str, Any]:
    return {"site_pages": SitePage.objects.only("kind")}


@require_safe
def page(request: HttpRequest, kind: str) -> HttpResponse:
    if (found := SitePage.objects.filter(kind=kind).first()) is None:
        raise NotFound("This site's operator has not published this page.")
    html = MarkdownIt("js-default").render(found.markdown)  # which takes HTML as text
    return render(request, "public/page.html", {"page": found, "html": html})


@require_http_methods(["GET", "HEAD", "POST"])
def report(request: HttpRequest) -> HttpResponse:
    is_post = request.method == "POST"
    form = ReportForm(request.POST if is_post else None, initial={"page": request.GET.get("page")})
    if not form.is_valid():
        return render(request, "public/report.html", {"form": form}, status=400 if is_post else 200)
    if not ratelimit.consume(request, action="report_page"):
        raise TooManyRequests("You have reported many pages. Send the next in an hour.", 3600)
    with transaction.atomic():
        form.instance.reporter = request.user if request.user.is_authenticated else None
        form.save()
        for administrator in User.objects.filter(is_superuser=True, is_active=True):
            notify(
                administrator,
                "A page was reported.",
                path=reverse("operations") + "#reports",
                topic="reports",
                of_many="pages were reported.",
            )
    messages.success(request, "Thank you. The site's administrators have been told.")
    return redirect("/")


app_name = "public"
urlpatterns = [
    *(path(f"{kind}/", page, {"kind": kind}, name=kind) for kind in SitePage.Kind.values),
    path("report/", report, name="report"),
]
