"""A recording's names as they stand, from a run or from a file that one wrote."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace

import numpy as np

from eutely import formats
from eutely.engine import Floats
from eutely.formats import BadOption, Limits, ReadOptions, Table
from eutely.formats.columns import AXES
from eutely.formats.kinds import kind_of
from eutely.formats.naming.origins import MODEL, UPLOADED
from eutely.formats.sheets.grid import read_grid
from eutely.formats.sheets.layouts import layout_of
from eutely.formats.sheets.sheet import Sheet
from eutely.formats.source import Source, opened
from eutely.formats.spreadsheet import restore_text

from ..annotation import Annotation, annotate
from ..exports import Carried, givers_of


@dataclass(frozen=True, eq=False, repr=False)
class RoiNames:
    """Each has an entry per ROI."""

    ids: tuple[str, ...]
    names: tuple[str, ...]
    probabilities: Floats  # of the name: 1 where a person gave it, NaN if not known or unnamed
    origins: tuple[str, ...]
    measurements: Mapping[str, Floats] = field(default_factory=dict)  # the position first
    annotation: Annotation | None = None  # with a run, it knows each name's rivals too
    is_carried: bool = False  # from another recording, by a match

    def __repr__(self) -> str:
        return f"<RoiNames: {sum(map(bool, self.names))} of {len(self.ids)} ROIs named>"

    @classmethod
    def of(cls, annotation: Annotation) -> "RoiNames":
        rois = annotation.rois
        chances = np.where(annotation.by_people, 1.0, annotation.probabilities)
        return cls(
            annotation.table.ids,
            annotation.names,
            np.where(annotation.named, chances, np.nan),
            givers_of(annotation),
            dict(zip(AXES, rois.positions.T, strict=False)) | dict(rois.columns),
            annotation,
            isinstance(annotation, Carried),
        )

    def from_cutoff(self, cutoff: float) -> "RoiNames":
        """Without the names that are less likely, or are the model's and of unknown probability."""
        if not 0 <= cutoff <= 1:
            raise BadOption("The cut-off must be a probability from 0 to 1.")
        unknown = np.where(np.array(self.origins) == MODEL, 0.0, 1.0)
        low = np.where(np.isnan(self.probabilities), unknown, self.probabilities) < cutoff
        return replace(
            self,
            names=tuple(np.where(low, "", self.names).tolist()),
            probabilities=np.where(low, np.nan, self.probabilities),
            origins=tuple(np.where(low, "", self.origins).tolist()),
        )

    def chances(self) -> tuple[tuple[str, ...], Floats]:
        """All names that an ROI may have, and their probabilities, (n_rois, n_names)."""
        annotation = self.annotation
        run = annotation.labeling if annotation else None
        cells = tuple(dict.fromkeys([*(run.cells if run else ()), *filter(None, self.names)]))
        index, holders = {cell: at for at, cell in enumerate(cells)}, Counter(self.names)
        chances, settled = np.zeros((len(self.ids), len(cells))), np.ones(len(self.ids), bool)
        if annotation and run:
            settled = annotation.by_people | (annotation.named & (annotation.cells < 0))
            chances[~settled, : len(run.cells)] = run.probabilities[~settled]
        for roi in np.flatnonzero(settled & (np.array(self.names) != "")):
            name, chance = self.names[roi], self.probabilities[roi]
            if not (annotation and annotation.shared_names):
                chances[~settled, index[name]] = 0.0  # the run may be older than the answer
            chances[roi, index[name]] = 1 / holders[name] if np.isnan(chance) else chance
        return cells, chances


def with_givers(annotation: Annotation, reference: RoiNames) -> Carried:
    """Names that were carried from `reference`, each with who gave it there."""
    given: dict[str, str] = {}
    for name, origin in zip(reference.names, reference.origins, strict=True):
        given[name] = origin if given.get(name, origin) == origin else MODEL
    pairs = zip(annotation.names, annotation.origins, strict=True)
    givers = tuple(
        given.get(name) or MODEL if origin == MODEL else origin for name, origin in pairs
    )
    own = {each.name: getattr(annotation, each.name) for each in fields(Annotation)}
    return Carried(**own, givers=givers)


def read_listed_names(source: Source, options: ReadOptions | None = None) -> RoiNames | None:
    """Of a list of ROIs and names that has no positions, as `label` writes; else None."""
    sheet = _own_export(source, options or ReadOptions())
    return _listed(sheet) if sheet and not _has_positions(sheet) else None


def read_roi_names(
    source: Source, options: ReadOptions | None = None, table: Table | None = None
) -> RoiNames:
    """Of what `label` or `match` wrote, or of any recording, which may be given as read."""
    sheet = _own_export(source, options or ReadOptions())
    if sheet is None:
        return RoiNames.of(annotate(table or formats.read(source, options, fewest_rois=1)))
    listed = _listed(sheet)
    if table is None and not _has_positions(sheet):
        return listed
    named = RoiNames.of(annotate(table or formats.read(source, options, fewest_rois=1)))
    stated = dict(zip(listed.ids, listed.probabilities, strict=True))
    chances = [stated.get(roi, np.nan) for roi in named.ids]
    by_model = np.array(named.origins) == MODEL
    return replace(named, probabilities=np.where(by_model, chances, named.probabilities))


def _has_positions(sheet: Sheet) -> bool:
    return layout_of(sheet.headers) is not None


def _own_export(source: Source, options: ReadOptions) -> Sheet | None:
    limits = Limits.from_environment()
    try:
        with opened(source, limits) as stream:
            is_table = kind_of(stream) in ("text", "workbook")
            sheet = read_grid(stream, options, limits) if is_table else None
    except formats.UnreadableFile:
        return None  # the recording's own reader says better what is wrong
    return sheet if sheet and {"roi", "name"} <= set(sheet.keys) else None


def _listed(sheet: Sheet) -> RoiNames:
    sheet = sheet.select(
        np.sort(np.unique(sheet.values[:, sheet.keys.index("roi")], return_index=True)[1])
    )

    def texts(key: str) -> tuple[str, ...]:
        return tuple(map(restore_text, sheet.texts(sheet.keys.index(key))))

    names, column = texts("name"), sheet.find("probability")
    origins = tuple(name and (UPLOADED if column is None else MODEL) for name in names)
    origins = texts("origin") if "origin" in sheet.keys else origins
    chances = np.full(len(sheet), np.nan) if column is None else sheet.numbers(column)
    is_carried = "p_match" in sheet.keys  # then a person's name has the doubt of its match
    chances = np.where((np.array(origins) == MODEL) | (is_carried & (chances >= 0)), chances, 1.0)
    chances = np.where(np.array(names) != "", chances, np.nan)
    return RoiNames(texts("roi"), names, chances, origins, is_carried=is_carried)
