"""What commands say. Doubts, errors and progress all go to stderr."""

import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

REDRAW_SECONDS = 0.1
# Messages quote users' files, whose control characters must not steer the terminal.
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def warn(text: str) -> None:
    _say("warning", text)


def error(text: str) -> None:
    _say("error", text)


def _say(kind: str, text: str) -> None:
    print(f"{kind}: {_CONTROL_CHARACTERS.sub('?', text)}", file=sys.stderr, flush=True)


@contextmanager
def progress_bar(title: str, *, shown: bool = True) -> Iterator[Callable[[int, int], None]]:
    """Gives a function of (done, total). Draws only on a terminal, so that logs stay clean."""
    if not (shown and sys.stderr.isatty()):
        yield lambda done, total: None
        return

    from rich.console import Console
    from rich.progress import Progress

    # No refreshing thread, since batches fork.
    with Progress(
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=sys.stdout.isatty(),
    ) as bar:
        task = bar.add_task(title, total=None)
        drawn = 0.0

        def advance(done: int, total: int) -> None:
            nonlocal drawn
            is_due = time.monotonic() - drawn > REDRAW_SECONDS
            bar.update(task, completed=done, total=total, refresh=is_due)
            drawn = time.monotonic() if is_due else drawn

        yield advance
