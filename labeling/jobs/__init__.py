"""Background jobs that survive crashes.

The job table is the truth: what is to be done, by whom, and how often it was tried. The django-q2
broker only wakes workers, so a message that is lost or delivered twice does no harm.
"""

from labeling.jobs.models import Job, Lane
from labeling.jobs.outcomes import cancel, retry
from labeling.jobs.queue import enqueue, jobs_ahead, latest
from labeling.jobs.registry import Progress, task
from labeling.jobs.runner import Cancelled, run_pending

__all__ = [
    "Cancelled",
    "Job",
    "Lane",
    "Progress",
    "cancel",
    "enqueue",
    "jobs_ahead",
    "latest",
    "retry",
    "run_pending",
    "task",
]
