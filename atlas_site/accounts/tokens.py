"""API tokens. A token is shown once, when it is made."""

import secrets

from django.contrib.auth.models import User
from django.utils import timezone

from atlas_site.accounts.models import ApiToken, digest_of

# Lets people, and the log's redaction, recognise a token.
PREFIX = "eutely_"


def create_token(user: User, name: str) -> str:
    secret = PREFIX + secrets.token_hex(24)
    ApiToken.objects.create(user=user, name=name, digest=digest_of(secret), ending=secret[-4:])
    return secret


def revoke_token(user: User, token_id: int) -> bool:
    deleted, _ = ApiToken.objects.filter(user=user, pk=token_id).delete()
    return bool(deleted)


def use_token(secret: str) -> ApiToken | None:
    tokens = ApiToken.objects.filter(digest=digest_of(secret), user__is_active=True)
    token = tokens.select_related("user").first()
    # Only the day is kept, so that reading does not cost a write.
    if token and token.last_used_on != (today := timezone.localdate()):
        ApiToken.objects.filter(pk=token.pk).update(last_used_on=today)
    return token
