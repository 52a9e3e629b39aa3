"""The arguments that say which files to read, and how."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from eutely import images, pipeline
from eutely.engine import Handedness, Progress
from eutely.formats import BadOption, Limits, ReadOptions, Table, parse_voxel_size
from eutely.formats.limits import FEWEST_ROIS
from eutely.formats.options import VoxelSize
from eutely.pipeline import workflow

from .console import warn


@dataclass(frozen=True)
class Input:
    path: Path
    image: Path | None
    options: ReadOptions
    stack: images.StackOptions = images.StackOptions()

    def open(self, *, for_registration: bool, progress: Progress | None = None) -> pipeline.Opened:
        fewest = FEWEST_ROIS if for_registration else 1
        return workflow.open_recording(
            self.path,
            self.options,
            self.stack,
            image=self.image,
            fewest_rois=fewest,
            progress=progress,
        )

    def read(self, *, for_registration: bool) -> Table:
        return pipeline.table_of(self.open(for_registration=for_registration))


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="a table, NWB file, label image, stack, or folder of a stack's slices",
    )
    group = parser.add_argument_group("reading")
    add_scale_and_channel_arguments(group)
    group.add_argument(
        "--columns",
        action="append",
        default=[],
        metavar="HEADER=COLUMN,...",
        help='how to read unknown headers, as in "left=x,top=y,depth=z"; "notes=" ignores one',
    )
    group.add_argument(
        "--image",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        help="the stack in which to measure the colours; once for each FILE, in the same order",
    )
    group.add_argument(
        "--recording", metavar="VALUE", help="which animal or image, of a table that holds several"
    )
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    group.add_argument("--encoding", metavar="NAME", help="such as cp1251, if not recognised")
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help='"." or ","')
    add_stack_arguments(parser)


def add_scale_and_channel_arguments(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--voxel-size",
        metavar="X,Y,Z",
        help="microns: of a stack, or to scale coordinates whose unit the file does not state",
    )
    group.add_argument(
        "--channels",
        action="append",
        default=[],
        metavar="CHANNEL=NAME,...",
        help='names channels, as in "4=red,2=green,1=blue" or "red=blue,blue=red"; "3=" drops one',
    )


def add_stack_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("stacks")
    group.add_argument(
        "--diameter",
        type=float,
        default=images.DIAMETER,
        metavar="UM",
        help="of the usual nucleus, in microns (default: %(default)g)",
    )
    group.add_argument(
        "--threshold",
        type=float,
        default=images.THRESHOLD,
        metavar="SCORE",
        help=f"lower, down to {images.LEAST_SCORE}, finds dimmer nuclei (default: %(default)g)",
    )
    for what in ("scene", "time"):
        group.add_argument(
            f"--{what}", type=int, metavar="N", help=f"which {what} of several, from 1"
        )
    group.add_argument(
        "--axes", metavar="LETTERS", help="their order, such as ZYXC, if a TIFF does not state it"
    )
    group.add_argument(
        "--no-register",
        action="store_true",
        help="leave the channels as they lie, and do not shift them onto each other",
    )


def add_handedness_argument(parser: argparse.ArgumentParser, *, shared: bool = False) -> None:
    together = "; shared: the files have one, which is estimated from them together"
    parser.add_argument(
        "--handedness",
        choices=get_args(Handedness) + ("shared",) * shared,
        default="unknown",
        help="with the head to the left and dorsal up on the screen, right if the animal's left "
        f"side is in the first slices; most stacks are left{together * shared} (default: unknown)",
    )


def inputs_from(arguments: argparse.Namespace) -> list[Input]:
    Limits.from_environment()  # a bad limit is one error, not one for each file
    options = ReadOptions(
        voxel_size=voxel_size_from(arguments),
        columns=_pairs(arguments.columns, "--columns"),
        channels=channels_from(arguments),
        encoding=arguments.encoding,
        decimal=arguments.decimal,
        sheet=arguments.sheet,
        recording=arguments.recording,
    )
    files = arguments.files if arguments.image else images.whole_stacks(arguments.files)
    stacks = arguments.image or [None] * len(files)
    if len(stacks) != len(files):
        raise BadOption("Give --image once for each file, in the same order.")
    inputs: dict[object, Input] = {}
    for path, image in zip(files, stacks, strict=True):
        key = (path.resolve(), image)
        if key in inputs:
            warn(f"{path}: given twice, and read once.")
        inputs.setdefault(key, Input(path, image, options, stack_options_from(arguments)))
    return list(inputs.values())


def voxel_size_from(arguments: argparse.Namespace) -> VoxelSize | None:
    return None if arguments.voxel_size is None else parse_voxel_size(arguments.voxel_size)


def channels_from(arguments: argparse.Namespace) -> dict[str, str]:
    return _pairs(arguments.channels, "--channels")


def stack_options_from(arguments: argparse.Namespace) -> images.StackOptions:
    return images.StackOptions(
        arguments.diameter,
        arguments.threshold,
        arguments.scene,
        arguments.time,
        arguments.axes,
        not arguments.no_register,
    )


def paths_of(inputs: Sequence[Input]) -> list[Path]:
    return [path for each in inputs for path in (each.path, each.image) if path]


def split_words(text: str) -> tuple[str, ...]:
    return tuple(text.lower().replace(",", " ").split())


def _pairs(texts: Sequence[str], flag: str) -> dict[str, str]:
    pairs, pending = {}, ""
    for part in ",".join(texts).split(",") if texts else ():
        source, equals, target = (pending + part).rpartition("=")
        pending = "" if equals else f"{target},"  # a header may hold a comma
        if equals:
            pairs[source.strip()] = target
    if pending:
        raise BadOption(f"{flag} takes pairs such as old=new, separated by commas.")
    return pairs
