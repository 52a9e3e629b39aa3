"""`eutely serve` loses nothing and counts nothing twice, whatever is killed or fails."""

import os
import resource
import signal
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.faults.trapped import PROGRAM, Trap
from tests.lab import CELLS, Lab, table
from tests.live import LiveSite, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faults") / "site"
    with LiveSite(folder, workers=1, program=PROGRAM, EUTELY_WORKER_SILENCE_SECONDS="10") as site:
        yield site


@pytest.fixture(scope="module")
def founded(site):
    return Lab(site.add_user("owner").api, "one-machine").found()


@pytest.fixture
def lab(site, founded):
    wait_until_idle(site)
    return founded


def wait_until_idle(site):
    active = "Job.objects.filter(state__in=['queued', 'running']).exists()"
    wait_until(lambda: not site.evaluate(active), "an empty queue")


def children(site):
    pid = site.process.pid
    return [int(word) for word in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def is_gone(pid):
    try:
        return "(zombie)" in Path(f"/proc/{pid}/status").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return True


def job(site, pk):
    return site.evaluate(f"Job.objects.values().get(pk={pk})")


def ended(site, pk):
    return wait_until(lambda: (row := job(site, pk))["finished_at"] and row, f"job {pk}")


@contextmanager
def full_disk(pids):
    """The kernel refuses these processes every write past a file's first bytes."""
    unlimited = resource.RLIM_INFINITY
    for pid in pids:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (100, unlimited))
    try:
        yield
    finally:
        for pid in pids:
            with suppress(ProcessLookupError):
                resource.prlimit(pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))


def test_a_worker_killed_in_mid_labeling_loses_nothing(site, lab):
    with Trap(site.data_dir, "uncommitted Run") as trap:
        recording = lab.upload(10)
        os.kill(trap.pid(), signal.SIGKILL)
    assert lab.names(recording) == CELLS
    assert site.evaluate(f"Run.objects.filter(recording={recording}).count()") == 1


@pytest.mark.parametrize(
    ("seed", "moment"), [(11, "uncommitted AtlasVersion"), (12, "end publish")]
)
def test_a_worker_killed_in_mid_update_counts_the_contribution_once(site, lab, seed, moment):
    before, submission = lab.versions(), lab.submit(seed)
    with Trap(site.data_dir, moment) as trap:
        lab.accept(submission, weight=0.5)
        os.kill(trap.pid(), signal.SIGKILL)
    wait_until_idle(site)
    assert site.evaluate("Job.objects.filter(task='publish').last().attempts") == 2
    after = lab.versions()
    assert len(after) == len(before) + 1
    assert after[-1]["total_weight"] == pytest.approx(before[-1]["total_weight"] + 0.5)


def test_a_killed_site_takes_its_children_along_and_resumes_its_jobs(site, lab):
    with Trap(site.data_dir, "start label") as trap:
        recordings = [lab.upload(seed) for seed in range(20, 25)]
        trap.pid()
        orphans = children(site)
        site.process.kill()
        site.process.wait()
        assert len(orphans) >= 2
        wait_until(lambda: all(map(is_gone, orphans)), "the children to die", 10)
    site.start()
    assert [lab.names(recording) for recording in recordings] == [CELLS] * 5


def test_ctrl_c_stops_everything_and_costs_the_running_job_no_try(site, lab):
    with Trap(site.data_dir, "start label") as trap:
        recording = lab.upload(30)
        trap.pid()
        family = children(site)
        for pid in (site.process.pid, *family):  # as a terminal does
            os.kill(pid, signal.SIGINT)
        assert site.process.wait(30) == 0
        assert all(map(is_gone, family))
    site.start()
    assert lab.names(recording) == CELLS
    assert site.evaluate(f"Recording.objects.get(pk={recording}).job.attempts") == 1


def test_a_killed_web_process_is_replaced(site, lab):
    web = site.web_pid()
    os.kill(web, signal.SIGKILL)
    wait_until(lambda: is_gone(web), "the web process to die")
    assert site.health()["workers"] == 1 and site.web_pid() != web


@pytest.mark.parametrize(
    ("task", "cause"), [("tests.die", "worker stopped"), ("tests.overrun", "limit of 0.5 seconds")]
)
def test_a_job_that_keeps_killing_its_worker_fails_and_holds_nobody_up(site, lab, task, cause):
    poison = site.evaluate(f"Job.objects.create(task={task!r}).pk")
    recording = lab.upload(40)
    row = ended(site, poison)
    assert (row["state"], row["attempts"]) == ("failed", 3) and cause in row["error"]
    assert lab.names(recording) == CELLS


def test_a_job_that_ignores_its_cancellation_is_stopped(site, lab):
    deaf = site.evaluate("Job.objects.create(task='tests.deaf').pk")
    wait_until(lambda: job(site, deaf)["state"] == "running", "the job to start")
    assert site.evaluate(f"jobs.cancel(Job.objects.get(pk={deaf}))")
    assert ended(site, deaf)["state"] == "cancelled"


def test_a_user_cancels_and_retries(site, lab):
    with Trap(site.data_dir, "start label") as trap:
        lab.upload(50)
        trap.pid()
        waiting = lab.upload(51)
        lab.ask("post", f"recordings/{waiting}/cancel/")
    assert lab.outcome(waiting)["status"] == "failed"
    lab.ask("post", f"recordings/{waiting}/retry/")
    assert lab.names(waiting) == CELLS


def test_an_upload_to_a_full_disk_is_refused_and_leaves_nothing(site, lab):
    def stored():
        files = {path for path in (site.data_dir / "files").rglob("*") if path.is_file()}
        return files, site.evaluate("Recording.objects.count()")

    before = stored()
    with full_disk(children(site)):
        refused = lab.send(table(60))
    assert refused.status_code == 507 and "administrator" in refused.json()["detail"]
    assert stored() == before
    assert lab.names(lab.upload(60)) == CELLS


def test_an_update_that_meets_a_full_disk_is_made_once_there_is_room(site, lab):
    before, submission = lab.versions(), lab.submit(61)
    with Trap(site.data_dir, "start publish") as trap:
        lab.accept(submission)
        with full_disk([trap.pid()]):
            trap.sprung.unlink()
            # The worker cannot even record its failure; its silence gives the job back.
            publish = "Job.objects.filter(task='publish').last().state"
            wait_until(lambda: site.evaluate(publish) != "running", "the job to be given up")
            assert lab.versions() == before
    after = lab.wait_for_versions(len(before) + 1)
    assert after[-1]["total_weight"] == pytest.approx(before[-1]["total_weight"] + 1)


def test_every_stored_file_is_intact_after_all_this_and_no_token_was_logged(site, lab):
    result = site.run("verify")
    assert result.returncode == 0, result.stderr
    assert site.add_user("owner").token not in site.log()
