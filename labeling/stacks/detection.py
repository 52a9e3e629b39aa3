"""The job that finds a stack's nuclei and names them."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

import numpy as np
from django.db import transaction

from eutely import images
from eutely.engine import Handedness, Labeling, LabelOptions, UnusableRecording
from eutely.formats import Limits, ReadOptions, Table
from eutely.images import Detected, Nuclei
from eutely.pipeline import label_stack
from labeling.jobs.registry import Progress
from labeling.models import AtlasVersion, Recording
from labeling.services import choosing, runs
from labeling.services.files import discard, staged_files
from labeling.services.loading import load_atlas, load_table, load_volume, opened
from labeling.services.rois import SCORE
from labeling.services.tables import table_fields

from . import intake

FINDING_SHARE = 0.7  # of the progress bar; naming takes the rest


def detect_and_label(
    recording: Recording, version: AtlasVersion | None, progress: Progress
) -> None:
    options, stack = ReadOptions.from_json(recording.read_options), intake.options_of(recording)
    progress(0, "Reading the stack")
    with opened(str(recording.file), recording.checksum) as file:
        detected = images.detect_in_file(
            file,
            options,
            stack,
            lambda done, total: progress(FINDING_SHARE * done / max(total, 1), "Finding nuclei"),
        )
    labeling: Labeling | None = None
    if version is not None:
        with suppress(UnusableRecording):
            version = choosing.version_for(recording, version, detected.table)
        # If naming fails, the nuclei are kept, and the labeling job then says why.
        detected, labeling = _named(recording, detected, version, progress)
    if detected.roles != intake.roles_of(recording.stack, options):
        if labeling is not None and labeling.channels:  # the roles were a guess, so mend it
            right = {held: colour for colour, held in labeling.channels.items()}
            detected = detected.with_roles(tuple(right.get(role, role) for role in detected.roles))
            labeling = None
        options = replace(options, channels=intake.as_mapping(detected.roles))
    table, edits = with_candidates(detected, stack.threshold)
    with staged_files() as stage:
        fields = table_fields(stage, table, options)
        fields |= {"roi_edits": edits, "roi_count": int(detected.kept.sum())}
        fields["stack"] = recording.stack | {"reference": detected.volume.reference}
        with transaction.atomic():
            unchanged = Recording.objects.filter(
                pk=recording.pk, table="", revision=recording.revision
            )
            if not unchanged.update(**fields):
                discard(fields["table"])
                return
    recording.refresh_from_db()
    if version is not None and labeling is not None:
        runs.save_run(recording, version, labeling, recording.revision)
    else:
        runs.enqueue_labeling(recording)


def with_candidates(detected: Detected, threshold: float) -> tuple[Table, dict[str, Any]]:
    """The table to store, and the `roi_edits` that leave of it the nuclei that were kept.

    The fainter candidates are in it, so that a lower threshold needs no second detection.
    """
    kept, most = detected.kept, Limits.from_environment().max_rois
    found, stored = detected.table, np.arange(len(kept)) < max(most, kept.nonzero()[0].max() + 1)
    every = replace(detected, kept=stored).table
    columns = {name: values.copy() for name, values in every.rois.columns.items()}
    for name, values in columns.items():  # light is shared out among the true ROIs only
        values[kept[stored]] = found.rois.columns.get(name, np.nan)
    columns[SCORE] = detected.candidates.scores[stored]
    table = replace(every, rois=replace(every.rois, columns=columns), notices=found.notices)
    return table, {"faint": np.flatnonzero(~kept[stored]).tolist(), "threshold": threshold}


def detected_again(recording: Recording) -> Iterator[Table]:
    """What the stored table may have been: the threshold may have been moved since."""
    options, stack = ReadOptions.from_json(recording.read_options), intake.options_of(recording)
    with opened(str(recording.file), recording.checksum) as file:
        detected = images.detect_in_file(file, options, stack)
    kept = ~np.isin(np.arange(len(detected.kept)), recording.roi_edits.get("faint", ()))
    for each in (replace(detected, kept=kept), detected):
        yield with_candidates(each, stack.threshold)[0]


def measured_again(recording: Recording, options: ReadOptions) -> Table:
    """The stored table with the same nuclei, for other channels or another voxel size."""
    old, volume = load_table(recording), load_volume(recording)
    volume = replace(volume, voxel_size=options.voxel_size or volume.voxel_size)
    step, n_axes = np.array(volume.voxel_size), old.rois.n_axes
    sizes = np.column_stack([old.rois.columns[f"size_{axis}"] for axis in "xyz"[:n_axes]])
    in_voxels = np.stack([old.file_positions, sizes / np.array(old.voxel_size)[:n_axes]])
    positions, sizes = np.pad(in_voxels, [(0, 0), (0, 0), (0, 3 - n_axes)]) * step
    nuclei, stack = Nuclei(positions, old.rois.columns[SCORE], sizes), intake.options_of(recording)
    kept = ~np.isin(np.arange(len(old)), recording.roi_edits["faint"])
    roles = intake.roles_of(recording.stack, options)
    detected = Detected(volume, stack.diameter, roles, nuclei, kept)
    return with_candidates(detected, stack.threshold)[0]


def _named(
    recording: Recording, detected: Detected, version: AtlasVersion, progress: Progress
) -> tuple[Detected, Labeling | None]:
    def report(done: float, total: float) -> None:
        share = FINDING_SHARE + (1 - FINDING_SHARE) * done / max(total, 1)
        progress(share, "Matching nuclei to the atlas")

    try:
        return label_stack(
            detected,
            load_atlas(version),
            handedness=cast(Handedness, recording.handedness),
            usual_handedness=cast(Handedness, recording.usual_handedness),
            options=LabelOptions(**recording.label_options),
            progress=report,
        )
    except UnusableRecording:
        return detected, None
