"""Which header says "time", and in what unit. Times with a unit become seconds."""

import re
from typing import NamedTuple

import numpy as np

from eutely.engine import Floats

from ..columns import parse_header
from ..sheets.moments import is_time
from ..sheets.numbers import parse_number

SECONDS = "s"
_SECONDS_IN = {
    r"[uµμ]s|[uµμ]secs?|micro ?sec(?:ond)?s?": 1e-6,
    r"ms|msecs?|milli ?sec(?:ond)?s?|millis": 1e-3,
    r"s|secs?|seconds?": 1.0,
    r"mins?|minutes?": 60.0,
    r"h|hrs?|hours?": 3600.0,
}
_TIME = re.compile(
    r"(?:(?:elapsed|relative|rel|real|delta)_?)?(?:t|times?|timestamps?|time_?vec(?:tor)?|elapsed)"
    rf"(?:_in)?(?:_?(?:{'|'.join(_SECONDS_IN)}|frames?))?|tv|secs?|seconds|ms|minutes|hours"
)
_COUNT = re.compile(r"(?:.*_)?(?:frames?|slice|vol(?:ume)?|tp|time_?point|time_?step)(?:_?[ni].*)?")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-zµμ]+")
_CLOCK_TIME = re.compile(r"(?:[\d./-]{8,10}[ T])?(?:(\d+):)?(\d\d?):(\d\d(?:[.,]\d+)?)Z?")


class Clock(NamedTuple):
    times: Floats | None = None
    title: str = "frame"
    unit: str = ""


def is_clock(header: str) -> bool:
    key = parse_header(header).key
    if header.endswith((")", "]")) and seconds_in(header):  # in any language
        return True
    return is_time(key) or bool(_TIME.fullmatch(key)) or key in ("frames", "volume_number")


def seconds_in(text: str) -> float | None:
    """By the last word of a header or a unit, as in "Time (ms)", "t_min" or "timeSeconds"."""
    word = "".join(_WORD.findall(text)[-1:]).lower()
    return next((size for unit, size in _SECONDS_IN.items() if re.fullmatch(unit, word)), None)


def clock_of(header: str, times: Floats) -> Clock:
    """Under no header, whole numbers are frames."""
    if (size := seconds_in(header)) is not None:
        return Clock(times * size, "time", SECONDS)
    counts = _COUNT.fullmatch(parse_header(header).key) or "frame" in header.lower()
    is_whole = not (np.nan_to_num(times) % 1).any()
    return Clock(times, "frame" if counts or (is_whole and not is_clock(header)) else "time")


def clock_seconds(text: str) -> float | None:
    """Of a time such as 0:01:02.5, with or without its date, or one with its unit."""
    number, _, unit = text.replace(",", ".").partition(" ")
    if (size := seconds_in(unit)) and (value := parse_number(number)) is not None:
        return value * size
    if not (found := _CLOCK_TIME.fullmatch(text)):
        return None
    return 3600 * int(found[1] or 0) + 60 * int(found[2]) + float(found[3].replace(",", "."))
