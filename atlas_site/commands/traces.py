"""Put cells' names on their traces.

NAMES is what `label` or `match` wrote, or anything that `label` reads. TRACES is a movie, or has a
column or a row per ROI, or is a long table, Fiji's Multi Measure, .npy, .mat or NWB. One NWB file
may hold both. Writes a column per ROI, and <stem>.cells.csv with each name's probability."""

import argparse
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import IO

from eutely.formats import BadOption, ReadOptions
from eutely.formats.errors import NoRoiTable
from eutely.formats.traces.cells import cells_path
from eutely.pipeline import exports, movies
from eutely.pipeline.movies.filmed import is_nwb
from eutely.pipeline.tracing import Tracing, name_traces

from .batch import _count_cores, add_jobs_argument
from .console import progress_bar, warn
from .inputs import (
    add_handedness_argument,
    add_scale_and_channel_arguments,
    add_stack_arguments,
    channels_from,
    stack_options_from,
    voxel_size_from,
)
from .outputs import Protected, make_folder, replacing, write


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", type=Path, metavar="NAMES")
    parser.add_argument("traces", type=Path, metavar="TRACES", nargs="?")
    parser.add_argument(
        "--out", required=True, type=Path, metavar="FILE", help="ending in .csv or .nwb"
    )
    parser.add_argument(
        "--nwb", type=Path, metavar="FILE", help="the NWB file to copy (default: TRACES)"
    )
    parser.add_argument("--atlas", metavar="NAME", help="by which to label NAMES, as for `label`")
    add_handedness_argument(parser)
    parser.add_argument(
        "--signal",
        choices=("ratio", "dff", "raw"),
        help="default: a file's own traces; for images, the ratio's change, or else dF/F",
    )
    parser.add_argument(
        "--rate", type=float, metavar="HZ", help="frames a second, if the traces have no times"
    )
    add_trace_arguments(parser)
    add_scale_and_channel_arguments(parser.add_argument_group("reading"))
    add_stack_arguments(parser)
    add_jobs_argument(parser)


def add_trace_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--cutoff",
        type=float,
        default=0.0,
        metavar="P",
        help="leave out the names that are less likely; their ROIs keep their numbers",
    )
    parser.add_argument(
        "--join",
        default="",
        metavar="WAY",
        help='the answer, if you are asked; "green/red" divides two columns',
    )
    parser.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook of traces")
    parser.add_argument("--encoding", metavar="NAME", help="of the traces, if not recognised")
    parser.add_argument("--decimal", choices=(".", ","), metavar="MARK", help='"." or ","')


def run(arguments: argparse.Namespace) -> int:
    out, source = arguments.out, arguments.traces or arguments.names
    original, is_csv = arguments.nwb or source, out.suffix.lower() == ".csv"
    if not is_csv and out.suffix.lower() != ".nwb":
        raise BadOption("--out is the file to write, and ends in .csv or .nwb.")
    if not is_csv and original.is_file() and original.suffix != ".gz" and not is_nwb(original):
        raise BadOption("There is no NWB file to copy. Give one with --nwb, or write CSV.")
    for target in (out, cells_path(out)):
        Protected([arguments.names, source, original]).check(target)
    options = replace(
        options_from(arguments),
        voxel_size=voxel_size_from(arguments),
        channels=channels_from(arguments),
    )
    tracing = Tracing(
        arguments.join,
        arguments.cutoff,
        arguments.signal,
        arguments.rate,
        arguments.atlas,
        arguments.handedness,
        options,
        stack_options_from(arguments),
        arguments.jobs or _count_cores(),
    )
    with progress_bar("Naming the traces") as progress:
        named = name_traces(arguments.names, arguments.traces, tracing, progress)
    make_folder(out.parent)
    if is_csv:
        write(out, named.csv())
    else:
        with replacing(out) as copy:
            _write_nwb(named, original, copy, original.samefile(arguments.names))
    write(cells_path(out), named.cells_csv())
    for warning in (*named.warnings, *(() if is_csv else named.nwb_warnings)):
        warn(warning)
    print(f"{out}: {named.explanation}\n{cells_path(out)}: {named.summary}")
    return 0


def options_from(arguments: argparse.Namespace) -> ReadOptions:
    return ReadOptions(
        encoding=arguments.encoding, decimal=arguments.decimal, sheet=arguments.sheet
    )


def _write_nwb(named: movies.NamedTraces, original: Path, copy: IO[bytes], has_rois: bool) -> None:
    """A file whose own ROIs were labelled gets their names too."""
    annotation = named.reference.annotation if named.reference and has_rois else None
    if annotation is None or annotation.labeling is None:
        named.write_nwb(copy, original)
        return
    with suppress(NoRoiTable):  # it has only tracks, and is copied all the same
        exports.write_nwb(annotation, original, copy, named.cutoff)
    named.write_nwb(copy)
