"""My labs."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.contrib import messages
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods, require_POST

from atlas_site.accounts import invitations
from labeling import access
from labeling.exceptions import InvalidInput, QuotaExceeded, WrongState
from labeling.services.tables import one_line

from . import services


@require_http_methods(["GET", "HEAD", "POST"])
@never_cache
def page(request: HttpRequest) -> HttpResponse:
    if request.method == "POST":
        with _explained(request):
            services.create(user=request.user, name=request.POST.get("name", ""))
        return redirect("labs:labs")
    return _page(request)


def _page(request: HttpRequest, **values: str) -> HttpResponse:
    memberships = services.memberships_of(request.user)
    return render(request, "labs/labs.html", {"memberships": memberships, **values})


@require_POST
def invite(request: HttpRequest, lab: int) -> HttpResponse:
    found, name = access.get_lab(request.user, lab), request.POST.get("username", "")
    with _explained(request):
        if "@" in name and not User.objects.filter(username__iexact=one_line(name)).exists():
            link, is_mailed = services.invite_by_email(user=request.user, lab=found, email=name)
            if not is_mailed:  # shown now, since only its hash is kept
                return _page(request, link=link, text=f"Send this link to {name}. It works once.")
            messages.success(request, f"An invitation was mailed to {name}.")
        else:
            member = services.invite(user=request.user, lab=found, username=name)
            messages.success(request, f"{member.user} is invited.")
    return redirect("labs:labs")


@require_http_methods(["GET", "HEAD", "POST"])
@never_cache
def invitation(request: HttpRequest, secret: str) -> HttpResponse:
    if request.method == "POST":
        with _explained(request):
            services.join_by_link(user=request.user, secret=secret)
        return redirect("labs:labs")
    found = services.get_invitation(secret)
    if not request.user.is_authenticated:
        invitations.present(request, secret)
    return render(request, "labs/invitation.html", {"invitation": found})


@require_POST
def cancel_invitation(request: HttpRequest, lab: int, pk: int) -> HttpResponse:
    services.cancel_invitation(user=request.user, lab=access.get_lab(request.user, lab), pk=pk)
    return redirect("labs:labs")


@require_POST
def keep(request: HttpRequest, lab: int) -> HttpResponse:
    found, keeps = access.get_lab(request.user, lab), request.POST.get("keeps") == "yes"
    services.set_keeping(user=request.user, lab=found, keeps_recordings=keeps)
    return redirect("labs:labs")


@require_POST
def join(request: HttpRequest, lab: int) -> HttpResponse:
    services.join(user=request.user, lab_id=lab)
    return redirect("labs:labs")


@require_POST
def make_manager(request: HttpRequest, lab: int, pk: int) -> HttpResponse:
    services.make_manager(user=request.user, member=services.get_member(request.user, lab, pk))
    return redirect("labs:labs")


@require_http_methods(["GET", "HEAD", "POST"])
@never_cache
def remove(request: HttpRequest, lab: int, pk: int) -> HttpResponse:
    member = services.get_member(request.user, lab, pk)
    services.require_may_remove(request.user, member)
    if request.method == "POST":
        with _explained(request):
            heir = request.POST.get(f"heir-{lab}", "")
            services.remove(user=request.user, member=member, hand_over_to=heir)
            return redirect("labs:labs")
    return render(request, "labs/leave.html", {"parting": services.parting_of(member)})


@contextmanager
def _explained(request: HttpRequest) -> Iterator[None]:
    try:
        yield
    except (InvalidInput, QuotaExceeded, WrongState) as refusal:
        messages.error(request, str(refusal))


app_name = "labs"
urlpatterns = [
    path("", page, name="labs"),
    path("<int:lab>/invite/", invite, name="invite"),
    path("invitation/<str:secret>/", invitation, name="invitation"),
    path("<int:lab>/invitations/<int:pk>/cancel/", cancel_invitation, name="cancel-invitation"),
    path("<int:lab>/keep/", keep, name="keep"),
    path("<int:lab>/join/", join, name="join"),
    path("<int:lab>/members/<int:pk>/manager/", make_manager, name="make-manager"),
    path("<int:lab>/members/<int:pk>/remove/", remove, name="remove"),
]
