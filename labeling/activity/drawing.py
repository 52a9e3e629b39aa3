"""What the activity page draws, for one animal or for one cell across many."""

import base64
import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from django.urls import reverse
from scipy.cluster.hierarchy import leaves_list, linkage

from eutely.engine import Floats
from eutely.formats.traces import Stimulus
from eutely.pipeline.movies import NamedTraces
from eutely.pipeline.movies.traces import LIKELY
from labeling.models import Recording
from labeling.movies.attachments import attached
from labeling.movies.stimuli import stimuli_of
from labeling.movies.tracks import tracked_in

Json = dict[str, Any]
MOST_VALUES = 3_000_000  # of one animal; of more, only every so many frames are sent
MOST_CLUSTERED = 1_000  # traces that are also put in the best order within their clusters
UNTIMED = "The stimuli are in seconds, but the traces have only frames, so they are not drawn."


def animal(recording: Recording, title: str, named: NamedTraces, cell: str | None = None) -> Json:
    """Each trace of the recording, or only those that bear the name `cell`."""
    names, times, values = named.names, named.traces.times, named.values
    is_kept = np.isfinite(values).any(axis=1)
    if cell is not None:
        is_kept &= np.array(names.names) == cell
    kept = np.flatnonzero(is_kept)
    step = max(math.ceil(len(kept) * len(times) / MOST_VALUES), 1)
    shown = values[kept, ::step].astype("<f4")
    tracked, doubtful = tracked_in(attached(recording)), dict[str, list[list[int]]]()
    has_frames = tracked is not None and len(tracked.times) == len(times)
    for roi, first, last in tracked.doubtful_stretches() if tracked and has_frames else ():
        doubtful.setdefault(roi, []).append([int(first), int(last)])
    is_timed, stimuli = named.traces.time_title != "frame", stimuli_of(recording)
    bands = _bands(stimuli, times, is_timed)
    holders = Counter(names.names)
    return {
        "title": title,
        "url": reverse("labeling:activity", args=[recording.pk]),
        "times": np.where(np.isfinite(times), times, np.arange(len(times))).tolist(),
        "axis": _axis_title(named),
        "step": step,
        "values": base64.b64encode(shown.tobytes()).decode(),
        "rows": [
            {
                "roi": names.ids[at],
                "name": names.names[at],
                "label": _label(
                    names.ids[at] or f"#{at + 1}", names.names[at], holders, names.probabilities[at]
                ),
                "isLikely": bool(names.probabilities[at] >= LIKELY),
                "doubtful": doubtful.get(names.ids[at], []),
            }
            for at in kept
        ],
        "clustered": clustered(shown),
        "stimuli": bands,
        "notes": [UNTIMED] * (len(bands) < len(stimuli)),
    }


def clustered(values: Floats) -> list[int]:
    """An order of the rows in which traces that correlate are neighbours."""
    if len(values) < 3:
        return list(range(len(values)))
    seen = np.isfinite(values)
    filled = np.where(seen, values, 0.0)
    means = filled.sum(axis=1, keepdims=True) / np.maximum(seen.sum(axis=1, keepdims=True), 1)
    centred = np.where(seen, filled - means, 0.0)
    units = centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-30)
    distances = (1 - units @ units.T)[np.triu_indices(len(units), 1)].clip(0)
    tree = linkage(distances, "average", optimal_ordering=len(units) <= MOST_CLUSTERED)
    return [int(at) for at in leaves_list(tree)]


def _label(roi: str, name: str, holders: Counter[str], chance: float) -> str:
    """A doubtful name has a question mark, also in an exported figure."""
    if not name:
        return f"ROI {roi}"
    marked = name + "?" * (not chance >= LIKELY)
    return marked if holders[name] == 1 else f"{marked} {roi}"


def _axis_title(named: NamedTraces) -> str:
    if named.traces.time_title == "frame":
        return "Frame"
    return f"Time ({unit})" if (unit := named.traces.time_unit) else "Time"


def _bands(stimuli: Sequence[Stimulus], times: Floats, is_timed: bool) -> list[Json]:
    """On the traces' own axis."""
    bands = []
    for each in stimuli:
        ends = np.array([each.start, each.stop], dtype=float)
        if each.in_frames and is_timed:
            ends = np.interp(ends, np.arange(len(times)), times)
        if each.in_frames or is_timed:
            bands.append({"name": each.name, "start": ends[0], "stop": ends[1]})
    return bands
