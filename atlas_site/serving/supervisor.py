"""Keeps child processes running, and takes them along when it ends, however it ends."""

import ctypes
import logging
import math
import os
import select
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NoReturn

from django.db import Error, connections

logger = logging.getLogger(__name__)

# Seconds. Chores run this often, and a child that cannot start is tried no more often than this.
CHORE_INTERVAL = 1.0
RESTART_INTERVAL = 2.0
# Seconds that a web process gets to finish its requests.
STOP_GRACE = 6.0

PR_SET_PDEATHSIG = 1


def _nothing(pid: int) -> None:
    pass


@dataclass
class Child:
    name: str
    main: Callable[[], None]
    after_death: Callable[[int], None] = _nothing
    after_stop: Callable[[int], None] = _nothing
    runs_once: bool = False
    pid: int = 0
    starts_at: float = 0.0


class Supervisor:
    """Children are forks: they start at once, and share the memory of imported libraries."""

    def __init__(self, children: Sequence[Child], chores: Callable[[], None]) -> None:
        self.children = children
        self.chores = chores
        self.stopping = False
        # Only this process holds the writing end, so children read "end of file" when it dies.
        self.lifeline, self.lifeline_held = os.pipe()
        self.woken, self.wake = os.pipe()

    def run(self) -> None:
        """Until Ctrl-C, SIGTERM or a closed terminal."""
        self._catch_signals()
        try:
            while not self.stopping:
                self._start_missing()
                self._despite_outages(self.chores)
                if select.select([self.woken], [], [], CHORE_INTERVAL)[0]:
                    os.read(self.woken, 1024)
                if not self.stopping:
                    self._notice_deaths()
        finally:
            self._stop_children()

    def _catch_signals(self) -> None:
        def stop(number: int, frame: object) -> None:
            self.stopping = True

        signal.signal(signal.SIGINT, stop)
        signal.signal(signal.SIGTERM, stop)
        if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # as under nohup
            signal.signal(signal.SIGHUP, stop)
        signal.signal(signal.SIGCHLD, lambda number, frame: None)
        os.set_blocking(self.wake, False)
        signal.set_wakeup_fd(self.wake, warn_on_full_buffer=False)

    def _start_missing(self) -> None:
        for child in self.children:
            if not child.pid and time.monotonic() >= child.starts_at:
                connections.close_all()  # a connection must not be shared with a fork
                sys.stdout.flush()
                pause = math.inf if child.runs_once else RESTART_INTERVAL
                child.starts_at = time.monotonic() + pause
                child.pid = os.fork() or self._become(child)
                logger.info("Started a %s process (pid %s)", child.name, child.pid)

    def _become(self, child: Child) -> NoReturn:
        status = 1
        try:
            signal.set_wakeup_fd(-1)
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            # The terminal signals the whole group; the supervisor decides what follows.
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            signal.signal(signal.SIGHUP, signal.SIG_IGN)
            os.close(self.lifeline_held)
            _die_with_parent(self.lifeline)
            child.main()
            status = 0
        except Exception:
            logger.exception("The %s process crashed", child.name)
        finally:
            os._exit(status)

    def _notice_deaths(self) -> None:
        for child in self.children:
            if child.pid and (status := _exit_status(child.pid)) is not None:
                pid, child.pid = child.pid, 0
                level = logging.WARNING if status else logging.INFO
                logger.log(level, "The %s process %s ended with status %s", child.name, pid, status)
                self._despite_outages(child.after_death, pid)

    def _stop_children(self) -> None:
        running = [child for child in self.children if child.pid]
        for child in running:
            os.kill(child.pid, signal.SIGTERM)
        deadline = time.monotonic() + STOP_GRACE
        for child in running:
            while _exit_status(child.pid) is None:
                if time.monotonic() > deadline:
                    os.kill(child.pid, signal.SIGKILL)
                time.sleep(0.02)
            self._despite_outages(child.after_stop, child.pid)

    @staticmethod
    def _despite_outages(action: Callable[..., None], *arguments: int) -> None:
        try:
            action(*arguments)
        except Error as error:
            logger.warning("The supervisor could not reach the database: %s", error)
            connections.close_all()


def _exit_status(pid: int) -> int | None:
    ended, status = os.waitpid(pid, os.WNOHANG)
    return os.waitstatus_to_exitcode(status) if ended else None


def _die_with_parent(lifeline: int) -> None:
    def watch() -> None:
        os.read(lifeline, 1)
        os._exit(1)

    threading.Thread(target=watch, name="lifeline", daemon=True).start()
    # Linux can do it even while compiled code holds the interpreter's lock.
    with suppress(AttributeError):
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
