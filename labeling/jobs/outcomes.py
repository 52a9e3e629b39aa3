"""How a job ends, or goes back to the queue. Each change is conditional, so it happens once."""

import logging
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from labeling.jobs.models import Job
from labeling.jobs.queue import next_turn, wake_a_worker
from labeling.jobs.registry import find_task

logger = logging.getLogger(__name__)

# Seconds before the second and third try: long enough for a database or a disk to come back.
RETRY_DELAYS = (1, 10)
MAX_ATTEMPTS = len(RETRY_DELAYS) + 1
CANCELLED = "It was cancelled."
ADVICE = (
    f"It was tried {MAX_ATTEMPTS} times, and nothing was lost. "
    "Try again, and tell the site's administrator if it keeps failing."
)


def succeed(job: Job) -> None:
    job.while_unchanged().update(
        state=Job.State.DONE, progress=1, message="", error="", finished_at=timezone.now()
    )


def fail(job: Job, error: str, state: Job.State = Job.State.FAILED) -> bool:
    with transaction.atomic():
        if not job.while_unchanged().update(state=state, error=error, finished_at=timezone.now()):
            return False
        job.refresh_from_db()
        task = find_task(job.task)
        if task and task.on_failure:
            try:
                with transaction.atomic():
                    task.on_failure(job)
            except Exception:
                # The job must end all the same, or it would hold its serial key for ever.
                logger.exception("The failure hook of %s failed", job)
    return True


def try_again(job: Job, error: str) -> None:
    """After a crash: back to the queue, unless the tries are used up."""
    if Job.objects.filter(pk=job.pk, cancel_requested=True).exists():
        fail(job, CANCELLED, Job.State.CANCELLED)
    elif job.attempts >= MAX_ATTEMPTS:
        fail(job, error)
    else:
        delay = timedelta(seconds=RETRY_DELAYS[job.attempts - 1])
        job.while_unchanged().update(
            state=Job.State.QUEUED, not_before=timezone.now() + delay, progress=0, message=""
        )


def hand_back(job: Job) -> None:
    """The worker is being shut down, which is not the job's fault and does not use up a try."""
    job.while_unchanged().update(
        state=Job.State.QUEUED, attempts=job.attempts - 1, progress=0, message=""
    )


def cancel(job: Job) -> bool:
    """End a waiting job now, or tell a running one to stop. False if it has already ended."""
    job.refresh_from_db()
    if job.state == Job.State.QUEUED and fail(job, CANCELLED, Job.State.CANCELLED):
        return True
    active = Job.objects.filter(pk=job.pk, state__in=[Job.State.QUEUED, Job.State.RUNNING])
    return bool(active.update(cancel_requested=True))


def retry(job: Job) -> bool:
    """Give a failed or cancelled job a fresh set of tries. False if it is neither."""
    ended = Job.objects.filter(pk=job.pk, state__in=[Job.State.FAILED, Job.State.CANCELLED])
    with transaction.atomic():
        if not ended.update(
            state=Job.State.QUEUED,
            turn=next_turn(job.user_id, job.lane),
            attempts=0,
            cancel_requested=False,
            progress=0,
            message="",
            error="",
            not_before=timezone.now(),
            finished_at=None,
        ):
            return False
        job.refresh_from_db()
        task = find_task(job.task)
        if task and task.on_retry:
            task.on_retry(job)
        transaction.on_commit(wake_a_worker)
    return True
