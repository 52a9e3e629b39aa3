"""How a recording's movie and traces stand, for its page and for the API."""

from dataclasses import dataclass, field

from eutely.pipeline.movies.signals import SIGNALS
from labeling.footage import tracking
from labeling.models import Footage, Job, Recording
from labeling.services.loading import load_stored_labeling, load_stored_table

from .attachments import Attached, Kind, attached
from .columns import column_choices
from .matching import footage_of, job_of
from .traces import named_traces
from .tracks import tracked_in


@dataclass(frozen=True)
class MovieStanding:
    filename: str
    status: str  # arriving, queued, running, failed, cancelled or matched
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
        return _of_footage(footage) if (footage := footage_of(recording)) else None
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


def _of_footage(footage: Footage) -> MovieStanding:
    name, state = footage.filename, footage.state
    if state == Footage.State.ARRIVING:
        return MovieStanding(name, state, footage.received / footage.size)
    if state in (Footage.State.FAILED, Footage.State.CANCELLED):
        return MovieStanding(name, state, error=footage.error or "It was cancelled.")
    if state == Footage.State.WAITING:
        return MovieStanding(name, Job.State.QUEUED, stage="Waiting for the recording's names")
    share, stage = tracking.progress_of(footage)
    return MovieStanding(name, Job.State.RUNNING if stage else Job.State.QUEUED, share, stage)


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
            choices={} if original else _signals(rows),
            summary=named.summary,
            doubtful_count=named.doubtful_count,
            warnings=named.warnings,
        )
    if original:
        return TracesStanding("asking", filename, "", asked["question"], dict(asked["choices"]))
    return TracesStanding(
        "none", choices=_signals(rows) if Kind.TRACKED in rows else column_choices(recording, rows)
    )


def _signals(rows: Attached) -> dict[str, str]:
    """The other traces that a tracked movie can give."""
    tracked = tracked_in(rows)
    present = rows[Kind.JOINED].details.get("signal") if Kind.JOINED in rows else None
    others = [each for each in tracked.signals if each != present] if tracked else []
    return {signal: f"As {SIGNALS[signal]}" for signal in others}
