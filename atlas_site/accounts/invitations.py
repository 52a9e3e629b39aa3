"""Invitations to sign up."""

import secrets
from datetime import timedelta

from django.conf import settings
from django.contrib.auth.models import User
from django.core.mail import send_mail
from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone

from atlas_site.accounts.models import SignupInvitation, digest_of
from curation.services.members import find_invitation
from labeling.models import Lab

# Outlasts a holiday or a conference.
VALID_FOR = timedelta(days=30)
SESSION_KEY = "signup_invitation"


def invite(email: str, lab: Lab | None = None, by: User | None = None) -> str:
    """The link that lets one person sign up. It replaces any earlier one for that address."""
    secret = secrets.token_urlsafe(32)
    SignupInvitation.objects.filter(email__iexact=email, lab=lab).delete()
    SignupInvitation.objects.create(
        email=email,
        digest=digest_of(secret),
        expires_at=timezone.now() + VALID_FOR,
        lab=lab,
        invited_by=by,
    )
    page = "labs:invitation" if lab else "account_invitation"
    return str(settings.EUTELY_SITE_URL) + reverse(page, args=[secret])


def send(email: str, link: str, text: str) -> bool:
    """False if the site has no mail, or it is down: the link must then be passed on."""
    body = f"{text} This link works once, within {VALID_FOR.days} days.\n\n{link}\n"
    return bool(
        settings.EUTELY_MAIL_CONFIGURED
        and send_mail("[Eutely] You are invited", body, None, [email], fail_silently=True)
    )


def open_invitations() -> QuerySet[SignupInvitation]:
    return SignupInvitation.objects.filter(expires_at__gt=timezone.now())


def present(request: HttpRequest, secret: str) -> SignupInvitation | None:
    """Remember, for this browser, that it followed an invitation's link."""
    invitation = open_invitations().filter(digest=digest_of(secret)).first()
    if invitation:
        request.session[SESSION_KEY] = invitation.digest
    return invitation


def presented(request: HttpRequest) -> QuerySet[SignupInvitation]:
    return open_invitations().filter(digest=request.session.get(SESSION_KEY, ""))


def address_invited_to_a_context(request: HttpRequest) -> str:
    """A context's invitation by email also lets that one address sign up."""
    invitation = find_invitation(request.session.get("context_invitation", ""))
    return invitation.address.lower() if invitation and invitation.invitee_id is None else ""
