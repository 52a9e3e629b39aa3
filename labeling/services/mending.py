"""Making a damaged file again, from those that it was made of."""

import copy
import hashlib
import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction

from eutely.engine import EutelyError, labeling_to_bytes
from eutely.formats import table_to_bytes
from eutely.pipeline.builtin.registry import BUILTINS
from labeling.models import AtlasVersion, Recording, Run
from labeling.stacks import detection

from . import drafts, runs, tables
from .files import discard, staged_files
from .integrity import damaged, row_naming
from .rois import rois_of

logger = logging.getLogger(__name__)


def restore(name: str, checksum: str) -> bytes:
    """Only the very same bytes will do, since names and edits speak of a table's rows."""
    row, field = row_naming(name) or (None, "")
    try:
        data = next(d for d in _remade(row, field) if hashlib.sha256(d).hexdigest() == checksum)
    except (EutelyError, StopIteration) as failure:
        logger.error("%s is missing or damaged", name)
        raise damaged(name) from failure
    logger.warning("%s was damaged, and is made again", name)
    default_storage.delete(name)
    if (saved := default_storage.save(name, ContentFile(data))) != name:
        default_storage.delete(saved)  # another process was quicker
    return data


def _remade(row: Any, field: str) -> Iterator[bytes]:
    if isinstance(row, AtlasVersion) and row.context.slug in BUILTINS:
        yield BUILTINS[row.context.slug].path.read_bytes()
    elif isinstance(row, Recording) and field == "table":
        if row.is_stack:
            remade = detection.detected_again(row)
        else:
            remade = iter([tables.read_stored(row, drafts.options_of(row))])
        for table in remade:
            yield table_to_bytes(table)
            yield table_to_bytes(replace(table, notices=row.coded_notices))


def label_again(run: Run) -> None:
    """Gives the run a new file, from the ROIs and answers as they stand."""
    stored = Run.objects.select_related("recording", "version").filter(pk=run.pk).first()
    if stored is None:
        raise damaged(str(run.file))
    if stored.file.name == run.file.name:  # or another request has mended it
        logger.warning("%s is computed again", run.file.name)
        _replace_file(stored)
    run.refresh_from_db(fields=["file", "checksum", "size", "slots", "inputs", "summary_revision"])


def _replace_file(run: Run) -> None:
    recording = copy.copy(run.recording)
    recording.current_run = None  # so that nothing starts from the damaged one
    recording.handedness, recording.label_options = run.handedness, run.options
    labeling = runs.compute_labeling(recording, run.version)
    with staged_files() as stage, transaction.atomic():
        stored = stage.store("runs", labeling_to_bytes(labeling), ".npz")
        is_ours = Run.objects.filter(pk=run.pk, file=run.file.name).update(
            file=stored.name,
            checksum=stored.checksum,
            size=stored.size,
            slots=rois_of(recording).slots if recording.roi_edits else None,
            inputs=run.inputs if run.revision == recording.revision else "",
            summary_revision=None,
        )
        discard(str(run.file) if is_ours else stored.name)
