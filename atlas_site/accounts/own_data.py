"""Everything that a site holds about one user, as a zip file that is written while it is sent."""

import io
import json
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

from allauth.socialaccount.models import SocialAccount
from django.contrib.auth.models import User
from django.core.serializers.json import DjangoJSONEncoder

from atlas_site.accounts.models import SignupInvitation
from curation.services.accounts import personal_data
from eutely.engine import EutelyError
from labeling.downloads import downloads_of
from labeling.footage.pieces import whole_file
from labeling.models import ColumnMapping, Edit, Preferences, Recording, RoiComment, UndoneEdit
from labeling.services.files import safe_filename
from labeling.services.quota import limit_of

# The other downloads are these in another format.
DOWNLOADS = (
    *("original", "image", "labels.csv", "named.csv", "tracks.csv"),
    *("original-movie", "movie.labels.csv", "movie.tracks.csv", "original-traces", "traces.csv"),
    *("traces.cells.csv", "original-stimuli"),
)
STEP = ("action", "summary", "roi", "created_at")
COMMENT = ("roi", "text", "created_at")
CHUNK_BYTES = 2**20

Entry = tuple[str, "bytes | IO[bytes]"]


class _Outlet(io.RawIOBase):
    """Holds what zipfile has written until it is sent, so a large archive needs no disk."""

    def __init__(self) -> None:
        self.pending = bytearray()

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self.pending += data
        return len(data)

    def take(self) -> bytes:
        data, self.pending = bytes(self.pending), bytearray()
        return data


def own_data_as_zip(user: User) -> Iterator[bytes]:
    outlet = _Outlet()
    with zipfile.ZipFile(outlet, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in _entries(user):
            source = io.BytesIO(content) if isinstance(content, bytes) else content
            with source, archive.open(name, "w", force_zip64=True) as target:
                while chunk := source.read(CHUNK_BYTES):
                    target.write(chunk)
                    yield outlet.take()
    yield outlet.take()


def _entries(user: User) -> Iterator[Entry]:
    yield "account.json", _json(_account(user))
    for pk in list(user.recordings.order_by("pk").values_list("pk", flat=True)):
        recordings = Recording.objects.select_related("context", "job", "current_run__version")
        if recording := recordings.filter(pk=pk).first():
            yield from _recording_entries(recording)
    for footage in user.footage.filter(recording=None):
        with suppress(EutelyError):  # it has not arrived whole, as account.json says
            yield f"movies/{footage.pk}/{safe_filename(footage.filename)}", whole_file(footage)


def _account(user: User) -> dict[str, object]:
    return {
        **_fields(user, "username", "email", "date_joined", "last_login"),
        "api_tokens": list(user.api_tokens.values("name", "created_at", "last_used_on")),
        "preferences": list(
            Preferences.objects.filter(user=user).values(
                "handedness", "context__slug", "voxel_size", "wanted_cells"
            )
        ),
        "column_mappings": list(
            ColumnMapping.objects.filter(user=user).values("columns", "channels")
        ),
        "movies": list(
            user.footage.values("id", "filename", "size", "received", "recording_id", "reading")
        ),
        "labs": list(
            user.lab_memberships.values(
                "lab__name", "lab__wanted_cells", "is_manager", "has_joined"
            )
        ),
        "quota_bytes": limit_of(user),
        "sign_ins": list(
            SocialAccount.objects.filter(user=user).values("provider", "uid", "extra_data")
        ),
        "invitations_sent": list(
            SignupInvitation.objects.filter(invited_by=user).values("lab__name", "email")
        ),
        "page_reports": list(user.page_reports.values("page", "reason", "email", "created_at")),
        # Also those on other people's recordings.
        "edits": list(Edit.objects.filter(author=user).values("recording_id", *STEP)),
        "undone_edits": list(UndoneEdit.objects.filter(author=user).values("recording_id", *STEP)),
        "comments": list(RoiComment.objects.filter(author=user).values("recording_id", *COMMENT)),
        **personal_data(user),
    }


def _recording_entries(recording: Recording) -> Iterator[Entry]:
    folder, missing = f"recordings/{recording.pk}", {}
    for key, offer in downloads_of(recording).items():
        if key in DOWNLOADS:
            name = key if "." in key else f"{key}/{safe_filename(offer.filename(recording))}"
            try:
                yield f"{folder}/{name}", offer.content(recording)
            except EutelyError as error:  # one damaged file must not cost the user the rest
                missing[name] = str(error)
    run = recording.current_run
    description = {
        **_fields(recording, "title", "filename", "checksum", "handedness", "read_options"),
        "usual_handedness": recording.usual_handedness,
        **_fields(recording, "status", "created_at", "stack", "roi_edits", "placements"),
        "context": recording.context.slug,
        "context_reason": recording.atlas_choice.get("reason", ""),
        "atlas_version": run.version.number if run else None,
        "edited_names": list(recording.names.values("roi", "kind", "cells", "origin", "disputed")),
        "attachments": list(recording.attachments.values("kind", "filename", "details")),
        "lab": recording.lab and recording.lab.name,
        "stays_in_lab": recording.stays_in_lab,
        "has_link": hasattr(recording, "link"),
        "tags": [tag.name for tag in recording.tags.all()],
        "provenance": recording.provenance,
        "edits": list(recording.edits.values("author__username", *STEP)),
        "comments": list(recording.comments.values("author__username", *COMMENT)),
        "missing_files": missing,
    }
    yield f"{folder}/recording.json", _json(description)


def _fields(row: object, *names: str) -> dict[str, object]:
    return {name: getattr(row, name) for name in names}


def _json(value: object) -> bytes:
    return json.dumps(value, cls=DjangoJSONEncoder, indent=1, ensure_ascii=False).encode()
