"""Synthetic recordings, drawn from the built-in atlas, for a newcomer to try."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from django.core.files import File

from labeling import access
from labeling.exceptions import NotFound
from labeling.models import BUILTIN_SLUG, Handedness, Recording
from labeling.pipeline import BUILTIN_ATLAS_PATH

from .uploads import upload

FOLDER = BUILTIN_ATLAS_PATH.parent / "examples"


@dataclass(frozen=True)
class Example:
    title: str
    description: str
    handedness: str = Handedness.RIGHT


EXAMPLES = {
    "synthetic-head": Example("Synthetic head", "No names, with its raw image"),
    "synthetic-head-partly-named": Example(
        "Synthetic head, partly named", "Its names anchor the rest"
    ),
    "synthetic-head-left-handed": Example(
        "Synthetic head, left-handed", "Mirrored, as most image stacks are", Handedness.LEFT
    ),
    "synthetic-head-named": Example("Synthetic head, fully named", "Every cell has its name"),
}
FIRST_EXAMPLE = next(iter(EXAMPLES))


def example_path(name: str) -> Path:
    if name not in EXAMPLES:
        raise NotFound
    return FOLDER / f"{name}.csv"


def try_example(*, user: access.Visitor, name: str = FIRST_EXAMPLE) -> Recording:
    table = example_path(name)
    with ExitStack() as stack:
        file, image = (
            File(stack.enter_context(path.open("rb")), path.name) if path.exists() else None
            for path in (table, table.with_suffix(".tif"))
        )
        if file is None:
            raise NotFound
        return upload(
            user=user,
            context=access.get_context(user, BUILTIN_SLUG),
            file=file,
            image=image,
            title=EXAMPLES[name].title,
            handedness=EXAMPLES[name].handedness,
            example=True,
        )
