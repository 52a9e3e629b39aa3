from contextlib import suppress

from labeling import jobs
from labeling.exceptions import WrongState
from labeling.footage import tracking
from labeling.jobs.registry import Progress
from labeling.models import AtlasVersion, Attachment, Job, Recording
from labeling.movies import attachments, frames, linking, matching
from labeling.services import batches, choosing, runs
from labeling.stacks import detection


def _settle_batch(job: Job) -> None:
    """A file that fails must not keep the rest of its batch waiting."""
    batches.settle(job.arguments["recording_id"])


@jobs.task(runs.LABEL_TASK, timeout=1800, on_failure=_settle_batch)
def label_recording(progress: Progress, *, recording_id: int, version_id: int) -> None:
    version = AtlasVersion.objects.filter(pk=version_id).first()
    recording = Recording.objects.filter(pk=recording_id).first()
    if version is None or recording is None:
        return
    is_choosing = recording.atlas_choice == choosing.PENDING
    whole = linking.waiting_movie(recording) if is_choosing else None
    version, choice = choosing.version_and_choice(recording, version, whole)
    recordings = Recording.objects.filter(pk=recording_id, context=version.context_id)
    if recording := recordings.first():
        frames.store_for_context(recording)
        linking.link_if_movie(recording, version, progress)
    # An edit may overtake this run; it is then computed again, with the newer names.
    while recording := recordings.first():
        is_first = recording.current_run_id is None
        progress(0, "Matching ROIs to the atlas")
        if runs.label_and_save(
            recording, version, lambda done, total: progress(done / max(total, 1)), choice
        ):
            choosing.look_for_better(recording)
            tracking.advance_recording(recording_id)
            if is_first:
                with suppress(WrongState):  # its owner has added something meanwhile
                    matching.add_own_movie(recording)
            break
    batches.settle(recording_id)


@jobs.task(runs.DETECT_TASK, timeout=1800, on_failure=_settle_batch)
def detect_nuclei(progress: Progress, *, recording_id: int, version_id: int | None) -> None:
    recordings = Recording.objects.filter(pk=recording_id)
    # Other choices may overtake this search; it is then made again, with those.
    while recording := recordings.filter(table="").first():
        version = AtlasVersion.objects.filter(pk=version_id or 0).first()
        if version and recording.atlas_choice != choosing.PENDING:
            version = choosing.version_for(recording, version)
        if version and version.context_id != recording.context_id:
            version = None
        detection.detect_and_label(recording, version, progress)
    # A try that was cut short may have stored the nuclei without their names.
    if version_id and recordings.filter(current_run=None, job__task=runs.DETECT_TASK).exists():
        label_recording(progress, recording_id=recording_id, version_id=version_id)
    elif recording := recordings.filter(current_run__isnull=False).first():
        choosing.look_for_better(recording)
        tracking.advance_recording(recording_id)
        batches.settle(recording_id)


@jobs.task(attachments.MATCH_TASK, timeout=1800)
def match_movie(progress: Progress, *, movie_id: int) -> None:
    if movie := Attachment.objects.filter(pk=movie_id).first():
        matching.match_movie(movie, progress)


jobs.task(
    tracking.TASK, timeout=3600, on_failure=tracking.job_failed, on_retry=tracking.job_retried
)(tracking.do_step)
