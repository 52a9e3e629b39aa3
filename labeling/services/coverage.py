"""What a recording's atlas does not describe: its sex or stage, or a second body part."""

from dataclasses import dataclass

from django.core.files.base import ContentFile
from django.db import transaction

from eutely.engine import Notice
from eutely.formats import plain_csv
from eutely.pipeline.parts import other_part_notice, table_of_part
from eutely.pipeline.provenance import coverage_notices
from labeling import access
from labeling.catalogue.describing import Description, animal_of, covered_by
from labeling.exceptions import WrongState
from labeling.models import Context, Recording

from .names import annotation_of
from .rois import rois_of
from .uploads import upload


@dataclass(frozen=True)
class Offer:
    """ROIs that fit another atlas, as `choosing.look_for_better` found them."""

    context: Context
    slots: list[int]

    @property
    def warning(self) -> Notice:
        return other_part_notice(len(self.slots), f"“{self.context.name}”")


def uncovered(recording: Recording) -> tuple[Notice, ...]:
    stated = animal_of(recording)
    return coverage_notices(stated, covered_by(recording.context)) if stated else ()


def offer_of(recording: Recording, user: access.Visitor) -> Offer | None:
    part, deleted = recording.atlas_choice.get("part"), set(recording.roi_edits.get("deleted", ()))
    if not part or not (slots := [slot for slot in part["slots"] if slot not in deleted]):
        return None
    context = access.visible_contexts(user).filter(pk=part["context"]).first()
    return Offer(context, slots) if context else None


def split_off(*, user: access.Visitor, recording: Recording) -> Recording:
    """A new recording of the offered ROIs, which their atlas labels. This one stays as it is."""
    access.require_owner(user, recording)
    offer = offer_of(recording, user)
    rows = rois_of(recording).places_of(offer.slots) if offer else []
    if offer is None or not rows:
        raise WrongState("No ROIs of this recording are waiting to be labelled by another atlas.")
    table = table_of_part(annotation_of(recording), rows)
    tags, before = [tag.name for tag in recording.tags.all()], recording.atlas_choice
    with transaction.atomic():
        row = Recording.objects.filter(pk=recording.pk, atlas_choice=before)
        if not row.update(atlas_choice=before | {"part": None}):
            raise WrongState("These ROIs are a recording of their own already.")
        return upload(
            user=user,
            context=offer.context,
            file=ContentFile(plain_csv(table), f"{offer.context.slug}.csv"),
            title=f"{recording.title} ({offer.context.name})",
            handedness=recording.handedness,
            ignore_names=recording.ignore_names,
            example=recording.is_example,
            description=Description(tags, recording.provenance, True, recording.lab_id),
        )
