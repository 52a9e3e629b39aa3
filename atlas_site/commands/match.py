"""Carry one recording's names to other recordings of the same animal.

The first FILE is the reference. Its own names are carried; if it has none, or --atlas is given, it
is labelled first. For each other FILE this writes what `label` would. A movie is linked first. Of
an NWB file, the reference is its stack and the other its calcium tracks, so one is enough."""

import argparse
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from eutely import formats, pipeline
from eutely.engine import Progress
from eutely.engine.progress import part_of
from eutely.formats import BadOption, Table
from eutely.formats.options import TRACKS_FORMAT
from eutely.formats.writers.results import columns_csv
from eutely.pipeline import exports, movies, workflow
from eutely.pipeline.movies.filmed import as_movie, is_nwb
from eutely.pipeline.tracing import Tracing, carry, names_to_carry

from .batch import Outcome, add_jobs_argument, report, run_batch
from .console import progress_bar
from .inputs import Input, add_handedness_argument, add_input_arguments, inputs_from, paths_of
from .label import EXPORTS, OF_SOME_FILES, SUFFIXES, write_exports
from .outputs import Protected, distinct_stems, make_folder, write


@dataclass(frozen=True)
class MatchTask:
    source: Input
    targets: dict[str, Path]
    reference: Table
    names: movies.RoiNames
    ignore_names: bool
    protected: Protected
    is_only_file: bool


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="made if missing")
    parser.add_argument("--atlas", metavar="FILE", help="by which to label the reference first")
    add_handedness_argument(parser)
    parser.add_argument(
        "--ignore-names", action="store_true", help="replace the other recordings' own names"
    )
    parser.add_argument(
        "--export", action="append", default=[], choices=EXPORTS, help="also write this format"
    )
    add_jobs_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    first, *others = inputs = inputs_from(arguments)
    if not others and is_nwb(first.path):
        others = [first]
    if not others:
        raise BadOption("Give the reference, and then the recordings that are to get its names.")
    others = [replace(each, options=as_movie(each.path, each.options)) for each in others]
    atlas = workflow.open_atlases(arguments.atlas) if arguments.atlas else None
    protected = Protected([*paths_of(inputs), *([Path(arguments.atlas)] if atlas else [])])
    tracing = Tracing(atlas=atlas, handedness=arguments.handedness, options=first.options)
    try:
        with progress_bar("Reading the reference") as progress:
            reference, names, doubts = names_to_carry(first.path, tracing, _open(first, progress))
    except formats.UnreadableFile as refusal:
        report(first.path, Outcome(error=str(refusal)))
        return 1
    report(first.path, Outcome(warnings=doubts))

    make_folder(arguments.out)
    suffixes = SUFFIXES | {kind: EXPORTS[kind] for kind in arguments.export}
    paths = [each.path for each in others]
    shared = (reference, names, arguments.ignore_names, protected, len(others) == 1)
    tasks = [
        MatchTask(each, {k: arguments.out / (stem + end) for k, end in suffixes.items()}, *shared)
        for each, stem in zip(others, distinct_stems(paths, list(suffixes.values())), strict=True)
    ]
    return run_batch("Matching", _match, tasks, paths, arguments.jobs)


def _open(source: Input, progress: Progress) -> pipeline.Opened:
    return pipeline.with_tracks(source.open(for_registration=True, progress=progress), progress)


def _match(task: MatchTask) -> Outcome:
    for kind, target in task.targets.items():
        if kind not in OF_SOME_FILES:
            task.protected.check(target)
    with progress_bar("Matching", shown=task.is_only_file) as progress:
        opened = _open(task.source, part_of(progress, 0, 0.8))
        table = pipeline.table_of(opened)
        if table.format == "nwb" and np.array_equal(
            table.rois.positions, task.reference.rois.positions
        ):
            raise BadOption(
                "This file has no calcium tracks, and its ROIs are the reference's own."
            )
        matches, annotation = carry(
            task.reference,
            task.names,
            table,
            ignore_names=task.ignore_names,
            progress=part_of(progress, 0.8),
        )
    assert annotation.labeling is not None
    classes = formats.guess_naming(annotation.labeling.cells) == "celegans"
    columns = exports.labels_columns(annotation, classes=classes)
    columns["reference_roi"], columns["p_match"] = matches.names, matches.confidence
    rest = {kind: target for kind, target in task.targets.items() if kind != "labels"}
    is_unwritten = table.format == TRACKS_FORMAT and rest.pop("nwb", None) is not None
    outcome = write_exports(task.source, rest, task.protected, opened, annotation)
    if is_unwritten:
        text = "For a copy with the tracks' names, use `eutely traces FILE.nwb --out COPY.nwb`."
        outcome = replace(outcome, warnings=(*outcome.warnings, text))
    write(task.targets["labels"], columns_csv(columns))
    return Outcome(f"{task.targets['labels']}: {outcome.summary}", outcome.warnings)
