"""The one shape of what the server sends the viewer's scripts.

`python -m labeling.viewer.payload > static/viewer/payload.d.ts` writes it for their type check.
An item is an ROI, or a cell where an atlas is shown.
"""

from types import NoneType, UnionType
from typing import (
    Any,
    Literal,
    NotRequired,
    TypedDict,
    Union,
    get_args,
    get_origin,
    get_type_hints,
    is_typeddict,
)


class Choice(TypedDict):
    name: str  # empty for "no atlas cell"
    cell: int  # its place in `cells`, or -1
    chance: float | None


class Question(TypedDict):
    """What the panel asks about one ROI. Its name is in `names`."""

    chance: float | None  # of that name; none for a person's
    accepts: bool  # Enter records the name
    choices: list[Choice]
    flag: str  # why it needs a second look
    status: str
    tone: str
    hasAnswer: bool


class Column(TypedDict):
    title: str
    values: list[str] | list[float | None]
    texts: NotRequired[list[str]]  # shown in place of the values
    tones: NotRequired[list[str]]
    kind: NotRequired[Literal["name", "share", "wide"]]


class Nuclei(TypedDict):
    """Those that the detection threshold rules on."""

    threshold: float
    least: float
    scores: list[float]
    positions: list[list[float]]
    items: list[int]  # -1 for one that is below the threshold
    settled: int  # ROIs that stay whatever it is


class Stack(TypedDict):
    key: str
    diameter: float
    centre: list[float]  # of the scene, after `rotation`
    candidates: Nuclei | None


class Step(TypedDict):
    id: int
    summary: str


class WantedCells(TypedDict):
    names: list[str]
    traced: bool
    keptFor: str  # a lab's name; empty for the user's own recordings


class Scene(TypedDict):
    """What an atlas and a recording both have."""

    atlas: bool
    unit: str
    halfSize: list[float]
    anatomical: bool  # x runs to the posterior, y to the animal's right and z to the dorsal side
    rotation: list[list[float]]  # from the file's axes to the scene's
    step: int | None  # the frame or stage on show
    steps: list[str]
    columns: list[Column]
    order: list[int]  # of the table's rows
    # For each item.
    points: list[list[float]]
    names: list[str]
    tips: list[str]
    colors: list[str] | None
    # For each cell of the atlas.
    cells: list[str]
    cellPoints: list[list[float]]
    cellColors: list[str] | None
    likeliest: list[int]  # its item, or -1


class Proofreading(TypedDict):
    """What only a recording has."""

    editable: bool
    together: bool  # others may be answering too
    stale: bool  # an answer is yet to be worked into the other names
    pending: bool  # a worker is doing that
    practice: str  # the example's edits, for its downloads
    sharedNames: bool
    classes: dict[str, str]  # what it means to type one
    handedness: str
    midline: float | None  # along the scene's y
    stack: Stack | None
    wanted: WantedCells | None
    undo: Step | None
    redo: Step | None
    queue: list[int]  # the ROIs to ask about
    likely: list[int]  # those of them that are offered on the sheet
    # For each ROI.
    ids: list[str]
    questions: list[Question]
    sides: list[Literal["left", "right"] | None]
    byPeople: list[bool]
    doubtful: list[bool]
    clutter: list[bool]
    dismissed: list[bool]


class Marks(Scene, Proofreading):
    pass


class Reply(TypedDict):
    number: int | None  # the command's; it makes each reply differ, so that the browser hears it
    advance: bool  # to the next ROI of the queue
    select: int | None
    refusal: str  # why the command was not carried out
    marks: Marks | None  # none if nothing has changed


NO_PROOFREADING: Proofreading = {
    "editable": False,
    "together": False,
    "stale": False,
    "pending": False,
    "practice": "",
    "sharedNames": False,
    "classes": {},
    "handedness": "",
    "midline": None,
    "stack": None,
    "wanted": None,
    "undo": None,
    "redo": None,
    "queue": [],
    "likely": [],
    "ids": [],
    "questions": [],
    "sides": [],
    "byPeople": [],
    "doubtful": [],
    "clutter": [],
    "dismissed": [],
}
DECLARED = (Choice, Question, Column, Nuclei, Stack, Step, WantedCells, Marks, Reply)
PLAIN = {str: "string", int: "number", float: "number", bool: "boolean", NoneType: "null"}


def typescript() -> str:
    lines = ["// Written by `python -m labeling.viewer.payload`, which says what each field means."]
    for shape in DECLARED:
        lines += ["", f"export interface {shape.__name__} {{"]
        for key, hint in get_type_hints(shape).items():
            mark = "?" * (key in shape.__optional_keys__)
            lines.append(f"  readonly {key}{mark}: {_spelled(hint)};")
        lines.append("}")
    return "\n".join(lines)


def _spelled(hint: Any) -> str:
    origin, parts = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return " | ".join(map(_spelled, parts))
    if origin is Literal:
        return " | ".join(f'"{part}"' for part in parts)
    if origin is not None:
        generic = {list: "Array", dict: "Record"}[origin]
        return f"{generic}<{', '.join(map(_spelled, parts))}>"
    return str(hint.__name__) if is_typeddict(hint) else PLAIN[hint]


if __name__ == "__main__":
    print(typescript())
