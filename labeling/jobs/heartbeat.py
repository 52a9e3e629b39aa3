"""A worker's sign of life. It also stores the job's progress, and passes on a cancellation."""

import logging
import os
import threading
import time

from django.conf import settings
from django.db import Error, connection
from django.utils import timezone

from labeling.jobs import runner
from labeling.jobs.models import Worker

logger = logging.getLogger(__name__)

# Seconds between looks at the job: pages poll about as often.
TICK = 0.5
# A worker is taken for dead only after missing this many beats in a row.
BEATS_PER_SILENCE = 6
# Seconds that a task has to notice that it should stop, before its process is ended.
STOP_GRACE = 5


class Heartbeat(threading.Thread):
    def __init__(self) -> None:
        super().__init__(name="heartbeat", daemon=True)
        self.next_beat = 0.0
        self.stored: tuple[object, ...] = ()
        self.deadline: tuple[runner.Attempt, float] | None = None

    def run(self) -> None:
        while True:
            try:
                self.tick()
            except Error as error:
                logger.warning("The heartbeat could not reach the database: %s", error)
                connection.close()
                time.sleep(1)
            time.sleep(TICK)

    def tick(self) -> None:
        due = time.monotonic() >= self.next_beat
        if attempt := runner.current:
            self.follow(attempt, due)
        if due:
            name, now = runner.worker_name(), timezone.now()
            if not Worker.objects.filter(name=name).update(heartbeat_at=now):
                Worker.objects.create(name=name, heartbeat_at=now)
            interval = settings.EUTELY_WORKER_SILENCE_SECONDS / BEATS_PER_SILENCE
            self.next_beat = time.monotonic() + interval

    def follow(self, attempt: runner.Attempt, due: bool) -> None:
        row = attempt.job.while_unchanged()
        progress = (attempt.job.pk, attempt.fraction, attempt.message)
        if due or progress != self.stored:
            row.update(
                heartbeat_at=timezone.now(),
                progress=attempt.fraction,
                message=attempt.message[:200],
            )
            self.stored = progress
        if not row.filter(cancel_requested=False).exists():
            self.stop(attempt)  # cancelled, or given to another worker

    def stop(self, attempt: runner.Attempt) -> None:
        attempt.stop_requested = True
        if self.deadline is None or self.deadline[0] is not attempt:
            self.deadline = attempt, time.monotonic() + STOP_GRACE
        elif time.monotonic() > self.deadline[1] and runner.current is attempt:
            logger.warning("%s did not stop when asked: ending its worker", attempt.job)
            os._exit(1)
