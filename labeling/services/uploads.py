"""Taking a file in. It is checked before anything is stored, so a refusal leaves nothing."""

import uuid
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

from django.contrib.auth.models import User
from django.core.files import File
from django.db import transaction

from eutely import images
from eutely.engine import EutelyError, Notice
from eutely.formats import (
    BadOption,
    RawStack,
    ReadCode,
    ReadOptions,
    Table,
    UnknownTable,
    UnreadableFile,
    header_signature,
)
from eutely.images import StackOptions
from eutely.moved.paths import moved_names
from labeling import access
from labeling.catalogue.describing import Description, describe
from labeling.exceptions import NotFound
from labeling.models import Context, Handedness, Recording
from labeling.models.recording import MAX_TITLE_LENGTH, STACK
from labeling.stacks import intake

from . import choosing, quota
from .files import NO_FILE, Stage, staged_files
from .preferences import (
    checked_handedness,
    remember_context,
    remember_handedness,
    with_remembered_mapping,
)
from .runs import enqueue_labeling
from .tables import one_line, read_table, rewound, table_fields

MAX_FILENAME_LENGTH = 255
REMEMBERED = Notice(
    ReadCode.MAPPING_REMEMBERED,
    "Columns and channels were mapped as you chose for an earlier file with these headers.",
)


def upload(
    *,
    user: access.Visitor,
    context: Context | None,
    file: "File[Any]",
    handedness: str = Handedness.UNKNOWN,
    image: "File[Any] | None" = None,
    options: ReadOptions | None = None,
    stack: StackOptions | None = None,
    title: str = "",
    ignore_names: bool = False,
    draft: bool = False,
    example: bool = False,
    description: Description | None = None,
) -> Recording:
    """Store a recording and queue its labeling. A draft waits instead, and may lack a mapping.

    Without a `context`, the job chooses one.
    """
    owner = access.signed_in(user)
    atlas = _atlas_fields(owner, context)
    checked_handedness(handedness)
    quota.check_rate(owner)
    quota.check_room(owner, file, image)
    options, stack = options or ReadOptions(), stack or StackOptions()
    if image is not None and not stack.axes:
        stack = replace(stack, axes=intake.axes_by_labels(image, file))
    described = {} if image is None else describe_image(image, stack, may_ask=draft)
    if "question" in described:
        stack = StackOptions(**described["options"])
    table: Table | None = None
    is_stack = image is None and images.is_stack(rewound(file))
    try:
        if not is_stack:
            table, options = _read_as_remembered(owner, file, image, options, stack)
    except RawStack:
        if image is not None:
            raise
        is_stack = True
    except UnknownTable:
        if not draft:
            raise
    if table is not None and table.format == "nwb" and image is None:
        with suppress(EutelyError):  # it may hold the stack of its ROIs too
            described = intake.describe(file, stack)
    if is_stack:
        described = intake.describe(file, stack, may_ask=draft)
        options = intake.with_confirmed_channels(owner, described, options)
        intake.roles_of(described, options)
        if not draft:
            intake.require_voxel_size(described, options)

    filename = filename_of(file)
    with staged_files() as stage:
        original = stage.store("originals", file)
        recording = Recording(
            owner=owner,
            **atlas,
            title=one_line(title or PurePosixPath(filename).stem or filename, MAX_TITLE_LENGTH),
            is_draft=draft,
            is_example=example,
            filename=filename,
            file=original.name,
            checksum=original.checksum,
            size=original.size,
            handedness=handedness,
            ignore_names=ignore_names,
            stack=described,
            **image_fields(stage, image),
            **{"format": STACK if is_stack else ""} | table_fields(stage, table, options),
        )
        with transaction.atomic():
            recording.save()
            if description is not None:
                describe(user=owner, ids=[recording.pk], description=description)
                recording.refresh_from_db(fields=["lab", "provenance"])
            if not draft:
                begin(recording)
    return recording


def start(
    *,
    user: access.Visitor,
    ids: Sequence[int],
    context: Context | None,
    handedness: str,
    is_stated: bool = True,
    one_microscope: bool = False,
    ignore_names: bool = False,
    description: Description | None = None,
) -> list[Recording]:
    """Start those of the drafts that can be read. Starting twice starts nothing twice.

    A handedness that was only remembered is no statement, and the cells may overrule it.
    """
    owner = access.signed_in(user)
    atlas = _atlas_fields(owner, context)
    remember_handedness(owner, handedness)
    remember_context(owner, context)
    answers: dict[str, Any] = {
        **atlas,
        "handedness": handedness if is_stated else Handedness.UNKNOWN,
        "usual_handedness": Handedness.UNKNOWN if is_stated else handedness,
        "ignore_names": ignore_names,
    }
    waiting = access.own_recordings(owner).filter(pk__in=ids, is_draft=True).order_by("id")
    ready = [draft.pk for draft in waiting if is_ready(draft)]
    if one_microscope and len(ready) > 1 and answers["handedness"] == Handedness.UNKNOWN:
        answers |= {"batch": uuid.uuid4(), "usual_handedness": Handedness.UNKNOWN}
    started = []
    with transaction.atomic():  # so that no job sees a part of the batch
        if description is not None:
            ids = [draft.pk for draft in waiting]  # also those that still need an answer
            describe(user=owner, ids=ids, description=description, keep_tags=True)
        for pk in ready:
            if Recording.objects.filter(pk=pk, is_draft=True).update(is_draft=False, **answers):
                started.append(access.get_recording(owner, pk))
                begin(started[-1])
    return started


def is_ready(draft: Recording) -> bool:
    if "question" in draft.stack:
        return False
    if draft.is_stack:
        return intake.has_voxel_size(draft.stack, ReadOptions.from_json(draft.read_options))
    return bool(draft.table)


def begin(recording: Recording) -> None:
    enqueue_labeling(recording)
    if recording.job is None:
        # A first atlas published meanwhile would not have seen this recording waiting.
        transaction.on_commit(lambda: _begin_if_published(recording), robust=True)


def require_open_to(user: User, context: Context) -> None:
    if not access.visible_contexts(user).filter(pk=context.pk).exists():
        raise NotFound


def _atlas_fields(user: User, context: Context | None) -> dict[str, Any]:
    if context is None:
        return {"context": choosing.default_context(user), "atlas_choice": choosing.PENDING}
    require_open_to(user, context)
    return {"context": context, "atlas_choice": {}}


def describe_image(
    image: "File[Any]", options: StackOptions, may_ask: bool = False
) -> dict[str, Any]:
    try:
        return intake.describe(image, options, may_ask)
    except UnreadableFile as error:
        raise type(error)(f"The image “{filename_of(image)}”: {error}") from error


def image_fields(stage: Stage, image: "File[Any] | None") -> dict[str, Any]:
    stored = NO_FILE if image is None else stage.store("images", image)
    return {
        "image_filename": "" if image is None else filename_of(image),
        "image": stored.name,
        "image_checksum": stored.checksum,
        "image_size": stored.size,
    }


def filename_of(file: "File[Any]") -> str:
    name = PurePosixPath((file.name or "").replace("\\", "/")).name
    return one_line(name, MAX_FILENAME_LENGTH) or "recording"


def _read_as_remembered(
    user: User,
    file: "File[Any]",
    image: "File[Any] | None",
    options: ReadOptions,
    stack: StackOptions,
) -> tuple[Table, ReadOptions]:
    name = filename_of(file)
    outcome: Table | UnknownTable
    try:
        outcome = read_table(file, name, image, options, stack)
    except UnknownTable as unknown:
        outcome = unknown
    if outcome.headers and not (options.columns or options.channels):
        remembered = with_remembered_mapping(user, header_signature(outcome.headers), options)
        if remembered is not None:
            try:
                table = read_table(file, name, image, remembered, stack)
                return replace(table, notices=(*table.notices, REMEMBERED)), remembered
            except BadOption:
                pass  # the same headers can hold other channels
    if isinstance(outcome, UnknownTable):
        raise outcome
    return outcome, options


def _begin_if_published(recording: Recording) -> None:
    recording.context.refresh_from_db(fields=["current_version"])
    enqueue_labeling(recording)


__getattr__ = moved_names(__name__)
