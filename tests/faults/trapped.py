"""The `eutely` command, with traps that hold a worker still at a chosen moment of a job.

A test sets a trap by creating a file. The first worker to get there writes its pid into it and
waits until the file goes, so the test can kill it, or break something, at exactly that moment.
"""

import ctypes
import os
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

from tests.live import wait_until

PROGRAM = (sys.executable, "-m", "tests.faults.trapped")


class Trap:
    def __init__(self, data_dir, moment):
        self.armed = Path(data_dir) / f"trap {moment}"
        self.sprung = Path(data_dir) / f"caught {moment}"

    def __enter__(self):
        self.armed.touch()
        return self

    def __exit__(self, *_):
        self.armed.unlink(missing_ok=True)
        self.sprung.unlink(missing_ok=True)

    def pid(self):
        return int(wait_until(lambda: self.sprung.exists() and self.sprung.read_text(), self.armed))


def pass_by(moment):
    trap = Trap(os.environ["EUTELY_DATA_DIR"], moment)
    with suppress(FileNotFoundError):
        trap.armed.rename(trap.sprung)
        trap.sprung.write_text(str(os.getpid()))
        while trap.sprung.exists():
            time.sleep(0.05)


def set_up():
    from django.db.models.signals import post_save

    from labeling import jobs
    from labeling.jobs import outcomes, runner

    def before_commit(sender, **_):
        pass_by(f"uncommitted {sender.__name__}")

    for model in ("labeling.Run", "labeling.AtlasVersion"):
        post_save.connect(before_commit, sender=model, weak=False)

    run, succeed = runner._run, outcomes.succeed
    runner._run = lambda attempt, **how: (pass_by(f"start {attempt.job.task}"), run(attempt, **how))
    outcomes.succeed = lambda job: (pass_by(f"end {job.task}"), succeed(job))
    outcomes.RETRY_DELAYS = (0, 0)

    jobs.task("tests.die")(lambda progress: os.kill(os.getpid(), signal.SIGKILL))
    # PyDLL keeps the interpreter's lock, as a compiled loop may.
    jobs.task("tests.overrun", timeout=0.5)(lambda progress: ctypes.PyDLL(None).sleep(600))
    jobs.task("tests.deaf")(lambda progress: time.sleep(600))


if __name__ == "__main__":
    from atlas_site.cli import main
    from atlas_site.serving import startup

    load_django = startup.load_django
    startup.load_django = lambda: (load_django(), set_up())
    sys.exit(main())
