"""One worker process: django-q2's worker loop, fed straight from its broker.

django-q2's own cluster fetches ahead into a queue that its workers share. A message can then wait
behind a long job while another machine is idle, and a killed worker can take that queue's lock
with it. Here each worker asks the broker only when it is free.
"""

import logging
import resource
import time
from multiprocessing import get_context
from typing import Any

from django.db import connection
from django_q.brokers import get_broker
from django_q.conf import Conf
from django_q.signing import BadSignature, SignedPackage
from django_q.worker import worker as django_q_worker

from labeling.jobs.heartbeat import Heartbeat
from labeling.jobs.queue import RUN_NEXT

logger = logging.getLogger(__name__)

# Seconds after which an idle worker looks at the job table although no message came: a retry may
# be due, or the broker may have lost its messages.
PATIENCE = 1.0
# Seconds that a swollen worker waits for more work. A proofreader's next answer needs the very
# atlas that swelled it, which a new worker would take seconds to open.
LINGER = 60.0


class WakeUps:
    """Both ends of django-q2's worker: it gets its tasks here, and puts their results here."""

    def __init__(self) -> None:
        self.broker = get_broker()
        self.broker_is_down = False
        self.more_to_do = True
        self.last_job = time.monotonic()

    def get(self) -> dict[str, Any] | str:
        if time.monotonic() - self.last_job > LINGER and _is_swollen():
            return "STOP"
        give_up = time.monotonic() + PATIENCE
        while not self.more_to_do and time.monotonic() < give_up:
            if message := self._from_broker():
                return message
        return {"name": "look", "func": RUN_NEXT, "args": (), "kwargs": {}}

    def put(self, task: dict[str, Any]) -> None:
        self.more_to_do = task["result"] is True
        if self.more_to_do:
            self.last_job = time.monotonic()
        if not task["success"]:
            logger.error("Could not take or record a job: %s", task["result"])
            connection.close()
            time.sleep(PATIENCE)

    def _from_broker(self) -> dict[str, Any] | None:
        try:
            messages = self.broker.dequeue() or []
            for message_id, _ in messages:
                self.broker.acknowledge(message_id)
        except Exception as error:
            if not self.broker_is_down:
                logger.warning("Lost the broker, and will poll the job table: %s", error)
            self.broker_is_down = True
            connection.close()
            time.sleep(PATIENCE)
            return None
        self.broker_is_down = False
        try:
            return SignedPackage.loads(messages[0][1]) if messages else None
        except BadSignature:
            logger.error("A message has another signature: use one EUTELY_SECRET_KEY everywhere")
            return None


def _is_swollen() -> bool:
    return bool(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >= Conf.MAX_RSS / 2)


def work() -> None:
    """Run jobs until the process holds too much memory."""
    Heartbeat().start()
    wake_ups = WakeUps()
    # Any other context starts a process to track the timer's lock, and reports it as leaked.
    timer = get_context("fork").Value("f", -1)
    django_q_worker(wake_ups, wake_ups, timer, timeout=None)
