"""Name the cells in each file, with a probability for each name.

Writes DIR/<stem>.csv, with a row per ROI, and the full matrix as DIR/<stem>.probabilities.csv.
A stack's nuclei are found first. They, or ROIs measured in --image, go to DIR/<stem>.rois.csv."""

import argparse
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import get_args

import numpy as np

from eutely import engine, formats, pipeline
from eutely.engine import Cost, Handedness, LabelOptions, Marginals, Registration, Search
from eutely.engine.features import canonical_features
from eutely.moved.paths import moved_names
from eutely.pipeline import exports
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
}
OF_SOME_FILES = ("rois", "tracks")  # only a stack or a movie gives these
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
class Settings:
    atlas: Path | None
    features: tuple[str, ...] | None
    handedness: Handedness
    ignore_names: bool
    options: LabelOptions
    protected: Protected
    is_only_file: bool  # then the bar follows the run, and not the batch
    usual_handedness: Handedness = "unknown"


@dataclass(frozen=True)
class LabelTask:
    source: Input
    targets: dict[str, Path]
    settings: Settings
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
    settings = Settings(
        arguments.atlas,
        split_words(arguments.features) if arguments.features else None,
        "unknown" if arguments.handedness == "shared" else arguments.handedness,
        arguments.ignore_names,
        LabelOptions(
            registration="none" if arguments.registered else arguments.registration,
            cost=arguments.cost,
            search=arguments.search,
            marginals=arguments.marginals,
            seed=arguments.seed,
        ),
        Protected([*paths_of(inputs), arguments.atlas or pipeline.BUILTIN_ATLAS_PATH]),
        is_only_file=len(inputs) == 1,
    )
    _atlases.cache_clear()
    _atlases(settings.atlas, settings.features)  # a bad one is one error, and workers share these
    make_folder(arguments.out)

    suffixes = SUFFIXES | {kind: EXPORTS[kind] for kind in arguments.export}
    paths = [each.path for each in inputs]
    tasks = [
        LabelTask(
            source, {kind: arguments.out / (stem + end) for kind, end in suffixes.items()}, settings
        )
        for source, stem in zip(inputs, distinct_stems(paths, list(suffixes.values())), strict=True)
    ]
    if arguments.handedness == "shared":
        tasks = _with_one_hand(tasks, arguments.jobs)
    return run_batch("Labeling", _label, tasks, paths, arguments.jobs)


def _with_one_hand(tasks: list[LabelTask], jobs: int) -> list[LabelTask]:
    """A file that fails has no vote, and is reported when it fails again."""
    outcomes = enumerate(outcomes_of("Finding the hand", _trial_run, tasks, jobs))
    runs = {place: outcome.value for place, outcome in outcomes if not outcome.error}
    shared = pipeline.shared_handedness([*runs.values()])
    if shared.handedness == "unknown":
        warn("These files and this atlas do not show a handedness, so each file is on its own.")
        return tasks
    print(f"The files are {shared.handedness}-handed ({shared.probability:.0%})", flush=True)
    notices = {place: shared.notices(run) for run, place in enumerate(runs)}
    settings = replace(
        tasks[0].settings, handedness=shared.stated, usual_handedness=shared.handedness
    )
    return [
        replace(task, settings=settings, warnings=notices.get(k, ()))
        for k, task in enumerate(tasks)
    ]


@cache
def _atlases(path: Path | None, features: tuple[str, ...] | None) -> dict[str, "engine.Atlas"]:
    """The one that was asked for, or all that `auto` chooses among."""
    if pipeline.is_auto(path):
        wanted = set(canonical_features(features or ()))
        every = {name: pipeline.builtin_atlas(name) for name in pipeline.BUILTINS}
        atlases = {n: atlas for n, atlas in every.items() if wanted <= {*atlas.features}} or every
    else:
        atlases = {"": pipeline.load_atlas(path) if path else pipeline.builtin_atlas()}
    for name, atlas in atlases.items():
        atlases[name] = engine.derive(atlas, features) if features else atlas
        if len(atlases) == 1:
            _ = atlases[name].gaussian  # computed once, before the workers fork
    return atlases


def _label(task: LabelTask) -> Outcome:
    protected, targets = task.settings.protected, task.targets
    for kind, target in targets.items():
        if kind not in OF_SOME_FILES:
            protected.check(target)
    opened, annotation, choice = _annotated(task)
    outcome = write_exports(task.source, targets, protected, opened, annotation)
    summary, doubts = f"{targets['labels']}: {outcome.summary}", choice.warnings if choice else ()
    if choice and not doubts:
        summary += f". {choice.reason}"
    return Outcome(summary, task.warnings + doubts + outcome.warnings)


def _trial_run(task: LabelTask) -> Outcome:
    labeling = _annotated(task)[1].labeling
    assert labeling is not None
    # Only its fit and diagnostics count, and a batch's matrices would fill the memory.
    return Outcome(value=replace(labeling, probabilities=labeling.probabilities[:0].copy()))


def _annotated(
    task: LabelTask,
) -> tuple[pipeline.Opened, pipeline.Annotation, pipeline.Choice | None]:
    settings, choice = task.settings, None
    atlases = _atlases(settings.atlas, settings.features)
    registers = settings.options.registration != "none"
    with progress_bar("Labeling", shown=settings.is_only_file) as progress:
        opened = task.source.open(for_registration=registers, progress=progress)
        if pipeline.is_auto(settings.atlas):
            choice = pipeline.choose_atlas(
                pipeline.table_of(opened),
                atlases,
                ignore_names=settings.ignore_names,
                handedness=settings.handedness,
                usual_handedness=settings.usual_handedness,
                options=settings.options,
            )
        opened, annotation = pipeline.label_recording(
            opened,
            choice.atlas if choice else atlases[""],
            ignore_names=settings.ignore_names,
            handedness=settings.handedness,
            usual_handedness=settings.usual_handedness,
            options=settings.options,
            progress=progress,
        )
    return opened, annotation, choice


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
    if annotation.atlas and (stages := annotation.atlas.stages):
        found = annotation.labeling.stages
        assert found is not None
        ends = dict.fromkeys(map(stages.describe, (np.nanmin(found), np.nanmax(found))))
        summary += f"; stage: {' to '.join(ends)}"
    return Outcome(summary, warnings)


__getattr__ = moved_names(__name__)
