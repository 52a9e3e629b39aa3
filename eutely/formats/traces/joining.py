"""Which trace is which ROI's. What is not certain is asked, and what does not fit is refused."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from eutely.engine import Notice

from ..errors import LISTED_COUNT, BadOption, UnreadableFile, counted, listing, quote
from ..naming.names import guess_naming
from .joined import JoinedTraces
from .labels import Heading, numbers_in, read_headings
from .reading import Reading, TraceCode, ratios

IN_ORDER = "in-order"
FEWEST_TO_COMPARE = 3  # names that both sides have; fewer agree or differ by chance
_BY_NAME = ", joined by name"


class TracesDoNotFit(UnreadableFile):
    """Their count, numbers or names are not the ROIs'."""


class AmbiguousTraces(UnreadableFile):
    """A question. `choices` has each answer's key, for `join_traces`, and its meaning."""

    def __init__(self, cause: str, choices: Mapping[str, str]):
        listed = " ".join(f'--join "{key}": {text}' for key, text in choices.items())
        super().__init__(f"{cause} {listed}")
        self.cause, self.choices = cause, dict(choices)


@dataclass(frozen=True, eq=False)
class _Join:
    reading: Reading
    traces: Mapping[int, int]  # of each ROI that has one
    how: str
    names: Sequence[str] = ()  # people's, for each trace
    is_sure: bool = True

    @property
    def key(self) -> str:
        return self.reading.key if self.is_sure else f"{self.reading.key}:{IN_ORDER}"

    @property
    def explanation(self) -> str:
        count, length = self.reading.values.shape
        size = f"{counted(count, 'trace')} of {counted(length, 'frame')}"
        return f"{size}, with {self.reading.layout}, joined {self.how}."


def join_traces(
    readings: Sequence[Reading],
    ids: Sequence[str],
    names: Sequence[str] = (),
    choice: str = "",
    *,
    are_own: bool = False,
) -> JoinedTraces:
    """`ids` and `names` are the ROIs'. `choice` answers an `AmbiguousTraces`, or divides two of
    its choices, as "green/red" does. With `are_own`, the ROIs are the tracks of the traces' file.
    """
    divided = ratios(readings, choice.removesuffix(f":{IN_ORDER}")) if "/" in choice else []
    joins = _joins([*readings, *divided], ids, names, are_own)
    if not joins:
        raise _refusal(readings, ids)
    choices = {join.key: join.explanation for join in joins}
    if choice and choice not in choices:
        raise BadOption(f"The traces cannot be joined as {quote(choice)}, but {listing(choices)}.")
    sure = [join for join in joins if join.is_sure]
    usual = [join for join in sure if join.reading.is_usual]
    chosen = [join for join in joins if join.key == choice] or usual or sure
    if len(chosen) > 1:
        cause = "The traces fit the ROIs in more than one way. Which?"
        offered = {join.key: join.explanation for join in usual}
        if pairs := ratios([join.reading for join in chosen[:2]]):
            cause += f" Two can be divided, as in {pairs[0].key}."
        raise AmbiguousTraces(cause, offered or choices)
    if not chosen:
        raise AmbiguousTraces(
            f"There are {counted(len(ids), 'trace')} and {counted(len(ids), 'ROI')}, but nothing "
            "in the file says which is which. If they are in the same order, say so.",
            choices,
        )
    joined = _joined(chosen[0], ids)
    if choice or not (keys := [join.key for join in sure if join is not chosen[0]]):
        return joined
    others = ", ".join(keys[:LISTED_COUNT])
    return replace(joined, explanation=f"{joined.explanation} It also holds {others}.")


def join_again(stored: JoinedTraces, readings: Sequence[Reading]) -> JoinedTraces:
    """Traces that release 0.3 joined, from their file: it kept neither their names nor a unit.

    The reading and the ROIs are the same as then, whatever the ROIs are called now.
    """
    same = [r for r in readings if f" with {r.layout}, joined " in stored.explanation]
    if _BY_NAME in stored.explanation:
        headed = [
            (reading, read_headings(texts, _verbatim(texts)))
            for reading in same or readings
            for texts in (reading.labels, reading.names)
        ]
        reading, headings = max(headed, key=lambda pair: sum(bool(h.name) for h in pair[1]))
        return _joined(_by_name(reading, stored.ids, (), headings), stored.ids)
    joins = _joins(same, stored.ids, (), are_own=False)
    return _joined(joins[0], stored.ids) if joins else stored


def _verbatim(labels: Sequence[str]) -> list[str]:
    """Another organism's names may look like numbered ROIs, as "cell3" does."""
    words = [label for label in labels if not re.fullmatch(r"(.* )?roi_.*|[\d.]*|nan", label)]
    return [] if guess_naming(words) == "celegans" else words


def _joins(
    readings: Sequence[Reading], ids: Sequence[str], names: Sequence[str], are_own: bool
) -> list[_Join]:
    """Of readings with one key, the first that fits."""
    joins: dict[str, _Join] = {}
    for reading in readings:
        if reading.key not in joins and (join := _join(reading, ids, names, are_own)):
            joins[reading.key] = join
    return list(joins.values())


def _join(
    reading: Reading, ids: Sequence[str], names: Sequence[str], are_own: bool
) -> _Join | None:
    if reading.is_of_tracks and not are_own:
        words = () if numbers_in(reading.labels) else reading.labels
        reading = replace(reading, labels=reading.names or words, names=(), in_own_order=True)
    labels, same_count = reading.labels, len(reading.values) == len(ids)
    headings = read_headings(labels, names)
    stated = read_headings(reading.names, names)
    given = [heading.name for heading in stated]
    known = sum(
        h.is_known and not text.isdecimal() for h, text in zip(headings, labels, strict=True)
    )
    are_numbers = bool(numbers_in(labels)) and 2 * known <= len(labels)
    if are_own and (pairs := _pairs(ids, labels)):
        return _Join(reading, pairs, "by ROI number", given)
    if same_count and labels and (are_numbers or not known):
        for theirs, ours in ((labels, ids), (numbers_in(labels), numbers_in(ids))):
            if theirs and sorted(theirs) == sorted(ours) and len(set(ours)) == len(ours):
                pairs = _pairs(ours, theirs)
                if _agreement(pairs, names, given) is not False:
                    return _Join(reading, pairs, "by ROI number", given)
    if any(heading.is_known for heading in stated):
        return _by_name(reading, ids, names, stated)
    if any(heading.is_known for heading in headings) and (not are_numbers or not same_count):
        return _by_name(reading, ids, names, headings)
    numbers = list(map(int, numbers_in(labels)))
    counts_up = not numbers or numbers in (list(range(len(ids))), list(range(1, len(ids) + 1)))
    # Words that are not the ROIs' names may be other cells', and so say that the order is wrong.
    if not same_count or not counts_up or (any(h.name for h in headings) and not numbers):
        return None
    in_order = {roi: roi for roi in range(len(ids))}
    is_sure = not labels and not reading.in_own_order
    return _Join(reading, in_order, "in the ROIs' order", given, is_sure)


def _by_name(
    reading: Reading, ids: Sequence[str], names: Sequence[str], headings: Sequence[Heading]
) -> _Join:
    given, labels = [heading.name for heading in headings], reading.labels
    unnamed = [at for at, name in enumerate(given) if not name]
    if unnamed and len(given) == len(ids) and not reading.is_of_tracks:
        # People name some of the columns, and leave the others their numbers, or nothing.
        in_order = {roi: roi for roi in range(len(ids))}
        numbers = [(numbers_in([labels[at]]), numbers_in([ids[at]])) for at in unnamed if labels]
        agreement = _agreement(in_order, names, given)
        if agreement or (agreement is None and numbers and all(a and a == b for a, b in numbers)):
            return _Join(reading, in_order, "in the ROIs' order", given)
    # Beside names, roi_12 is our own heading, and may be another recording's ROI.
    pairs = _pairs(ids, [heading.roi for heading in headings])
    pairs = {roi: at for roi, at in pairs.items() if not names or names[roi] in ("", given[at])}
    by_name = _pairs(
        names, [name if not h.roi else "" for name, h in zip(given, headings, strict=True)]
    )
    return _Join(reading, by_name | pairs, "by name", given)


def _agreement(pairs: Mapping[int, int], names: Sequence[str], given: Sequence[str]) -> bool | None:
    """Whether most traces that are named bear their ROIs' names; None if too few tell."""
    both = [(names[roi], given[at]) for roi, at in pairs.items() if names and given]
    same = [ours == theirs for ours, theirs in both if ours and theirs]
    return None if len(same) < FEWEST_TO_COMPARE else 2 * sum(same) > len(same)


def _joined(join: _Join, ids: Sequence[str]) -> JoinedTraces:
    reading, notices = join.reading, list(join.reading.notices)
    count, length = reading.values.shape
    apart = sorted({*range(count)} - {*join.traces.values()})
    rows = [join.traces.get(roi, -1) for roi in range(len(ids))] + apart
    values = np.vstack([reading.values, np.full(length, np.nan)])[rows]
    values[np.isinf(values)] = np.nan
    names = [*(join.names or [""] * count), ""]
    labels = [*(reading.labels or [""] * count), ""]
    labels[:count] = [label or str(at + 1) for at, label in enumerate(labels[:count])]
    if unnamed := [labels[at] for at in apart if not names[at]]:
        text = (
            f"{counted(len(unnamed), 'trace')} without a name could not be joined to an ROI: "
            f"{listing(unnamed)}. To have them named, give their ROIs' places as the movie, or "
            "head all traces with the recording's ROI numbers."
        )
        notices.append(Notice(TraceCode.TRACES_UNJOINED, text))
    reliabilities = reading.reliabilities
    return JoinedTraces(
        (*ids, *[""] * len(apart)),
        values,
        np.arange(1.0, length + 1) if reading.times is None else reading.times,
        reading.time_title,
        join.explanation,
        reading.time_unit,
        tuple(names[at] for at in rows),
        tuple(labels[at] for at in rows),
        None if reliabilities is None else np.append(reliabilities, 1.0)[rows],
        _BY_NAME in join.explanation,
        reading.origins and tuple([*reading.origins, ""][at] for at in rows),
        tuple(notices),
    )


def _pairs(ours: Sequence[str], theirs: Sequence[str]) -> dict[int, int]:
    """The places of the texts that each side has exactly once."""
    here, there = Counter(ours), Counter(theirs)
    places = {text: at for at, text in enumerate(theirs) if text and there[text] == 1}
    return {at: places[text] for at, text in enumerate(ours) if here[text] == 1 and text in places}


def _refusal(readings: Sequence[Reading], ids: Sequence[str]) -> TracesDoNotFit:
    nearest = min(readings, key=lambda reading: abs(len(reading.values) - len(ids)))
    text = (
        f"The file has {counted(len(nearest.values), 'trace')}, with {nearest.layout}, and the "
        f"recording has {counted(len(ids), 'ROI')}."
    )
    theirs, ours = numbers_in(nearest.labels), numbers_in(ids)
    if theirs and ours:
        for what, these, those in (("ROI", theirs, set(ours)), ("trace", ours, set(theirs))):
            if lacking := [number for number in these if number not in those]:
                text += f" There is no {what} numbered {listing(lacking)}."
    return TracesDoNotFit(f"{text} Give one trace for each ROI, under its number or its name.")
