"""What the names of a stack's files say of where each lies in it."""

import os
import re
from collections.abc import Sequence

from ..roles import is_dye

SUFFIX = re.compile(r"(?i)(\.ome)?\.(tiff?|tf8|btf|png|lsm|stk|czi|nd2|lif)$")
KEYS = {
    "C": "c|ch|chan|channel|w",
    "Z": "z|slice|plane",
    "T": "t|tp|time|timepoint|frame|vol|volume|cycle",
    "P": "s|p|pos|position|xy|m|tile|series",
}
COUNTER = "Q"  # a number that no letter explains

Place = dict[str, int | str]


def places(names: Sequence[str]) -> list[Place] | None:
    """Each file's value on the axes along which they differ. None if they differ in other ways."""
    found, rests = zip(*map(keyed, names), strict=True)
    if any(each.keys() != found[0].keys() for each in found):
        return None
    counted = [match for rest in rests if (match := re.fullmatch(r"(.*?)(\d+)(\D*)", rest))]
    uncounted = tuple(each[1] + each[3] for each in counted)
    is_counted = len(counted) == len(rests) and len(set(uncounted)) < len(set(rests))
    if is_counted and not all(is_dye(each[2]) for each in counted):
        rests = uncounted
        for place, each in zip(found, counted, strict=True):
            place[COUNTER] = int(each[2])
    if len(set(rests)) > 1:
        dyes = _differing(rests)
        if not all(map(is_dye, dyes)):
            return None
        for place, dye in zip(found, dyes, strict=True):
            place["C"] = f"{place['C']:03} {dye}" if "C" in place else dye
    varying = [axis for axis in found[0] if len({place[axis] for place in found}) > 1]
    return [{axis: place[axis] for axis in varying} for place in found]


def keyed(name: str, axes: str = "CZTP") -> tuple[Place, str]:
    """The numbers that follow these axes' letters, and the rest of the name."""
    rest, place = SUFFIX.sub("", name), Place()
    for axis in axes:
        # MetaMorph's w1405 is channel 1, named 405.
        digits = r"(?<=[wW])\d|\d+" if axis == "C" else r"\d+"
        pattern = rf"(?i)(?<![a-z])(?:{KEYS[axis]})[-_ =]?({digits})"
        if matches := list(re.finditer(pattern, rest)):
            last = matches[-1]
            place[axis] = int(last[1])
            rest = rest.replace(last[0], "_") if axis == "P" else _without(rest, last)
    return place, rest


def _without(text: str, match: re.Match[str]) -> str:
    return f"{text[: match.start()]}_{text[match.end() :]}"


def _differing(texts: Sequence[str]) -> list[str]:
    """Without the whole words that all of them start and end with."""
    words = [re.split(r"[-_/ ]+", text) for text in texts]
    start = len(os.path.commonprefix(words))
    end = len(os.path.commonprefix([each[start:][::-1] for each in words]))
    return ["-".join(each[start : len(each) - end]) for each in words]
