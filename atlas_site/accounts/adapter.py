"""This site's choices within django-allauth."""

from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.core.internal import ratelimit
from django.conf import settings
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import HttpRequest

from atlas_site.accounts import invitations

# Requests from one address queue for its counter, and allauth refuses those that wait longer than
# this. Its own one second turns away some of a class that signs up together on a busy site.
ratelimit.CACHE_LOCK_WAIT_TIMEOUT = 30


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
            used, _ = invitations.presented(request).delete()
            address = invitations.address_invited_to_a_context(request)
            if settings.EUTELY_INVITATION_ONLY and not used and user.email.lower() != address:
                raise PermissionDenied("Sign up with the address that your invitation was sent to.")
            if commit:
                user.save()
        return user


def account_policy(request: HttpRequest) -> dict[str, bool]:
    return {
        "signup_open": not settings.EUTELY_INVITATION_ONLY,
        "mail_configured": settings.EUTELY_MAIL_CONFIGURED,
    }
