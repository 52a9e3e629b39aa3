"""The owner's answers about a stack: which scene and time, its channels, and what to look for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from django.db import transaction
from django.db.models import F

from eutely.formats import ReadOptions
from eutely.formats.options import VoxelSize
from eutely.images import StackOptions
from labeling import access
from labeling.exceptions import WrongState
from labeling.models import Recording
from labeling.services import drafts, preferences, runs
from labeling.services.files import discard
from labeling.services.loading import opened

from . import intake


def choose(
    *,
    user: access.Visitor,
    recording: Recording,
    voxel_size: VoxelSize | None = None,
    channels: Mapping[str, str] | None = None,
    **chosen: Any,
) -> None:
    """`chosen` are fields of `StackOptions`. A stack that was started is searched again.

    Channels that are given are confirmed, also for the microscope's other and later stacks.
    """
    access.require_owner(user, recording)
    if not (recording.is_stack or (recording.is_draft and recording.image)):
        raise WrongState("This recording's ROIs came with its file, so there are none to detect.")
    asked = {name: value for name, value in chosen.items() if value is not None}
    earlier = StackOptions(**recording.stack.get("options", {}))
    if "axes" in asked or "question" in recording.stack:
        earlier = replace(earlier, axes=None)
    with opened(str(recording.image or recording.file)) as file:
        stack = intake.describe(file, replace(earlier, **asked), may_ask=recording.is_draft)
    options = drafts.options_of(recording)
    options = replace(options, voxel_size=voxel_size or options.voxel_size)
    if "question" in recording.stack:
        channels = None  # they were of a guess
    if not recording.is_stack:
        recording.stack = stack
        drafts.reread(user=user, recording=recording, options=options)
        recording.save(update_fields=["stack"])
        return
    if intake.info_of(stack).channels != intake.info_of(recording.stack).channels:
        options, channels = replace(options, channels={}), None  # another scene's
    if channels is not None:
        options = replace(options, channels=channels)
    intake.roles_of(stack, options)
    _store(recording, stack, options)
    if channels is not None:
        _confirm(recording, options)
    if voxel_size:
        preferences.remember_voxel_size(recording.owner, voxel_size)


@transaction.atomic
def _store(recording: Recording, stack: dict[str, Any], options: ReadOptions) -> None:
    row = Recording.objects.filter(pk=recording.pk)
    row.update(stack=stack, read_options=options.to_json(), revision=F("revision") + 1)
    recording.refresh_from_db()
    if recording.is_draft:
        return
    intake.require_voxel_size(stack, options)
    if recording.edits.exists():
        raise WrongState(
            "Detecting again gives other ROIs, and your answers would not belong to them. Undo "
            "them, or upload the stack as a new recording."
        )
    if recording.attachments.exists():
        raise WrongState(
            "Detecting again gives other ROIs, and the movie or traces would not belong to them. "
            "Remove those first."
        )
    if recording.comments.exists():
        raise WrongState(
            "Detecting again gives other ROIs, and the comments would not belong to them. Delete "
            "them, or upload the stack as a new recording."
        )
    discard(str(recording.table))
    row.update(table="", table_checksum="", roi_count=0, roi_edits={}, placements=[])
    recording.runs.all().delete()
    recording.undone_edits.all().delete()
    recording.refresh_from_db()
    runs.enqueue_labeling(recording)


def _confirm(recording: Recording, options: ReadOptions) -> None:
    microscope = intake.info_of(recording.stack).setup_key
    preferences.remember_mapping(recording.owner, microscope, options)
    for other in drafts.drafts_of(recording.owner).exclude(pk=recording.pk):
        if other.is_stack and intake.info_of(other.stack).setup_key == microscope:
            same = replace(drafts.options_of(other), channels=options.channels)
            _store(other, other.stack, same)
