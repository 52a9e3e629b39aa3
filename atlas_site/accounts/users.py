"""What an administrator does to accounts."""

from allauth.account.forms import default_token_generator
from allauth.account.models import EmailAddress
from allauth.account.utils import user_pk_to_url_str
from django.conf import settings
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q
from django.urls import reverse

from labeling.exceptions import InvalidInput, NotFound
from labeling.models import Quota

MAX_QUOTA_GB = 1_000_000


@transaction.atomic
def add_user(name: str, email: str, *, admin: bool = False) -> User:
    """An account with no password yet. Whoever adds it vouches for the address."""
    email = email.strip().lower()
    if taken := User.objects.filter(Q(username__iexact=name) | Q(email__iexact=email)).first():
        what = f"the name {name}" if taken.username.lower() == name.lower() else email
        raise InvalidInput(
            f"An account with {what} exists already. To get into it, run "
            f"`eutely changeuser {taken.username} --password-link`."
        )
    user = User(username=name, email=email, is_superuser=admin, is_staff=admin)
    user.set_unusable_password()
    try:
        user.full_clean()
    except ValidationError as error:
        raise InvalidInput(" ".join(error.messages)) from error
    if not email:
        raise InvalidInput("Give an email address, such as name@example.org.")
    user.save()
    EmailAddress.objects.create(user=user, email=email, verified=True, primary=True)
    return user


def find_user(name_or_email: str) -> User:
    users = User.objects.order_by("pk")
    user = (
        users.filter(username__iexact=name_or_email).first()
        or users.filter(email__iexact=name_or_email).first()
    )
    if user is None:
        raise NotFound(f"No account has the name or address {name_or_email}.")
    return user


def change_user(user: User, *, admin: bool | None = None, active: bool | None = None) -> None:
    if admin is not None:
        user.is_superuser = user.is_staff = admin
    if active is not None:
        user.is_active = active
    user.save(update_fields=["is_superuser", "is_staff", "is_active"])


def set_quota(user: User, gigabytes: str) -> None:
    """Empty or “default” gives the site's own."""
    if gigabytes.strip() in ("", "default"):
        Quota.objects.filter(user=user).delete()
        return
    try:
        size = float(gigabytes)
    except ValueError:
        size = -1
    if not 0 <= size <= MAX_QUOTA_GB:
        raise InvalidInput("Give the quota as a number of gigabytes, such as 50.")
    Quota.objects.update_or_create(user=user, defaults={"size": round(size * 2**30)})


def password_link(user: User) -> str:
    """Works once, within three days."""
    key = {"uidb36": user_pk_to_url_str(user), "key": default_token_generator.make_token(user)}
    return str(settings.EUTELY_SITE_URL) + reverse("account_reset_password_from_key", kwargs=key)
