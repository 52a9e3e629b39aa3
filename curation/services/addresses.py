"""An address that was ever public is never reused, and says what became of it."""

from typing import Any

from django.utils import timezone
from django.utils.dateformat import format as format_date

from eutely.pipeline import AUTO, BUILTINS
from labeling.exceptions import NotFound
from labeling.models import Context

from ..models import Hiding, PublicAddress, Release

RESERVED_SLUGS = ("new", AUTO, *BUILTINS)


class Gone(NotFound):
    status = 410


def is_taken(slug: str) -> bool:
    return slug.lower() in RESERVED_SLUGS or any(
        rows.filter(slug__iexact=slug).exists() for rows in (Context.objects, PublicAddress.objects)
    )


def was_public(slug: str, **_: Any) -> bool:
    return PublicAddress.objects.filter(slug__iexact=slug).exists()


def refusal_at(slug: str) -> NotFound:
    """For someone who finds no context at the address."""
    address = None if "\x00" in slug else PublicAddress.objects.filter(slug=slug).first()
    if address is None:
        return NotFound()
    if Hiding.objects.filter(context__slug=slug).exists():
        released = Release.objects.filter(context__slug=slug, withdrawn_at=None).exists()
        return NotFound(
            "The atlas at this address has been hidden by the site's administrators."
            + (f" Its releases stay open, at /contexts/{slug}/releases/." if released else "")
        )
    if address.deleted_at is None:
        return NotFound(
            f"The atlas “{address.name}” was public at this address, and has been made private. "
            "Its members can still open it and its versions."
        )
    day = format_date(timezone.localtime(address.deleted_at), "j F Y")
    return Gone(
        f"The atlas “{address.name}” was public at this address, and was deleted with its versions "
        f"on {day}. No other atlas will take its place. A copy of a cited version can be "
        "recognised by the checksum in its citation."
    )


# These two follow the context's row, so that no way of making or deleting one can miss them.


def reserve_if_public(instance: Context, **_: Any) -> None:
    if instance.is_public:
        PublicAddress.objects.update_or_create(slug=instance.slug, defaults={"name": instance.name})


def mark_deleted(instance: Context, **_: Any) -> None:
    PublicAddress.objects.filter(slug=instance.slug).update(deleted_at=timezone.now())
