"""A recording's tags, its provenance, and the lab that it is in."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from django.db import transaction

from eutely.pipeline.provenance import ANIMAL, COVERED
from labeling import access
from labeling.exceptions import InvalidInput, NotFound
from labeling.models import Context, Recording, Tag
from labeling.models.lab import MAX_TAG_LENGTH
from labeling.services.tables import one_line

from .keeping import move_to_lab

PROVENANCE = ("strain", "stage", "sex", "microscope", "source")
MAX_PROVENANCE_LENGTH = 200
MOST_TAGS = 30  # of a recording; more would not fit in the list


@dataclass(frozen=True)
class Description:
    """What is left out stays as it is. An empty text clears a field."""

    tags: Sequence[str] | None = None
    provenance: Mapping[str, str] = field(default_factory=dict)
    moves: bool = False
    lab: int | None = None  # where it moves to; None takes it out of its lab

    @classmethod
    def of(cls, asked: Mapping[str, Any]) -> "Description":
        """From the fields of a form or a request."""
        tags = asked.get("tags")
        return cls(
            tags if tags is None else _tags_in([tags] if isinstance(tags, str) else tags),
            {name: one_line(asked[name]) for name in PROVENANCE if name in asked},
            "lab" in asked,
            asked.get("lab"),
        )

    def check(self, user: access.Visitor) -> None:
        if self.lab is not None and not access.labs_of(user).filter(pk=self.lab).exists():
            raise InvalidInput("You are not in that lab. Choose one of your own.")


def describe(
    *,
    user: access.Visitor,
    ids: Sequence[int],
    description: Description,
    keep_tags: bool = False,
) -> None:
    """Describe all of these recordings, or none. With `keep_tags`, tags are only added."""
    with transaction.atomic():
        recordings = list(access.visible_recordings(user).filter(pk__in=ids))
        if len(recordings) < len(set(ids)):
            raise NotFound
        for recording in recordings:
            access.require_owner(user, recording)
        description.check(user)
        for recording in recordings:
            said = recording.provenance | dict(description.provenance)
            provenance = {name: text for name, text in said.items() if text}
            Recording.objects.filter(pk=recording.pk).update(provenance=provenance)
            if description.moves:
                move_to_lab(recording, description.lab)
            if description.tags is not None:
                kept = [tag.name for tag in recording.tags.all()] if keep_tags else []
                _set_tags(recording, _tags_in([*kept, *description.tags]))


def animal_of(recording: Recording) -> dict[str, str]:
    """Its strain, sex and stage, as far as they are stated."""
    return {name: recording.provenance[name] for name in ANIMAL if name in recording.provenance}


def covered_by(context: Context) -> dict[str, str]:
    """The strain, sex and stage that an atlas is for, as far as they are stated."""
    own = {name: text for name in ANIMAL if (text := getattr(context, name))}
    if context.is_builtin:
        return COVERED.get(context.slug, own)
    source = context.forked_from.context if context.forked_from else None
    if source and source.strain == context.strain:  # it stands for the same strains
        own |= {name: text for name, text in covered_by(source).items() if name == "strain"}
    return own


def _set_tags(recording: Recording, names: Sequence[str]) -> None:
    recording.tags.exclude(name__in=names).delete()
    tags = [Tag(recording=recording, name=name) for name in names]
    Tag.objects.bulk_create(tags, ignore_conflicts=True)


def _tags_in(texts: Iterable[str]) -> list[str]:
    typed = (one_line(part) for text in texts for part in text.split(","))
    tags = list(dict.fromkeys(filter(None, typed)))
    if len(tags) > MOST_TAGS or any(len(tag) > MAX_TAG_LENGTH for tag in tags):
        raise InvalidInput(
            f"A recording takes up to {MOST_TAGS} tags of up to {MAX_TAG_LENGTH} characters, "
            "with commas between them."
        )
    return tags
