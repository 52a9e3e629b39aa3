"""A submission as the viewer shows it."""

from contextlib import suppress
from dataclasses import replace

from eutely.pipeline import Annotation, ImplausibleName
from labeling.access import Visitor, visible_contexts
from labeling.exceptions import FileDamaged
from labeling.services.loading import load_atlas, load_stored_labeling
from labeling.viewer.sources import ViewedRecording

from .access import get_submission
from .services.contributions import frozen, table_of


def open_submission(user: Visitor, key: str) -> ViewedRecording:
    submission = get_submission(user, key)
    copy, report = frozen(submission), getattr(submission, "report", None)
    version, labeling, implausible = submission.context.current_version, None, []
    # A contributor who has left a private context keeps their names, but not its atlas.
    if not visible_contexts(user).filter(pk=submission.context_id).exists():
        version = None
    elif report and report.version and report.file:
        version = report.version
        with suppress(FileDamaged):  # the submission must still open
            labeling = load_stored_labeling(report.file.name, report.checksum, report.size)
        implausible = [
            ImplausibleName(**{key: value for key, value in name.items() if key != "roi_id"})
            for name in report.implausible
        ]
    table = table_of(submission)
    annotation = Annotation(
        replace(table, rois=copy.rois, model_names=("",) * len(table)),
        copy.claims,
        copy.origins,
        load_atlas(version) if version else None,
        labeling,
        blind=True,
        implausible=tuple(implausible),
    )
    return ViewedRecording(annotation, title=submission.title)
