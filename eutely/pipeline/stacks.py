"""Labeling a stack: the atlas settles which channels are its colours, and where to look again."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np

from eutely import engine, formats, images
from eutely.engine import (
    Flags,
    Handedness,
    Labeling,
    LabelOptions,
    Notice,
    Progress,
    UnusableRecording,
)
from eutely.engine.progress import part_of
from eutely.formats import RawStack, ReadOptions, Table
from eutely.formats.limits import FEWEST_ROIS
from eutely.formats.source import Source
from eutely.images import ROLES, Detected, Measured, Roles, StackCode, StackOptions

from .annotation import Annotation, annotate
from .movies import Linked, link_movie
from .runs import label_and_annotate, label_table

Opened = Table | Measured | Detected | Linked  # a file, with its stack or its movie
FromStack = TypeVar("FromStack", Measured, Detected)

COLOURS = frozenset(ROLES[:3])
MOST_READINGS = 20  # of the channels, each of which costs a labeling: any three of six
# Times the atlas's variance of colours. Rightly read heads reach 1.35, and misread ones pass 1.6.
POOR_COLOURS = 1.4
OVERRULING = 20.0  # nats of evidence, by which a reading must beat the one that the file states
MISSING = 0.2  # the probability that no ROI is the cell, from which it is looked for
WHERE_EXPECTED = 16.0  # squared deviations, within which 99.9% of cells lie


def read_recording(
    source: Source,
    options: ReadOptions | None = None,
    stack: StackOptions | None = None,
    *,
    image: Source | None = None,
    fewest_rois: int = FEWEST_ROIS,
    progress: Progress | None = None,
) -> Opened:
    """Any file: a table as it is, ROIs measured in their `image`, or a stack's nuclei."""
    if image is not None:
        return images.read_with_stack(source, image, options, stack, fewest_rois=fewest_rois)
    if not images.is_stack(source):
        with suppress(RawStack):
            return formats.read(source, options, fewest_rois=fewest_rois)
    return images.detect_in_file(source, options, stack, progress)


def table_of(opened: Opened) -> Table:
    return opened if isinstance(opened, Table) else opened.table


def with_tracks(opened: Opened, progress: Progress | None = None) -> Opened:
    """A movie without track numbers is linked. If it cannot be, its first frame must do."""
    if isinstance(opened, Table) and opened.movie is not None:
        with suppress(UnusableRecording):
            return link_movie(opened.movie, progress)
    return opened


def label_recording(
    opened: Opened,
    atlas: "engine.Atlas",
    *,
    ignore_names: bool = False,
    handedness: Handedness = "unknown",
    usual_handedness: Handedness = "unknown",
    options: LabelOptions | None = None,
    progress: Progress | None = None,
    appraisal: "engine.Appraisal | None" = None,
) -> tuple[Opened, Annotation]:
    """`label_and_annotate` for what `read_recording` gives, with that as it stands in the end."""
    if not atlas.kind.reads_frames:
        opened = with_tracks(opened, progress)
    elif isinstance(opened, Table):
        opened = opened.frame_by_frame()
    if isinstance(opened, Detected):
        opened, labeling = label_stack(
            opened,
            atlas,
            handedness=handedness,
            usual_handedness=usual_handedness,
            options=options,
            progress=progress,
            appraisal=appraisal,
        )
        return opened, annotate(opened.table, atlas, labeling)

    def label(opened: Opened) -> Annotation:
        return label_and_annotate(
            table_of(opened),
            atlas,
            ignore_names=ignore_names,
            handedness=handedness,
            usual_handedness=usual_handedness,
            options=options,
            progress=progress,
            appraisal=appraisal,
        )

    if not isinstance(opened, Measured):
        return opened, label(opened)
    opened = settle_roles(opened, atlas, handedness=handedness)
    annotation = label(opened)
    assert annotation.labeling is not None
    better = overrule_roles(opened, atlas, annotation.labeling, handedness)
    return (better, label(better)) if better else (opened, annotation)


def label_stack(
    detected: Detected,
    atlas: "engine.Atlas",
    *,
    handedness: Handedness = "unknown",
    usual_handedness: Handedness = "unknown",
    options: LabelOptions | None = None,
    progress: Progress | None = None,
    appraisal: "engine.Appraisal | None" = None,
) -> tuple[Detected, Labeling]:
    """The nuclei as they stand in the end, and the labeling of their table.

    `handedness` is this stack's, with its slices as they lie in the file. `usual_handedness` is
    that of its microscope's stacks with a positive z step.
    """

    def label(detected: Detected, start: float, end: float) -> Labeling:
        return label_table(
            for_atlas(detected.table, atlas),
            atlas,
            handedness=handedness,
            usual_handedness=detected.volume.info.handedness(usual_handedness),
            options=options,
            progress=part_of(progress, start, end),
            appraisal=appraisal,
        )

    settling = part_of(progress, 0, 0.4)
    detected = settle_roles(detected, atlas, handedness=handedness, progress=settling)
    labeling = label(detected, 0.4, 0.7)
    if better := overrule_roles(detected, atlas, labeling, handedness):
        detected, labeling = better, label(better, 0.7, 0.7)
    if (more := second_look(detected, labeling)).any():
        detected = replace(detected, kept=detected.kept | more)
        labeling = label(detected, 0.7, 1)
    part_of(progress)(1, 1)
    return detected, labeling


def settle_roles(
    measured: FromStack,
    atlas: "engine.Atlas",
    *,
    handedness: Handedness = "unknown",
    progress: Progress | None = None,
) -> FromStack:
    """If the atlas uses colours that no channel is known to be, those that fit it best."""
    if set(measured.table.channels) >= COLOURS or not set(atlas.space.channels) >= COLOURS:
        return measured
    readings = images.possible_roles(measured.channels, measured.roles)
    if not 0 < len(readings) <= MOST_READINGS:
        return measured
    best = _best_reading(measured, readings, atlas, handedness, progress)[0]
    cause = "The file does not say which channels are red, green and blue."
    return measured.with_roles(best, (_guess_notice(cause, best),))


def overrule_roles(
    measured: FromStack, atlas: "engine.Atlas", labeling: Labeling, handedness: Handedness
) -> FromStack | None:
    """Dyes and lasers are a hint. A clearly better reading, if they gave a poor one or none."""
    said = measured.said
    noise = labeling.resume_state.noise if labeling.resume_state else {}
    is_sound = "color" in labeling.features and not labeling.channels
    is_sound = is_sound and noise.get("color", np.inf) <= POOR_COLOURS
    if is_sound or said is None or set(said) >= COLOURS or not set(atlas.space.channels) >= COLOURS:
        return None
    readings = images.possible_roles((images.Channel(),) * len(said), said)
    were_tried = readings == images.possible_roles(measured.channels, said)
    if not 0 < len(readings) <= MOST_READINGS or (were_tried and len(readings) > 1):
        return None
    best, evidence = _best_reading(measured, readings, atlas, handedness)
    stated = label_table(measured.table, atlas, names=(), handedness=handedness)
    if evidence < _evidence(stated) + OVERRULING:
        best = _ordered(measured.roles, stated)
    if best == measured.roles:
        return None
    cause = "The channels' names and lasers do not give colours that fit the atlas."
    return measured.with_roles(best, (_guess_notice(cause, best),))


def _best_reading(
    measured: FromStack,
    readings: Sequence[Roles],
    atlas: "engine.Atlas",
    handedness: Handedness,
    progress: Progress | None = None,
) -> tuple[Roles, float]:
    tried = []
    for roles in readings:
        table = measured.with_roles(roles).table
        labeling = label_table(table, atlas, names=(), handedness=handedness)
        tried.append((_ordered(roles, labeling), _evidence(labeling)))
        part_of(progress)(len(tried), len(readings))
    return max(tried, key=lambda each: each[1])


def _ordered(roles: Roles, labeling: Labeling) -> Roles:
    truly = {column: channel for channel, column in labeling.channels.items()}
    return tuple(truly.get(role, role) for role in roles)


def _evidence(labeling: Labeling) -> float:
    return labeling.diagnostics["evidence_per_roi"] * labeling.diagnostics["believed_rois"]


def second_look(detected: Detected, labeling: Labeling) -> Flags:
    """The candidates below the threshold that lie where a cell that may be missing is expected."""
    if engine.Code.POOR_FIT in labeling.warning_codes:
        return np.zeros_like(detected.kept)  # the atlas does not know where to look
    missing = 1 - labeling.probabilities.sum(axis=0) >= MISSING
    places = detected.candidates.positions[:, : labeling.cell_positions.shape[1]]
    near = np.zeros_like(detected.kept)
    for place, spread in zip(
        labeling.cell_positions[missing], labeling.cell_covariances[missing], strict=True
    ):
        offsets = places - place
        near |= (offsets @ np.linalg.inv(spread) * offsets).sum(axis=1) < WHERE_EXPECTED
    return near & ~detected.kept


def for_atlas(table: Table, atlas: "engine.Atlas") -> Table:
    """A detector measures all that it can, so what the atlas does not use deserves no warning."""
    used = {column for encoder in atlas.space.encoders for column in encoder.columns}
    columns = {name: values for name, values in table.rois.columns.items() if name in used}
    return replace(table, rois=replace(table.rois, columns=columns))


def _guess_notice(cause: str, roles: Roles) -> Notice:
    taken = ", ".join(f"{roles.index(role) + 1}={role}" for role in ROLES[:3])
    text = f"{cause} Each choice was tried, and the best fit was taken: {taken}."
    return Notice(StackCode.CHANNELS_GUESSED, text)
