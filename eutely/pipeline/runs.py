"""Labeling a table."""

from collections.abc import Set
from dataclasses import replace
from typing import get_args, get_type_hints

from eutely import engine
from eutely.engine import Claim, Handedness, Labeling, LabelOptions, Progress, UnusableRecording
from eutely.formats import Limits, Table
from eutely.formats.naming.worm import WORM_CELLS

from .animals import Names, animal_from, channel_notices, name_notices
from .annotation import Annotation, annotate
from .plausibility import ImplausibleName, check_names, may_be_implausible

PAIRS_PER_ROW = 40  # probabilities that take the memory of one row of a table
METHOD_VALUES: dict[str, tuple[str, ...]] = {
    name: get_args(hint) for name, hint in get_type_hints(LabelOptions).items() if get_args(hint)
}


def label_table(
    table: Table,
    atlas: "engine.Atlas",
    *,
    names: Names = None,
    handedness: Handedness = "unknown",
    usual_handedness: Handedness = "unknown",
    options: LabelOptions | None = None,
    progress: Progress | None = None,
    resume: Labeling | None = None,
    appraisal: "engine.Appraisal | None" = None,
) -> Labeling:
    """`usual_handedness` is a default for an unknown hand, which the cells may overrule.

    `resume` is this atlas's run on the same table before some names changed, which saves time.
    So does the `appraisal` in the `Choice` of this atlas.
    """
    animal = animal_from(table, names, atlas=atlas, handedness=handedness)
    if table.frames is not None:
        _check_frames(table, atlas)
    if animal.rois.n_axes < atlas.n_axes:
        raise UnusableRecording(
            'The table has no column "z" that varies, but the atlas is 3D. Add it to the header '
            "line, with each ROI's depth, or choose a 2D atlas."
        )
    cells = set(atlas.cells)
    real = WORM_CELLS if atlas.options.naming == "celegans" else frozenset()
    claims = tuple(_within(claim, cells, real) for claim in animal.claims)
    animal = replace(animal, claims=claims, usual_handedness=usual_handedness)
    return engine.label(
        atlas, animal, options or LabelOptions(), progress, resume=resume, appraisal=appraisal
    )


def implausible_names(
    table: Table,
    atlas: "engine.Atlas",
    *,
    handedness: Handedness = "unknown",
    options: LabelOptions | None = None,
) -> tuple[ImplausibleName, ...]:
    """Those of the file's names that the atlas doubts. It costs at most one labeling."""
    animal = animal_from(table, atlas=atlas, handedness=handedness)
    # Every frame would cost a labeling of its own.
    if table.frames is not None or not may_be_implausible(atlas, animal):
        return ()
    quick = LabelOptions((options or LabelOptions()).registration)
    return check_names(atlas, animal, quick).implausible


def label_and_annotate(
    table: Table,
    atlas: "engine.Atlas",
    *,
    ignore_names: bool = False,
    handedness: Handedness = "unknown",
    usual_handedness: Handedness = "unknown",
    options: LabelOptions | None = None,
    progress: Progress | None = None,
    appraisal: "engine.Appraisal | None" = None,
) -> Annotation:
    """All that is done to a file on its own: name its ROIs, and check the names that it has."""
    names = () if ignore_names else None
    labeling = label_table(
        table,
        atlas,
        names=names,
        handedness=handedness,
        usual_handedness=usual_handedness,
        options=options,
        progress=progress,
        appraisal=appraisal,
    )
    if ignore_names:
        return annotate(table, atlas, labeling, ignore_names=True)
    doubts = implausible_names(table, atlas, handedness=handedness, options=options)
    return annotate(table, atlas, labeling, implausible=doubts)


def all_warnings(annotation: Annotation) -> tuple[str, ...]:
    """All that a user should know about a run: of the file, of its names and of the result."""
    table, atlas = annotation.table, annotation.atlas
    of_channels = channel_notices(table, atlas) if atlas else ()
    found = [*table.notices, *annotation.notices, *of_channels, *annotation.warnings]
    return tuple(dict.fromkeys(found))


def run_notices(
    table: Table, atlas: "engine.Atlas", labeling: Labeling, names: Names = None
) -> tuple[str, ...]:
    """`all_warnings` of a run that was given these names."""
    annotation = annotate(table, atlas, labeling)
    return all_warnings(replace(annotation, notices=name_notices(table, atlas, names)))


def method_choices(atlas: "engine.Atlas") -> dict[str, tuple[str, ...]]:
    """The values of each of the `LabelOptions` that work and differ with this atlas."""
    if not atlas.kind.names_one_roi:
        return {"registration": ("warp", "none"), "cost": METHOD_VALUES["cost"]}
    # An atlas that has learned how cells move together warps by that, and gets no second warp.
    idle = {"affine"} if atlas.at(0).prior.kernels else set()
    if len(atlas.cells) > engine.MAX_EXACT_CELLS:
        idle.add("exact")
    idle.add("propagation")  # which is what "auto" takes
    return {
        name: tuple(value for value in values if value not in idle)
        for name, values in METHOD_VALUES.items()
    }


def _check_frames(table: Table, atlas: "engine.Atlas") -> None:
    if not atlas.kind.reads_frames:
        raise UnusableRecording(
            "This recording is of a developing animal, frame by frame, but the atlas has no "
            "stages. Choose an atlas that has, or give one frame."
        )
    what = f"The frames have {len(table):,} ROIs in all, for {len(atlas.cells):,} cells"
    Limits.from_environment().check("max_rows", len(table) * len(atlas.cells) / PAIRS_PER_ROW, what)


def _within(claim: Claim, cells: Set[str], real: Set[str]) -> Claim:
    """A real cell that the atlas lacks is no atlas cell; any other name may be a typo."""
    kept = tuple(cell for cell in claim.cells if cell in cells)
    if kept == claim.cells:
        return claim
    if kept:
        return Claim(claim.kind, kept)
    return Claim("not_a_cell") if claim.kind == "sure" and claim.cells[0] in real else Claim()
