"""The administrator's page: the queue, failed jobs, accounts, reports and the site's own pages."""

from collections.abc import Callable
from datetime import timedelta
from functools import wraps
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.models import User
from django.core.paginator import Paginator
from django.db import connection
from django.db.models import Count, Min, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.template.defaultfilters import filesizeformat
from django.urls import path
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from atlas_site.accounts import invitations, leaving, users
from atlas_site.public.models import PageReport, SitePage
from labeling import access, jobs
from labeling.exceptions import InvalidInput, NotAllowed, NotFound
from labeling.jobs.models import Job, Worker
from labeling.models import Quota
from labeling.services.quota import limit_of, used_bytes

ROWS = 25
View = Callable[..., HttpResponse]


def administrators_only(view: View) -> View:
    @wraps(view)
    def guarded(request: HttpRequest, **arguments: Any) -> HttpResponse:
        if not access.signed_in(request.user).is_superuser:
            raise NotAllowed("This page is for the site's administrators.")
        return view(request, **arguments)

    return never_cache(guarded)


@administrators_only
@require_safe
def overview(request: HttpRequest) -> HttpResponse:
    return _overview(request)


def _overview(request: HttpRequest, link: str = "", link_text: str = "") -> HttpResponse:
    waiting = Q(state=Job.State.QUEUED)
    day_ago = timezone.now() - timedelta(days=1)
    queue = Job.objects.aggregate(
        waiting=Count("pk", filter=waiting),
        oldest=Min("created_at", filter=waiting),
        done=Count("pk", filter=Q(state=Job.State.DONE, finished_at__gte=day_ago)),
        failed=Count("pk", filter=Q(state=Job.State.FAILED)),
    )
    listed = Job.objects.select_related("user")
    search = request.GET.get("q", "").replace("\0", "").strip()
    accounts = User.objects.filter(Q(username__icontains=search) | Q(email__icontains=search))
    page: Any = Paginator(accounts.order_by("-pk"), ROWS).get_page(request.GET.get("page"))
    for account in page:
        account.used_bytes, account.quota_bytes = used_bytes(account), limit_of(account)
    context = {
        "backends": _backends(),
        "workers": Worker.alive().count(),
        "queue": queue,
        "active": listed.filter(waiting | Q(state=Job.State.RUNNING)).order_by(
            "-state", "turn", "pk"
        )[:ROWS],
        "failed": listed.filter(state=Job.State.FAILED).order_by("-finished_at")[:ROWS],
        "reports": PageReport.objects.select_related("reporter")[:ROWS],
        "kinds": SitePage.Kind.choices,
        "search": search,
        "accounts": page,
        "link": link,
        "link_text": link_text,
    }
    return render(request, "operations/overview.html", context)


def _backends() -> list[str]:
    return [
        connection.display_name,
        "Redis broker" if "redis" in settings.Q_CLUSTER else "database broker",
        "files in S3" if "OPTIONS" in settings.STORAGES["default"] else "files on disk",
        "mail is sent" if settings.EUTELY_MAIL_CONFIGURED else "no mail server",
        "sign-up by invitation" if settings.EUTELY_INVITATION_ONLY else "sign-up is open",
    ]


@administrators_only
@require_POST
def change_job(request: HttpRequest, pk: int) -> HttpResponse:
    job = get_object_or_404(Job, pk=pk)
    action = request.POST.get("action")
    if action == "cancel" and jobs.cancel(job):
        messages.success(request, f"Cancelled {job}.")
    elif action == "retry" and jobs.retry(job):
        messages.success(request, f"Queued {job} again.")
    else:
        messages.warning(request, f"Nothing was changed: {job} is {job.state}.")
    return redirect("operations")


@administrators_only
@require_http_methods(["GET", "HEAD", "POST"])
def change_account(request: HttpRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(User, pk=pk)
    action = request.POST.get("action")
    if request.method != "POST":
        own = Quota.objects.filter(user=account).first()
        context = {
            "account": account,
            "used_bytes": used_bytes(account),
            "default_bytes": settings.EUTELY_QUOTA_BYTES,
            "gigabytes": f"{own.size / 2**30:g}" if own else "",
        }
        return render(request, "operations/account.html", context)
    if action == "password-link":
        text = f"Pass this link to {account} only. It sets a new password once, within three days."
        return _overview(request, users.password_link(account), text)
    if action == "quota":
        users.set_quota(account, request.POST.get("gigabytes", ""))
        messages.success(request, f"{account} may store {filesizeformat(limit_of(account))}.")
    elif action not in ("suspend", "restore", "delete") or account == request.user:
        raise InvalidInput("You can suspend, restore or delete any account but your own.")
    elif action == "delete":
        if request.POST.get("username") != account.username:
            raise InvalidInput(f"Type {account} to confirm. Nothing was deleted.")
        leaving.delete_by_administrator(account)
        messages.success(request, f"{account} is deleted.")
    else:
        users.change_user(account, active=action == "restore")
        messages.success(
            request, f"{account} is {'restored' if account.is_active else 'suspended'}."
        )
    return redirect("operations")


@administrators_only
@require_POST
def close_report(request: HttpRequest, pk: int) -> HttpResponse:
    PageReport.objects.filter(pk=pk).delete()
    return redirect("operations")


@administrators_only
@require_http_methods(["GET", "HEAD", "POST"])
def write_page(request: HttpRequest, kind: str) -> HttpResponse:
    if kind not in SitePage.Kind.values:
        raise NotFound
    page = SitePage.objects.filter(kind=kind).first() or SitePage(kind=kind)
    if request.method != "POST":
        return render(request, "operations/page.html", {"page": page})
    page.markdown = request.POST.get("markdown", "").replace("\0", "").strip()
    if not page.markdown:
        SitePage.objects.filter(kind=kind).delete()
        return redirect("operations")
    page.save()
    return redirect(page)


class InvitationForm(forms.Form):
    email = forms.EmailField(max_length=254)


@administrators_only
@require_POST
def invite(request: HttpRequest) -> HttpResponse:
    form = InvitationForm(request.POST)
    if not form.is_valid():
        raise InvalidInput("Give an email address, such as name@example.org.")
    email = form.cleaned_data["email"]
    link = invitations.invite(email)
    text = f"This link lets one person sign up, within {invitations.VALID_FOR.days} days."
    mailed = invitations.send(email, link, f"{request.user} invites you to Eutely.")
    return _overview(
        request, link, f"{text} {'It was mailed' if mailed else 'Send it'} to {email}."
    )


urlpatterns = [
    path("", overview, name="operations"),
    path("jobs/<int:pk>/", change_job, name="operations_job"),
    path("accounts/<int:pk>/", change_account, name="operations_account"),
    path("reports/<int:pk>/", close_report, name="operations_report"),
    path("pages/<slug:kind>/", write_page, name="operations_page"),
    path("invite/", invite, name="operations_invite"),
]
