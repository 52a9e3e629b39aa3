"""Where each ROI stands, in a word."""

from dataclasses import dataclass

from labeling.proofreading.sheet import Sheet
from labeling.services.runs import CONFIDENT

from ..figures import palette


@dataclass(frozen=True)
class Status:
    title: str
    color: str
    symbol: str  # so that colour is never the only sign
    tone: str = ""  # of its badge


CONFIRMED = Status("Confirmed", palette.GREEN, "diamond", "success")
UPLOADED = Status("In the file", palette.PINK, "diamond", "success")
ACCEPTED = Status("Accepted", palette.BLUE, "square", "info")
LIKELY = Status("Confident", palette.SKY, "circle", "info")
UNCERTAIN = Status("Uncertain", palette.ORANGE, "circle", "warning")
FLAGGED = Status("Doubted", palette.VERMILION, "square", "error")
NOT_A_CELL = Status("Not a cell", palette.GREY, "cross")
UNNAMED = Status("No name", palette.GREY, "circle")
STATUSES = (CONFIRMED, UPLOADED, ACCEPTED, LIKELY, UNCERTAIN, FLAGGED, NOT_A_CELL, UNNAMED)


def status_of(sheet: Sheet, roi: int) -> Status:
    if roi in sheet.flags:
        return FLAGGED
    if sheet.claims[roi].kind == "not_a_cell":
        return NOT_A_CELL
    if sheet.decided[roi]:
        return {"confirmed": CONFIRMED, "uploaded": UPLOADED}.get(sheet.origins[roi], ACCEPTED)
    if sheet.probabilities[roi] < CONFIDENT:
        return UNCERTAIN
    return LIKELY if sheet.named[roi] else UNNAMED


def is_doubtful(sheet: Sheet, roi: int) -> bool:
    """What the "uncertain only" filter keeps."""
    return roi in sheet.flags or bool(sheet.probabilities[roi] < CONFIDENT)
