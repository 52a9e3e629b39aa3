"""Putting jobs in the queue, and taking them out in a fair order."""

import logging
from collections.abc import Iterator, Mapping

from django.contrib.auth.models import User
from django.db import IntegrityError, transaction
from django.db.models import Exists, F, Max, Min, OuterRef, Q, QuerySet
from django.utils import timezone
from django_q.tasks import async_task

from labeling.jobs.models import Job, Lane, Worker
from labeling.jobs.registry import find_task

logger = logging.getLogger(__name__)

RUN_NEXT = "labeling.jobs.runner.run_next"
# Workers that lose the race for the first job try the next ones without asking again.
CANDIDATES_PER_CLAIM = 8


def enqueue(
    name: str,
    arguments: Mapping[str, object] | None = None,
    *,
    user: User | None = None,
    subject: str = "",
    serial_key: str = "",
    lane: Lane | None = None,
    once: bool = False,
) -> Job:
    """Store a job in the caller's transaction, and wake a worker when that commits.

    Jobs that share a `serial_key` run one at a time, oldest first. With `once`, an identical job
    that is still waiting is returned in place of a new one.
    """
    task = find_task(name)
    if task is None:
        raise LookupError(f"No task is registered as {name!r}.")
    arguments = dict(arguments or {})
    if once and (same := _still_waiting(name, arguments)):
        return same
    lane = lane or task.lane
    job = Job.objects.create(
        task=name,
        arguments=arguments,
        user=user,
        subject=subject,
        serial_key=serial_key,
        lane=lane,
        turn=next_turn(user.pk if user else None, lane),
    )
    transaction.on_commit(wake_a_worker)
    return job


def _still_waiting(name: str, arguments: dict[str, object]) -> Job | None:
    job = _waiting().filter(task=name, arguments=arguments).first()
    # Writing to the row holds workers off until the caller commits, so the job sees its data.
    return job if job and job.while_unchanged().update(task=name) else None


def next_turn(user_id: int | None, lane: str) -> int:
    """Round-robin: one past this user's last waiting job, and for a newcomer the current turn."""
    turns = _waiting().aggregate(
        current=Min("turn", filter=Q(lane=Lane.NORMAL)),
        own=Max("turn", filter=Q(user=user_id, lane=lane)),
    )
    current = turns["current"] or 0
    return current if turns["own"] is None else max(current, turns["own"] + 1)


def wake_a_worker() -> None:
    try:
        async_task(RUN_NEXT)
    except Exception as error:
        # The job is stored, and idle workers look at the table by themselves.
        logger.warning("Could not reach the broker: %s", error)


def claim_next(worker: str, *, ignore_delays: bool = False) -> Job | None:
    """Take the job whose turn it is. A conditional UPDATE decides between rival workers."""
    for job, slot in _candidates(ignore_delays):
        now = timezone.now()
        try:
            with transaction.atomic():
                claimed = job.while_unchanged().update(
                    state=Job.State.RUNNING,
                    attempts=F("attempts") + 1,
                    worker=worker,
                    background_slot=slot,
                    started_at=now,
                    heartbeat_at=now,
                )
                if claimed:
                    job.refresh_from_db()
                    return job
        except IntegrityError:
            continue  # a rival took this serial key or background slot
    return None


def _candidates(ignore_delays: bool) -> Iterator[tuple[Job, int | None]]:
    blockers = Job.objects.filter(serial_key=OuterRef("serial_key")).filter(
        Q(state=Job.State.RUNNING) | Q(state=Job.State.QUEUED, pk__lt=OuterRef("pk"))
    )
    ready = _waiting().filter(Q(serial_key="") | ~Exists(blockers)).order_by("turn", "pk")
    if not ignore_delays:
        ready = ready.filter(not_before__lte=timezone.now())
    for job in ready.filter(lane=Lane.INTERACTIVE)[:CANDIDATES_PER_CLAIM]:
        yield job, None
    slot = _free_background_slot()
    lanes = [Lane.NORMAL] if slot is None else [Lane.NORMAL, Lane.BACKGROUND]
    for job in ready.filter(lane__in=lanes)[:CANDIDATES_PER_CLAIM]:
        yield job, slot if job.lane == Lane.BACKGROUND else None


def _free_background_slot() -> int | None:
    """There is one slot fewer than there are workers, so long jobs always leave one worker free."""
    running = Job.objects.filter(state=Job.State.RUNNING, lane=Lane.BACKGROUND)
    taken = set(running.values_list("background_slot", flat=True))
    slots = max(1, Worker.alive().count() - 1)
    return min(set(range(slots)) - taken) if len(taken) < slots else None


def latest(subject: str) -> Job | None:
    return Job.objects.filter(subject=subject).order_by("pk").last()


def jobs_ahead(job: Job) -> int:
    """How many waiting jobs would start before this one, as things stand."""
    if job.state != Job.State.QUEUED:
        return 0
    earlier = Q(turn__lt=job.turn) | Q(turn=job.turn, pk__lt=job.pk)
    urgent = Q(lane=Lane.INTERACTIVE)
    ahead = urgent & earlier if job.lane == Lane.INTERACTIVE else urgent | earlier
    return _waiting().filter(ahead).count()


def _waiting() -> QuerySet[Job]:
    return Job.objects.filter(state=Job.State.QUEUED)
