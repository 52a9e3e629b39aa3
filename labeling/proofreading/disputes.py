"""Two people who answer differently. The later name holds, but is disputed until it is settled.

It is settled once two people agree, or by a further answer from the owner or a lab manager.
"""

from collections.abc import Mapping
from typing import Any

from labeling import access
from labeling.models import Edit, Origin, Recording
from labeling.services.rois import rois_of
from labeling.services.telling import tell

from .together import answers_for, last_answer

Row = dict[str, Any]
ANSWERS = ("name", "not_a_cell")


def with_disputes(
    recording: Recording, step: Edit, names: Mapping[int, Row | None]
) -> Mapping[int, Row | None]:
    """The names to save. It also adds to the step's summary, and tells those concerned."""
    if step.action not in (*ANSWERS, "handedness"):
        return names
    given = recording.names.filter(roi__in=list(names), origin=Origin.CONFIRMED)
    old: dict[int, Row] = {row["roi"]: dict(row) for row in given.exclude(kind="unnamed").values()}
    if step.action == "handedness":
        return {
            slot: new and {**new, "disputed": old[slot]["disputed"] if slot in old else ""}
            for slot, new in names.items()
        }
    if not old or step.roi is None or not (new := names[step.roi]):
        return names
    other, said = _against(recording, step, new, old)
    if other is not None:
        step.summary += f" {other.author_name} had said {said}, so it is disputed."
        _tell(recording, step, other)
    elif said:
        step.summary += " It stays disputed until someone else agrees."
    elif any(row["disputed"] for row in old.values()):
        step.summary += " That settles the dispute."
    return {**names, step.roi: {**new, "disputed": said}}


def _against(
    recording: Recording, step: Edit, new: Row, old: Mapping[int, Row]
) -> tuple[Edit | None, str]:
    """The answer that this one newly contradicts, and what stands against it from now on."""
    assert step.roi is not None
    author, mine = step.author_id, old.get(step.roi)
    if any(row["disputed"] for row in old.values()) and access.has_last_word(author, recording):
        return None, ""
    if mine and (answers := answers_for(recording, step.roi)):
        is_own = answers[0].author_id == author
        is_newcomer = all(answer.author_id != author for answer in answers)
        if _words(new) == mine["disputed"] and (is_own or is_newcomer):
            return None, ""
        if is_own and mine["disputed"]:
            return None, mine["disputed"]
        if not is_own and not _agree(mine, new):
            return answers[0], _words(mine)
    rois = rois_of(recording)
    for slot in old.keys() - {step.roi}:  # the name is taken from these
        answer = last_answer(recording, slot)
        if answer and answer.author_id != author:
            return answer, f"{_words(old[slot])} is ROI {rois.table.ids[rois.places[slot]]}"
    return None, ""


def _agree(one: Row, other: Row) -> bool:
    """AVAL agrees with AVA, which is either side."""
    return bool({*one["cells"]} & {*other["cells"]}) or not (one["cells"] or other["cells"])


def _words(row: Row) -> str:
    return " or ".join(row["cells"]) or "not a cell"


def _tell(recording: Recording, step: Edit, other: Edit) -> None:
    tell(
        recording,
        [other.author_id, recording.owner_id],
        f"{step.author_name} disagrees with {other.author_name} on a name in “{recording}”.",
        but=step.author_id,
        topic=f"disputes:{recording.pk}",
        of_many=f"disagreements on names in “{recording}”.",
    )
