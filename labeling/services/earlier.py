"""Released services that the site no longer uses. `eutely.moved.table` leads their names here."""

from dataclasses import dataclass, replace
from typing import Any

from django.core.files import File

from eutely import pipeline
from eutely.engine import Atlas, Claim
from eutely.formats import Image, ReadOptions, read_image
from eutely.images import StackOptions
from labeling.exceptions import NotFound
from labeling.models import Recording

from . import tables, uploads
from .files import Stage
from .loading import load_bytes
from .names import annotation_of, answers_of
from .rois import rois_of


@dataclass(frozen=True)
class Names:
    """An entry per ROI in each tuple but `notices`."""

    claims: tuple[Claim, ...]
    anchors: tuple[Claim, ...]  # what people said: the claims without the model's
    origins: tuple[str, ...]  # empty where the ROI is unnamed
    probabilities: tuple[float | None, ...]  # the model's, when a name was accepted
    notices: tuple[str, ...]


def names_of(recording: Recording, atlas: Atlas | None = None) -> Names:
    now = annotation_of(recording)
    if atlas is not None:
        answers, hidden = answers_of(recording), recording.ignore_names
        now = pipeline.annotate(now.table, atlas, answers=answers, ignore_names=hidden)
    said = zip(now.claims, now.claim_origins, strict=True)
    anchors = tuple(Claim() if origin == "model" else claim for claim, origin in said)
    places, accepted = rois_of(recording).places, dict[int, float | None]()
    for row in recording.names.filter(roi__in=places):
        accepted[places[row.roi]] = row.probability
    chances = tuple(accepted.get(roi) for roi in range(len(now)))
    return Names(now.claims, anchors, now.claim_origins, chances, now.notices)


def said_by_people(recording: Recording) -> list[str | Claim]:
    table = rois_of(recording).table
    return pipeline.said_by_people(table, answers_of(recording), recording.ignore_names)


def load_image(recording: Recording) -> Image:
    if not recording.image:
        raise NotFound("This recording has no image.")
    return read_image(load_bytes(str(recording.image), recording.image_checksum))


def check_image(image: "File[Any]") -> None:
    uploads.describe_image(image, StackOptions())


def measured_with(stage: Stage, recording: Recording, image: "File[Any]") -> dict[str, Any]:
    options = replace(ReadOptions.from_json(recording.read_options), channels={})
    return tables.table_fields(stage, tables.read_stored(recording, options, image), options)
