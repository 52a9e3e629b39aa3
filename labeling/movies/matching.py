"""A movie that is added to a recording, and gets its names."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePosixPath
from typing import Any

import numpy as np
from django.core.files import File

from eutely.engine import Labeling, labeling_to_bytes
from eutely.engine.progress import part_of
from eutely.formats import (
    ReadOptions,
    Table,
    UnreadableFile,
    guess_naming,
    plain_csv,
    read,
)
from eutely.formats.errors import quote
from eutely.formats.options import TRACKS_FORMAT
from eutely.formats.traces import JoinedTraces
from eutely.formats.writers.results import columns_csv
from eutely.pipeline import Annotation, Opened, annotate, exports, movies, table_of, with_tracks
from eutely.pipeline.movies.filmed import Filmed, as_movie, movie_table
from eutely.pipeline.movies.names import with_givers
from eutely.pipeline.movies.tracked import PROBABILITY, Tracked, tracked_of
from eutely.pipeline.tracing import Tracing, name_traces
from labeling import access, jobs
from labeling.exceptions import InvalidInput, NotFound, WrongState
from labeling.footage import tracking, transfers
from labeling.footage.pieces import Reading
from labeling.footage.sorting import format_of_rois
from labeling.models import Attachment, Footage, Job, Recording
from labeling.services import quota
from labeling.services.files import staged_files
from labeling.services.loading import load_stored_labeling, load_stored_table, opened
from labeling.services.names import annotation_of
from labeling.services.tables import rewound
from labeling.services.uploads import filename_of

from .attachments import (
    FOOTAGE,
    OF_MOVIE,
    OF_TRACES,
    Attached,
    Kind,
    attached,
    changing,
    enqueue_matching,
    remove,
    require_named,
    staged,
    subject_of,
)
from .columns import filmed_in
from .linking import LINKING
from .tracks import load_tracked, staged_traces, staged_tracks

LINKING_SHARE = 0.8  # of the progress bar
MOST_CANDIDATES, LEAST_CANDIDATE = 4, 0.01  # as many as fit beside the picture; a probability


@dataclass(frozen=True)
class Match:
    """An ROI of the movie as it stands."""

    roi: str
    reference_roi: str  # empty for none
    p_match: float  # of that, or of having no match
    is_confirmed: bool
    name: str
    probability: float | None  # of the name: it holds the doubt of both steps
    origin: str


@dataclass(frozen=True, eq=False)
class Matched:
    """It is put together anew each time, so every correction shows at once."""

    reference: Annotation
    table: Table
    found: Labeling  # its cells are the reference's ROI ids
    corrections: dict[str, str | None]
    ignore_names: bool

    @cached_property
    def annotation(self) -> Annotation:
        names = movies.RoiNames.of(self.reference)
        if not names.chances()[0]:
            return annotate(self.table, ignore_names=self.ignore_names)
        given: Any = {"corrections": self.corrections, "ignore_names": self.ignore_names}
        return with_givers(movies.carry_names(self.found, names, self.table, **given), names)

    @cached_property
    def matches(self) -> list[Match]:
        names, free, matches = movies.RoiNames.of(self.annotation), self._free, []
        for at, (roi, partner) in enumerate(zip(self.table.ids, self.found.names, strict=True)):
            if roi in self.corrections:
                partner, chance = self.corrections[roi] or "", 1.0
            elif partner in free:
                chance = self.found.probabilities[at, self.found.assignment[at]]
            else:
                partner, chance = "", self.found.p_none[at]
            of_name = None if np.isnan(names.probabilities[at]) else float(names.probabilities[at])
            named = names.names[at], of_name, names.origins[at]
            matches.append(Match(roi, partner, float(chance), roi in self.corrections, *named))
        return matches

    def candidates(self, at: int) -> dict[str, float]:
        """The likeliest of the reference's ROIs, by position alone."""
        chances, present = self.found.probabilities[at], set(self.reference.table.ids)
        return {
            self.found.cells[each]: float(chances[each])
            for each in np.argsort(-chances)[:MOST_CANDIDATES]
            if chances[each] >= LEAST_CANDIDATE and self.found.cells[each] in present
        }

    def csv(self, cutoff: float = 0) -> bytes:
        """What `eutely match` writes."""
        run = self.annotation.labeling
        if run is None:
            raise WrongState("The recording has no names to carry to its movie. Label it first.")
        classes = guess_naming(run.cells) == "celegans"
        columns = exports.labels_columns(self.annotation, cutoff, classes=classes)
        columns["reference_roi"] = [each.reference_roi for each in self.matches]
        columns["p_match"] = np.array([each.p_match for each in self.matches])
        return columns_csv(columns)

    @property
    def _free(self) -> set[str]:
        return set(self.reference.table.ids).difference(self.corrections.values())


def matched_of(recording: Recording, rows: Attached | None = None) -> Matched:
    rows = attached(recording) if rows is None else rows
    if Kind.MATCHES not in rows:
        raise WrongState("This recording has no movie that is matched to it.")
    reference, details = annotation_of(recording), rows[Kind.MOVIE].details
    present = set(reference.table.ids)
    return Matched(
        reference,
        load_stored_table(*rows[Kind.MOVIE_TABLE].stored),
        load_stored_labeling(*rows[Kind.MATCHES].stored),
        {roi: to if to in present else None for roi, to in details["corrections"].items()},
        details["ignore_names"],
    )


def footage_of(recording: Recording) -> Footage | None:
    """Its movie of images, from the first piece on."""
    return Footage.objects.filter(recording=recording.pk or 0).first()


def job_of(rows: Attached) -> Job | None:
    """That of a movie which is not matched yet."""
    if Kind.MOVIE not in rows or Kind.MATCHES in rows:
        return None
    return jobs.latest(subject_of(rows[Kind.MOVIE]))


def add_movie(
    *,
    user: access.Visitor,
    recording: Recording,
    file: "File[Any]",
    options: ReadOptions | None = None,
    ignore_names: bool = False,
    reading: Reading | None = None,
) -> None:
    """Store it and queue its matching. What cannot be read is refused, and leaves nothing.

    A movie of images is tracked first. `reading` is for that, and says more than `options`.
    """
    access.require_owner(user, recording)
    require_named(recording)
    options = options or (reading.options()[0] if reading else ReadOptions())
    rows, filename = attached(recording), filename_of(file)
    if rows.keys() & {*OF_MOVIE, *OF_TRACES} or footage_of(recording):
        raise WrongState("This recording has a movie or traces already. Remove them first.")
    reading = reading or Reading(options.voxel_size, options.channels)
    options = as_movie(rewound(file), options)
    if not (form := format_of_rois(file, options, reading.axes)):
        transfers.add_whole(user=user, file=file, recording=recording, reading=reading)
        return
    quota.check_room(recording.owner, file)
    details = {
        "format": form,
        "options": options.to_json(),
        "ignore_names": ignore_names,
        "corrections": {},
    }
    with staged_files() as stage:
        movie = staged(stage, recording, Kind.MOVIE, file, filename=filename, details=details)
        with changing(recording, rows):
            movie.save()
            enqueue_matching(movie)


def add_own_movie(recording: Recording) -> bool:
    """An NWB file's calcium tracks become its movie, and their traces follow. False without any."""
    rows = attached(recording)
    if recording.format != "nwb" or rows.keys() & {*OF_MOVIE, *OF_TRACES} or footage_of(recording):
        return False
    try:
        with opened(str(recording.file)) as file:
            tracks = movie_table(file)
    except UnreadableFile:  # the recording's own notices say why
        return False
    if tracks.format != TRACKS_FORMAT:
        return False
    # Its file may have gigabytes, so the tracks are kept as a table, which is small.
    details = {"format": "plain", "options": {}, "corrections": {}, "is_own": True}
    details["ignore_names"] = recording.ignore_names
    given: Any = {"filename": f"{PurePosixPath(recording.filename).stem}.tracks.csv"}
    with staged_files() as stage:
        movie = staged(stage, recording, Kind.MOVIE, plain_csv(tracks), **given, details=details)
        with changing(recording, rows):
            movie.save()
            enqueue_matching(movie)
    return True


def use_own_movie(*, user: access.Visitor, recording: Recording) -> None:
    access.require_owner(user, recording)
    require_named(recording)
    if not add_own_movie(recording):
        raise WrongState("The file holds no calcium tracks, or a movie or traces were added.")


def match_movie(movie: Attachment, progress: jobs.Progress) -> None:
    recording, rows = movie.recording, attached(movie.recording)
    if Kind.MATCHES in rows:
        return

    def report(message: str) -> Any:
        return lambda done, total: progress(done / max(total, 1), message)

    progress(0, "Reading the movie")
    linked: Opened
    tracked: Tracked | None
    if movie.details["format"] == FOOTAGE:
        tracked = load_tracked(movie)
        linked = tracked.table
    else:
        with opened(str(movie.file)) as file:
            table = read(file, ReadOptions.from_json(movie.details["options"]), name=movie.filename)
        linked = with_tracks(table, part_of(report(LINKING), 0, LINKING_SHARE))
        tracked = _as_track_wrote(table)
    table, matching = table_of(linked), part_of(report("Matching the ROIs"), LINKING_SHARE)
    found = movies.match_tables(annotation_of(recording).table, table, matching)
    files = {Kind.MATCHES: labeling_to_bytes(found)}
    if isinstance(linked, movies.Linked):
        files[Kind.MOVIE_LINKS] = movies.linked_to_bytes(linked)
    with staged_files() as stage:
        made = [staged(stage, recording, kind, data) for kind, data in files.items()]
        made += staged_tracks(stage, recording, table, tracked)
        if tracked and tracked.signals:
            made.append(staged_traces(stage, recording, tracked))
        elif joined := _own_traces(movie, table):
            details = {"explanation": joined.explanation}
            made.append(staged(stage, recording, Kind.JOINED, joined.to_bytes(), details=details))
        with changing(recording, rows):
            Attachment.objects.bulk_create(made)


def _own_traces(movie: Attachment, table: Table) -> JoinedTraces | None:
    """An NWB file's, unless it holds several kinds and must ask."""
    if movie.details.get("is_own") or table.format in ("nwb", TRACKS_FORMAT):
        with suppress(UnreadableFile):
            if readings := filmed_in(movie, table, None).readings:
                own = Filmed(table, readings)
                return name_traces(annotate(table), own, Tracing(may_compute=False)).traces
    return None


def _as_track_wrote(table: Table) -> Tracked | None:
    """The small result of `eutely track` on a movie of images has all that the traces need."""
    if table.rois.tracks is None or PROBABILITY not in table.headers:
        return None
    return tracked if (tracked := tracked_of(table)).is_measured else None


def cancel(*, user: access.Visitor, recording: Recording) -> None:
    access.require_owner(user, recording)
    if (footage := footage_of(recording)) and tracking.stop(footage):
        return
    job = job_of(attached(recording))
    if job is None or not jobs.cancel(job):
        raise WrongState("There is nothing to cancel: no movie is being matched.")


def retry(*, user: access.Visitor, recording: Recording) -> None:
    access.require_owner(user, recording)
    rows, footage = attached(recording), footage_of(recording)
    if footage and Kind.MOVIE not in rows:
        tracking.resume(footage)
        return
    with changing(recording, rows):
        job = job_of(rows)
        if Kind.MOVIE not in rows or Kind.MATCHES in rows or (job and job.is_active):
            raise WrongState("There is nothing to try again: no movie's matching has failed.")
        enqueue_matching(rows[Kind.MOVIE])


def remove_movie(*, user: access.Visitor, recording: Recording) -> None:
    """With its matches and its traces."""
    access.require_owner(user, recording)
    rows, footage = attached(recording), footage_of(recording)
    if footage:
        transfers.remove(user=user, footage=footage)
        return
    if Kind.MOVIE not in rows:
        raise WrongState("This recording has no movie to remove.")
    with changing(recording, rows):
        if job := job_of(rows):
            jobs.cancel(job)
        remove(recording, *OF_MOVIE, *OF_TRACES)


def correct(
    *, user: access.Visitor, recording: Recording, roi: str, reference_roi: str | None
) -> None:
    """An empty `reference_roi` says that there is no match, and None leaves it to the model.

    An ROI that a person had matched to the same one is left to the model again.
    """
    access.require_proofreader(user, recording)
    with changing(recording, attached(recording)):
        rows = attached(recording)
        matched = matched_of(recording, rows)
        if roi not in matched.table.ids:
            raise NotFound(f"The movie has no ROI {quote(roi)}.")
        if reference_roi and reference_roi not in matched.reference.table.ids:
            raise InvalidInput(f"The recording has no ROI {quote(reference_roi)}.")
        movie = rows[Kind.MOVIE]
        earlier = movie.details["corrections"].items()
        kept = {of: to for of, to in earlier if of != roi and not (to and to == reference_roi)}
        answer = {} if reference_roi is None else {roi: reference_roi or None}
        movie.details["corrections"] = kept | answer
        movie.save(update_fields=["details"])
