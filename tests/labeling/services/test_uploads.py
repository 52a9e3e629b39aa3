import errno
import hashlib
from pathlib import Path

import pytest
from django.core.files.storage import default_storage
from django.db import OperationalError

from eutely.formats import UnreadableFile
from labeling.exceptions import (
    FileDamaged,
    NotFound,
    QuotaExceeded,
    StorageFailed,
    TooLarge,
    TooManyRequests,
)
from labeling.models import Context, Job, Recording
from labeling.services import loading, recordings, uploads
from labeling.services.files import read_bytes
from labeling.services.loading import load_table
from tests.labeling.samples import as_upload, label_image, stored_files, table_text


def test_the_original_is_kept_byte_for_byte(upload):
    content = table_text().replace("\n", "\r\n").encode("utf-16")
    recording = upload(content)
    assert read_bytes(recording.file.name) == content
    assert recording.checksum == hashlib.sha256(content).hexdigest()
    assert (recording.size, recording.roi_count) == (len(content), 14)


def test_a_file_name_never_reaches_the_store(upload):
    recording = upload(name="C:\\data\\..\\Würm 1\x07.csv")
    assert recording.title == "Würm 1"
    assert "rm" not in Path(recording.file.name).name


def test_a_private_context_takes_no_uploads_from_outsiders(upload):
    with pytest.raises(NotFound):
        upload(context=Context.objects.create(slug="private", name="Private"))


def test_a_bad_image_is_refused_by_name_with_its_table(upload, files):
    with pytest.raises(UnreadableFile, match="stack.tif"):
        upload(image=as_upload(b"not an image", "stack.tif"))
    assert not Recording.objects.exists() and not stored_files(files)


def test_a_label_image_is_measured_in_its_intensity_image(upload):
    labels, intensities = label_image()
    table = load_table(upload(labels, "masks.tif", image=as_upload(intensities, "raw.tif")))
    assert list(table.rois.columns[table.channels[0]]) == [100, 200, 300, 400, 500, 600]


def test_a_file_over_the_cap_is_refused_with_the_cure(upload, settings):
    settings.EUTELY_MAX_UPLOAD_BYTES = 100
    with pytest.raises(TooLarge, match="eutely convert"):
        upload()


def test_deleting_makes_room_in_the_quota(upload, owner, outsider, settings):
    first = upload()
    settings.EUTELY_QUOTA_BYTES = 2 * first.size - 1
    with pytest.raises(QuotaExceeded, match="Delete recordings"):
        upload()
    upload(user=outsider)
    recordings.delete(user=owner, recording=first)
    assert upload().pk


def test_the_hourly_limit_says_when_to_come_back(upload, settings):
    settings.EUTELY_UPLOADS_PER_HOUR = 2
    upload(), upload()
    with pytest.raises(TooManyRequests) as refusal:
        upload()
    assert 3500 < refusal.value.retry_after <= 3601


def test_a_disk_that_fills_in_mid_upload_leaves_nothing_behind(organ, upload, files, monkeypatch):
    before, save = stored_files(files), default_storage.save

    def fill_on_the_table(name, content):
        saved = save(name, content)
        if name.startswith("tables/"):
            raise OSError(errno.ENOSPC, "No space left on device")
        return saved

    monkeypatch.setattr(default_storage, "save", fill_on_the_table)
    with pytest.raises(StorageFailed, match="nothing was changed"):
        upload()
    assert stored_files(files) == before
    assert not Recording.objects.exists() and not Job.objects.exists()


def test_a_recording_is_never_stored_without_its_job(organ, upload, files, monkeypatch):
    before = stored_files(files)

    def fail(recording):
        raise OperationalError("the database went away")

    monkeypatch.setattr(uploads, "enqueue_labeling", fail)
    with pytest.raises(OperationalError):
        upload()
    assert stored_files(files) == before and not Recording.objects.exists()


def test_deleting_a_user_deletes_their_files(
    labeled, organ, files, django_capture_on_commit_callbacks
):
    with django_capture_on_commit_callbacks(execute=True):
        labeled.owner.delete()
    assert stored_files(files) == {files / organ.current_version.file.name}


def test_a_damaged_file_is_reported_and_not_used(upload, files):
    recording = upload()
    for file in (recording.table, recording.file):
        (files / file.name).write_bytes(b"scrambled")
    loading._tables._small.cache_clear()  # as another process would find it
    with pytest.raises(FileDamaged, match="eutely verify"):
        load_table(recording)
