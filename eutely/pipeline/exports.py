"""An annotation as files. The site, the command and notebooks all write these."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import IO, NamedTuple

from eutely import formats
from eutely.engine import Floats
from eutely.formats import BadOption
from eutely.formats.naming.origins import MODEL
from eutely.formats.source import Source
from eutely.formats.writers.results import Columns, columns_csv, label_columns

from .annotation import Annotation
from .atlases import has_classes


@dataclass(frozen=True, eq=False)
class Carried(Annotation):
    """Names that a match carried over. Their `origins` are the model's, so that a wrong match
    never anchors or trains; tables without positions, which cannot, show who gave them."""

    givers: tuple[str, ...] = ()


def givers_of(annotation: Annotation) -> tuple[str, ...]:
    return annotation.givers if isinstance(annotation, Carried) else annotation.origins


class NameColumns(NamedTuple):
    """In the order in which the writers take them."""

    names: Sequence[str]
    probabilities: Floats
    origins: Sequence[str]
    hints: Sequence[str]


def name_columns(annotation: Annotation, cutoff: float = 0) -> NameColumns:
    """A model's name whose probability is below `cutoff` is left out. A person's never is."""
    if not 0 <= cutoff <= 1:
        raise BadOption("The cut-off must be a probability from 0 to 1.")
    names, origins = list(annotation.names), list(annotation.origins)
    for roi, probability in enumerate(annotation.probabilities):
        if origins[roi] == MODEL and probability < cutoff:
            names[roi] = origins[roi] = ""
    return NameColumns(names, annotation.probabilities, origins, annotation.hints)


def labels_columns(annotation: Annotation, cutoff: float = 0, classes: bool = False) -> Columns:
    """Names with their candidates, origin and status: the table of `eutely label`."""
    ids, labeling = annotation.table.ids, annotation.labeling
    names, probabilities, origins, hints = name_columns(annotation, cutoff)
    columns: Columns = {"roi": ids, "name": names}
    if labeling is not None:
        classes = has_classes(annotation.atlas) if annotation.atlas else classes
        columns = label_columns(ids, labeling, classes=classes, names=names)
        columns["probability"] = probabilities
    statuses = [_status(annotation, roi, name) for roi, name in enumerate(names)]
    if annotation.table.frames is not None:
        columns["frame"] = annotation.table.frames
    givers = [
        origin and giver for origin, giver in zip(origins, givers_of(annotation), strict=True)
    ]
    columns |= {"origin": givers, "status": statuses}
    return columns | {"hint": hints} if any(hints) else columns


def labels_table(annotation: Annotation, cutoff: float = 0) -> bytes:
    return columns_csv(labels_columns(annotation, cutoff))


def named_table(annotation: Annotation, cutoff: float = 0) -> bytes:
    return formats.named_csv(annotation.table, *name_columns(annotation, cutoff))


def napari_points(annotation: Annotation, cutoff: float = 0) -> bytes:
    return formats.napari_csv(annotation.table, *name_columns(annotation, cutoff))


def vaa3d_markers(annotation: Annotation, cutoff: float = 0) -> bytes:
    return formats.vaa3d_marker(annotation.table, *name_columns(annotation, cutoff))


def write_nwb(annotation: Annotation, original: Source, copy: IO[bytes], cutoff: float = 0) -> None:
    formats.nwb_with_names(original, copy, *name_columns(annotation, cutoff))


def _status(annotation: Annotation, roi: int, written: str) -> str:
    if annotation.claims[roi].kind == "not_a_cell":
        return "not_a_cell"
    if not written:
        return "below_cutoff" if annotation.named[roi] else "unnamed"
    if annotation.origins[roi] != MODEL:
        return "doubted" if annotation.doubted[roi] else "named"
    return "accepted" if annotation.decided[roi] else "proposed"
