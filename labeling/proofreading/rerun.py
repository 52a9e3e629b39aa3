"""Working the latest answers into a new run."""

import threading

from labeling import access
from labeling.exceptions import NotFound
from labeling.models import Recording, Status
from labeling.services.runs import compute_labeling, enqueue_labeling, label_and_save

# ROIs times cells. Up to here a run takes about a second, less than a round trip through the queue
# would feel like; beyond it a worker does it, so that no web process is held up.
INLINE_PAIRS = 150_000
LONGEST_WAIT = 20.0  # seconds, for other re-runs. Then one has stalled, and a worker does this one

_warm = False
_turn = threading.Lock()


def is_stale(recording: Recording) -> bool:
    run = recording.current_run
    return run is not None and run.revision < recording.revision


def rerun(*, user: access.Visitor, recording: Recording) -> None:
    """Bring the run up to date, at once where that is quick and otherwise by a job."""
    access.require_proofreader(user, recording)
    run = recording.current_run
    if run is None or not is_stale(recording):
        return
    if recording.is_busy and recording.job is not None:
        # The job may be a move to a newer atlas, which this must not take back.
        version = recording.context.versions.get(pk=recording.job.arguments["version_id"])
        enqueue_labeling(recording, version, interactive=True)
    elif not (_is_quick(recording) and _label_in_turn(recording)):
        enqueue_labeling(recording, interactive=True)


def _label_in_turn(recording: Recording) -> bool:
    """Re-runs share one interpreter, so they take turns, and each works in all answers so far.

    In a busy lab most answers are then in someone else's run by the time that their turn comes.
    """
    answered = recording.revision
    if not _turn.acquire(timeout=LONGEST_WAIT):
        return False
    try:
        try:
            recording.refresh_from_db()
        except Recording.DoesNotExist:
            raise NotFound from None
        if (run := recording.current_run) and run.revision < answered and not recording.is_busy:
            label_and_save(recording, run.version)
    finally:
        _turn.release()
    return True


def catch_up(*, user: access.Visitor, recording: Recording) -> None:
    """Make up for a re-run that was cut short, unless one is under way or has failed."""
    if recording.status == Status.LABELED and not recording.was_cancelled:
        rerun(user=user, recording=recording)


def warm_up(recording: Recording) -> None:
    """Load the engine's kernels into this process, so that the first answer is as quick as any."""
    global _warm
    if not _warm and recording.current_run is not None and _is_quick(recording):
        _warm = True
        compute_labeling(recording, recording.current_run.version)


def _is_quick(recording: Recording) -> bool:
    run = recording.current_run
    pairs = recording.roi_count * (run.version.cell_count if run else 0)
    return pairs <= INLINE_PAIRS and not recording.label_options
