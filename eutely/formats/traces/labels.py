"""What heads a trace: an ROI's number, or a name that a person gave it."""

import re
from collections.abc import Sequence
from os.path import commonprefix
from typing import NamedTuple

from ..naming.names import guess_naming, read_names, spell
from ..naming.worm import WORM_CELLS

_NUMBERED = re.compile(r"(\D*?)0*(\d{1,12})(?:\.0)?(\D*)")
_OUR_HEADING = re.compile(r"(?:(.*) )?roi_(\S+)|(?:(.*) )?trace_\S+")  # see `NamedTraces.headings`
_NO_NAME = re.compile(r"(?:roi|cell|neuron|track|unnamed|column|id|[ncv])?[\W_]*[\d.]*|nan", re.I)
LONGEST_NAME = 200  # characters


class Heading(NamedTuple):
    name: str  # empty for none
    roi: str  # if it states one
    is_known: bool  # as a name: an ROI bears it, or a worm's cell does


def read_headings(labels: Sequence[str], names: Sequence[str]) -> list[Heading]:
    """Names are spelled as the ROIs' `names` or the worm's are, whichever way they were typed."""
    spelled = {name.upper(): name for name in names if name}
    parts = [_parts(label.strip()[:LONGEST_NAME], spelled) for label in labels]
    typed = _without_affix([text for text, _ in parts], spelled)
    parts = [(text, roi) for text, (_, roi) in zip(typed, parts, strict=True)]
    is_worm = "celegans" in (guess_naming(typed), guess_naming(names))
    naming = "celegans" if is_worm else "verbatim"
    claims = read_names(typed, naming=naming, cells=spelled.values(), shared_names=True).claims
    headings = []
    for (text, roi), claim in zip(parts, claims, strict=True):
        name = text if claim.kind in ("doubtful", "partial") else spell(claim) * bool(claim.cells)
        name = spelled.get(text.upper()) or spelled.get(name.upper(), name)
        is_cell = is_worm and not WORM_CELLS.isdisjoint(claim.cells)
        headings.append(Heading(name, roi, is_cell or name.upper() in spelled))
    return headings


def _without_affix(texts: list[str], spelled: dict[str, str]) -> list[str]:
    """All may say what was measured, as AVAL_dff and "AVAL (a.u.)" do."""
    if len(texts) < 2 or any(text.upper() in spelled for text in texts):
        return texts
    start, end = (commonprefix([text[::step] for text in texts]) for step in (1, -1))
    head, tail = (len(re.sub(r"[^\W_]*$", "", shared)) for shared in (start, end))
    bare = [text[head : len(text) - tail] for text in texts]
    known = sum(text.upper() in spelled or text.upper() in WORM_CELLS for text in bare)
    return bare if 2 * known > len(bare) and not any(map(str.isdecimal, bare)) else texts


def _parts(label: str, spelled: dict[str, str]) -> tuple[str, str]:
    if label.upper() in spelled:
        return label, ""
    if ours := _OUR_HEADING.fullmatch(label):
        return ours[1] or ours[3] or "", ours[2] or ""
    return "" if _NO_NAME.fullmatch(label) else label, ""


def numbers_in(labels: Sequence[str]) -> list[str]:
    """The number in each, if all are alike otherwise, as "ROI 1" and "ROI 2" are."""
    found = [match for match in map(_NUMBERED.fullmatch, labels) if match]
    is_alike = len(found) == len(labels) and len({(m[1], m[3]) for m in found}) == 1
    return [match[2] for match in found] if is_alike else []
