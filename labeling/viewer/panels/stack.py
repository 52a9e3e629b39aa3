"""What the browser needs to lay the ROIs on the image."""

import numpy as np

from eutely.images import LEAST_SCORE
from labeling.models import Recording
from labeling.proofreading.placing import under_threshold
from labeling.services.loading import load_table
from labeling.services.rois import SCORE, rois_of
from labeling.stacks.measuring import diameter_of

from ..figures.frame import ViewFrame
from ..payload import Stack
from .parts import listed


def stack_marks(recording: Recording, frame: ViewFrame) -> Stack:
    marks: Stack = {
        "key": f"{recording.image_checksum[:8]}{recording.table_checksum[:8]}",
        "diameter": diameter_of(recording),
        "centre": frame.centre.tolist(),
        "candidates": None,
    }
    if not recording.is_stack:
        return marks
    found, open_slots = load_table(recording).rois, under_threshold(recording)
    places = rois_of(recording).places
    marks["candidates"] = {
        "threshold": recording.roi_edits["threshold"],
        "least": LEAST_SCORE,
        "scores": found.columns[SCORE][open_slots].tolist(),
        "positions": listed(found.positions[open_slots], 2),
        "items": [places.get(slot, -1) for slot in open_slots],
        "settled": int((~np.isin(list(places), open_slots)).sum()),
    }
    return marks
