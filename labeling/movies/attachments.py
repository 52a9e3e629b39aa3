"""Storing a recording's further files, and finding them again."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.core.files import File
from django.db import transaction
from django.db.models import F

from labeling import jobs
from labeling.exceptions import WrongState
from labeling.models import Attachment, Recording
from labeling.services.files import Stage

Kind = Attachment.Kind
Attached = dict[str, Attachment]
OF_TRACES = (Kind.TRACES, Kind.JOINED)
OF_MOVIE = (Kind.MOVIE, Kind.MOVIE_LINKS, Kind.MOVIE_TABLE, Kind.TRACKED, Kind.MATCHES)
FOOTAGE = "footage"  # the format of a movie of images, whose attachment holds its first tracks
MATCH_TASK = "match"


def attached(recording: Recording) -> Attached:
    """By kind."""
    return {} if recording.is_practice else {row.kind: row for row in recording.attachments.all()}


def staged(
    stage: Stage, recording: Recording, kind: str, data: "bytes | File[Any]", **fields: Any
) -> Attachment:
    """The file is stored, and its row is yet to be saved."""
    stored = stage.store("attachments", data)
    file = {"file": stored.name, "checksum": stored.checksum, "size": stored.size}
    return Attachment(recording=recording, kind=kind, **file, **fields)


@contextmanager
def changing(recording: Recording, seen: Attached) -> Iterator[None]:
    """A transaction that is refused unless the ROIs and the attachments are still those seen."""
    with transaction.atomic():
        # Writing the row first makes a second changer wait here, on either database.
        same = Recording.objects.filter(pk=recording.pk, table=str(recording.table))
        if not same.update(revision=F("revision")) or attached(recording) != seen:
            raise WrongState("This recording was changed meanwhile. Look at it, and try again.")
        yield


def remove(recording: Recording, *kinds: str) -> None:
    recording.attachments.filter(kind__in=kinds).delete()


def require_named(recording: Recording) -> None:
    """Until then its ROIs may still be found, or linked."""
    if recording.current_run is None:
        raise WrongState("Label this recording first. Then add its movie or traces.")


def enqueue_matching(movie: Attachment) -> None:
    subject, owner = subject_of(movie), movie.recording.owner
    jobs.enqueue(MATCH_TASK, {"movie_id": movie.pk}, user=owner, subject=subject)


def subject_of(movie: Attachment) -> str:
    return f"movie:{movie.pk}"
