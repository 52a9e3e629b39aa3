"""Taking a movie in, piece by piece. A transfer that broke off goes on where it was."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.core.files import File
from django.db import transaction
from django.db.models import F, QuerySet
from django.template.defaultfilters import filesizeformat
from django.utils import timezone

from eutely.engine import EutelyError
from labeling import access
from labeling.exceptions import InvalidInput, NotFound, TooLarge, WrongState
from labeling.models import Attachment, Context, Footage, FootagePart, Recording
from labeling.movies.attachments import OF_MOVIE, OF_TRACES
from labeling.services import quota, uploads
from labeling.services.files import staged_files
from labeling.services.tables import rewound
from labeling.services.uploads import filename_of

from . import tracking
from .pieces import PIECE_BYTES, Reading, whole_file

State = Footage.State
ABANDONED = timedelta(days=14)  # without a further piece


def own_footage(user: access.Visitor) -> QuerySet[Footage]:
    return Footage.objects.filter(owner=access.signed_in(user)).select_related("recording")


def get_footage(user: access.Visitor, pk: int | str) -> Footage:
    found: Footage = access.get_one(own_footage(user), pk=pk)
    return found


def begin(
    *,
    user: access.Visitor,
    filename: str,
    size: int,
    stamp: str = "",
    recording: Recording | None = None,
    reading: Reading | None = None,
) -> Footage:
    """Reserve room for a file. With a `stamp`, an unfinished transfer of it is given instead."""
    owner, filename = access.signed_in(user), filename_of(File(None, filename))
    if recording is not None:
        access.require_owner(user, recording)
    if size <= 0:
        raise InvalidInput(f"“{filename}” is empty. Copy it from the microscope again.")
    if size > settings.EUTELY_MAX_MOVIE_BYTES:
        raise TooLarge(
            f"“{filename}” is {filesizeformat(size)}, and this site takes movies of up to "
            f"{filesizeformat(settings.EUTELY_MAX_MOVIE_BYTES)}. Run `eutely track` on it, and "
            "upload the small table that this writes."
        )
    Footage.objects.filter(state=State.ARRIVING, touched_at__lt=timezone.now() - ABANDONED).delete()
    with transaction.atomic():
        # Writing the row first makes a second request wait here, on either database.
        User.objects.filter(pk=owner.pk).update(is_active=F("is_active"))
        same = own_footage(owner).filter(filename=filename, size=size, stamp=stamp)
        same = same.filter(state=State.ARRIVING).exclude(stamp="")
        footage = same.filter(recording=recording).first() or same.filter(recording=None).first()
        if footage is None:
            quota.check_rate(owner)
            quota.check_bytes(owner, size)
            footage = Footage.objects.create(owner=owner, filename=filename, size=size, stamp=stamp)
        change(user=user, footage=footage, recording=recording, reading=reading)
    return footage


def add_piece(*, user: access.Visitor, footage: Footage, start: int, data: bytes) -> None:
    """One that is here already is ignored, so a request whose answer was lost may be repeated."""
    _require_own(user, footage)
    if start < footage.received:
        return
    end = min(start + PIECE_BYTES, footage.size)
    if start > footage.received or start == footage.size:
        raise WrongState(f"{footage.received} bytes have arrived. Go on from there.")
    if len(data) != end - start:
        raise InvalidInput(f"This piece must have {end - start} bytes. Send it again.")
    state = State.WAITING if end == footage.size else State.ARRIVING
    with suppress(_Overtaken), staged_files() as stage:
        stored = stage.store("footage", data)
        with transaction.atomic():
            due = footage.row().filter(received=start)
            if not due.update(received=end, state=state, touched_at=timezone.now()):
                raise _Overtaken
            tracking.save_part(footage, FootagePart.Kind.PIECE, start, stored)
            tracking.advance(footage.pk)
    _refresh(footage)


def add_whole(
    *,
    user: access.Visitor,
    file: "File[Any]",
    recording: Recording | None = None,
    reading: Reading | None = None,
) -> None:
    """A movie that came in one request."""
    footage = begin(
        user=user, filename=filename_of(file), size=file.size, recording=recording, reading=reading
    )
    try:
        rewound(file)
        for start in range(0, file.size, PIECE_BYTES):
            add_piece(user=user, footage=footage, start=start, data=file.read(PIECE_BYTES))
    except BaseException:
        footage.row().delete()
        raise


@transaction.atomic
def change(
    *,
    user: access.Visitor,
    footage: Footage,
    recording: Recording | None = None,
    reading: Reading | None = None,
) -> None:
    """Say whose movie it is, or how to read it. Read another way, it is tracked anew."""
    _require_own(user, footage)
    footage.row().update(state=F("state"))
    _refresh(footage)
    if recording is not None and recording != footage.recording:
        _attach(user, footage, recording)
    if reading is not None and reading != Reading(**footage.reading):
        footage.row().update(reading=asdict(reading))
        tracking.start_over(footage)
    tracking.advance(footage.pk)
    _refresh(footage)


@contextmanager
def as_other_file(footage: Footage) -> Iterator["File[Any]"]:
    """For a file that came in pieces and is no movie. They go, unless the site itself failed."""
    try:
        yield whole_file(footage)
    except EutelyError as refusal:
        if getattr(refusal, "status", 400) in (400, 413):
            footage.row().delete()
        raise
    footage.row().delete()


def make_draft(
    *, user: access.Visitor, footage: Footage, context: Context | None = None
) -> Recording:
    """Take a time series as a stack, one volume of which is to be labelled."""
    _require_own(user, footage)
    if footage.recording and not footage.recording.is_draft:
        raise WrongState(f"This is the movie of “{footage.recording}”.")
    reading, stack = Reading(**footage.reading).options()
    draft = uploads.upload(
        user=user,
        context=context,
        file=whole_file(footage),
        options=replace(reading, channels={}),
        stack=stack,
        draft=True,
    )
    footage.row().delete()
    return draft


@transaction.atomic
def remove(*, user: access.Visitor, footage: Footage) -> None:
    """With all that was made of it."""
    _require_own(user, footage)
    footage.row().update(state=F("state"))
    _refresh(footage)
    tracking.start_over(footage)
    footage.row().delete()


def _attach(user: access.Visitor, footage: Footage, recording: Recording) -> None:
    access.require_owner(user, recording)
    if footage.recording and not footage.recording.is_draft:
        raise WrongState(f"This is the movie of “{footage.recording}” already.")
    Recording.objects.filter(pk=recording.pk).update(revision=F("revision"))
    added = Attachment.objects.filter(recording=recording, kind__in=[*OF_MOVIE, *OF_TRACES])
    if added.exists() or Footage.objects.filter(recording=recording).exists():
        raise WrongState(f"“{recording}” has a movie or traces already. Remove them first.")
    footage.row().update(recording=recording)


def _require_own(user: access.Visitor, footage: Footage) -> None:
    if footage.owner_id != access.signed_in(user).pk:
        raise NotFound


def _refresh(footage: Footage) -> None:
    try:
        footage.refresh_from_db()
    except Footage.DoesNotExist:
        raise NotFound("This movie was removed meanwhile.") from None


class _Overtaken(Exception):
    """Another request stored this piece first."""
