"""A version's note: how it really differs from the one before.

A fit reads the contributions as they stand, so it also holds changes that were asked for later
than its own. Their publications then have nothing left to change, and must not claim to.
"""

import hashlib
from collections.abc import Mapping

from eutely.formats.errors import listing
from labeling.models import AtlasVersion
from labeling.services.loading import load_atlas

from ..models import Publication
from .contributions import Terms
from .publications import terms_in

REBUILT = "Rebuilt from the stored contributions."


def note_for(
    publication: Publication,
    parent: AtlasVersion | None,
    data: bytes,
    terms: Mapping[int, Terms],
    base_renamed: Mapping[str, str],
) -> str:
    if parent is None:
        return publication.note
    if hashlib.sha256(data).hexdigest() == parent.checksum:
        return f"The same atlas as version {parent.number}."
    before, earlier = terms_in(parent), getattr(parent, "publication", None)
    kept = [pk for pk in terms if pk in before]
    renamed = _renamed(earlier.base_renamed if earlier else {}, base_renamed)
    for pk in kept:
        own = _renamed(before[pk].get("renamed", {}), terms[pk].get("renamed", {}))
        renamed |= {old: new or renamed.get(old, "") for old, new in own.items()}
    changes = _in_words(renamed, set(load_atlas(parent).cells))
    for key, what in (("left_out", "names"), ("without", "features")):
        differing = [
            str(pk)
            for pk in kept
            if {renamed.get(each, each) for each in before[pk].get(key, ())} - {""}
            != {*terms[pk].get(key, ())}
        ]
        if differing:
            of = f"submission{'s' * (len(differing) > 1)} {listing(differing)}"
            changes.append(f"Changed which {what} of {of} are left out.")
    is_own = publication.kind != Publication.Kind.REBUILD or publication.base_checksum
    if is_own or publication.adopt:
        changes.insert(0, publication.note)
    return " ".join(changes) or REBUILT


def _renamed(before: Mapping[str, str], now: Mapping[str, str]) -> dict[str, str]:
    """From a cell's name in the parent to its name now. Both map from its first name."""
    pairs = ((before.get(first, first), now.get(first, first)) for first in {**before, **now})
    return {old: new for old, new in pairs if old != new}


def _in_words(renamed: Mapping[str, str], cells: set[str]) -> list[str]:
    """An empty new name is that of a merged cell, in animals that had both."""
    staying = cells - renamed.keys()
    return [
        f"Renamed {old} to {new}."
        if new and new not in staying
        else f"Merged {old} into {new or 'another cell'}."
        for old, new in sorted(renamed.items())
    ]
