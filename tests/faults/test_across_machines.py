"""Web and worker processes that share PostgreSQL, Redis and S3, and no folder."""

import os
import signal
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
import redis

from tests import servers
from tests.faults.trapped import PROGRAM, Trap
from tests.lab import CELLS, Lab, table
from tests.live import Api, LiveSite, stop_process, wait_until

SHARED = {"EUTELY_SECRET_KEY": "one key for every machine", "EUTELY_WORKER_SILENCE_SECONDS": "8"}


@pytest.fixture(scope="module")
def cloud(tmp_path_factory):
    folder = tmp_path_factory.mktemp("machines")
    with ExitStack() as stack:
        try:
            postgres, broker, s3 = (
                stack.enter_context(server)
                for server in (servers.Postgres(), servers.Redis(), servers.S3())
            )
        except servers.NotInstalled as reason:
            if os.environ.get("CI"):
                raise
            pytest.skip(str(reason))
        services = postgres.new_database("site") | broker.environment | s3.new_bucket("site")

        def machine(name):
            site = LiveSite(folder / name, program=PROGRAM, **SHARED, **services)
            stack.callback(site.stop)
            return site

        web, worker = machine("web"), machine("worker")
        migrated = machine("setup").run("migrate")
        assert migrated.returncode == 0, migrated.stderr
        web.process = web.spawn("web", "--port", web.port, "--processes", 2)
        worker.process = worker.spawn("worker", "--workers", 1)
        web.wait_for_workers(1)
        lab = Lab(web.add_user("owner").api, "machines").found()
        yield SimpleNamespace(**locals())


def wait_until_idle(cloud):
    active = "Job.objects.filter(state__in=['queued', 'running']).exists()"
    wait_until(lambda: not cloud.web.evaluate(active), "an empty queue")


def test_work_goes_through_redis_and_s3_and_no_local_folder(cloud):
    assert cloud.lab.names(cloud.lab.upload(10)) == CELLS
    calls = redis.Redis("127.0.0.1", cloud.broker.port).info("commandstats")
    assert calls["cmdstat_rpush"]["calls"] and calls["cmdstat_blpop"]["calls"]
    for machine in (cloud.web, cloud.worker):
        assert not {"files", "site.sqlite3"} & {path.name for path in machine.data_dir.iterdir()}


def test_redis_may_lose_its_messages_and_stay_away(cloud):
    lab = cloud.lab
    with Trap(cloud.worker.data_dir, "start label") as trap:
        recordings = [lab.upload(seed) for seed in (20, 21)]
        trap.pid()
        cloud.broker.stop()
        recordings.append(lab.upload(22))
    assert [lab.names(recording) for recording in recordings] == [CELLS] * 3
    cloud.broker.start()
    assert lab.names(lab.upload(23)) == CELLS
    client = redis.Redis("127.0.0.1", cloud.broker.port)
    wait_until(lambda: "cmdstat_blpop" in client.info("commandstats"), "the worker to listen")


def test_postgresql_may_crash_in_mid_update(cloud):
    lab = cloud.lab
    before, submission = lab.versions(), lab.submit(30)
    with Trap(cloud.worker.data_dir, "uncommitted AtlasVersion") as trap:
        lab.accept(submission)
        trap.pid()
        waiting = lab.upload(31)
        cloud.postgres.stop()
        refused, health = lab.send(table(32)), cloud.web.health()
        cloud.postgres.start()
    assert refused.status_code == 503 and "Try again" in refused.json()["detail"]
    assert health["database"] is False
    assert lab.names(waiting) == CELLS
    wait_until_idle(cloud)
    after = lab.versions()
    assert len(after) == len(before) + 1
    assert after[-1]["total_weight"] == pytest.approx(before[-1]["total_weight"] + 1)


def test_another_machine_takes_over_the_job_of_one_that_is_lost(cloud):
    wait_until_idle(cloud)
    with Trap(cloud.worker.data_dir, "uncommitted Run") as trap:
        recording = cloud.lab.upload(40)
        trap.pid()
        stop_process(cloud.worker.process, signal.SIGKILL)
        cloud.worker.process = None
        # Its row must go silent, as on another host; a local restart would notice the dead pid.
        state = f"Recording.objects.get(pk={recording}).status"
        wait_until(lambda: cloud.web.evaluate(state) == "queued", "the job to be given back")
    wait_until(lambda: cloud.web.health()["workers"] == 0, "/healthz to miss the worker")
    cloud.worker = cloud.machine("spare")
    cloud.worker.process = cloud.worker.spawn("worker", "--workers", 1)
    assert cloud.lab.names(recording) == CELLS


def test_a_backup_taken_while_serving_restores_to_an_empty_folder(cloud):
    lab, archive = cloud.lab, cloud.folder / "backup.zip"
    recording = lab.upload(50)
    labels, versions = lab.labels(recording), lab.versions()
    with Trap(cloud.worker.data_dir, "uncommitted Run") as trap:
        in_flight = lab.upload(51)
        trap.pid()
        backed_up = cloud.web.run("backup", archive)
    assert backed_up.returncode == 0, backed_up.stderr

    laptop = LiveSite(cloud.folder / "laptop", workers=1)
    restored = laptop.run("restore", archive)
    assert restored.returncode == 0, restored.stderr
    with laptop:
        copy = Lab(Api(laptop.url, cloud.web.add_user("owner").token), lab.slug)
        assert copy.labels(recording) == labels
        assert all(copy.atlas(v["number"]) == lab.atlas(v["number"]) for v in versions)
        assert copy.names(in_flight) == CELLS

        # And back: the way a site on one machine moves to PostgreSQL and S3.
        assert laptop.run("backup", cloud.folder / "again.zip").returncode == 0
    services = cloud.postgres.new_database("moved") | cloud.s3.new_bucket("moved")
    moved = LiveSite(cloud.folder / "moved", workers=1, **services)
    restored = moved.run("restore", cloud.folder / "again.zip")
    assert restored.returncode == 0, restored.stderr
    with moved:
        copy = Lab(Api(moved.url, cloud.web.add_user("owner").token), lab.slug)
        assert copy.labels(recording) == labels
        assert copy.upload(52) > in_flight


def test_without_s3_an_upload_is_refused_and_not_recorded(cloud):
    """Last, because this S3 server forgets its files when it stops."""
    before = cloud.web.evaluate("Recording.objects.count()")
    cloud.s3.stop()
    refused = cloud.lab.send(table(60))
    assert refused.status_code in (503, 507) and "Try again" in refused.json()["detail"]
    assert cloud.web.evaluate("Recording.objects.count()") == before
