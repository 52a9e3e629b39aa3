"""Finding the jobs of workers that died, and putting them back."""

import logging
import os
from datetime import timedelta
from pathlib import Path

from django.db.models import Q, QuerySet
from django.utils import timezone

from labeling.jobs.models import Job, Worker, silent_since
from labeling.jobs.outcomes import ADVICE, hand_back, try_again
from labeling.jobs.registry import find_task
from labeling.jobs.runner import worker_name

logger = logging.getLogger(__name__)

# Long enough for an administrator to look into last month's load.
KEEP_DONE_JOBS = timedelta(days=30)


def sweep() -> None:
    """Recover from workers that went silent, on any machine."""
    _recover(Q(heartbeat_at__lt=silent_since()))
    _delete(Worker.objects.filter(heartbeat_at__lt=silent_since()))


def bury(worker: str) -> None:
    """Recover at once from a worker that is known to be dead."""
    _recover(Q(worker=worker))
    _delete(Worker.objects.filter(name=worker))


def dismiss(worker: str) -> None:
    """The worker was stopped on purpose, so its job keeps all its tries."""
    for job in Job.objects.filter(worker=worker, state=Job.State.RUNNING):
        hand_back(job)
    _delete(Worker.objects.filter(name=worker))


def bury_local_dead() -> None:
    """After a crash of the whole site, do not wait for this machine's workers to go silent."""
    for name in Worker.objects.values_list("name", flat=True):
        pid = int(name.rpartition(":")[2])
        if name == worker_name(pid) and not _is_running(pid):
            bury(name)


def _is_running(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        pass
    status = Path(f"/proc/{pid}/status")
    return not (status.exists() and "(zombie)" in status.read_text())


def prune() -> None:
    _delete(
        Job.objects.filter(state=Job.State.DONE, finished_at__lt=timezone.now() - KEEP_DONE_JOBS)
    )


def _recover(lost: Q) -> None:
    for job in Job.objects.filter(lost, state=Job.State.RUNNING):
        logger.warning("%s lost its worker %s", job, job.worker, extra={"job": job.pk})
        try_again(job, f"{_cause(job)} {ADVICE}")


def _cause(job: Job) -> str:
    task = find_task(job.task)
    if task and job.started_at and job.heartbeat_at:
        seconds = (timezone.now() - job.started_at).total_seconds()
        if seconds >= task.timeout:
            return f"The job did not finish within its limit of {task.timeout:g} seconds."
    return "The worker stopped during the job, perhaps for lack of memory."


def _delete(rows: QuerySet) -> None:
    # On SQLite even an empty DELETE waits for the one write lock.
    if rows.exists():
        rows.delete()
