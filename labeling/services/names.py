"""A recording's ROIs and names as they stand, for viewer, lists, downloads, API and submissions."""

from collections.abc import Iterable
from functools import singledispatch
from typing import cast

from eutely.engine import Claim, ClaimKind
from eutely.moved.paths import moved_names
from eutely.pipeline import Annotation, Answer, ImplausibleName, annotate
from labeling.models import Recording, RoiName

from .loading import load_atlas
from .rois import PresentRois, labeling_for, rois_of


@singledispatch
def annotation_of(recording: Recording) -> Annotation:
    """The file, the edits and answers made on the site, and the current run, put together.

    Its `table` has the ROIs: nothing that shows, writes or offers them reads the stored one.
    """
    run, context, rois = recording.current_run, recording.context, rois_of(recording)
    version = run.version if run else context.current_version
    doubts = run.implausible if run else None
    return annotate(
        rois.table,
        load_atlas(version) if version else None,
        labeling_for(run, rois.slots) if run else None,
        answers=answers_of(recording, rois),
        ignore_names=recording.ignore_names,
        implausible=(
            ImplausibleName(**each | {"roi": rois.places[each["roi"]]})
            for each in doubts or ()
            if each["roi"] in rois.places
        ),
        naming=context.naming,
        shared_names=context.shared_names,
    )


def answers_of(recording: Recording, rois: PresentRois | None = None) -> dict[int, Answer]:
    """By each ROI's place."""
    places = (rois or rois_of(recording)).places
    return {
        places[row.roi]: Answer(
            Claim(cast(ClaimKind, row.kind), tuple(row.cells)), row.origin, row.disputed
        )
        for row in names_given(recording)
        if row.roi in places
    }


@singledispatch
def names_given(recording: Recording) -> Iterable[RoiName]:
    return recording.names.all()


__getattr__ = moved_names(__name__)
