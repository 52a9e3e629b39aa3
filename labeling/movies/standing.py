"""How a recording's movie and traces stand, for its page and for the API."""

from dataclasses import dataclass, field

from labeling.models import Job, Recording
from labeling.services.loading import load_stored_labeling, load_stored_table

from .attachments import Kind, attached
from .columns import column_choices
from .matching import job_of
from .traces import named_traces


@dataclass(frozen=True)
class MovieStanding:
    filename: str
    status: str  # queued, running, failed, cancelled or matched
    progress: float = 0
    stage: str = ""
    error: str = ""
    roi_count: int = 0
    frame_count: int = 0
    warnings: tuple[str, ...] = ()

    @property
    def is_busy(self) -> bool:
        return self.status in (Job.State.QUEUED, Job.State.RUNNING)


@dataclass(frozen=True)
class TracesStanding:
    status: str  # none, asking or joined
    filename: str = ""
    explanation: str = ""
    question: str = ""
    choices: dict[str, str] = field(default_factory=dict)  # each `join`, and what it means
    summary: str = ""  # how many are named, and how many of those are doubtful
    doubtful_count: int = 0
    warnings: tuple[str, ...] = ()


def movie_standing(recording: Recording) -> MovieStanding | None:
    rows = attached(recording)
    if Kind.MOVIE not in rows:
        return None
    filename = rows[Kind.MOVIE].filename
    if Kind.MATCHES in rows:
        table = load_stored_table(*rows[Kind.MOVIE_TABLE].stored)
        frames = len(table.rois.tracks.frames) if table.rois.tracks else 1
        warnings = (*load_stored_labeling(*rows[Kind.MATCHES].stored).warnings, *table.notices)
        return MovieStanding(filename, "matched", 1, "", "", len(table), frames, warnings)
    job = job_of(rows)
    if job is None:
        return MovieStanding(filename, Job.State.FAILED, error="It was never matched.")
    # The job may have ended since the rows were read.
    status = Job.State.RUNNING if job.state == Job.State.DONE else job.state
    return MovieStanding(filename, status, job.progress, job.message, job.error)


def traces_standing(recording: Recording) -> TracesStanding:
    rows = attached(recording)
    original = rows.get(Kind.TRACES)
    filename, asked = (original.filename, original.details) if original else ("", {})
    if Kind.JOINED in rows:
        named = named_traces(recording)
        return TracesStanding(
            "joined",
            filename,
            named.explanation,
            summary=named.summary,
            doubtful_count=named.doubtful_count,
            warnings=named.warnings,
        )
    if original:
        return TracesStanding("asking", filename, "", asked["question"], dict(asked["choices"]))
    return TracesStanding("none", choices=column_choices(recording, rows))
