"""Pictures of a movie, by which people check its links and its matches."""

import base64
from typing import Any

import numpy as np

from eutely.pipeline.movies import mending
from labeling.exceptions import WrongState
from labeling.models import Footage, Recording
from labeling.movies.attachments import Attached, Kind, attached
from labeling.movies.tracks import load_tracked

from .pieces import volumes_of

RING = 0.6  # diameters, from a nucleus's centre to the ring around it


def has_images(recording: Recording, rows: Attached) -> bool:
    return Kind.TRACKED in rows and Footage.objects.filter(recording=recording).exists()


def tracked_footage(recording: Recording, rows: Attached) -> Footage:
    footage = Footage.objects.filter(recording=recording).first()
    if footage is None or Kind.TRACKED not in rows:
        raise WrongState("This recording has no movie of images that is tracked.")
    return footage


def close_up(
    recording: Recording, roi: str, frame: int | None = None, reach: float = mending.REACH
) -> dict[str, Any]:
    """The slices through a track's nucleus, by default in a volume where its link is sure."""
    rows = attached(recording)
    with volumes_of(tracked_footage(recording, rows)) as volumes:
        tracked = load_tracked(rows[Kind.TRACKED])
        chances = dict(zip(tracked.ids, tracked.probabilities, strict=True)).get(roi, np.zeros(1))
        if frame is None:
            is_usable = np.nan_to_num(chances) >= min(np.nanmax([*chances, 0]), mending.CARRIED)
            usable = np.flatnonzero(is_usable)
            frame = int(usable[np.abs(usable - tracked.key_frame).argmin()])
        shown = mending.close_up(volumes, tracked, roi, frame, reach)
    return {
        "image": as_address(shown.png()),
        "frame": frame,
        "corner": shown.corner,
        "size": shown.size,
        "depth": shown.depth,
        "radius": RING * volumes.stack.diameter,
        "nuclei": shown.nuclei,
        "probability": None if np.isnan(chances[frame]) else float(chances[frame]),
        "isDoubtful": bool(tracked.doubtful[tracked.ids.index(roi), frame]),
    }


def as_address(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"
