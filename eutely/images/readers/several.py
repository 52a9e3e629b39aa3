"""A folder or a zip: one OME-Zarr image, or the files of one stack."""

import posixpath
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import chain
from pathlib import Path
from typing import IO

import numpy as np

from eutely.engine import EutelyError, Notice
from eutely.formats import BadOption, ReadCode, UnreadableFile
from eutely.formats.errors import listing, quote
from eutely.formats.kinds import ZARR_MARKS
from eutely.formats.raster.axes import NOUNS, USUAL_CHANNELS, parse_axes, question
from eutely.formats.raster.folders import Files, Neighbours, in_folder, in_zip
from eutely.formats.raster.images import check_size

from ..roles import is_dye
from . import scenes_of
from .file_names import COUNTER, SUFFIX, Place, places
from .stored import Pixels, Request, StoredStack, voxel_size_from, whole_times

OPEN_FILES = 16  # each channel's movie may lie in a file of its own
OFFICE_MARKS = ("[Content_Types].xml", "mimetype")  # a workbook's pictures are no stack

Opener = Callable[[str], list[StoredStack]]


def scenes(source: IO[bytes] | Path, request: Request) -> Iterator[StoredStack]:
    if is_zarr(source):
        from . import ome_zarr

        return ome_zarr.scenes(source, request)
    files = in_folder(source) if isinstance(source, Path) else in_zip(source, request.limits)
    return of_files(files, request)


def is_zarr(source: IO[bytes] | Path) -> bool:
    if isinstance(source, Path):
        return any(any(source.glob(f"{up}{mark}")) for up in ("", "*/") for mark in ZARR_MARKS)
    return any(name.endswith(ZARR_MARKS) for name in zipfile.ZipFile(source).namelist())


def image_names(files: Files) -> list[str]:
    return (
        [] if any(mark in files for mark in OFFICE_MARKS) else sorted(filter(SUFFIX.search, files))
    )


def of_files(files: Files, request: Request) -> Iterator[StoredStack]:
    def opened(name: str, request: Request) -> list[StoredStack]:
        try:
            first, *others = scenes_of(files[name](), request)
        except EutelyError:
            raise
        except Exception as damage:  # decoders fail in every way on a damaged file
            text = f"The file {quote(name)} is damaged or cut short. Copy it again."
            raise UnreadableFile(text) from damage
        return [first, *others]

    names = image_names(files)
    while names:  # a file that belongs to a set says which are the others
        beside = Neighbours.among(files, names[0])
        alone = request if len(names) == 1 else replace(request, axes=None, is_movie=False)
        found = opened(names[0], replace(alone, beside=beside))
        folder, own = posixpath.dirname(names[0]), {f for each in found for f in each.files}
        if not own and len(names) > 1:
            opener = lru_cache(OPEN_FILES)(partial(opened, request=alone))
            yield from _Joined(names, opener, request)
            return
        yield from found
        taken = {names[0], *(posixpath.join(folder, name) for name in own)}
        names = [name for name in names if name not in taken]


class _Joined:
    """Files that are alike, laid side by side as their names say."""

    def __init__(self, names: Sequence[str], opened: Opener, request: Request):
        self.opened, self.first, self.limits = opened, opened(names[0])[0], request.limits
        self.notices: tuple[str, ...] = ()
        info, found = self.first.info, places(names)
        self.own = {"T": info.times, "C": len(info.channels), "Z": info.shape[0]}
        if found and COUNTER in found[0]:
            axis = self._counted(found, request)
            found = [{axis if a == COUNTER else a: v for a, v in each.items()} for each in found]
        if (
            not found
            or len(opened(names[0])) > 1
            or any(self.own.get(axis, 1) > 1 for axis in found[0] if axis != "T")
            or len({tuple(each.values()) for each in found}) < len(names)
        ):
            raise UnreadableFile(
                f"These files are not the slices or channels of one stack: {listing(names)}. "
                "Give them one by one, or leave out those that do not belong."
            )
        self.values = {axis: _along([each.get(axis, 0) for each in found], axis) for axis in "PTCZ"}
        self.names = {
            tuple(each.get(axis, 0) for axis in "PTCZ"): name
            for each, name in zip(found, names, strict=True)
        }

    def _counted(self, found: Sequence[Place], request: Request) -> str:
        """What a bare number counts."""
        count = len({each[COUNTER] for each in found})
        sizes = {axis: len({each[axis] for each in found}) for axis in found[0]}
        taken = {a: n for a in "TCZ" if (n := self.own[a] * sizes.get(a, 1)) > 1}
        shape, rest = (count, *taken.values(), *self.first.info.shape[1:]), "".join(taken) + "YX"
        free = [a for a in "ZCT" if a not in taken and (a != "C" or count <= USUAL_CHANNELS)]
        if request.axes:
            axes = parse_axes(request.axes, shape)[0]
            if axes[1:] != rest:
                raise BadOption(f"The files' own axes are {rest}. Put one letter before those.")
            return axes[0]
        if request.is_movie and "T" not in sizes and (self.own["T"] > 1 or "Z" in taken):
            return "T"
        if "Z" in free and not request.is_movie and free[:2] != ["Z", "C"]:
            text = f"The {count:,} numbered images were read as the slices of one stack."
            self.notices = (Notice(ReadCode.AXES_ASSUMED, text),)
            return "Z"
        cause = (
            f"The files are numbered, and do not say whether the {count:,} numbers count "
            f"{', '.join(NOUNS[axis] for axis in free)}{' or ' * bool(free)}animals. "
            "Animals are best given one by one."
        )
        raise question(cause, shape, [axis + rest for axis in (*free, "P")])

    def __iter__(self) -> Iterator[StoredStack]:
        return map(self._scene, self.values["P"])

    def _scene(self, position: int | str) -> StoredStack:
        first, values, per_file = self.first.info, self.values, self.own["T"]
        dyes = [self._volume(position, values["T"][0], c, values["Z"][0]) for c in values["C"]]
        channels = tuple(
            each if is_dye(each.name) or len(dyes) == 1 else replace(each, name=_named(value))
            for value, file in zip(values["C"], dyes, strict=True)
            for each in file.info.channels
        )
        depth, size = len(values["Z"]) * self.own["Z"], first.voxel_size
        if len(values["Z"]) > 1:
            size = voxel_size_from([*(size or (None, None))[:2], self.first.z_step], depth)
        last = (position, values["T"][-1], values["C"][0], values["Z"][0])
        in_last = self._volume(*last).info.times if per_file > 1 else 1  # a movie's last part
        info = replace(
            first,
            shape=(depth, *first.shape[1:]),
            channels=channels,
            voxel_size=size,
            times=(len(values["T"]) - 1) * per_file + in_last,
            name=f"Position {position}" if len(values["P"]) > 1 else "",
            n_files=len(self.names),
        )

        def parts(time: int) -> Iterator[Iterator[StoredStack]]:
            at = values["T"][time // per_file]
            return ((self._volume(position, at, c, z) for z in values["Z"]) for c in values["C"])

        def read(time: int) -> Pixels:
            rows = ([each.read(time % per_file) for each in row] for row in parts(time))
            return np.concatenate([np.concatenate(row, axis=1) for row in rows])

        def is_whole(time: int) -> bool:
            try:
                return read(time) is not None
            except Exception:  # a file is lost, or damaged in any way
                return False

        check_size((len(channels), *info.shape), self.first.item_bytes, self.limits)
        stack = StoredStack(info, self.first.item_bytes, read, self.first.notices + self.notices)
        if info.times == 1:
            for _ in chain.from_iterable(parts(0)):  # each is checked as it is opened
                pass
            return stack
        return whole_times(stack, is_whole)

    def _volume(self, *place: int | str) -> StoredStack:
        if place not in self.names:
            lost = [
                f"{NOUNS[axis][:-1]} {value}"
                for axis, value in zip("PTCZ", place, strict=True)
                if len(self.values[axis]) > 1
            ]
            raise UnreadableFile(f"The file of {', '.join(lost)} is missing. Give every file.")
        stack, first = self.opened(self.names[place])[0], self.first.info
        is_last = place[1] == self.values["T"][-1] and len(self.values["T"]) > 1
        if (stack.info.shape, len(stack.info.channels)) != (first.shape, len(first.channels)) or (
            stack.info.times != first.times and not (is_last and stack.info.times < first.times)
        ):
            raise UnreadableFile(
                f"The file {quote(self.names[place])} has another size than the first, so they "
                "are not one stack. Give them one by one."
            )
        return stack


def _along(values: Sequence[int | str], axis: str) -> Sequence[int | str]:
    """Slices and times are evenly numbered, so a gap among them is a lost file."""
    known = sorted(set(values))
    if axis in "PC" or len(known) < 2:
        return known
    return range(int(known[0]), int(known[-1]) + 1, int(np.gcd.reduce(np.diff(known))))  # type: ignore[arg-type]


def _named(channel: int | str) -> str:
    name = str(channel).split(" ")[-1]
    return name if is_dye(name) else ""
