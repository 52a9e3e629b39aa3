"""Where each ROI stands, in a word."""

from dataclasses import dataclass

from eutely.pipeline import CONFIDENT, Annotation
from labeling.proofreading.order import likely_clutter

from ..figures import palette


@dataclass(frozen=True)
class RoiStatus:
    title: str
    color: str
    symbol: str  # so that colour is never the only sign
    tone: str = ""  # of its badge


CONFIRMED = RoiStatus("Confirmed", palette.GREEN, "diamond", "success")
UPLOADED = RoiStatus("In the file", palette.PINK, "diamond", "success")
ACCEPTED = RoiStatus("Accepted", palette.BLUE, "square", "info")
LIKELY = RoiStatus("Confident", palette.SKY, "circle", "info")
UNCERTAIN = RoiStatus("Uncertain", palette.ORANGE, "circle", "warning")
FLAGGED = RoiStatus("Doubted", palette.VERMILION, "square", "error")
DISPUTED = RoiStatus("Disputed", palette.YELLOW, "square", "error")
NOT_A_CELL = RoiStatus("Not a cell", palette.GREY, "cross")
CLUTTER = RoiStatus("Likely clutter", palette.SHADOW, "circle")
DISMISSED = RoiStatus("Dismissed", palette.SHADOW, "cross")
UNNAMED = RoiStatus("No name", palette.GREY, "circle")
STATUSES = (
    CONFIRMED,
    UPLOADED,
    ACCEPTED,
    LIKELY,
    UNCERTAIN,
    FLAGGED,
    DISPUTED,
    NOT_A_CELL,
    UNNAMED,
)


def status_of(annotation: Annotation, roi: int) -> RoiStatus:
    if roi in annotation.flags:
        return DISPUTED if roi in annotation.disputed else FLAGGED
    if annotation.claims[roi].kind == "not_a_cell":
        return NOT_A_CELL if annotation.by_people[roi] else DISMISSED
    if likely_clutter(annotation)[roi]:
        return CLUTTER
    if annotation.decided[roi]:
        return {"confirmed": CONFIRMED, "uploaded": UPLOADED}.get(annotation.origins[roi], ACCEPTED)
    if annotation.confident[roi]:
        return LIKELY
    return UNCERTAIN if annotation.named[roi] or is_doubtful(annotation, roi) else UNNAMED


def is_doubtful(annotation: Annotation, roi: int) -> bool:
    """What the "uncertain only" filter keeps."""
    if roi in annotation.flags:
        return True
    is_clutter = likely_clutter(annotation)[roi] or annotation.claims[roi].kind == "not_a_cell"
    return not is_clutter and bool(annotation.probabilities[roi] < CONFIDENT)
