"""Gather many animals' names, measurements and traces in one tidy table.

Each FILE is one animal, as `label` or `match` wrote it; what `--export table` wrote has its
measurements too. The table has a row per ROI, or per ROI and frame where there is a trace."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from eutely.formats import BadOption, UnreadableFile
from eutely.pipeline import movies
from eutely.pipeline.movies.tidy import tidy_warnings
from eutely.pipeline.tracing import Tracing, name_traces

from .console import warn
from .outputs import Protected, distinct_stems, make_folder, write
from .traces import add_trace_arguments, options_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--out", required=True, type=Path, metavar="FILE", help="a CSV file")
    parser.add_argument(
        "--traces",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        help="once for each FILE, in the same order; - for an animal that has none",
    )
    add_trace_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    files, traces = arguments.files, arguments.traces or [Path("-")] * len(arguments.files)
    if len(traces) != len(files):
        raise BadOption("Give --traces once for each file, in the same order.")
    Protected([*files, *traces]).check(arguments.out)
    plain = [path.with_name(path.name.replace(".named.", ".")) for path in files]
    animals: dict[str, movies.RoiNames | movies.NamedTraces] = {}
    tracing = Tracing(arguments.join, arguments.cutoff, options=options_from(arguments))
    for animal, path, own in zip(distinct_stems(plain, [""]), files, traces, strict=True):
        with _naming(path):
            animals[animal] = names = movies.read_roi_names(path)
        if own != Path("-"):
            with _naming(own):
                animals[animal] = named = name_traces(names, own, tracing)
            for warning in named.warnings:
                warn(f"{own}: {warning}")
            print(f"{own}: {named.explanation} {named.summary}")
    for warning in tidy_warnings(animals):
        warn(warning)
    make_folder(arguments.out.parent)
    write(arguments.out, movies.tidy_csv(animals, arguments.cutoff))
    print(f"{arguments.out}: {len(animals):,} animals")
    return 0


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except UnreadableFile as refusal:
        raise UnreadableFile(f"{path}: {refusal}") from refusal
