"""How much, and how often, one user may upload."""

from datetime import timedelta
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.core.files import File
from django.db.models import Case, F, Model, Q, Sum, When
from django.template.defaultfilters import filesizeformat
from django.utils import timezone

from labeling.exceptions import QuotaExceeded, TooLarge, TooManyRequests
from labeling.models import AtlasVersion, Quota, Recording

HOUR = timedelta(hours=1)

Source = AtlasVersion.Source
# Each kind of row that counts, the field that says whose it is, and its size in bytes.
_COUNTED: dict[Any, tuple[str, Any]] = {
    Recording: ("owner", F("size") + F("image_size")),
    AtlasVersion: (
        "created_by",
        Case(When(Q(source__in=[Source.FILE, Source.FORK, Source.DERIVED]), then=F("size"))),
    ),
}


def count_against_quota(model: type[Model], user_field: str, size_field: str) -> None:
    _COUNTED[model] = (user_field, F(size_field))


def used_bytes(user: User) -> int:
    """Uploads, submissions and forks count; results do not, so proofreading is never blocked."""
    return sum(
        model.objects.filter(**{whose: user}).aggregate(total=Sum(size))["total"] or 0
        for model, (whose, size) in _COUNTED.items()
    )


def limit_of(user: User) -> int:
    own = Quota.objects.filter(user=user).values_list("size", flat=True).first()
    return int(settings.EUTELY_QUOTA_BYTES if own is None else own)


def check_room(user: User, *files: "File[Any] | None", freed: int = 0) -> None:
    given = [file for file in files if file is not None]
    for file in given:
        if file.size > settings.EUTELY_MAX_UPLOAD_BYTES:
            raise TooLarge(
                f"“{file.name}” is {filesizeformat(file.size)}, and this site takes files of up to "
                f"{filesizeformat(settings.EUTELY_MAX_UPLOAD_BYTES)}. Run `eutely convert` on it "
                "and upload the small table that this writes, or crop the image."
            )
    check_bytes(user, sum(file.size for file in given) - freed)


def check_bytes(user: User, added: int) -> None:
    used, limit = used_bytes(user), limit_of(user)
    if used + added > limit:
        raise QuotaExceeded(
            f"This would take you over your storage quota: you use {filesizeformat(used)} of "
            f"{filesizeformat(limit)}. Delete recordings or forks that you no longer "
            "need, or ask the site's administrator for more room."
        )


def check_rate(user: User) -> None:
    limit, now = settings.EUTELY_UPLOADS_PER_HOUR, timezone.now()
    recent = Recording.objects.filter(owner=user, created_at__gt=now - HOUR)
    if recent.count() < limit:
        return
    oldest = recent.order_by("created_at").values_list("created_at", flat=True).first() or now
    seconds = int((oldest + HOUR - now).total_seconds()) + 1
    raise TooManyRequests(
        f"You have reached this site's limit of {limit} uploads an hour. Those are safe; "
        f"upload the rest in {seconds // 60 + 1} min.",
        retry_after=seconds,
    )
