"""The functions of the notebook API."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from eutely import engine, formats, images, pipeline
from eutely.engine import (
    Cost,
    Handedness,
    Intensity,
    LabelOptions,
    Marginals,
    Model,
    Registration,
    Search,
    TrainOptions,
)
from eutely.engine.features import canonical_features
from eutely.formats import BadOption, ReadOptions, Table
from eutely.formats.frames import is_in_memory, read_in_memory
from eutely.formats.options import VoxelSize

from .result import Result

FilePath = str | os.PathLike[str]


class EutelyWarning(UserWarning):
    """Something was skipped or assumed, or a result is in doubt."""


def read(
    data: Any,
    *,
    names: Iterable[object] | None = None,
    voxel_size: Sequence[float] | None = None,
    columns: Mapping[str, str] | None = None,
    channels: Mapping[str, str] | None = None,
    image: FilePath | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    recording: str | None = None,
) -> Table:
    """A file in any format, a data frame, a dict of columns, or an (n, 2 or 3) array of x, y, z.

    `names` gives the names of an array's or a frame's rows. What was assumed is in `.notices`.
    `image` is the stack in which to measure a file's colours.
    `recording` chooses one animal of a table that holds several.
    """
    if isinstance(data, Table):
        return data
    options = ReadOptions(
        _size(voxel_size),
        columns or {},
        channels or {},
        encoding,
        decimal,
        sheet,
        recording=recording,
    )
    if is_in_memory(data):
        return read_in_memory(data, names, options)
    if names is not None:
        raise BadOption("A file brings its own names; `names` is for arrays and data frames.")
    return pipeline.table_of(pipeline.read_recording(data, options, image=image, fewest_rois=1))


def detect(
    stack: FilePath,
    *,
    diameter: float = images.DIAMETER,
    threshold: float = images.THRESHOLD,
    voxel_size: Sequence[float] | None = None,
    channels: Mapping[str, str] | None = None,
    scene: int | None = None,
    time: int | None = None,
) -> Table:
    """The nuclei in a microscope's file, in microns. `scene` and `time` count from 1."""
    options = ReadOptions(_size(voxel_size), channels=channels or {})
    chosen = images.StackOptions(diameter, threshold, scene, time)
    table = images.detect_in_file(stack, options, chosen).table
    _warn(table.notices)
    return table


def train(
    recordings: Iterable[Any],
    *,
    model: Model | None = None,
    features: Sequence[str] | None = None,
    handedness: Handedness | Sequence[Handedness] = "unknown",
    weights: Sequence[float] | None = None,
    registered: bool = False,
    naming: str | None = None,
    cell_types: bool = False,
    intensity: Intensity = "normalise",
    smooth_prior: bool = True,
    stages: bool = False,
) -> "engine.Atlas":
    """Fits an atlas to partly named recordings, each anything that `read` takes or gives.

    With `stages`, each is one developing animal, with a `frame` column.
    """
    if isinstance(recordings, str | os.PathLike | Table | Mapping) or hasattr(
        recordings, "columns"
    ):
        recordings = [recordings]
    tables = [read(recording) for recording in recordings]
    tables = [table.frame_by_frame() if stages else table for table in tables]
    for each in (handedness, weights):
        if each is not None and not isinstance(each, str) and len(each) != len(tables):
            raise BadOption("Give one handedness and one weight for each recording.")
    _warn(notice for table in tables for notice in table.notices)
    chosen = features.replace(",", " ").split() if isinstance(features, str) else features
    options = TrainOptions(
        model=model,
        features=None if chosen is None else canonical_features(chosen),
        intensity=intensity,
        registered=registered,
        smooth_prior=smooth_prior,
        shared_names=cell_types,
        staged=stages,
    )
    atlas = pipeline.train_tables(
        tables, options, naming=naming, handedness=handedness, weights=weights
    )
    if stages:  # where training may exchange an animal's names, or leave it out
        _warn(
            f"Recording {place + 1} looks misnamed: {share:.0%} of its names disagree with the "
            "others, and were not trusted. Check them, or leave it out."
            for place, share in pipeline.misnamed(atlas, tables).items()
        )
    return atlas


def label(
    recording: Any,
    atlas: "engine.Atlas | FilePath | None" = None,
    *,
    handedness: Handedness = "unknown",
    ignore_names: bool = False,
    registered: bool = False,
    registration: Registration = "warp",
    cost: Cost = "student",
    search: Search = "auto",
    marginals: Marginals = "auto",
    seed: int = 0,
    image: FilePath | None = None,
    voxel_size: Sequence[float] | None = None,
    channels: Mapping[str, str] | None = None,
    diameter: float = images.DIAMETER,
    scene: int | None = None,
    time: int | None = None,
) -> Result:
    """Names anything that `read` takes or gives. Without `atlas`, it is a NeuroPAL head.

    `atlas` may be a built-in one's name, or "auto" for the one that fits best: see `.choice`.
    The arguments from `image` on are those of `read` and `detect`. Given a stack itself, and not
    its table, the atlas also settles which channels are its colours and looks for missed cells.
    """
    if atlas is None or isinstance(atlas, str | os.PathLike):
        atlas = None if pipeline.is_auto(atlas) else load_atlas(atlas)
    options = LabelOptions("none" if registered else registration, cost, search, marginals, seed)
    opened: pipeline.Opened
    if isinstance(recording, Table) or is_in_memory(recording):
        if image is not None:
            raise BadOption("`image` is for points in a file. Save them as CSV first.")
        opened = read(recording, voxel_size=voxel_size, channels=channels)
    else:
        reading = ReadOptions(_size(voxel_size), channels=channels or {})
        stack = images.StackOptions(diameter, scene=scene, time=time)
        opened = pipeline.read_recording(recording, reading, stack, image=image, fewest_rois=1)
    choice = None
    if atlas is None:
        choice = pipeline.choose_atlas(
            pipeline.table_of(opened),
            ignore_names=ignore_names,
            handedness=handedness,
            options=options,
        )
        atlas = choice.atlas
    _, annotation = pipeline.label_recording(
        opened, atlas, ignore_names=ignore_names, handedness=handedness, options=options
    )
    assert annotation.labeling is not None
    doubts = (*(choice.warnings if choice else ()), *pipeline.all_warnings(annotation))
    _warn(doubts)
    classes = pipeline.has_classes(atlas)
    return Result(annotation.table, annotation.labeling, doubts, classes, annotation, choice)


def atlases() -> dict[str, pipeline.Builtin]:
    """The built-in atlases by name, each with its description, limits, licence and credit."""
    return dict(pipeline.BUILTINS)


def load_atlas(path: FilePath | None = None) -> "engine.Atlas":
    """An atlas file, or a built-in atlas by its name. The default is "neuropal-head"."""
    return pipeline.builtin_atlas() if path is None else pipeline.load_atlas(path)


def save_atlas(atlas: "engine.Atlas", path: FilePath) -> None:
    Path(path).write_bytes(engine.atlas_to_bytes(atlas))


def _size(voxel_size: Sequence[float] | None) -> VoxelSize | None:
    return None if voxel_size is None else formats.parse_voxel_size([*voxel_size])


def _warn(doubts: Iterable[str]) -> None:
    for doubt in dict.fromkeys(doubts):
        warnings.warn(doubt, EutelyWarning, stacklevel=3)
