"""Running a reader in a child process.

On a damaged file the HDF5 library can loop for ever, and others can abort or fill the memory. None
may take a web server or a batch with it.
"""

import os
import pickle
import select
import signal
import sys
import traceback
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import IO, Any, NoReturn, TypeVar

from eutely.engine import EutelyError

from .errors import UnreadableFile
from .limits import MEBIBYTE, Limits
from .source import size_of

Answer = TypeVar("Answer")
Reader = Callable[[list[str]], Answer]  # it adds its notices to the list

MEMORY_ROOM = 3  # times the unpacked size allowed: the data, its conversion and a cache
PATIENCE = 20  # times the processor time allowed: a slow disk is no fault, but a deadlock is
MOST_FORKS = 10  # each may fall in the moment when another thread holds a lock
GLANCE_MILLISECONDS = 500


def read_isolated(
    reader: Reader[Answer], stream: IO[bytes], limits: Limits, notices: list[str]
) -> Answer:
    def once() -> Iterator[tuple[Answer, list[str]]]:
        found: list[str] = []
        yield reader(found), found

    with closing(stream_isolated(once, stream, limits)) as answers:
        answer, found = next(answers)
    notices += found
    return answer


def stream_isolated(
    reader: Callable[[], Iterable[Answer]], stream: IO[bytes], limits: Limits
) -> Generator[Answer, None, None]:
    """One child gives all the answers, each within the limits, and stays one ahead of us."""
    if sys.platform != "linux":  # elsewhere a fork is unsafe or absent
        yield from reader()
        return
    for retries_left in reversed(range(MOST_FORKS)):
        child, receiving = _fork(reader, stream, limits)
        if not (retries_left and _is_deadlocked(child, receiving)):
            break
        os.close(receiving)
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    try:
        with os.fdopen(receiving, "rb") as pipe:
            while not isinstance(outcome := _received(pipe), StopIteration):
                if isinstance(outcome, Exception):
                    raise outcome
                yield outcome
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        if not stream.closed:
            size_of(stream)  # the child moved the file's position behind the stream's back


def _received(pipe: IO[bytes]) -> Any:
    try:
        return pickle.load(pipe)  # our own child wrote it
    except (EOFError, pickle.UnpicklingError):
        raise UnreadableFile(
            "The file is damaged: reading it crashed or did not end. Save it again. If it is only "
            "very large, have EUTELY_MAX_READ_SECONDS raised."
        ) from None


def _fork(
    reader: Callable[[], Iterable[object]], stream: IO[bytes], limits: Limits
) -> tuple[int, int]:
    """The child's id, and the pipe on which it answers."""
    size_of(stream)  # flushes and rewinds it
    receiving, sending = os.pipe()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of deadlocks, which we look for
        child = os.fork()
    if child == 0:
        os.close(receiving)  # so that it ends with a parent that is killed
        _answer(reader, sending, limits)
    os.close(sending)
    return child, receiving


def _is_deadlocked(child: int, receiving: int) -> bool:
    """Waits for the answer. A lock that another thread held at the fork, such as that of a module
    being imported, is never released in the child, whose only thread then waits for nobody."""
    pipe, process, stuck = select.poll(), Path(f"/proc/{child}"), 0
    pipe.register(receiving, select.POLLIN)
    with suppress(OSError):  # no /proc
        while stuck < 2 and not pipe.poll(GLANCE_MILLISECONDS):
            is_alone = len(list((process / "task").iterdir())) == 1
            stuck = stuck + 1 if is_alone and "futex" in (process / "wchan").read_text() else 0
    return stuck == 2


def _answer(reader: Callable[[], Iterable[object]], sending: int, limits: Limits) -> NoReturn:
    try:
        _confine(limits)
        with os.fdopen(sending, "wb") as pipe:
            _set_timers(limits.max_read_seconds)
            for outcome in _outcomes(reader):
                _set_timers(0)  # the parent may take its time
                pickle.dump(outcome, pipe, protocol=5)  # which does not copy arrays
                pipe.flush()
                _set_timers(limits.max_read_seconds)
    finally:
        os._exit(0)


def _outcomes(reader: Callable[[], Iterable[object]]) -> Iterator[object]:
    try:
        yield from reader()
        yield StopIteration()
    except EutelyError as refusal:
        yield refusal
    except Exception:
        yield RuntimeError(traceback.format_exc())


def _set_timers(seconds: int) -> None:
    signal.setitimer(signal.ITIMER_PROF, seconds)
    signal.alarm(PATIENCE * seconds)


def _confine(limits: Limits) -> None:
    import resource

    for ending in (signal.SIGPROF, signal.SIGALRM, signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, signal.SIG_DFL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(OSError, ValueError):  # no /proc, or a lower limit is already set
        taken = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        allowed = taken + MEMORY_ROOM * max(limits.max_unpacked_bytes, 256 * MEBIBYTE)
        resource.setrlimit(resource.RLIMIT_AS, (allowed, allowed))
