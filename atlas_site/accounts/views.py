"""The account page: tokens, and a user's own data."""

from allauth.decorators import rate_limit
from allauth.socialaccount.models import SocialAccount
from django.contrib import messages
from django.contrib.auth import logout
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from atlas_site.accounts import invitations, leaving, tokens
from atlas_site.accounts.forms import LeavingForm, TokenForm
from atlas_site.accounts.own_data import own_data_as_zip
from atlas_site.labs.services import memberships_of, parting_of
from curation.services.accounts import obstacle_to_deletion
from labeling import access
from labeling.exceptions import NotFound
from labeling.services.quota import limit_of, used_bytes

FORM_METHODS = ["GET", "HEAD", "POST"]


@never_cache
@require_http_methods(FORM_METHODS)
def account(request: HttpRequest) -> HttpResponse:
    user = access.signed_in(request.user)
    form, new_token = TokenForm(), ""
    if request.method == "POST" and (form := TokenForm(request.POST)).is_valid():
        # Shown in this response, not after a redirect: the session would have to store it.
        new_token = tokens.create_token(user, form.cleaned_data["name"] or "Unnamed")
        form = TokenForm()
    context = {
        "form": form,
        "new_token": new_token,
        "tokens": user.api_tokens.all(),
        "connected_to": {each.provider for each in SocialAccount.objects.filter(user=user)},
        "used_bytes": used_bytes(user),
        "quota_bytes": limit_of(user),
    }
    return render(request, "account/account.html", context)


@require_POST
def revoke_token(request: HttpRequest, pk: int) -> HttpResponse:
    if not tokens.revoke_token(access.signed_in(request.user), pk):
        raise NotFound("You have no such token. It may be revoked already.")
    messages.success(request, "The token is revoked.")
    return redirect("account")


@never_cache
@require_safe
def download(request: HttpRequest) -> StreamingHttpResponse:
    return StreamingHttpResponse(
        own_data_as_zip(access.signed_in(request.user)),
        content_type="application/zip",
        headers={"Content-Disposition": 'attachment; filename="eutely-my-data.zip"'},
    )


@require_http_methods(FORM_METHODS)
@login_required
@rate_limit(action="reauthenticate")
def delete(request: HttpRequest) -> HttpResponse:
    user = access.signed_in(request.user)
    form = LeavingForm(user, request.POST if request.method == "POST" else None)
    members = memberships_of(user).filter(has_joined=True)
    if form.is_valid():
        heirs = {each.lab_id: request.POST.get(f"heir-{each.lab_id}", "") for each in members}
        leaving.delete_account(user, heirs)
        logout(request)
        messages.success(request, "Your account and your data are deleted.")
        return redirect("/")
    context = {
        "form": form,
        "recording_count": user.recordings.count(),
        "partings": [parting_of(member) for member in members],
        "obstacle": obstacle_to_deletion(user),
    }
    return render(request, "account/delete.html", context)


@require_safe
def invitation(request: HttpRequest, secret: str) -> HttpResponse:
    if invitations.present(request, secret) is None:
        raise NotFound("This invitation was used, or has expired. Ask for a new one.")
    return redirect("account_signup")
