"""Compile the engine's kernels, or load them from the cache, before the first job."""

from labeling.jobs.registry import find_task


def warm_up() -> None:
    find_task("")
