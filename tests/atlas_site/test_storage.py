"""A file store that stalls, and files that no row names."""

import os
import socket
import socketserver
import threading
import time
from contextlib import suppress
from datetime import timedelta

import pytest
from botocore.config import Config
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder
from django.utils import timezone

from atlas_site import s3
from atlas_site.archives import orphans
from atlas_site.archives.stored_files import named_files
from atlas_site.refusals import refusal_for
from labeling.jobs import Job
from labeling.models import Recording
from labeling.services.files import read_bytes, staged_files, store
from tests import servers
from tests.curation.animals import table

WAIT = 0.3  # seconds, in place of the real ones


class StallingServer:
    """Sends only headers, for each length in `replies`. After those it says nothing at all."""

    def __init__(self):
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self.listener.getsockname()[1]}"
        self.replies, self.stalled = [], []
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self):
        while True:
            try:
                peer, _ = self.listener.accept()
            except OSError:
                return
            if not self.replies:
                self.stalled.append(peer)
                continue
            is_download, length = peer.recv(2**16).startswith(b"GET"), self.replies.pop(0)
            peer.sendall(b"HTTP/1.1 200 OK\r\nConnection: close\r\n")
            peer.sendall(b'ETag: "x"\r\nContent-Length: %d\r\n\r\n' % length)
            self.stalled.append(peer) if is_download else peer.close()

    def close(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        for each in (self.listener, *self.stalled):
            each.close()


def use_bucket(settings, url, **options):
    options |= {"bucket_name": "files", "endpoint_url": url, "region_name": "us-east-1"}
    options |= {"access_key": "testing", "secret_key": "testing"}
    bucket = {"BACKEND": "atlas_site.s3.BucketStorage", "OPTIONS": options}
    settings.STORAGES = settings.STORAGES | {"default": bucket}


@pytest.fixture
def stalling(settings, monkeypatch):
    server = StallingServer()
    quick = s3.BucketStorage.client_config.merge(Config(read_timeout=WAIT, connect_timeout=WAIT))
    monkeypatch.setattr(s3.BucketStorage, "client_config", quick)
    monkeypatch.setattr(s3, "_stalled", threading.local())
    use_bucket(settings, server.url)
    yield server
    server.close()


def test_every_try_together_ends_within_30_seconds():
    config = s3.BucketStorage.client_config
    # Each try may also wait a second for leave to send, and a second before the next.
    assert s3.TRIES * (config.connect_timeout + config.read_timeout + 2) - 1 < 30


def test_an_upload_to_a_stalled_server_is_refused_after_one_round_of_tries(api, owner, stalling):
    api(owner).post("/api/v1/contexts/", {"name": "Organ"})
    body = {"context": "organ", "file": ContentFile(table(0), "worm.csv")}
    refused = api(owner).post("/api/v1/recordings/", body)
    assert (refused.status_code, refused.data["code"]) == (503, "unavailable")
    assert len(stalling.stalled) == s3.TRIES and not Recording.objects.exists()


def test_tidying_up_after_a_stall_does_not_wait_again(stalling):
    stalling.replies += [0, 0]
    with pytest.raises(Exception) as failure, staged_files() as stage:
        for _ in range(3):
            stage.store("tables", b"x")
    assert len(stage.names) == 2 and refusal_for(failure.value).status == 503
    assert len(stalling.stalled) == s3.TRIES


def test_a_download_that_stalls_midway_is_an_outage(stalling):
    stalling.replies += [9] * 9
    with pytest.raises(Exception) as failure:
        read_bytes("tables/x", "its checksum")
    assert refusal_for(failure.value).status == 503 and len(stalling.stalled) == s3.TRIES


@pytest.mark.parametrize("at_once", [0, 60], ids=["headers", "body"])
def test_a_server_that_trickles_is_given_up_on(settings, monkeypatch, at_once):
    """It is never silent for long, and would end only after several seconds."""
    reply = b"HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: 200\r\n\r\n"

    class Trickle(socketserver.BaseRequestHandler):
        def handle(self):
            whole = reply + b"x" * 200 * (not self.request.recv(2**16).startswith(b"HEAD"))
            with suppress(OSError):
                self.request.sendall(whole[:at_once])
                for byte in whole[at_once:]:
                    time.sleep(WAIT / 10)
                    self.request.sendall(bytes([byte]))

    monkeypatch.setattr(s3, "READ_WAIT", WAIT)
    monkeypatch.setattr(s3, "_stalled", threading.local())
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Trickle) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        use_bucket(settings, f"http://127.0.0.1:{server.server_address[1]}")
        try:
            with pytest.raises(Exception) as failure:
                read_bytes("tables/x", "its checksum")
        finally:
            server.shutdown()
    assert refusal_for(failure.value).status == 503


def age(name, days):
    os.utime(default_storage.path(name), (time.time() - days * 86400,) * 2)
    return name


def test_only_old_files_of_ours_that_no_row_names_are_swept(
    lab_of, owner, run_jobs, settings, tmp_path
):
    settings.MEDIA_ROOT = tmp_path
    lab_of(owner).found(contributions=1)
    orphans.schedule_sweep()
    assert not Job.objects.filter(task=orphans.TASK), "nothing can be old enough on a new site"
    MigrationRecorder(connection).migration_qs.update(applied=timezone.now() - timedelta(days=9))
    kept = {
        *(age(file.name, 3) for file in named_files()),
        store("originals", b"its row is about to be written").name,
        age(store("originals", b"older than the database").name, 20),
        age(default_storage.save("originals/notes.txt", ContentFile(b"not ours")), 3),
    }
    age(store("tables", b"left by a crash", ".npz").name, 3)
    orphans.schedule_sweep()
    run_jobs()
    assert {name for name, _ in default_storage.files()} == kept
    orphans.schedule_sweep()
    assert Job.objects.filter(task=orphans.TASK).count() == 1


def test_a_bucket_is_swept_within_its_prefix_only(db, settings, monkeypatch):
    monkeypatch.setattr(orphans, "GRACE", timedelta(0))
    MigrationRecorder(connection).migration_qs.update(applied=timezone.now() - timedelta(days=9))
    with servers.S3() as server:
        url = server.new_bucket("files")["EUTELY_S3_ENDPOINT_URL"]
        use_bucket(settings, url, location="site2")
        neighbour = store("tables", b"of another site").name
        use_bucket(settings, url, location="site")
        orphan = store("tables", b"left by a crash").name
        assert orphans.sweep_orphans() == [orphan] and not default_storage.exists(orphan)
        use_bucket(settings, url, location="site2")
        assert read_bytes(neighbour) == b"of another site"
