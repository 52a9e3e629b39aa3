"""Which of the files that someone gave together are one stack."""

import io
import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from eutely.engine import EutelyError
from eutely.formats import Limits
from eutely.formats.isolation import read_isolated
from eutely.formats.raster.folders import Files, Neighbours, StackFiles, beside
from eutely.formats.raster.images import check_size
from eutely.formats.raster.pieces import is_painted

from .readers import scenes_of
from .readers.file_names import SUFFIX, keyed
from .readers.stored import Request, StoredStack
from .roles import is_dye

FEWEST_NUMBERED = 9  # planes with no more than a number, for them to be slices
ALIKE = 0.6  # the least correlation of two neighbouring slices, once their noise is smoothed


def whole_stacks(paths: Sequence[Path]) -> list[Path]:
    """The paths, with one entry for all the files of a stack. The rest stay as they are."""
    entries: dict[Path, Path | None] = {}
    for folder in dict.fromkeys(path.parent for path in paths):
        given = [path for path in paths if path.parent == folder and path.is_file()]
        for names, is_set in groups(beside(folder), [p.name for p in given]):
            members = [folder / name for name in names]
            joined = members[0] if is_set else StackFiles.of(folder / title_of(names), members)
            entries |= dict.fromkeys(members) | {members[0]: joined}
    return [entry for path in paths if (entry := entries.get(path, path))]


def title_of(names: Sequence[str]) -> str:
    """What the files' names have in common."""
    rests = [keyed(name, "CZ")[1] for name in names]
    common = os.path.commonprefix(rests)
    common = common if len(set(rests)) == 1 else re.sub(r"(?<=[-_ ])[^-_ ]*$|\d+$", "", common)
    return re.sub("_+", "_", common).strip("-_ .") or "stack"


def groups(files: Files, given: Iterable[str]) -> list[tuple[list[str], bool]]:
    """The names of each stack of several files, and whether those name each other."""
    names = sorted(filter(SUFFIX.search, {*given}))
    if len(names) < 2:
        return []
    request = Request(Limits.from_environment())
    with suppress(EutelyError):  # each file then says what is wrong with it
        return read_isolated(
            lambda _: _groups(files, names, request), io.BytesIO(), request.limits, []
        )
    return []


def _groups(files: Files, names: list[str], request: Request) -> list[tuple[list[str], bool]]:
    found, taken = [], set[str]()
    alike: dict[tuple[object, ...], list[str]] = {}
    for name in names:
        if name in taken or not (scenes := _scenes(files, name, request)):
            continue
        if own := {each for scene in scenes for each in scene.files}:
            taken |= own
            found.append((sorted(own & set(names) | {name}), True))
        elif len(scenes) == 1:
            info = scenes[0].info
            is_plane, is_grey = info.shape[0] == 1 and info.times == 1, len(info.channels) == 1
            key = _stack_name(name, is_plane, is_grey)
            alike.setdefault((key, info.shape, len(info.channels), info.times), []).append(name)
    found += [(each, False) for each in alike.values() if _are_one(files, each, request)]
    return [(names, is_set) for names, is_set in found if len(names) > 1]


def _scenes(files: Files, name: str, request: Request) -> list[StoredStack]:
    try:
        return list(scenes_of(files[name](), replace(request, beside=Neighbours(name, files))))
    except Exception:  # damaged in any way, which reading it alone will say
        return []


def _stack_name(name: str, is_plane: bool, is_grey: bool) -> str:
    """Without what tells the slices and channels of one stack apart."""
    place, rest = keyed(name, "C" * is_grey + "Z" * is_plane)
    if is_grey:
        words = re.split(r"[_ ]|-(?!T\b)", rest)
        rest = "_".join(word for word in words if word and not is_dye(word))
    return re.sub(r"\d+$", "#", rest) if is_plane and "Z" not in place else rest


def _are_one(files: Files, names: list[str], request: Request) -> bool:
    if len(names) < 2:
        return False
    try:
        pair = [_scenes(files, name, request)[0] for name in names[len(names) // 2 - 1 :][:2]]
        check_size((len(pair[0].info.channels), *pair[0].info.shape), 4, request.limits)
        one, other = (each.read(0) for each in pair)
    except Exception:
        return True  # reading them as one says which is damaged
    if is_painted(one):
        return False
    numbers = {re.findall(r"\d*$", keyed(name, "CZ")[1].rstrip("_"))[0] for name in names}
    if len(numbers) == 1 or all(map(is_dye, numbers)) or one.shape[1] > 1:
        return True
    smooth = [
        ndimage.uniform_filter(each.sum(axis=(0, 1), dtype=float), 5) for each in (one, other)
    ]
    return (
        len(numbers) >= FEWEST_NUMBERED and np.corrcoef(np.reshape(smooth, (2, -1)))[0, 1] > ALIKE
    )
