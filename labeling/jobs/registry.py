"""Tasks by name. A stored job holds only the name, so names must stay the same across releases."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Protocol, TypeVar

from django.utils.module_loading import autodiscover_modules

from labeling.jobs.models import Job, Lane

Hook = Callable[[Job], object]
Function = TypeVar("Function", bound=Callable[..., object])


class Progress(Protocol):
    def __call__(self, fraction: float, message: str = "", /) -> None: ...


@dataclass(frozen=True)
class Task:
    function: Callable[..., object]
    lane: Lane
    timeout: float
    on_failure: Hook | None
    on_retry: Hook | None


_tasks: dict[str, Task] = {}


def task(
    name: str,
    *,
    lane: Lane = Lane.NORMAL,
    timeout: float = 600,
    on_failure: Hook | None = None,
    on_retry: Hook | None = None,
) -> Callable[[Function], Function]:
    """Register `function(progress, **arguments)`, which must be safe to run twice.

    `timeout` is in seconds, for one try. `on_failure` is called when the job ends failed or
    cancelled, and `on_retry` when a person puts it back, each in the transaction of that change.
    """

    def register(function: Function) -> Function:
        _tasks[name] = Task(function, lane, timeout, on_failure, on_retry)
        return function

    return register


def find_task(name: str) -> Task | None:
    import_tasks()
    return _tasks.get(name)


@cache
def import_tasks() -> None:
    autodiscover_modules("tasks")
