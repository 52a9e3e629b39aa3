"""Changing and deleting a recording."""

from typing import Any

from django.core.files import File
from django.db import transaction

from labeling import access, jobs
from labeling.exceptions import InvalidInput, NotFound, WrongState
from labeling.models import Recording
from labeling.models.recording import MAX_TITLE_LENGTH

from . import drafts, quota, uploads
from .files import discard, staged_files


def rename(*, user: access.Visitor, recording: Recording, title: str) -> None:
    access.require_owner(user, recording)
    title = uploads.one_line(title)
    if not 0 < len(title) <= MAX_TITLE_LENGTH:
        raise InvalidInput(f"A title needs 1 to {MAX_TITLE_LENGTH} characters.")
    Recording.objects.filter(pk=recording.pk).update(title=title)
    recording.title = title


def attach_image(*, user: access.Visitor, recording: Recording, image: "File[Any]") -> None:
    """Add or replace the raw image. A label image's intensities are measured from it."""
    access.require_owner(user, recording)
    measured = recording.format == uploads.LABEL_IMAGE
    if measured and not recording.is_draft:
        raise WrongState(
            "A label image's intensities are measured when it is uploaded. "
            "Upload it again together with this image."
        )
    quota.check_room(recording.owner, image, freed=recording.image_size)
    uploads.check_image(image)
    with staged_files() as stage:
        fields, replaced = {}, [str(recording.image)]
        if measured:
            fields = drafts.measured_with(stage, recording, image)
            replaced.append(str(recording.table))
        fields |= uploads.image_fields(stage, image)
        with transaction.atomic():
            unchanged = Recording.objects.filter(pk=recording.pk, is_draft=recording.is_draft)
            if not unchanged.update(**fields):
                raise NotFound
            discard(*replaced)
    recording.refresh_from_db(fields=list(fields))


@transaction.atomic
def delete(*, user: access.Visitor, recording: Recording) -> None:
    """Remove it with its files, runs and names. A submission is a copy, and stays."""
    access.require_owner(user, recording)
    if recording.job is not None:
        jobs.cancel(recording.job)
    # Writing the row first keeps a worker from adding a run while the others are collected.
    Recording.objects.filter(pk=recording.pk).update(current_run=None)
    recording.delete()
