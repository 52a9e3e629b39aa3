"""`Authorization: Token ...`, checked against stored digests."""

from django.contrib.auth.models import User
from rest_framework import authentication, exceptions

from atlas_site.accounts.models import ApiToken
from atlas_site.accounts.tokens import use_token


class TokenAuthentication(authentication.TokenAuthentication):
    def authenticate_credentials(self, key: str) -> tuple[User, ApiToken]:
        token = use_token(key)
        if token is None:
            raise exceptions.AuthenticationFailed(
                "This token is unknown or was revoked. Make a new one on your account page."
            )
        return token.user, token
