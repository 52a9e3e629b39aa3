"""Working through many files on every core. One that fails is reported and the rest go on."""

import argparse
import gc
import multiprocessing
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from eutely.engine import Code, EutelyError, code_of
from eutely.formats import ReadCode
from eutely.pipeline.movies.following import start_worker

from .console import error, progress_bar, warn

Task = TypeVar("Task")

# A fork shares the loaded libraries and atlas; elsewhere it is unsafe or absent.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
MOST_JOBS_ON_WINDOWS = 61  # the processes that it can wait for at once
# The site shows the same messages, so they name no flag.
_FLAG_FOR_CODE: dict[str, str] = {
    ReadCode.VOXEL_SIZE_NEEDED: "--voxel-size X,Y,Z",
    ReadCode.CHANNELS_UNMATCHED: "--channels NUMBER=COLOUR,...",
    Code.HAND_NOT_GIVEN: "--handedness",
    Code.POOR_FIT: "--atlas",
}
_FLAG_FOR_REFUSAL = {
    "give the voxel size": "--voxel-size X,Y,Z",
    "give a channel mapping": "--channels NUMBER=COLOUR,...",
    "give the decimal mark": "--decimal",
    "give its encoding": "--encoding",
    "choose a sheet": "--sheet",
}


@dataclass(frozen=True)
class Outcome:
    summary: str = ""
    warnings: tuple[str, ...] = ()
    error: str = ""
    value: Any = None  # for a first pass, whose results the second needs


def add_jobs_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--jobs",
        type=whole_number,
        default=0,
        metavar="N",
        help="files at once (default: every core)",
    )


def whole_number(text: str) -> int:
    if not text.isdecimal() or int(text) >= 2**31:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to 2147483647")
    return int(text)


def run_batch(
    title: str,
    work: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    paths: Sequence[Path],
    jobs: int,
) -> int:
    """Reports on each task, in order, and gives the exit status."""
    failures = 0
    for path, outcome in zip(paths, outcomes_of(title, work, tasks, jobs), strict=True):
        report(path, outcome)
        failures += bool(outcome.error)
    if failures and len(tasks) > 1:
        error(f"{failures} of {len(tasks)} files failed.")
    return 1 if failures else 0


def outcomes_of(
    title: str, work: Callable[[Task], Outcome], tasks: Sequence[Task], jobs: int
) -> Iterator[Outcome]:
    jobs = min(jobs or _count_cores(), len(tasks))
    if sys.platform == "win32":
        jobs = min(jobs, MOST_JOBS_ON_WINDOWS)
    outcomes = _in_parallel(work, tasks, jobs) if jobs > 1 else (attempt(work, t) for t in tasks)
    with progress_bar(title, shown=len(tasks) > 1) as progress:
        progress(0, len(tasks))
        for done, outcome in enumerate(outcomes, start=1):
            yield outcome
            progress(done, len(tasks))


def attempt(work: Callable[[Task], Outcome], task: Task) -> Outcome:
    try:
        return work(task)
    except EutelyError as refusal:
        return Outcome(error=str(refusal))
    except OSError as failure:
        return Outcome(error=f"{failure.filename or 'A file'}: {failure.strerror or failure}.")
    except Exception as fault:
        return Outcome(error=f"Eutely failed on this file ({fault!r}). Please report it.")


def report(path: Path, outcome: Outcome) -> None:
    for warning in dict.fromkeys(outcome.warnings):
        warn(f"{path}: {_with_help(warning)}")
    if outcome.error:
        error(f"{path}: {_with_flag(outcome.error)}")
    elif outcome.summary:
        print(outcome.summary, flush=True)


def _with_help(warning: str) -> str:
    if (code := code_of(warning)) == Code.OTHER:
        return warning
    flag = f"{_FLAG_FOR_CODE[code]}; " if code in _FLAG_FOR_CODE else ""
    return f"{warning} ({flag}see `eutely help {code}`)"


def _with_flag(message: str) -> str:
    flags = [flag for advice, flag in _FLAG_FOR_REFUSAL.items() if advice in message]
    return f"{message} ({flags[0]})" if flags else message


def _count_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _in_parallel(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], jobs: int
) -> Iterator[Outcome]:
    gc.freeze()  # the collector would copy every shared page into each worker, and slow our exit
    done, alone = 0, False
    while done < len(tasks):
        # After a crash the next file runs alone, which shows whether it was the cause.
        group = tasks[done : done + 1] if alone else tasks[done:]
        context = multiprocessing.get_context(START_METHOD)
        pool = ProcessPoolExecutor(min(jobs, len(group)), context, start_worker)
        try:
            for future in [pool.submit(attempt, work, task) for task in group]:
                yield future.result()
                done += 1
            alone = False
        except BrokenProcessPool:
            if alone:
                yield Outcome(error="The process died on this file; it may have run out of memory.")
                done += 1
            alone = not alone
        finally:
            pool.shutdown(cancel_futures=True)
