"""Uploads that are previewed and adjusted before anything runs."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from django.core.files import File
from django.db import transaction
from django.db.models import QuerySet

from eutely.engine import EutelyError
from eutely.formats import ReadOptions, SeveralRecordings, Table, UnknownTable, header_signature
from eutely.moved.paths import moved_names
from labeling import access
from labeling.exceptions import WrongState
from labeling.models import Recording
from labeling.models.recording import MAX_TITLE_LENGTH, STACK

from . import preferences, tables, uploads
from .files import discard, staged_files
from .loading import load_table, opened

MOST_SPLIT = 24  # recordings made of one file at once: each reads and stores it again


def drafts_of(user: access.Visitor) -> QuerySet[Recording]:
    return access.own_recordings(user).filter(is_draft=True).order_by("id")


def options_of(recording: Recording) -> ReadOptions:
    return ReadOptions.from_json(recording.read_options)


def inspect(recording: Recording) -> Table | UnknownTable:
    """The draft's table with the file's own channels, or else what a mapping has to start from."""
    options = options_of(recording)
    if recording.table and not options.channels:
        return load_table(recording)
    try:
        return tables.read_stored(recording, replace(options, channels={}))
    except UnknownTable as unknown:
        return unknown


def reread(*, user: access.Visitor, recording: Recording, options: ReadOptions) -> None:
    """Read a draft again with other answers. If that fails, it stays as it was."""
    access.require_owner(user, recording)
    table = tables.read_stored(recording, options)
    with staged_files() as stage:
        fields = tables.table_fields(stage, table, options)
        with transaction.atomic():
            if not Recording.objects.filter(pk=recording.pk, is_draft=True).update(**fields):
                raise WrongState("This recording is started already. Upload it again to change it.")
            discard(recording.table.name or "")
    recording.refresh_from_db(fields=list(fields))


def map_columns(*, user: access.Visitor, recording: Recording, options: ReadOptions) -> None:
    """Apply a mapping to this draft and to the others with its headers, and remember it."""
    reread(user=user, recording=recording, options=options)
    headers = load_table(recording).headers
    if not headers:
        return
    preferences.remember_mapping(recording.owner, header_signature(headers), options)
    for other in drafts_of(user).exclude(pk=recording.pk).exclude(format=STACK):
        with suppress(EutelyError):  # its own card still says what it needs
            if tuple(inspect(other).headers) == tuple(headers):
                same = replace(
                    options_of(other), columns=options.columns, channels=options.channels
                )
                reread(user=user, recording=other, options=same)


def split(*, user: access.Visitor, recording: Recording, options: ReadOptions) -> None:
    """Make a draft of each recording that the file holds. This one becomes the first."""
    access.require_owner(user, recording)
    try:
        map_columns(user=user, recording=recording, options=options)
        return
    except SeveralRecordings as several:
        if len(several.recordings) > MOST_SPLIT:
            raise
        first, *others = several.recordings
    title = recording.title
    with opened(str(recording.file), recording.checksum) as stored:
        for label in others:
            uploads.upload(
                user=user,
                context=recording.context,
                file=File(stored, name=recording.filename),
                options=replace(options, recording=label),
                title=f"{title} {label}",
                draft=True,
            )
    map_columns(user=user, recording=recording, options=replace(options, recording=first))
    recording.title = tables.one_line(f"{title} {first}", MAX_TITLE_LENGTH)
    recording.save(update_fields=["title"])


def set_voxel_size(
    *, user: access.Visitor, recording: Recording, voxel_size: Any, everywhere: bool = False
) -> None:
    """With `everywhere`, also answers for the other drafts that ask."""
    others = drafts_of(user).exclude(pk=recording.pk).exclude(table="") if everywhere else ()
    for draft in (recording, *(other for other in others if load_table(other).ask_voxel_size)):
        options = replace(options_of(draft), voxel_size=voxel_size)
        reread(user=user, recording=draft, options=options)
    if voxel_size:
        preferences.remember_voxel_size(recording.owner, voxel_size)


__getattr__ = moved_names(__name__)
