"""Members, invitations and notifications."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from labeling.access import get_one, has_role, signed_in
from labeling.models import Role

from ..access import get_context_as
from ..forms import NewMemberForm
from ..models import Notification
from ..services import members
from ..services.notifications import absolute, choose_mail, digest_of, mark_read
from .shared import explained, paged, posted, render_tab, shows_a_form

# Read by the sign-up page: on an invitation-only site, this is an invitation too.
SESSION_KEY = "context_invitation"


@shows_a_form
def listing(request: HttpRequest, slug: str) -> HttpResponse:
    needed = Role.OWNER if request.method == "POST" else Role.CONTRIBUTOR
    context = get_context_as(request.user, slug, needed)
    form = NewMemberForm(posted(request))
    if form.is_valid():
        with explained(request, form):
            invitation = members.invite(user=request.user, context=context, **form.cleaned_data)
            told = "They have been told" if members.is_told(invitation) else "Send them the link"
            messages.success(request, f"{invitation.address} is invited. {told}.")
            return redirect("curation:members", slug)
    owns = has_role(request.user, context, Role.OWNER)
    invitations = context.invitations.all() if owns else []
    return render_tab(
        request,
        context,
        "members",
        form=form,
        roles=Role.choices,
        page=paged(request, context.memberships.select_related("user")),
        invitations=[(item, absolute(members.path_of(item))) for item in invitations],
    )


@require_POST
def change_role(request: HttpRequest, slug: str, pk: int) -> HttpResponse:
    context = get_context_as(request.user, slug, Role.OWNER)
    membership = get_one(context.memberships.all(), pk=pk)
    with explained(request):
        role = request.POST.get("role", "")
        members.change_role(user=request.user, membership=membership, role=role)
        messages.success(request, f"{membership.user} is now {role}.")
    return redirect("curation:members", slug)


@require_POST
def remove(request: HttpRequest, slug: str, pk: int) -> HttpResponse:
    context = get_context_as(request.user, slug, Role.CONTRIBUTOR)
    membership = get_one(context.memberships.all(), pk=pk)
    with explained(request):
        members.remove(user=request.user, membership=membership)
        if membership.user == request.user:
            messages.success(request, f"You have left {context.name}.")
            return redirect("curation:contexts")
    return redirect("curation:members", slug)


@require_POST
def cancel_invitation(request: HttpRequest, slug: str, pk: int) -> HttpResponse:
    context = get_context_as(request.user, slug, Role.OWNER)
    invitation = get_one(context.invitations.all(), pk=pk)
    members.cancel_invitation(user=request.user, invitation=invitation)
    return redirect("curation:members", slug)


@shows_a_form
def invitation(request: HttpRequest, token: str) -> HttpResponse:
    if not request.user.is_authenticated and members.find_invitation(token):
        request.session[SESSION_KEY] = token
    offer = members.get_invitation(request.user, token)
    if request.method == "POST":
        with explained(request):
            accepts = "decline" not in request.POST
            members.answer(user=request.user, token=token, accept=accepts)
            if not accepts:
                return redirect("curation:contexts")
            messages.success(request, f"You have joined {offer.context.name}.")
        return redirect(offer.context)
    return render(request, "curation/invitation.html", {"invitation": offer})


@shows_a_form
def notifications(request: HttpRequest) -> HttpResponse:
    user = signed_in(request.user)
    if request.method == "POST":
        choose_mail(user=user, by_mail=request.POST.get("by_mail") == "yes")
        return redirect("curation:notifications")
    page = paged(request, Notification.objects.filter(user=user))
    if shown := list(page):
        mark_read(user=user, up_to=shown[0].pk)
    values = {"page": page, "notifications": shown, "by_mail": digest_of(user).is_wanted}
    return render(request, "curation/notifications.html", values)
