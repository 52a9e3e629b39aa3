"""Writing an atlas down as a version of a context."""

from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from math import inf
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Max
from django.utils import timezone

from eutely.engine import Atlas, atlas_to_bytes
from labeling.models import AtlasVersion, Context
from labeling.models.version import DATA_CREDIT, PROJECT

from .files import staged_files

CITED_CONTRIBUTORS = 10  # more are left to "et al."; the version's page lists them all
MAX_MAKER_LENGTH = 200  # as a submission's credit


def store_version(
    context: Context,
    atlas: Atlas,
    *,
    source: str,
    note: str = "",
    parent: AtlasVersion | None = None,
    contributions: Iterable[Mapping[str, Any]] = (),
    created_by: User | None = None,
    number: int | None = None,
    data: bytes | None = None,
) -> AtlasVersion:
    """Store the next version, without making it current.

    `data` is the atlas's file, where that must be kept byte for byte. Raises IntegrityError
    if another writer has taken the number.
    """
    with staged_files() as stage:
        stored = stage.store("atlases", data or atlas_to_bytes(atlas), ".npz")
        with transaction.atomic():
            last = context.versions.aggregate(last=Max("number"))["last"] or 0
            version = AtlasVersion(
                context=context,
                number=number or last + 1,
                source=source,
                parent=parent,
                note=note,
                file=stored.name,
                checksum=stored.checksum,
                size=stored.size,
                model=atlas.model,
                features=list(atlas.features),
                cell_count=len(atlas.cells),
                total_weight=float(atlas.recordings),
                contributions=[dict(entry) for entry in contributions],
                licence=context.licence,
                credit=str(atlas.metadata.get("credit", "")),
                created_by=created_by,
            )
            version.citation = _citation(version, atlas)
            version.save()
    return version


def makers_of(atlas: Atlas) -> list[tuple[str, float]]:
    """Who is behind its recordings, and by what weight. A file from elsewhere may say anything."""
    about = atlas.metadata
    with suppress(KeyError, TypeError, ValueError):
        makers = [(str(name), float(weight)) for name, weight in about["makers"]]
        if makers and all(_is_name(name) and 0 < weight < inf for name, weight in makers):
            return makers
    names = (
        about.get("authors"),
        str(about.get("credit", "")).rstrip("."),  # unless it is a paragraph
        about.get("title") and f"The makers of “{about['title']}”",
        "The makers of the atlas file",
    )
    return [(next(str(name) for name in names if name and _is_name(str(name))), atlas.recordings)]


def _is_name(text: str) -> bool:
    return text.isprintable() and 0 < len(text) <= MAX_MAKER_LENGTH


def authors_of(version: AtlasVersion) -> list[str]:
    """Those who gave to it on this site, most recordings first, or else whoever put it here.

    The makers of the atlas that it started from never published it, so they are only credited.
    """
    weights: Counter[str] = Counter()
    for entry in version.contributions:
        weights[entry["contributor"]] += entry["weight"]
    people = sorted(weights, key=lambda name: -round(weights[name], 9))
    if version.context.is_builtin:
        return [PROJECT, *people]
    user = version.context.created_by or version.created_by
    return people or [user.get_full_name() or user.get_username() if user else "Anonymous"]


def _citation(version: AtlasVersion, atlas: Atlas) -> str:
    authors = authors_of(version)
    others = [name for name, _ in makers_of(atlas) if name not in authors]
    address = settings.EUTELY_SITE_URL.rstrip("/") + version.get_absolute_url()
    return (
        f"{_listed(authors)} ({timezone.now().year}). {version} [Cell atlas]. Eutely. {address} "
        f"(SHA-256 {version.checksum[:12]})" + (DATA_CREDIT + _listed(others) if others else "")
    )


def _listed(people: list[str]) -> str:
    return ", ".join(people[:CITED_CONTRIBUTORS]) + " et al." * (len(people) > CITED_CONTRIBUTORS)
