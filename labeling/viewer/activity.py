"""What the viewer's Traces tab draws. The names are sent apart, since each answer changes them."""

import math

import numpy as np

from eutely.engine import Floats, Tracks
from eutely.formats.traces import JoinedTraces
from eutely.pipeline.movies import RoiNames
from labeling.exceptions import NotFound, WrongState
from labeling.models import Recording
from labeling.movies.attachments import Kind, attached
from labeling.movies.matching import matched_of
from labeling.movies.traces import named_traces, traced
from labeling.services.loading import load_table

from .figures.encoding import Json, packed

MOST_VALUES = 1_000_000  # ROIs times frames; of longer traces only every so many frames are sent


def tab_title(recording: Recording | None) -> str:
    """Empty if there is nothing to show."""
    rows = attached(recording) if recording else {}
    if Kind.JOINED in rows:
        return "Traces"
    if Kind.MOVIE in rows:
        return "Movie" if Kind.MATCHES in rows else ""
    is_movie = recording and not recording.is_practice and load_table(recording).rois.tracks
    return "Movie" if is_movie else ""


def part_of(recording: Recording | None, part: str) -> Json:
    parts = {"names": _names, "values": _values}
    if recording is None or part not in parts:
        raise NotFound
    if not tab_title(recording):
        raise WrongState("This recording has no movie or traces.")
    return parts[part](recording)


def _names(recording: Recording) -> Json:
    """For each ROI, and each trace without one. `items` are their ROIs in the recording."""
    rows = attached(recording)
    matched = matched_of(recording, rows) if Kind.MATCHES in rows else None
    named = named_traces(recording) if Kind.JOINED in rows else None
    names = named.names if named else RoiNames.of(traced(recording, rows))
    items = [each.reference_roi for each in matched.matches] if matched else [*names.ids]
    return {
        "ids": names.ids,
        "names": names.names,
        "chances": [None if math.isnan(each) else each for each in names.probabilities.tolist()],
        "items": items + [""] * (len(names.ids) - len(items)),
        "isMovie": matched is not None,
        # Of the values. A trace that a person named follows its name to another ROI.
        "stamp": [
            sorted(row.pk for row in rows.values()),
            names.ids,
            named and named.rows.tolist(),
        ],
    }


def _values(recording: Recording) -> Json:
    rows = attached(recording)
    now = traced(recording, rows)
    named = named_traces(recording) if Kind.JOINED in rows else None
    tracks, joined = now.rois.tracks, named.traces if named else None
    times = joined.times if joined else tracks.frames if tracks else np.ones(1)
    count = len(named.names.ids) if named else len(now)
    step = math.ceil(count * len(times) / MOST_VALUES)
    paths = _paths(tracks, joined) if tracks else None
    places = now.rois.positions[:, None] if paths is None else paths[:, ::step]
    places = np.pad(places, [(0, count - len(now)), (0, 0), (0, 0)], constant_values=np.nan)
    return {
        "times": np.nan_to_num(times[::step]).tolist(),
        "timeTitle": joined.time_title if joined else "frame",
        "step": step,
        "values": packed(named.values[:, ::step].ravel()) if named else None,
        "moves": paths is not None,
        "places": packed(places[:, :, :2].ravel()),  # ROI, frame, axis
    }


def _paths(tracks: Tracks, joined: JoinedTraces | None) -> Floats | None:
    """The positions in each of the traces' frames, if it is clear which frames those are."""
    if joined is None or len(joined.times) == len(tracks.frames):
        return tracks.positions
    if joined.time_title == "frame" and np.isin(joined.times, tracks.frames).all():
        return tracks.positions[:, np.searchsorted(tracks.frames, joined.times)]
    return None
