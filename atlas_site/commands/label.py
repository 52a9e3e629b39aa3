"""Name the cells in each file, with a probability for each name.

Writes DIR/<stem>.csv, with a row per ROI, and the full matrix as DIR/<stem>.probabilities.csv.
A stack's nuclei are found first. They, or ROIs measured in --image, go to DIR/<stem>.rois.csv.
ROIs that fit another atlas, as a tail beside a head does, go to DIR/<stem>.rest.csv."""

import argparse
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import get_args

from eutely import formats, pipeline
from eutely.engine import Atlas, Cost, LabelOptions, Marginals, Registration, Search
from eutely.moved.paths import moved_names
from eutely.pipeline import exports, workflow
from eutely.pipeline.movies import Linked

from .batch import Outcome, add_jobs_argument, outcomes_of, run_batch, whole_number
from .console import progress_bar, warn
from .inputs import (
    Input,
    add_handedness_argument,
    add_input_arguments,
    inputs_from,
    paths_of,
    split_words,
)
from .outputs import Protected, distinct_stems, make_folder, replacing, write

SUFFIXES = {
    "labels": ".csv",
    "matrix": ".probabilities.csv",
    "rois": ".rois.csv",
    "tracks": ".tracks.csv",
    "rest": ".rest.csv",
}
OF_SOME_FILES = ("rois", "tracks", "rest")  # of a stack, a movie, or a second body part
EXPORTS = {"table": ".named.csv", "napari": ".napari.csv", "vaa3d": ".marker", "nwb": ".nwb"}
WRITERS = {
    "labels": exports.labels_table,
    "table": exports.named_table,
    "napari": exports.napari_points,
    "vaa3d": exports.vaa3d_markers,
}
SAME_AS_DEFAULT = ("affine", "propagation")  # still accepted, but not offered
REGISTRATIONS = (
    "how a recording is laid on the atlas. warp: turned, stretched and bent; rigid: never "
    "stretched, but still bent as the atlas has learned; cpd: first laid by coherent point "
    "drift; none: left where it is. Only an atlas that has learned no bending (trained as uv or "
    "cmv) also tells affine from warp"
)


@dataclass(frozen=True)
class LabelTask:
    source: Input
    targets: dict[str, Path]
    atlas: Path | None
    features: tuple[str, ...] | None
    settings: workflow.Settings
    protected: Protected
    is_only_file: bool  # then the bar follows the run, and not the batch
    warnings: tuple[str, ...] = ()  # of its place in the batch


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="made if missing")
    parser.add_argument(
        "--atlas",
        type=Path,
        metavar="NAME|auto|FILE",
        help=f"one of {', '.join(pipeline.BUILTINS)} (default: the first); auto for the one that "
        "each file fits best; or an atlas file",
    )
    add_handedness_argument(parser, shared=True)
    parser.add_argument(
        "--ignore-names", action="store_true", help="do not take the file's names as anchors"
    )
    parser.add_argument(
        "--export",
        action="append",
        default=[],
        choices=EXPORTS,
        help="also write this format; table has positions, colours and names, and reads back in",
    )
    add_jobs_argument(parser)

    defaults, method = LabelOptions(), parser.add_argument_group("advanced")
    frame = method.add_mutually_exclusive_group()
    frame.add_argument(
        "--registered", action="store_true", help="the files are already in the atlas's frame"
    )
    for group, flag, choices, meaning in (
        (frame, "registration", Registration, REGISTRATIONS),
        (method, "cost", Cost, "the Student-t predictive, or the normal at the MAP parameters"),
        (method, "search", Search, "how the best labeling is found"),
        (method, "marginals", Marginals, "how the probabilities are computed"),
    ):
        offered = (value for value in get_args(choices) if value not in SAME_AS_DEFAULT)
        group.add_argument(
            f"--{flag}",
            choices=get_args(choices),
            metavar=f"{{{','.join(offered)}}}",
            default=getattr(defaults, flag),
            help=f"{meaning} (default: %(default)s)",
        )
    method.add_argument("--features", metavar="NAME,...", help="use only these of the atlas's")
    method.add_argument(
        "--seed", type=whole_number, default=defaults.seed, help="of the search and the sampler"
    )


def run(arguments: argparse.Namespace) -> int:
    inputs = inputs_from(arguments)
    settings = workflow.Settings(
        handedness="unknown" if arguments.handedness == "shared" else arguments.handedness,
        ignore_names=arguments.ignore_names,
        options=LabelOptions(
            registration="none" if arguments.registered else arguments.registration,
            cost=arguments.cost,
            search=arguments.search,
            marginals=arguments.marginals,
            seed=arguments.seed,
        ),
    )
    atlas, features = arguments.atlas, split_words(arguments.features or "") or None
    protected = Protected([*paths_of(inputs), atlas or pipeline.BUILTIN_ATLAS_PATH])
    _atlases.cache_clear()
    _atlases(atlas, features)  # a bad one is one error, and workers share these
    make_folder(arguments.out)

    suffixes = SUFFIXES | {kind: EXPORTS[kind] for kind in arguments.export}
    paths, tasks = [each.path for each in inputs], []
    for source, stem in zip(inputs, distinct_stems(paths, list(suffixes.values())), strict=True):
        targets = {kind: arguments.out / (stem + end) for kind, end in suffixes.items()}
        tasks.append(
            LabelTask(source, targets, atlas, features, settings, protected, len(inputs) == 1)
        )
    if arguments.handedness == "shared":
        tasks = _with_one_hand(tasks, arguments.jobs)
    return run_batch("Labeling", _label, tasks, paths, arguments.jobs)


def _with_one_hand(tasks: list[LabelTask], jobs: int) -> list[LabelTask]:
    """A file that fails has no vote, and is reported when it fails again."""
    outcomes = enumerate(outcomes_of("Finding the hand", _vote, tasks, jobs))
    votes = {place: outcome.value for place, outcome in outcomes if not outcome.error}
    shared, hands = workflow.share_hand([*votes.values()])
    if shared.handedness == "unknown":
        warn(workflow.NO_SHARED_HAND)
        return tasks
    print(f"The files are {shared.handedness}-handed ({shared.probability:.0%})", flush=True)
    for place, hand in zip(votes, hands, strict=True):
        settings = hand.applied_to(tasks[place].settings)
        tasks[place] = replace(tasks[place], settings=settings, warnings=hand.notices)
    return tasks


@cache
def _atlases(path: Path | None, features: tuple[str, ...] | None) -> workflow.Atlases:
    atlases = workflow.open_atlases(path, features)
    if isinstance(atlases, Atlas):
        _ = atlases.gaussian  # computed once, before the workers fork
    return atlases


def _label(task: LabelTask) -> Outcome:
    for kind, target in task.targets.items():
        if kind not in OF_SOME_FILES:
            task.protected.check(target)
    done = _labelled(task)
    outcome = write_exports(task.source, task.targets, task.protected, done.opened, done.annotation)
    summary = f"{task.targets['labels']}: {outcome.summary}"
    if done.choice and not done.choice.warnings:
        summary += f". {done.choice.reason}"
    if part := done.other_part:
        task.protected.check(rest := task.targets["rest"])
        write(rest, formats.plain_csv(part.table))
        summary += f"\n{rest}: {len(part.rows)} more ROIs, to label with --atlas {part.atlas}"
    return Outcome(summary, task.warnings + done.warnings + outcome.warnings)


def _vote(task: LabelTask) -> Outcome:
    return Outcome(value=_labelled(task).vote)


def _labelled(task: LabelTask) -> workflow.Labelled:
    registers = task.settings.options.registration != "none"
    with progress_bar("Labeling", shown=task.is_only_file) as progress:
        opened = task.source.open(for_registration=registers, progress=progress)
        atlases = _atlases(task.atlas, task.features)
        return workflow.choose_and_label(opened, atlases, task.settings, progress)


def write_exports(
    source: Input,
    targets: dict[str, Path],
    protected: Protected,
    opened: pipeline.Opened,
    annotation: pipeline.Annotation,
) -> Outcome:
    assert annotation.labeling is not None
    table, warnings = annotation.table, pipeline.all_warnings(annotation)
    if isinstance(opened, Linked):
        protected.check(targets["tracks"])
        write(targets["tracks"], opened.csv())
    elif not isinstance(opened, formats.Table):
        protected.check(targets["rois"])
        write(targets["rois"], opened.to_csv())
    write(targets["matrix"], formats.probabilities_csv(table.ids, annotation.labeling))
    for kind, writer in WRITERS.items():
        if kind in targets:
            write(targets[kind], writer(annotation))
    if "nwb" in targets and table.format != "nwb":
        warnings += ("This is not an NWB file, so there is no NWB copy with its names.",)
    elif "nwb" in targets:
        with replacing(targets["nwb"]) as copy:
            exports.write_nwb(annotation, source.path, copy)
    summary = (
        f"{len(table):,} ROIs, {int(annotation.confident.sum()):,} named with probability "
        f"{pipeline.CONFIDENT} or more"
    )
    atlas = annotation.atlas
    if stages := atlas and atlas.kind.describe_stages(annotation.labeling.stages):
        summary += f"; stage: {stages}"
    return Outcome(summary, warnings)


__getattr__ = moved_names(__name__)
