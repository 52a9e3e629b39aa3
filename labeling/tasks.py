from labeling import jobs
from labeling.jobs.registry import Progress
from labeling.models import AtlasVersion, Recording
from labeling.services import runs


@jobs.task(runs.LABEL_TASK)
def label_recording(progress: Progress, *, recording_id: int, version_id: int) -> None:
    version = AtlasVersion.objects.filter(pk=version_id).first()
    # An edit may overtake this run; it is then computed again, with the newer names.
    while version and (recording := Recording.objects.filter(pk=recording_id).first()):
        progress(0, "Matching ROIs to the atlas")
        labeling = runs.compute_labeling(
            recording, version, lambda done, total: progress(done / max(total, 1))
        )
        progress(1, "Saving")
        if runs.save_run(recording, version, labeling, recording.revision):
            return
