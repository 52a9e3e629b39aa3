"""Tracking a movie in short jobs: find nuclei in each stretch, link them, measure each stretch.

Each job stores one part, and the parts say what is left to do. Only as many jobs wait as there are
workers, so anyone's next recording, its owner's too, comes after one short job and not after all.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from typing import Any

from django.db import transaction
from django.db.models import F, QuerySet

from eutely.engine import Progress
from eutely.formats import UnreadableFile
from eutely.formats.traces import read_stimuli
from eutely.pipeline.movies import following
from eutely.pipeline.movies.course import Course, Found, link_nuclei
from eutely.pipeline.movies.filmed import as_movie, is_nwb
from eutely.pipeline.movies.footage import Footage as Volumes
from labeling import jobs
from labeling.exceptions import WrongState
from labeling.models import Attachment, Footage, FootagePart, Job, Recording, Worker
from labeling.movies.attachments import (
    FOOTAGE,
    OF_MOVIE,
    OF_TRACES,
    Kind,
    enqueue_matching,
    remove,
    staged,
)
from labeling.services.files import Stage, StoredFile, staged_files
from labeling.services.loading import load_bytes

from .pieces import Reading, volumes_of, whole_file
from .sorting import format_of_rois

TASK = "footage"
State, Part = Footage.State, FootagePart.Kind
PLAN, FINISH = "plan", "finish"
Step = tuple[str, int]  # what to do, and from which volume
STAGES: dict[str, str] = {
    PLAN: "Reading the movie",
    Part.FOUND: "Finding nuclei",
    Part.LINKED: "Linking the volumes",
    Part.MEASURED: "Measuring the nuclei",
    FINISH: "Putting the traces together",
}


def advance_recording(recording_id: int) -> None:
    """A movie that came with its stack has waited for that one's names."""
    for pk in Footage.objects.filter(recording=recording_id).values_list("pk", flat=True):
        advance(pk)


@transaction.atomic
def advance(pk: int) -> None:
    """Queue what is next, if anything is. Calling it again does no harm."""
    row = Footage.objects.filter(pk=pk)
    # Writing the row first makes a second worker wait here, on either database.
    row.update(state=F("state"))
    is_named = Recording.objects.filter(footage=pk, current_run__isnull=False).exists()
    if is_named:
        row.filter(state=State.WAITING).update(state=State.TRACKING)
    if (footage := row.filter(state=State.TRACKING).first()) is None:
        return
    due = _due(footage)
    taken = {(job.arguments["step"], job.arguments["start"]) for job in _active_jobs(footage)}
    room = max(Worker.alive().count(), 1) - len(taken.intersection(due))
    for step, start in [each for each in due if each not in taken][: max(room, 0)]:
        jobs.enqueue(
            TASK,
            {"footage_id": pk, "attempt": footage.attempt, "step": step, "start": start},
            user=footage.owner,
            subject=f"footage:{pk}",
            # Linking cannot be split, so it must leave a worker to others.
            lane=jobs.Lane.BACKGROUND if step == Part.LINKED else None,
        )


def progress_of(footage: Footage) -> tuple[float, str]:
    """The share that is done, and what is being done. Nothing, while no job has begun."""
    active, made = list(_active_jobs(footage)), footage.parts.exclude(kind=Part.PIECE).count()
    running = [job.progress for job in active if job.state == Job.State.RUNNING]
    share = min((made + sum(running)) / (2 * len(footage.plan) + 2), 1) if footage.plan else 0
    return share, STAGES[_due(footage)[0][0]] if running or footage.plan else ""


def do_step(progress: jobs.Progress, footage_id: int, attempt: int, step: str, start: int) -> None:
    footage = _current(footage_id, attempt).first()
    if footage is None or (step, start) not in _due(footage):
        return advance(footage_id)

    def report(done: float, total: float) -> None:
        progress(done / max(total, 1), STAGES[step])

    if step == PLAN and _was_a_file_of_rois(footage):
        return None
    with volumes_of(footage) as volumes, suppress(_Void), staged_files() as stage:
        if step == PLAN:
            plan = [[chunk.start, chunk.stop] for chunk in following.chunks(volumes)]
            with _changing(footage):
                footage.row().update(plan=plan)
        elif step == FINISH:
            tracked = _made(footage, volumes, step, start, report)
            movie = _attachment(stage, footage, tracked, format=FOOTAGE, stimuli=_stimuli(footage))
            with _changing(footage):
                footage.row().update(state=State.TRACKED)
                footage.parts.exclude(kind=Part.PIECE).delete()
                remove(movie.recording, *OF_MOVIE, *OF_TRACES)
                movie.save()
                enqueue_matching(movie)
        else:
            stored = stage.store("footage", _made(footage, volumes, step, start, report))
            with _changing(footage):
                if footage.parts.filter(kind=step, start=start).exists():
                    raise _Void  # a worker that was taken for dead has done it after all
                save_part(footage, step, start, stored)
    return None


def save_part(footage: Footage, kind: str, start: int, stored: StoredFile) -> None:
    footage.parts.create(
        kind=kind, start=start, file=stored.name, checksum=stored.checksum, size=stored.size
    )


@transaction.atomic
def stop(footage: Footage, state: str = State.CANCELLED, error: str = "") -> bool:
    """What is done is kept, for `resume`. False if it was not being tracked."""
    busy = footage.row().filter(state__in=[State.WAITING, State.TRACKING], attempt=footage.attempt)
    if not busy.update(state=state, error=error, attempt=F("attempt") + 1):
        return False
    for job in _active_jobs(footage):
        jobs.cancel(job)
    return True


@transaction.atomic
def resume(footage: Footage) -> None:
    stopped = footage.row().filter(state__in=[State.FAILED, State.CANCELLED])
    if not stopped.update(state=State.WAITING, error=""):
        raise WrongState("There is nothing to try again: the movie's tracking has not failed.")
    advance(footage.pk)


def start_over(footage: Footage) -> None:
    """Forget all that was made of the file. The caller has the transaction."""
    if footage.state == State.ARRIVING:
        return
    stop(footage)
    if footage.recording and footage.state == State.TRACKED:
        remove(footage.recording, *OF_MOVIE, *OF_TRACES)
    footage.parts.exclude(kind=Part.PIECE).delete()
    footage.row().update(state=State.WAITING, plan=[], error="")


def job_failed(job: Job) -> None:
    if footage := _current(job.arguments["footage_id"], job.arguments["attempt"]).first():
        stop(
            footage,
            State.CANCELLED if job.state == Job.State.CANCELLED else State.FAILED,
            job.error,
        )


def job_retried(job: Job) -> None:
    """By an administrator. The job itself is void, and new ones take its place."""
    if footage := Footage.objects.filter(pk=job.arguments["footage_id"]).first():
        with suppress(WrongState):
            resume(footage)


def _was_a_file_of_rois(footage: Footage) -> bool:
    """A large label image or NWB file comes in pieces too. It then needs only to be matched."""
    file, reading = whole_file(footage), Reading(**footage.reading)
    options = as_movie(file, reading.options()[0])
    if not (form := format_of_rois(file, options, reading.axes)):
        return False
    with suppress(_Void), staged_files() as stage:
        movie = _attachment(stage, footage, file, format=form, options=options.to_json())
        with _changing(footage):
            footage.row().delete()
            remove(movie.recording, *OF_MOVIE, *OF_TRACES)
            movie.save()
            enqueue_matching(movie)
    return True


def _stimuli(footage: Footage) -> list[dict[str, Any]]:
    with suppress(UnreadableFile):
        if is_nwb(file := whole_file(footage)):
            return [asdict(each) for each in read_stimuli(file)]
    return []


def _attachment(stage: Stage, footage: Footage, content: Any, **details: Any) -> Attachment:
    assert footage.recording is not None
    details = {"options": {}, "ignore_names": False, "corrections": {}} | details
    given: Any = {"filename": footage.filename, "details": details}
    return staged(stage, footage.recording, Kind.MOVIE, content, **given)


def _due(footage: Footage) -> list[Step]:
    """The steps that can be taken now, in any order."""
    if not footage.plan:
        return [(PLAN, 0)]
    made = set(footage.parts.exclude(kind=Part.PIECE).values_list("kind", "start"))
    starts = [start for start, _ in footage.plan]
    for kind, wanted in ((Part.FOUND, starts), (Part.LINKED, [0]), (Part.MEASURED, starts)):
        if missing := [(kind.value, start) for start in wanted if (kind, start) not in made]:
            return missing
    return [(FINISH, 0)]


def _made(footage: Footage, volumes: Volumes, step: str, start: int, report: Progress) -> bytes:
    def loaded(kind: str, cls: Any) -> list[Any]:
        parts = footage.parts.filter(kind=kind)
        return [cls.from_bytes(load_bytes(str(part.file), part.checksum)) for part in parts]

    chunk = range(start, dict(footage.plan).get(start, start))
    made: Any
    if step == Part.FOUND:
        made = following.find_nuclei(volumes, chunk, progress=report)
    elif step == Part.LINKED:
        made = link_nuclei(volumes, loaded(Part.FOUND, Found), progress=report)
    elif step == Part.MEASURED:
        [course] = loaded(Part.LINKED, Course)
        made = following.measure_tracks(volumes, course, chunk, progress=report)
    else:
        [course] = loaded(Part.LINKED, Course)
        made = following.finish_tracks(volumes, course, loaded(Part.MEASURED, following.Measures))
    return bytes(made.to_bytes())


def _current(pk: int, attempt: int) -> QuerySet[Footage]:
    return Footage.objects.filter(pk=pk, attempt=attempt, state=State.TRACKING)


def _active_jobs(footage: Footage) -> QuerySet[Job]:
    return Job.objects.filter(
        subject=f"footage:{footage.pk}",
        state__in=[Job.State.QUEUED, Job.State.RUNNING],
        arguments__attempt=footage.attempt,
    )


@contextmanager
def _changing(footage: Footage) -> Iterator[None]:
    """The step is stored and the next is queued together, so no crash can come between them."""
    with transaction.atomic():
        if not _current(footage.pk, footage.attempt).update(state=F("state")):
            raise _Void
        yield
        advance(footage.pk)


class _Void(Exception):
    """The movie was cancelled, removed or read another way while this job ran."""
