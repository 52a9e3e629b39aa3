"""This site's choices within django-allauth."""

import logging
from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.core.internal import ratelimit
from allauth.core.ratelimit import clear as clear_rate_limit
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from django.conf import settings
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import HttpRequest
from django.urls import reverse

from atlas_site.accounts import invitations
from atlas_site.labs.services import enrol
from labeling.exceptions import Refusal

logger = logging.getLogger(__name__)

# Requests from one address queue for its counter, and allauth refuses those that wait longer than
# this. Its own one second turns away some of a class that signs up together on a busy site.
ratelimit.CACHE_LOCK_WAIT_TIMEOUT = 30


class MailIsDown(Refusal):
    status = 503
    default_message = (
        "The site could not send the mail that confirms your address, so no account was made. "
        "Check the address, and sign up again in a few minutes."
    )


class AccountAdapter(DefaultAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return (
            not settings.EUTELY_INVITATION_ONLY
            or invitations.presented(request).exists()
            or bool(invitations.address_invited_to_a_context(request))
        )

    def save_user(self, request: HttpRequest, user: User, form: Any, commit: bool = True) -> User:
        # Hashing the password is slow, so it is done before the transaction takes a lock.
        super().save_user(request, user, form, commit=False)
        with transaction.atomic():
            invitation = invitations.presented(request).first()
            used, _ = invitations.presented(request).delete()
            address = invitations.address_invited_to_a_context(request)
            if settings.EUTELY_INVITATION_ONLY and not used and user.email.lower() != address:
                raise PermissionDenied("Sign up with the address that your invitation was sent to.")
            if commit:
                user.save()
                if used and invitation and invitation.lab:
                    enrol(invitation.lab, user, invitation.invited_by)
        vars(request)["used_invitation"] = invitation
        return user

    def send_confirmation_mail(self, request: HttpRequest, confirmation: Any, signup: bool) -> None:
        """An account that cannot be confirmed would only block its name and address."""
        address = confirmation.email_address
        try:
            super().send_confirmation_mail(request, confirmation, signup)
        except OSError as error:  # which SMTP's errors are
            clear_rate_limit(request, action="confirm_email", key=address.email.lower())
            if not signup:
                raise
            logger.error("A confirmation mail could not be sent", exc_info=error)
            with transaction.atomic():
                address.user.delete()
                if invitation := getattr(request, "used_invitation", None):
                    invitation.save()
            raise MailIsDown from error


class ProviderAdapter(DefaultSocialAccountAdapter):
    def get_connect_redirect_url(self, request: HttpRequest, socialaccount: Any) -> str:
        return reverse("account")


def account_policy(request: HttpRequest) -> dict[str, bool]:
    return {
        "signup_open": not settings.EUTELY_INVITATION_ONLY,
        "mail_configured": settings.EUTELY_MAIL_CONFIGURED,
    }
