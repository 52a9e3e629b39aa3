"""What was done to the animal, and when: from an NWB file or a small table."""

import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..errors import UnreadableFile
from ..isolation import read_isolated
from ..kinds import kind_of
from ..limits import Limits
from ..options import ReadOptions
from ..sheets.grid import read_grid
from ..sheets.sheet import Sheet
from ..source import Source, opened
from ..spreadsheet import restore_text
from .clock import seconds_in
from .tidying import holds_words

LONGEST_NAME = 80  # characters; it is written on a band
_START = re.compile(r"(?:.*_)?(?:start|onset|on|begin|from)(?:_.*)?|time(?:_.*)?|t|frame")
_STOP = re.compile(r"(?:.*_)?(?:stop|end|offset|off|to|until)(?:_.*)?")
_DURATION = re.compile(r"(?:.*_)?(?:duration|length)(?:_.*)?")


@dataclass(frozen=True)
class Stimulus:
    name: str
    start: float  # seconds, unless it is `in_frames`
    stop: float  # the same as `start` for an instant
    in_frames: bool = False


def read_stimuli(source: Source, options: ReadOptions | None = None) -> tuple[Stimulus, ...]:
    """In the order in which they start. An NWB file may have none."""
    limits = Limits.from_environment()
    with opened(source, limits) as stream:
        if kind_of(stream) == "hdf5":
            from .nwb import nwb_stimuli  # its library is slow to import

            rows = read_isolated(partial(nwb_stimuli, stream, limits), stream, limits, [])
            found = [Stimulus(name[:LONGEST_NAME], start, stop) for name, start, stop in rows]
            found = [each for each in found if np.isfinite([each.start, each.stop]).all()]
        else:
            found = _in_table(read_grid(stream, options or ReadOptions(), limits), limits)
    return tuple(sorted(found, key=lambda each: each.start))


def _in_table(sheet: Sheet, limits: Limits) -> list[Stimulus]:
    def column(pattern: re.Pattern[str], *taken: int | None) -> int | None:
        fitting = (at for at in sheet.leading_columns if pattern.fullmatch(sheet.keys[at]))
        return next((at for at in fitting if at not in taken), None)

    stop, duration = column(_STOP), column(_DURATION)
    start, end = column(_START, stop, duration), duration if stop is None else stop
    if start is None or not len(sheet):
        raise UnreadableFile(
            "There are no stimuli here. Give a table with a row for each, and the columns start, "
            "stop and name. Times are seconds, unless the header says otherwise, as in "
            '"start (ms)" or "start (frame)".'
        )
    limits.check("max_rois", len(sheet), f"The table has {len(sheet):,} stimuli")
    in_frames = "frame" in sheet.headers[start].lower()
    unit = seconds_in(sheet.headers[start]) or 1.0
    starts = stops = sheet.numbers(start) * unit
    if end is not None:
        stops = sheet.numbers(end) * (seconds_in(sheet.headers[end]) or unit)
        stops = stops + (starts if stop is None else 0)
    for row in np.flatnonzero(~np.isfinite(starts + stops) | (stops < starts))[:1]:
        raise sheet.error("the stimulus needs a start, and a stop that is not earlier.", row, start)
    worded = next((at for at in sheet.leading_columns if holds_words(sheet, at)), None)
    names = [""] * len(sheet) if worded is None else sheet.texts(worded)
    return [
        Stimulus(restore_text(name)[:LONGEST_NAME] or "stimulus", first, last, in_frames)
        for name, first, last in zip(names, starts.tolist(), stops.tolist(), strict=True)
    ]
