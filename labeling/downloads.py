"""A recording's files, as the pages and the API both offer them."""

import io
import zipfile
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePosixPath
from typing import IO, Any

from django.db.models import QuerySet
from django.http import FileResponse

from eutely import formats
from eutely.formats.spreadsheet import with_columns
from eutely.pipeline import Annotation, exports
from eutely.pipeline.movies.traces import LIKELY

from .exceptions import FileDamaged, InvalidInput, NotFound, TooLarge, WrongState
from .footage.pieces import whole_file
from .models import Attachment, Footage, Recording
from .movies import linking, matching, traces
from .movies.attachments import Kind, attached
from .movies.tracks import tracked_in
from .services import nwb_copies
from .services.files import attachment, safe_filename
from .services.loading import opened
from .services.names import annotation_of
from .services.rois import rois_of

MAX_ARCHIVED = 1000  # recordings; about what one request can pack before a proxy gives up on it
OF_ROIS = ("labels.csv", "named.csv", "napari.csv", "movie.labels.csv")  # can take more columns
CSV = "text/csv; charset=utf-8"
BINARY = "application/octet-stream"  # never a type that a browser would render


@dataclass(frozen=True)
class Download:
    title: str
    description: str
    content: Callable[..., "bytes | IO[bytes]"]  # of a recording, and perhaps a cut-off
    filename: Callable[[Recording], str]
    content_type: str
    applies: Callable[[Recording], bool]
    in_menu: bool = True  # else it is on the page of the movie and traces


def download(
    recording: Recording, name: str, cutoff: float = 0, with_atlas: bool = False
) -> FileResponse:
    """`recording` must have come from an access helper."""
    if name not in DOWNLOADS:
        raise NotFound
    offer = DOWNLOADS[name]
    content, atlas = offer.content(recording, cutoff), traces.atlas_of(recording)
    if with_atlas and name in OF_ROIS and isinstance(content, bytes):
        content = with_columns(content, atlas)
    response = attachment(content, offer.filename(recording), offer.content_type)
    if atlas["atlas"]:
        response["Eutely-Atlas"] = "{atlas}; version={atlas_version}".format(**atlas)
    if name.startswith("traces."):
        response["Eutely-Names"] = traces.named_traces(recording, cutoff).summary
    return response


def page_download(recording: Recording, name: str, query: Mapping[str, Any]) -> FileResponse:
    """Pages leave doubtful names off traces unless told not to, and write the atlas into tables,
    since a browser shows no headers. The API gives what the commands write."""
    cutoff = cutoff_in(query, LIKELY if name.startswith("traces.") else 0)
    return download(recording, name, cutoff, with_atlas=True)


def cutoff_in(query: Mapping[str, Any], default: float = 0) -> float:
    """The probability below which the model's names are left out."""
    try:
        return float(query.get("cutoff") or default)
    except ValueError:
        raise InvalidInput("The cut-off must be a number from 0 to 1, such as 0.9.") from None


def downloads_of(recording: Recording) -> dict[str, Download]:
    return {name: offer for name, offer in DOWNLOADS.items() if offer.applies(recording)}


def labels_archive(recordings: QuerySet[Recording]) -> FileResponse:
    """One ZIP of the labeled recordings' `labels.csv`."""
    labeled = list(recordings.filter(current_run__isnull=False)[: MAX_ARCHIVED + 1])
    if not labeled:
        raise WrongState("None of these recordings is labelled yet.")
    if len(labeled) > MAX_ARCHIVED:
        raise TooLarge(
            f"One archive holds up to {MAX_ARCHIVED:,} recordings. Narrow the search, "
            "or fetch them through the API."
        )
    filenames = [safe_filename(DOWNLOADS["labels.csv"].filename(each)) for each in labeled]
    uses = Counter(filename.casefold() for filename in filenames)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for recording, filename in zip(labeled, filenames, strict=True):
            folder = f"recording-{recording.pk}/" if uses[filename.casefold()] > 1 else ""
            try:
                names = DOWNLOADS["labels.csv"].content(recording)
                assert isinstance(names, bytes)
                archive.writestr(folder + filename, names)
                about = "{atlas}; version={atlas_version}".format(**traces.atlas_of(recording))
                archive.getinfo(folder + filename).comment = about.encode()
            except FileDamaged as damage:  # which must not cost the others
                archive.writestr(f"{folder}{filename}.damaged.txt", str(damage))
    return attachment(packed.getvalue(), "labels.zip", "application/zip")


def _labeled(recording: Recording) -> Annotation:
    if recording.current_run is None:
        reason = f" {recording.error}" if recording.error else ""
        raise WrongState(
            f"This recording has no labels: its status is “{recording.status}”.{reason}"
        )
    return annotation_of(recording)


def _of_run(write: Callable[[Annotation, float], bytes]) -> Callable[..., bytes]:
    return lambda recording, cutoff=0: write(_labeled(recording), cutoff)


def probabilities_table(annotation: Annotation, cutoff: float = 0) -> bytes:
    if annotation.labeling is None:
        raise NotFound("There are no probabilities yet: no atlas has labelled this recording.")
    return formats.probabilities_csv(annotation.table.ids, annotation.labeling)


def _nwb(recording: Recording, cutoff: float = 0) -> IO[bytes]:
    if recording.format != "nwb":
        raise WrongState("Names can be written into an NWB file only if one was uploaded.")
    _labeled(recording)
    write = partial(nwb_copies.write_names, recording, cutoff)
    return nwb_copies.copy_of(str(recording.file), write)


def _traces_zip(recording: Recording, cutoff: float = 0) -> bytes:
    named, packed = traces.named_traces(recording, cutoff), io.BytesIO()
    stem = safe_filename(_named(".traces")(recording))
    said = [named.summary, named.explanation, *named.warnings]
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{stem}.csv", named.csv())
        archive.writestr(f"{stem}.cells.csv", named.cells_csv())
        archive.writestr(f"{stem}.txt", "\n".join(said) + "\n")
    return packed.getvalue()


def _stored(name: str) -> IO[bytes]:
    if not name:
        raise NotFound("This recording has no image.")
    stream: IO[bytes] = opened(name)
    return stream


def _named(suffix: str) -> Callable[[Recording], str]:
    return lambda recording: PurePosixPath(recording.filename).stem + suffix


def _is_labeled(recording: Recording) -> bool:
    return recording.current_run_id is not None


def _has(kind: str) -> Callable[[Recording], bool]:
    return lambda recording: kind in attached(recording)


def _as_added(kind: str, title: str) -> Download:
    def row(recording: Recording) -> Attachment:
        if kind not in (rows := attached(recording)):
            raise NotFound("No such file was added to this recording.")
        return rows[kind]

    return Download(
        title,
        "Exactly as you added it",
        lambda recording, cutoff=0: _stored(str(row(recording).file)),
        lambda recording: row(recording).filename,
        BINARY,
        _has(kind),
        in_menu=False,
    )


def _original_movie() -> Download:
    added = _as_added(Kind.MOVIE, "Original movie")

    def whole(recording: Recording) -> Footage | None:
        footage = matching.footage_of(recording)
        return footage if footage and footage.state != Footage.State.ARRIVING else None

    return replace(
        added,
        content=lambda each, cutoff=0: whole_file(f) if (f := whole(each)) else added.content(each),
        filename=lambda each: f.filename if (f := whole(each)) else added.filename(each),
        applies=lambda each: bool(whole(each)) or added.applies(each),
    )


def _movie_tracks(recording: Recording, cutoff: float = 0) -> bytes:
    tracked = tracked_in(attached(recording))
    return tracked.csv() if tracked else linking.tracks_csv(recording, of_added_movie=True)


DOWNLOADS = {
    "named.csv": Download(
        "Table with names",
        "Positions, colours, names, probabilities and origins",
        lambda recording, cutoff=0: exports.named_table(annotation_of(recording), cutoff),
        _named(".named.csv"),
        CSV,
        lambda recording: bool(recording.table),
    ),
    "labels.csv": Download(
        "Names (CSV)",
        "A name, a probability and five candidates for each ROI",
        _of_run(exports.labels_table),
        _named(".labels.csv"),
        CSV,
        _is_labeled,
    ),
    "probabilities.csv": Download(
        "Full matrix (CSV)",
        "The probability of every ROI being every cell",
        _of_run(probabilities_table),
        _named(".probabilities.csv"),
        CSV,
        _is_labeled,
    ),
    "napari.csv": Download(
        "napari points",
        "Named points in the file's own coordinates",
        _of_run(exports.napari_points),
        _named(".napari.csv"),
        CSV,
        _is_labeled,
    ),
    "vaa3d.marker": Download(
        "Vaa3D markers",
        "Named markers in the file's own coordinates",
        _of_run(exports.vaa3d_markers),
        _named(".labeled.marker"),
        BINARY,
        _is_labeled,
    ),
    "labeled.nwb": Download(
        "NWB file with names",
        "A copy of your upload, with the names written into it",
        _nwb,
        _named(".labeled.nwb"),
        BINARY,
        lambda recording: _is_labeled(recording) and recording.format == "nwb",
    ),
    "traces.zip": Download(
        "Traces, with their doubt (ZIP)",
        "The next two files, and how many names are doubtful",
        _traces_zip,
        _named(".traces.zip"),
        "application/zip",
        _has(Kind.JOINED),
    ),
    "traces.csv": Download(
        "Traces (CSV)",
        "A column for each ROI, under its name",
        lambda recording, cutoff=0: traces.named_traces(recording, cutoff).csv(),
        _named(".traces.csv"),
        CSV,
        _has(Kind.JOINED),
    ),
    "traces.cells.csv": Download(
        "The traces' names (CSV)",
        "Each column's ROI, name, probability and origin",
        lambda recording, cutoff=0: traces.named_traces(recording, cutoff).cells_csv(),
        _named(".traces.cells.csv"),
        CSV,
        _has(Kind.JOINED),
    ),
    "traces.nwb": Download(
        "Traces (NWB)",
        "A copy of your NWB file, with the named traces in it",
        traces.traces_nwb,
        _named(".traces.nwb"),
        BINARY,
        lambda recording: bool(traces.nwb_original(recording)),
    ),
    "tracks.csv": Download(
        "Links (CSV)",
        "Each row of the movie, with its track and that link's probability",
        lambda recording, cutoff=0: linking.tracks_csv(recording),
        _named(".tracks.csv"),
        CSV,
        _has(Kind.LINKS),
    ),
    "movie.labels.csv": Download(
        "The movie's names (CSV)",
        "A name, a match and their probabilities for each of its ROIs",
        lambda recording, cutoff=0: matching.matched_of(recording).csv(cutoff),
        _named(".movie.labels.csv"),
        CSV,
        _has(Kind.MATCHES),
        in_menu=False,
    ),
    "movie.tracks.csv": Download(
        "The movie's links (CSV)",
        "Each of its rows, with its track and that link's probability",
        _movie_tracks,
        _named(".movie.tracks.csv"),
        CSV,
        lambda recording: bool({Kind.MOVIE_LINKS, Kind.TRACKED} & attached(recording).keys()),
        in_menu=False,
    ),
    "original-movie": _original_movie(),
    "original-traces": _as_added(Kind.TRACES, "Original traces"),
    "original-stimuli": _as_added(Kind.STIMULI, "Original stimuli"),
    "table.csv": Download(
        "Plain table (CSV)",
        "The ROIs and their measurements, with the file's names",
        lambda recording, cutoff=0: formats.plain_csv(rois_of(recording).table),
        _named(".table.csv"),
        CSV,
        lambda recording: bool(recording.table),
    ),
    "original": Download(
        "Original file",
        "Exactly as you uploaded it",
        lambda recording, cutoff=0: _stored(str(recording.file)),
        lambda recording: recording.filename,
        BINARY,
        lambda recording: True,
    ),
    "image": Download(
        "Stack",
        "Exactly as you uploaded it",
        lambda recording, cutoff=0: _stored(str(recording.image)),
        lambda recording: recording.image_filename,
        BINARY,
        lambda recording: bool(recording.image),
    ),
}
