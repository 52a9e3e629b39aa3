"""Curation's background jobs. Each may run twice, and finds its work done the second time."""

from eutely.engine import Progress
from labeling import jobs

from .models import ComparisonTrial
from .services import (
    comparisons,
    doubts,
    held_out,
    members,
    notifications,
    own_atlas,
    publishing,
    reports,
)

FITTING_TIMEOUT = 3600  # seconds; a refit or a trial reads every contribution


def _in_steps(progress: jobs.Progress) -> Progress:
    return lambda done, total: progress(done / max(total, 1))


@jobs.task(
    "quality_report",
    lane=jobs.Lane.BACKGROUND,
    on_failure=lambda job: reports.mark_failed(job.arguments["submission_id"], job.error),
)
def quality_report(progress: jobs.Progress, *, submission_id: int) -> None:
    reports.write_report(submission_id)


def _publish_again(job: jobs.Job) -> None:
    publishing.mark_waiting(job.arguments["publication_id"])


@jobs.task(
    "publish",
    lane=jobs.Lane.BACKGROUND,
    timeout=FITTING_TIMEOUT,
    on_failure=lambda job: publishing.mark_failed(job.arguments["publication_id"], job.error),
    on_retry=_publish_again,
)
def publish(progress: jobs.Progress, *, publication_id: int) -> None:
    publishing.publish(publication_id, _in_steps(progress))


def _fail_trial(job: jobs.Job) -> None:
    trial = ComparisonTrial.objects.filter(
        pk=job.arguments["trial_id"], state=ComparisonTrial.State.WAITING
    )
    trial.update(state=ComparisonTrial.State.FAILED, error=job.error or "The trial was cancelled.")


def _reopen_trial(job: jobs.Job) -> None:
    trial = ComparisonTrial.objects.filter(
        pk=job.arguments["trial_id"], state=ComparisonTrial.State.FAILED
    )
    trial.update(state=ComparisonTrial.State.WAITING, error="")


@jobs.task(
    "trial",
    lane=jobs.Lane.BACKGROUND,
    timeout=FITTING_TIMEOUT,
    on_failure=_fail_trial,
    on_retry=_reopen_trial,
)
def trial(progress: jobs.Progress, *, trial_id: int) -> None:
    comparisons.run_trial(trial_id, _in_steps(progress))


@jobs.task("review", lane=jobs.Lane.BACKGROUND, timeout=FITTING_TIMEOUT)
def review(progress: jobs.Progress, *, context_id: int) -> None:
    doubts.review(context_id, _in_steps(progress))


@jobs.task("score_version", lane=jobs.Lane.BACKGROUND, timeout=FITTING_TIMEOUT)
def score_version(progress: jobs.Progress, *, version_id: int) -> None:
    held_out.score_version(version_id)


@jobs.task(own_atlas.TASK, lane=jobs.Lane.BACKGROUND, timeout=FITTING_TIMEOUT)
def measure_gain(progress: jobs.Progress, *, context_id: int) -> None:
    own_atlas.measure(context_id, _in_steps(progress))


@jobs.task("mail_notifications")
def mail_notifications(progress: jobs.Progress, *, user_id: int) -> None:
    notifications.mail_notifications(user_id)


@jobs.task("mail_invitation")
def mail_invitation(progress: jobs.Progress, *, invitation_id: int) -> None:
    members.mail_invitation(invitation_id)
