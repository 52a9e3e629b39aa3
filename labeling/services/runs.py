"""Labeling a recording: asking for it, computing it and keeping the result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from datetime import timedelta
from typing import Any, cast

from django.db import transaction
from django.db.models import F

from eutely.engine import Handedness, Labeling, LabelOptions, Notice, labeling_to_bytes
from eutely.images import StackInfo
from eutely.moved.paths import moved_names
from eutely.pipeline import METHOD_VALUES, Choice, implausible_names, said_by_people, workflow
from labeling import access, jobs
from labeling.exceptions import InvalidInput, NotAllowed, WrongState
from labeling.models import AtlasVersion, Context, Job, Recording, Run, Status
from labeling.movies.frames import store_for_context
from labeling.stacks.intake import info_of

from . import first_runs
from .files import discard, staged_files
from .loading import load_atlas, load_table
from .preferences import checked_handedness
from .rois import labeling_for, rois_of
from .summaries import bring_up_to_date

LABEL_TASK, DETECT_TASK = "label", "detect"
KEPT_RUNS = 2  # per version: the current one, and the one that a request may still be reading
STILL_READ = timedelta(minutes=1)  # in a lab, many runs may come and go within one slow request


def relabel(
    *,
    user: access.Visitor,
    recording: Recording,
    version_number: int | None = None,
    handedness: str | None = None,
    ignore_names: bool | None = None,
    options: Mapping[str, str] | None = None,
) -> None:
    """Queue a new run, by the context's current atlas unless told. Confirmed names are kept."""
    access.require_owner(user, recording)
    if recording.is_draft:
        raise WrongState("This recording is not started yet. Start it from the upload page.")
    version = _usable_version(user, recording.context, version_number)
    asked = {
        "handedness": None if handedness is None else checked_handedness(handedness),
        "ignore_names": ignore_names,
        "label_options": None if options is None else _checked_options(options),
    }
    changed = {
        field: value
        for field, value in asked.items()
        if value is not None and value != getattr(recording, field)
    }
    with transaction.atomic():
        if changed:
            _row(recording).update(revision=F("revision") + 1, **changed)
            recording.refresh_from_db(fields=["revision", *changed])
        enqueue_labeling(recording, version)


def cancel(*, user: access.Visitor, recording: Recording) -> None:
    access.require_owner(user, recording)
    if recording.job is None or not jobs.cancel(recording.job):
        raise WrongState("There is nothing to cancel: this recording is not being labelled.")


def retry(*, user: access.Visitor, recording: Recording) -> None:
    access.require_owner(user, recording)
    if recording.job is None or not jobs.retry(recording.job):
        raise WrongState("There is nothing to try again: this recording's labeling has not failed.")


def enqueue_labeling(
    recording: Recording, version: AtlasVersion | None = None, interactive: bool = False
) -> None:
    """While the context has no atlas, only a stack's nuclei are found: it is then `stored`."""
    run = recording.current_run
    version_id = version.pk if version else run.version_id if run else None
    version_id = version_id or recording.context.current_version_id
    if version_id is None and recording.table:
        store_for_context(recording)  # no job will, and it may be offered at once
        return
    subject = f"recording:{recording.pk}"
    with transaction.atomic():
        earlier = recording.job
        recording.job = jobs.enqueue(
            LABEL_TASK if recording.table else DETECT_TASK,
            {"recording_id": recording.pk, "version_id": version_id},
            user=recording.owner,
            subject=subject,
            serial_key=subject,
            lane=jobs.Lane.INTERACTIVE if interactive else None,
            once=earlier is not None,
        )
        _row(recording).update(job=recording.job)
        if earlier and earlier != recording.job and earlier.state == Job.State.QUEUED:
            jobs.cancel(earlier)


def label_stored_recordings(context: Context) -> None:
    """Queue the recordings that were waiting for the context's first atlas."""
    waiting = Recording.objects.with_status(Status.STORED).filter(context=context)
    for recording in waiting.select_related("context", "owner").order_by("id"):
        if access.visible_contexts(recording.owner).filter(pk=context.pk).exists():
            enqueue_labeling(recording)


def label_and_save(
    recording: Recording,
    version: AtlasVersion,
    progress: Callable[..., None] | None = None,
    choice: Choice | None = None,
) -> Run | None:
    revision, start = recording.revision, first_runs.start_of(recording, version)
    labeling = start.same or compute_labeling(recording, version, progress, choice, start)
    doubts = _implausible(recording, version)
    return save_run(recording, version, labeling, revision, implausible=doubts, inputs=start.inputs)


def settings_of(recording: Recording) -> workflow.Settings:
    return workflow.Settings(
        cast(Handedness, recording.handedness),
        cast(Handedness, recording.usual_handedness),
        recording.ignore_names,
        LabelOptions(**recording.label_options),
    )


def stack_of(recording: Recording) -> StackInfo | None:
    """The stack in which its ROIs were detected, if they were."""
    return info_of(recording.stack) if recording.is_stack else None


def compute_labeling(
    recording: Recording,
    version: AtlasVersion,
    progress: Callable[..., None] | None = None,
    choice: Choice | None = None,
    start: first_runs.Start | None = None,
) -> Labeling:
    rois, start = rois_of(recording), start or first_runs.start_of(recording, version)
    labeling = workflow.label_edited(
        rois.table,
        load_atlas(version),
        settings_of(recording),
        said_by_people(rois.table, start.answers, recording.ignore_names),
        stack=stack_of(recording),
        choice=choice,
        resume=start.first,
        progress=progress,
    )
    labeling = first_runs.with_estimated_hand(labeling, recording, version, start)
    if not recording.has_batch_hand:
        return labeling
    of_batch = (Notice(code, text) for code, text in recording.batch_hand["notices"])
    return replace(labeling, warnings=(*labeling.warnings, *of_batch))


def save_run(
    recording: Recording,
    version: AtlasVersion,
    labeling: Labeling,
    revision: int,
    changes: list[Any] | None = None,
    implausible: list[Any] | None = None,
    inputs: str | None = None,
) -> Run | None:
    """Make this the current run, unless the recording is gone, moved, or has a later one."""
    slots = rois_of(recording).slots
    if inputs is None:
        inputs = first_runs.start_of(recording, version).inputs
    if changes is None:
        changes = _changes(recording.current_run, labeling, slots)
    with staged_files() as stage:
        stored = stage.store("runs", labeling_to_bytes(labeling), ".npz")
        with transaction.atomic():
            # Writing the row first makes a second saver wait here, on either database.
            exists = (
                _row(recording).filter(context=version.context_id).update(revision=F("revision"))
            )
            if not exists or recording.runs.filter(revision__gt=revision).exists():
                discard(stored.name)
                return None
            first_runs.make_room(recording, inputs)
            run = Run.objects.create(
                recording=recording,
                version=version,
                handedness=recording.handedness,
                options=recording.label_options,
                revision=revision,
                slots=slots if recording.roi_edits else None,
                file=stored.name,
                checksum=stored.checksum,
                size=stored.size,
                fit=float(labeling.fit),
                implausible=implausible,
                changes=changes,
                inputs=inputs,
            )
            _row(recording).update(current_run=run)
            # A failure from before this run no longer describes the recording.
            failed = Job.objects.filter(state=Job.State.FAILED)
            _row(recording).filter(job__in=failed).update(job=None)
            for superseded in recording.runs.filter(version=version)[KEPT_RUNS:]:
                is_read = recording.lab_id and superseded.created_at >= run.created_at - STILL_READ
                if not (is_read or superseded.inputs):
                    superseded.delete()
    recording.current_run = run
    bring_up_to_date([recording])
    return run


def _implausible(recording: Recording, version: AtlasVersion) -> list[Any] | None:
    """Answers do not change what the atlas thinks of the file's names, so a re-run asks no more."""
    if recording.ignore_names or recording.is_stack:
        return None
    asked = {"version": version, "handedness": recording.handedness}
    earlier = recording.runs.filter(**asked, implausible__isnull=False).first()
    if earlier is not None and earlier.options == recording.label_options:
        return cast(list[Any], earlier.implausible)
    settings = settings_of(recording)
    found = implausible_names(
        load_table(recording),
        load_atlas(version),
        handedness=settings.handedness,
        options=settings.options,
    )
    return [asdict(name) for name in found]


def _changes(before: Run | None, after: Labeling, slots: Sequence[int]) -> list[dict[str, Any]]:
    if before is None:
        return []
    pairs = enumerate(zip(labeling_for(before, slots).names, after.names, strict=True))
    return [{"roi": roi, "before": old, "after": new} for roi, (old, new) in pairs if old != new]


def _usable_version(user: access.Visitor, context: Context, number: int | None) -> AtlasVersion:
    if not access.visible_contexts(user).filter(pk=context.pk).exists():
        raise NotAllowed(f"“{context.name}” is private, and you are no longer a member of it.")
    if number is not None:
        version = context.versions.filter(number=number).first()
        if version is None:
            raise InvalidInput(f"“{context.name}” has no version {number}.")
        return version
    if context.current_version is None:
        raise WrongState(
            f"“{context.name}” has no atlas yet. It gets one when its first named recording is "
            "accepted, and this recording is then labelled by itself."
        )
    return context.current_version


def _checked_options(options: Mapping[str, str]) -> dict[str, str]:
    """Only departures from the defaults are kept, so that later defaults reach this recording."""
    for name, value in options.items():
        if name not in METHOD_VALUES:
            raise InvalidInput(f"There is no option “{name}”. Use {', '.join(METHOD_VALUES)}.")
        if value not in METHOD_VALUES[name]:
            raise InvalidInput(f"“{name}” must be one of {', '.join(METHOD_VALUES[name])}.")
    default = LabelOptions()
    return {name: value for name, value in options.items() if value != getattr(default, name)}


def _row(recording: Recording) -> Any:
    return Recording.objects.filter(pk=recording.pk)


__getattr__ = moved_names(__name__)
