"""What lists say of a recording. It is a copy of its annotation's, kept on its current run."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from eutely.engine import SURE_OF_HAND, Code, code_of
from eutely.formats import mirror_name
from eutely.pipeline import Annotation
from labeling.exceptions import FileDamaged
from labeling.models import HandSource, Origin, Recording, Run
from labeling.proofreading.order import asking_order, expected_wrong
from labeling.proofreading.wanted import wanted_of

from .names import annotation_of


def bring_up_to_date(recordings: Iterable[Recording]) -> None:
    """Renews the summaries that an edit has outdated, or that an earlier release never made."""
    for recording in recordings:
        run = recording.current_run
        if run and (run.summary_revision != recording.revision or run.open_count is None):
            with suppress(FileDamaged):  # its own page says so; the list must still open
                _summarise(recording, run)


def hand_source(recording: Recording, annotation: Annotation) -> HandSource | None:
    """Why the result on show has its handedness; None where the atlas has no left and right."""
    run, labeling, atlas = recording.current_run, annotation.labeling, annotation.atlas
    if run is None or labeling is None or atlas is None:
        return None
    if not atlas.handed or annotation.shared_names or labeling.handedness == "unknown":
        return None
    if Code.HAND_OVERRULED in labeling.warning_codes:
        return HandSource.NAMES
    if run.handedness != "unknown":
        return HandSource.BATCH if recording.has_batch_hand else HandSource.STATED
    if labeling.handedness_probability >= SURE_OF_HAND and _names_tell_sides(annotation):
        return HandSource.NAMES
    usual = labeling.handedness == recording.usual_handedness
    if usual and recording.has_batch_hand:
        return HandSource.BATCH
    return HandSource.REMEMBERED if usual else HandSource.CELLS


def _names_tell_sides(annotation: Annotation) -> bool:
    """Only the file's own do: an answer is given with the model's sides in view."""
    in_file = np.array(annotation.claim_origins) == Origin.UPLOADED
    anchors = (annotation.by_people & in_file & (annotation.cells >= 0)).nonzero()[0]
    sided = [roi for roi in anchors if mirror_name(annotation.names[roi]) != annotation.names[roi]]
    return bool(2 * annotation.doubted[sided].sum() < len(sided))


def _summarise(recording: Recording, run: Run) -> None:
    annotation = annotation_of(recording)
    assert annotation.labeling is not None
    answered = annotation.decided & ~annotation.doubted & ~annotation.dismissed
    wanted = wanted_of(recording, annotation)
    summary = {
        "summary_revision": recording.revision,
        "confident_count": int(annotation.confident.sum()),
        "doubted_count": len(annotation.implausible),
        "answered_count": int(answered.sum()),
        "open_count": len(asking_order(annotation, wanted=wanted)),
        "expected_wrong": expected_wrong(annotation, wanted),
        "warnings": list(annotation.warnings),
        "warning_codes": list(map(code_of, annotation.warnings)),
        "labeled_handedness": annotation.labeling.handedness,
        "handedness_source": hand_source(recording, annotation) or "",
    }
    Run.objects.filter(pk=run.pk).update(**summary)
    for field, value in summary.items():
        setattr(run, field, value)
