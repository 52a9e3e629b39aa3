"""Find the nuclei in each stack.

Writes DIR/<stem>.csv: a plain table in microns, with each nucleus's colours, size and score."""

import argparse
from dataclasses import dataclass
from pathlib import Path

from eutely import images
from eutely.formats import BadOption, ReadOptions

from .batch import Outcome, add_jobs_argument, run_batch
from .console import progress_bar
from .inputs import (
    add_scale_and_channel_arguments,
    add_stack_arguments,
    channels_from,
    stack_options_from,
    voxel_size_from,
)
from .outputs import Protected, distinct_stems, make_folder, write

MATCH_RADII = (3.0, 2.0)  # microns: the field's usual one, and one that chance meets less often


@dataclass(frozen=True)
class Detection:
    path: Path
    marks: Path | None
    target: Path
    options: ReadOptions
    stack: images.StackOptions
    protected: Protected
    is_only_file: bool  # then the bar follows the detection, and not the batch


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="STACK",
        help="TIFF, CZI, ND2, LIF, OME-Zarr, NWB, NeuroPAL_ID's .mat, or a folder of slices",
    )
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="made if missing")
    parser.add_argument(
        "--marks",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        help="scores the detection against centres that a person marked; once for each STACK",
    )
    add_scale_and_channel_arguments(parser)
    add_stack_arguments(parser)
    add_jobs_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    paths = images.whole_stacks(arguments.files)
    marks = arguments.marks or [None] * len(paths)
    if len(marks) != len(paths):
        raise BadOption("Give --marks once for each stack, in the same order.")
    options = ReadOptions(voxel_size_from(arguments), channels=channels_from(arguments))
    stack = stack_options_from(arguments)
    protected = Protected([*paths, *arguments.marks])
    make_folder(arguments.out)
    tasks = [
        Detection(
            path, own, arguments.out / f"{stem}.csv", options, stack, protected, len(paths) == 1
        )
        for path, own, stem in zip(paths, marks, distinct_stems(paths, [".csv"]), strict=True)
    ]
    return run_batch("Detecting", _detect, tasks, paths, arguments.jobs)


def _detect(task: Detection) -> Outcome:
    task.protected.check(task.target)
    with progress_bar("Detecting", shown=task.is_only_file) as progress:
        detected = images.detect_in_file(task.path, task.options, task.stack, progress)
    write(task.target, detected.to_csv())
    lines, warnings = [f"{task.target}: {len(detected.table):,} nuclei"], detected.table.notices
    if task.marks:
        marks = images.read_points(task.marks, detected.volume, diameter=task.stack.diameter)
        found = detected.candidates.positions[detected.kept]
        places = images.places_in(marks, detected.volume.voxel_size)
        for radius in MATCH_RADII:
            score = images.agreement(found, places, radius)
            lines.append(
                f"  within {radius:g} microns: F1 {score.f1:.3f}, precision {score.precision:.3f}, "
                f"recall {score.recall:.3f} ({score.matched:,} of {score.marked:,} marks)"
            )
        warnings += marks.notices
    return Outcome("\n".join(lines), warnings)
