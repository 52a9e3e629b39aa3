"""The functions of the notebook API."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Final, Literal, cast

from eutely import engine, formats, images, pipeline
from eutely.engine import (
    Cost,
    Handedness,
    Intensity,
    LabelOptions,
    Marginals,
    Model,
    Progress,
    Registration,
    Search,
    TrainOptions,
)
from eutely.engine.features import canonical_features
from eutely.formats import BadOption, ReadOptions, Table
from eutely.formats.options import VoxelSize
from eutely.pipeline import workflow

from .result import Result

FilePath = str | os.PathLike[str]
SHARED: Final = "shared"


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
    """Reads a recording's ROIs.

    Parameters
    ----------
    data
        A file in any format, a data frame, a dict of columns, or an (n, 2 or 3) array of x, y, z.
    names
        The names of an array's or a data frame's rows.
    voxel_size
        Microns in x, y and z, for coordinates whose unit the file does not state.
    columns
        How to read unknown headers, as in `{"left": "x"}`. An empty name ignores the column.
    channels
        Renames channels, as in `{"1": "red"}`. An empty name drops the channel.
    image
        The stack in which to measure the colours of a file's points.
    sheet
        The sheet of a workbook.
    encoding, decimal
        A text file's encoding and decimal mark, if they are not recognised.
    recording
        Which animal, of a table that holds several.

    Returns
    -------
    Table
        What was assumed is in its `notices`.

    Examples
    --------
    >>> eutely.read([[0, 0, 0], [4, 1, 2]], names=["AVAL", ""]).names
    ('AVAL', '')
    """
    options = ReadOptions(
        _size(voxel_size), columns or {}, channels or {}, encoding, decimal, sheet, recording
    )
    return pipeline.table_of(workflow.open_recording(data, options, names=names, image=image))


def detect(
    stack: FilePath,
    *,
    diameter: float = images.DIAMETER,
    threshold: float = images.THRESHOLD,
    voxel_size: Sequence[float] | None = None,
    channels: Mapping[str, str] | None = None,
    scene: int | None = None,
    time: int | None = None,
    axes: str | None = None,
    register: bool = True,
) -> Table:
    """Finds the nuclei in a stack.

    Parameters
    ----------
    stack
        A microscope's file, or a folder of one stack's slices or channels.
    diameter
        Of the usual nucleus, in microns.
    threshold
        The least score of a nucleus. A lower one finds dimmer nuclei.
    voxel_size
        Microns in x, y and z, in place of what the file says.
    channels
        Names the channels, as in `{"4": "red", "2": "green", "1": "blue"}`.
    scene, time
        Which of several, from 1.
    axes
        Their order, such as "ZYXC", if a TIFF does not state it.
    register
        Shift channels that lie apart onto each other.

    Returns
    -------
    Table
        Each nucleus's position in microns, with its colours and size.

    Examples
    --------
    >>> nuclei = eutely.detect(eutely.example("synthetic-head.tif"))
    >>> nuclei.unit, len(nuclei) > 100
    ('µm', True)
    """
    options = ReadOptions(_size(voxel_size), channels=channels or {})
    chosen = images.StackOptions(diameter, threshold, scene, time, axes, register)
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
    """Fits an atlas to partly named recordings.

    Parameters
    ----------
    recordings
        Each is anything that `read` takes or gives.
    model
        "uv", "cmv" or "fmv": a variance for each value, a covariance for each cell, or one over
        all cells.
    features
        Those to use, such as "position" and "color". The default is what the recordings have.
    handedness
        "right", "left" or "unknown": one for all, or one for each recording.
    weights
        How much each recording counts.
    registered
        The recordings are already in one frame.
    naming
        "celegans" if the names are a worm's cells. The default is guessed from them.
    cell_types
        Many ROIs of a recording share a name.
    intensity
        How intensities are made comparable between recordings, as `eutely train --intensity`.
    smooth_prior
        Neighbouring cells are expected to move together.
    stages
        Each recording is one developing animal, with a `frame` column.

    Returns
    -------
    Atlas
        For `label` and `save_atlas`.

    Examples
    --------
    >>> random = np.random.default_rng(0)
    >>> places, cells = random.uniform(0, 50, (12, 3)), list("ABCDEFGHIJKL")
    >>> animals = [eutely.read(random.normal(places, 0.5), names=cells) for _ in range(4)]
    >>> len(eutely.train(animals, handedness="right").cells)
    12
    """
    tables = [read(recording) for recording in _several(recordings)]
    tables = [table.frame_by_frame() if stages else table for table in tables]
    for each in (handedness, weights):
        if each is not None and not isinstance(each, str) and len(each) != len(tables):
            raise BadOption("Give one handedness and one weight for each recording.")
    _warn(notice for table in tables for notice in table.notices)
    options = TrainOptions(
        model=model,
        features=_features(features),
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
    threshold: float = images.THRESHOLD,
    axes: str | None = None,
    register: bool = True,
    columns: Mapping[str, str] | None = None,
    features: Sequence[str] | None = None,
    usual_handedness: Handedness = "unknown",
    progress: Progress | None = None,
) -> Result:
    """Names a recording's ROIs.

    Parameters
    ----------
    recording
        Anything that `read` takes or gives. Given a stack itself, and not its table, the atlas
        also settles which channels are its colours, and looks for missed cells.
    atlas
        An atlas, its file, a built-in one's name, or "auto" for the built-in one that fits best.
        The default is the NeuroPAL head.
    handedness
        "right", "left" or "unknown". `label_batch` estimates one from several recordings.
    usual_handedness
        The microscope's: a default for an unknown hand, which the cells may overrule.
    ignore_names
        Do not take the recording's own names as anchors.
    features
        Use only these of the atlas's, such as `["position"]`.
    registered
        The recording is already in the atlas's frame.
    registration, cost, search, marginals, seed
        The method, as the flags of `eutely label` with these names.
    image, voxel_size, columns, channels
        As for `read`.
    diameter, threshold, scene, time, axes, register
        As for `detect`.
    progress
        Is called with what is done and the total, and may raise to cancel.

    Returns
    -------
    Result
        A name and a probability for each ROI.

    Examples
    --------
    >>> head = eutely.label(eutely.example(), "auto", handedness="right")
    >>> head.choice.name, "AVAL" in head.names
    ('neuropal-head', True)
    """
    if handedness == SHARED:
        raise BadOption("A shared hand takes several recordings: give them to `label_batch`.")
    atlases = workflow.open_atlases(atlas, _features(features))
    options = LabelOptions("none" if registered else registration, cost, search, marginals, seed)
    opened = workflow.open_recording(
        recording,
        ReadOptions(_size(voxel_size), columns or {}, channels or {}),
        images.StackOptions(diameter, threshold, scene, time, axes, register),
        image=image,
        progress=progress,
    )
    settings = workflow.Settings(handedness, usual_handedness, ignore_names, options)
    done = workflow.choose_and_label(opened, atlases, settings, progress)
    _warn(doubts := done.warnings)
    annotation = done.annotation
    classes = annotation.atlas is not None and pipeline.has_classes(annotation.atlas)
    found = (annotation, done.choice, done.vote, done.other_part)
    return Result(annotation.table, done.labeling, doubts, classes, *found)


def label_batch(
    recordings: Iterable[Any],
    atlas: "engine.Atlas | FilePath | None" = None,
    *,
    handedness: Handedness | Literal["shared"] = SHARED,
    **options: Any,
) -> list[Result]:
    """Names several recordings of one microscope, whose hand is estimated from them together.

    Parameters
    ----------
    recordings
        Each is anything that `label` takes.
    atlas, **options
        As for `label`.
    handedness
        "shared", or else as for `label`.

    Returns
    -------
    list of Result
        One for each recording. A recording that seems to have the other hand gets a warning.

    Examples
    --------
    >>> heads = [eutely.example("synthetic-head.csv"), eutely.example("synthetic-head-named.csv")]
    >>> len(eutely.label_batch(heads))
    2
    """
    recordings = _several(recordings)
    if not pipeline.is_auto(atlas):  # opened once
        opened = workflow.open_atlases(atlas, _features(options.pop("features", None)))
        atlas = cast(engine.Atlas, opened)
    if handedness != "shared":
        return [label(each, atlas, handedness=handedness, **options) for each in recordings]
    with warnings.catch_warnings(action="ignore", category=EutelyWarning):
        votes = [cast(workflow.Vote, label(each, atlas, **options)._vote) for each in recordings]
    shared, hands = workflow.share_hand(votes)
    _warn([workflow.NO_SHARED_HAND] if shared.handedness == "unknown" and votes else ())
    results = []
    for recording, hand in zip(recordings, hands, strict=True):
        own: dict[str, Any] = options | {"usual_handedness": hand.usual_handedness}
        result = label(recording, atlas, handedness=hand.handedness, **own)
        _warn(hand.notices)
        results.append(replace(result, warnings=(*hand.notices, *result.warnings)))
    return results


def atlases() -> dict[str, pipeline.Builtin]:
    """Lists the built-in atlases.

    Returns
    -------
    dict
        By name, each one's `title`, `description`, `limits`, `licence` and `credit`.

    Examples
    --------
    >>> eutely.atlases()["neuropal-head"].title
    'NeuroPAL head'
    """
    return dict(pipeline.BUILTINS)


def example(name: str = "synthetic-head.csv") -> Path:
    """Finds one of the made-up recordings that come with Eutely.

    Parameters
    ----------
    name
        The file's name. "synthetic-head.tif" is a stack, and a wrong name lists the others.

    Returns
    -------
    Path

    Examples
    --------
    >>> eutely.read(eutely.example("synthetic-head-named.csv")).channels
    ('red', 'green', 'blue')
    """
    folder = pipeline.BUILTINS[pipeline.DEFAULT_ATLAS].example_path.parent
    names = sorted(path.name for path in folder.iterdir())
    if name not in names:
        raise BadOption(f"There is no example {name!r}. Choose from {', '.join(names)}.")
    return folder / name


def load_atlas(path: FilePath | None = None) -> "engine.Atlas":
    """Opens an atlas.

    Parameters
    ----------
    path
        An atlas file, or a built-in atlas's name. The default is "neuropal-head".

    Returns
    -------
    Atlas

    Examples
    --------
    >>> "AVAL" in eutely.load_atlas("neuropal-head").cells
    True
    """
    return pipeline.builtin_atlas() if path is None else pipeline.load_atlas(path)


def save_atlas(atlas: "engine.Atlas", path: FilePath) -> None:
    """Writes an atlas, for `load_atlas`, for `eutely label --atlas`, or to start one on a site.

    Parameters
    ----------
    atlas
        From `train` or `load_atlas`.
    path
        The file to write, usually ending in ".npz". One that exists is replaced.

    Examples
    --------
    >>> eutely.save_atlas(eutely.load_atlas(), "head.npz")
    >>> eutely.load_atlas("head.npz").cells == eutely.load_atlas().cells
    True
    """
    Path(path).write_bytes(engine.atlas_to_bytes(atlas))


def _several(recordings: Any) -> list[Any]:
    is_one = isinstance(recordings, str | os.PathLike | Table | Mapping)
    return [recordings] if is_one or hasattr(recordings, "columns") else list(recordings)


def _features(features: Sequence[str] | None) -> tuple[str, ...] | None:
    chosen = features.replace(",", " ").split() if isinstance(features, str) else features
    return None if chosen is None else canonical_features(chosen)


def _size(voxel_size: Sequence[float] | None) -> VoxelSize | None:
    return None if voxel_size is None else formats.parse_voxel_size([*voxel_size])


def _warn(doubts: Iterable[str]) -> None:
    for doubt in dict.fromkeys(doubts):
        warnings.warn(doubt, EutelyWarning, stacklevel=3)
