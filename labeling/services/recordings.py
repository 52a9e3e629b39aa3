"""Changing and deleting a recording."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from django.core.files import File
from django.db import transaction
from django.db.models import F

from eutely.formats import ReadOptions
from eutely.formats.options import VoxelSize
from eutely.images import StackOptions
from eutely.pipeline import count_axes
from labeling import access, jobs
from labeling.catalogue.keeping import take_from_lab
from labeling.exceptions import InvalidInput, NotFound, WrongState
from labeling.models import Context, Recording
from labeling.models.recording import MAX_TITLE_LENGTH
from labeling.movies import linking
from labeling.stacks import detection, measuring

from . import choosing, drafts, quota, runs, tables, uploads
from .files import Stage, discard, staged_files
from .loading import load_atlas, load_labeling, load_table
from .rois import rois_of


def rename(*, user: access.Visitor, recording: Recording, title: str) -> None:
    access.require_owner(user, recording)
    title = tables.one_line(title)
    if not 0 < len(title) <= MAX_TITLE_LENGTH:
        raise InvalidInput(f"A title needs 1 to {MAX_TITLE_LENGTH} characters.")
    Recording.objects.filter(pk=recording.pk).update(title=title)
    recording.title = title


def correct_and_relabel(
    *,
    user: access.Visitor,
    recording: Recording,
    context: Context | None = None,
    voxel_size: VoxelSize | None = None,
    channels: Mapping[str, str] | None = None,
    **labeling: Any,
) -> None:
    """`runs.relabel`, by another atlas or with the file read another way. Answers are kept.

    What is None stays as it is, and a refusal changes nothing.
    """
    access.require_owner(user, recording)
    before = ReadOptions.from_json(recording.read_options)
    options = replace(
        before,
        voxel_size=voxel_size or before.voxel_size,
        channels=before.channels if channels is None else channels,
    )
    moves = context is not None and context != recording.context
    if context is not None and moves:
        _check_move(user, recording, context)
    with staged_files() as stage:
        fields = {} if options == before else _read_again(stage, recording, options)
        with transaction.atomic():
            # A choice of atlas holds only for the file as it was read, and yields to the owner's.
            is_pending = recording.atlas_choice == choosing.PENDING
            if (context is not None) if is_pending else (moves or fields):
                Recording.objects.filter(pk=recording.pk).update(atlas_choice={})
            if fields or moves:
                _start_afresh(recording, fields | {"context": context or recording.context})
            if moves:
                labeling["version_number"] = None
            runs.relabel(user=user, recording=recording, **labeling)


def reordered_channels(recording: Recording) -> dict[str, str] | None:
    """The mapping that gives the channels the order in which the current run took them."""
    run = recording.current_run
    right = {held: colour for colour, held in load_labeling(run).channels.items()} if run else {}
    if not right:
        return None
    mapped = drafts.options_of(recording).channels
    untouched = {held: colour for held, colour in right.items() if held not in mapped.values()}
    return untouched | {source: right.get(held, held) for source, held in mapped.items()}


def _start_afresh(recording: Recording, fields: dict[str, Any]) -> None:
    """The runs describe measurements or cells that the recording no longer has."""
    if "table" in fields:
        discard(str(recording.table))
    row = Recording.objects.filter(pk=recording.pk)
    row.update(revision=F("revision") + 1, current_run=None, **fields)
    recording.runs.all().delete()
    recording.refresh_from_db()
    if "table" in fields:
        recording.placements = measuring.measured_again(recording)
        row.update(placements=recording.placements, roi_count=len(rois_of(recording).slots))


def _check_move(user: access.Visitor, recording: Recording, context: Context) -> None:
    uploads.require_open_to(access.signed_in(user), context)
    if context.current_version is None:
        raise WrongState(f"“{context.name}” has no version yet, so it cannot label this recording.")
    n_axes = load_atlas(context.current_version).n_axes
    if (own := count_axes(load_table(recording).rois)) != n_axes:
        raise InvalidInput(
            f"This recording is {own}D, and the atlas “{context.name}” is {n_axes}D."
        )


def _read_again(
    stage: Stage, recording: Recording, options: ReadOptions, image: "File[Any] | None" = None
) -> dict[str, Any]:
    if recording.is_stack:
        return tables.table_fields(stage, detection.measured_again(recording, options), options)
    old, new = load_table(recording), tables.read_stored(recording, options, image)
    new = linking.as_stored(recording, new)
    if new.ids != old.ids and not recording.is_draft:
        raise WrongState(
            "Read this way, the file has other ROIs, and your answers would not belong to them. "
            "Upload it as a new recording."
        )
    return tables.table_fields(stage, new, options)


def attach_image(*, user: access.Visitor, recording: Recording, image: "File[Any]") -> None:
    """Add or replace the stack. ROIs without colours of their own are measured in it."""
    access.require_owner(user, recording)
    if recording.is_stack:
        raise WrongState("This recording is a stack. Upload another as a recording of its own.")
    if recording.format == tables.LABEL_IMAGE and not recording.is_draft:
        raise WrongState(
            "A label image's intensities are measured when it is uploaded. "
            "Upload it again together with this image."
        )
    quota.check_room(recording.owner, image, freed=recording.image_size)
    stack, options = uploads.describe_image(image, StackOptions()), drafts.options_of(recording)
    with staged_files() as stage:
        fields = {"stack": stack} | uploads.image_fields(stage, image)
        # A table with colours and a unit of its own has nothing to gain from being read again.
        table = load_table(recording) if recording.table else None
        if table and (recording.image or table.ask_voxel_size or not table.channels):
            if recording.format == tables.LABEL_IMAGE:
                options = replace(options, channels={})
            read = _read_again(stage, recording, options, image)
            is_same = read["table_checksum"] == recording.table_checksum
            fields |= {} if is_same else read
            discard(read["table"] if is_same else "")
        with transaction.atomic():
            unchanged = Recording.objects.filter(pk=recording.pk, is_draft=recording.is_draft)
            if not unchanged.update(revision=F("revision")):
                raise NotFound
            discard(str(recording.image))
            if "table" not in fields:
                unchanged.update(**fields)
            else:
                _start_afresh(recording, fields)
                if not recording.is_draft:
                    runs.enqueue_labeling(recording)
    recording.refresh_from_db()


@transaction.atomic
def delete(*, user: access.Visitor, recording: Recording) -> None:
    """Remove it with its files, runs and names. A submission is a copy, and stays."""
    access.require_owner(user, recording)
    take_from_lab(recording)
    if recording.job is not None:
        jobs.cancel(recording.job)
    # Writing the row first keeps a worker from adding a run while the others are collected.
    Recording.objects.filter(pk=recording.pk).update(current_run=None)
    recording.delete()
