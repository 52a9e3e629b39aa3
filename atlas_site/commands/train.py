"""Fit an atlas to recordings in which people named some of the cells."""

import argparse
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import get_args

from eutely import engine, pipeline
from eutely.engine import Intensity, Model, TrainOptions, UnusableRecording
from eutely.engine.features import FEATURES, canonical_features
from eutely.formats import NAMINGS, BadOption, Table, guess_naming
from eutely.formats.errors import counted, listing
from eutely.formats.naming.worm import WORM_CELLS
from eutely.pipeline.animals import reading_of

from .batch import Outcome, attempt, report
from .console import error, progress_bar, warn
from .inputs import (
    Input,
    add_handedness_argument,
    add_input_arguments,
    inputs_from,
    paths_of,
    split_words,
)
from .outputs import Protected, make_folder, write
from .weights import read_weights


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument("--out", required=True, type=Path, metavar="FILE", help="the atlas (.npz)")
    add_handedness_argument(parser)
    parser.add_argument(
        "--names",
        choices=NAMINGS,
        help="how typed names are read (default: celegans if most names are the worm's)",
    )
    parser.add_argument(
        "--cell-types", action="store_true", help="names are types that many ROIs share"
    )
    parser.add_argument(
        "--stages",
        action="store_true",
        help="each file is one developing animal, with a frame column",
    )
    for field in ("title", "credit", "licence"):
        parser.add_argument(f"--{field}", metavar="TEXT", help="stored in the atlas")

    method = parser.add_argument_group("advanced")
    method.add_argument(
        "--model",
        choices=get_args(Model),
        help="uv: every value varies alone; cmv: a cell's values vary together; "
        "fmv: cells vary together too (default: fmv)",
    )
    method.add_argument(
        "--features",
        metavar="NAME,...",
        help=f"of {', '.join(FEATURES)} (default: all that the columns hold)",
    )
    method.add_argument(
        "--registered", action="store_true", help="the files already share one frame"
    )
    method.add_argument(
        "--intensity",
        choices=get_args(Intensity),
        default=TrainOptions().intensity,
        help="how recordings' intensities are made comparable (default: %(default)s)",
    )
    method.add_argument(
        "--weights",
        type=Path,
        metavar="FILE",
        help="a CSV with each file's weight and handedness, as in a release's bundle",
    )
    method.add_argument(
        "--base", metavar="ATLAS", help="add the files to this atlas in turn, by its own method"
    )
    method.add_argument(
        "--plain-prior", action="store_true", help="give fmv the plain prior, not the smooth one"
    )


def run(arguments: argparse.Namespace) -> int:
    inputs, out = inputs_from(arguments), arguments.out
    features = canonical_features(split_words(arguments.features)) if arguments.features else None
    if out.is_dir():
        raise BadOption(f"{out} is a folder. Give --out a file name, such as {out / 'atlas.npz'}.")
    Protected(paths_of(inputs)).check(out)
    make_folder(out.parent)

    given = read_weights(arguments.weights, [each.path for each in inputs], arguments.handedness)
    base = pipeline.load_atlas(arguments.base) if arguments.base else None
    if base:
        arguments.names, arguments.cell_types = base.options.naming, base.options.shared_names

    staged = base.options.staged if base else arguments.stages
    tables = _of_one_dimension(_read_all(inputs, arguments.registered, staged))
    tables = {path: given[path].applied_to(table) for path, table in tables.items()}
    if not tables:
        raise UnusableRecording("No file could be read, so no atlas was written.")
    naming = arguments.names or guess_naming(n for table in tables.values() for n in table.names)
    named = _with_names(tables, naming, arguments.cell_types)
    if naming == "celegans" and arguments.handedness != "unknown":
        _warn_of_other_hands(tables, arguments.handedness)
    options = TrainOptions(
        model=arguments.model,
        features=features,
        intensity=arguments.intensity,
        registered=arguments.registered,
        smooth_prior=not arguments.plain_prior,
        shared_names=arguments.cell_types,
        staged=staged,
    )
    with progress_bar("Training") as progress:
        atlas = pipeline.train_tables(
            [*named.values()],
            options,
            naming=naming,
            handedness=[given[path].handedness for path in named],
            weights=[given[path].weight for path in named],
            base=base,
            progress=progress,
        )
    stated = {key: text for key in ("title", "credit", "licence") if (text := vars(arguments)[key])}
    write(out, engine.atlas_to_bytes(replace(atlas, metadata={**atlas.metadata, **stated})))

    if absent := [feature for feature in features or () if feature not in atlas.features]:
        warn(f"No file has {listing(absent)}, so the atlas goes without.")
    if naming == "celegans" and not arguments.cell_types:
        _warn_of_typos(atlas)
    print(
        f"{out}: {counted(len(atlas.cells), 'cell')} from {counted(len(named), 'recording')}; "
        f"{atlas.model.upper()} on {', '.join(atlas.features)}; {naming} names"
    )
    if stages := atlas.kind.describe_stages():
        print(f"It has stages, from {stages}")
    _report_accuracy(atlas, named, out)
    if len(tables) < len(inputs):
        error(f"{len(inputs) - len(tables)} of {len(inputs)} files failed and were left out.")
        return 1
    return 0


def _report_accuracy(atlas: "engine.Atlas", tables: dict[Path, Table], out: Path) -> None:
    if atlas.accuracy is not None:
        print(
            f"Held-out accuracy: {atlas.accuracy:.1%} of the names in animals that it had not seen"
        )
    elif atlas.kind.names_one_roi:
        print("Held-out accuracy: not known, since that takes at least two recordings")
    report(out, Outcome(warnings=engine.weak_atlas_notices(atlas.accuracy)))
    for place, share in pipeline.misnamed(atlas, [*tables.values()]).items():
        warn(
            f"{[*tables][place]}: this animal looks misnamed: {share:.0%} of its names disagree "
            "with the others, and were not trusted. Check them, or leave the file out."
        )


def _read_all(inputs: list[Input], registered: bool, staged: bool) -> dict[Path, Table]:
    tables = {}

    def read(source: Input) -> Outcome:
        table = source.read(for_registration=not registered)
        tables[source.path] = table.frame_by_frame() if staged else table
        return Outcome(warnings=tables[source.path].notices)

    with progress_bar("Reading") as progress:
        for done, source in enumerate(inputs, start=1):
            report(source.path, attempt(read, source))
            progress(done, len(inputs))
    return tables


def _of_one_dimension(tables: dict[Path, Table]) -> dict[Path, Table]:
    counts = Counter(pipeline.count_axes(table.rois) for table in tables.values())
    usual = max(counts, key=lambda n_axes: (counts[n_axes], n_axes), default=3)
    odd = [path for path, table in tables.items() if pipeline.count_axes(table.rois) != usual]
    for path in odd:
        error(f"{path}: this file is not {usual}D, as most of the others are. Check its z column.")
    return {path: table for path, table in tables.items() if path not in odd}


def _with_names(tables: dict[Path, Table], naming: str, shared_names: bool) -> dict[Path, Table]:
    named = {}
    for path, table in tables.items():
        reading = reading_of(table, None, None, naming, shared_names)
        report(path, Outcome(warnings=reading.notices))
        if any(claim.kind == "sure" for claim in reading.claims):
            named[path] = table
        else:
            warn(f"{path}: no ROI has a sure name of its own, so the file was left out.")
    if not named:
        raise UnusableRecording(
            "No file has a name to train on. Put names in a column called name; if many ROIs "
            "share each name, give --cell-types."
        )
    return named


def _warn_of_other_hands(tables: dict[Path, Table], given: str) -> None:
    for path, table in tables.items():
        hand = pipeline.infer_handedness(pipeline.animal_from(table, naming="celegans"))
        if hand not in (given, "unknown"):
            warn(
                f"{path}: by its names this head is {hand}-handed, not {given}. Leave "
                "--handedness out to have each file's read from its names."
            )


def _warn_of_typos(atlas: "engine.Atlas") -> None:
    if unknown := [cell for cell in atlas.cells if cell not in WORM_CELLS]:
        warn(f"These are not names of C. elegans cells, and may be typos: {listing(unknown)}.")
