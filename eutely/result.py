"""What `eutely.label` gives."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from eutely.engine import Floats, Labeling, code_of
from eutely.formats import Table
from eutely.formats.writers.results import Columns, columns_csv
from eutely.pipeline import Annotation, Choice, annotate, exports, workflow
from eutely.pipeline.parts import OtherPart

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The names of a recording's ROIs. Everything is in the order of the input's ROIs.

    Attributes
    ----------
    table
        The ROIs that were labelled.
    warnings
        Whatever was skipped, assumed or is in doubt.
    choice
        With `atlas="auto"`: the chosen atlas's `name` and `fit`, and the `reason`.
    other_part
        Unnamed ROIs that fit another built-in atlas, as a tail beside a head does: their `rows`,
        their own `table`, and that `atlas`'s name.
    """

    table: Table
    labeling: Labeling
    warnings: tuple[str, ...]
    has_classes: bool
    _annotation: Annotation | None = None
    choice: Choice | None = None
    _vote: workflow.Vote | None = None
    other_part: OtherPart | None = None

    @cached_property
    def annotation(self) -> Annotation:
        return self._annotation or annotate(self.table, labeling=self.labeling)

    @property
    def warning_codes(self) -> tuple[str, ...]:
        return tuple(map(code_of, self.warnings))

    @property
    def names(self) -> tuple[str, ...]:
        """A person's name, or else the model's; empty where an ROI is no atlas cell."""
        return self.annotation.names

    @property
    def origins(self) -> tuple[str, ...]:
        """Whose each name is: "uploaded", "confirmed" or "model"."""
        return self.annotation.origins

    @property
    def probability(self) -> Floats:
        return self.annotation.probabilities

    @property
    def stage(self) -> float | Floats | None:
        """By a staged atlas: the recording's or, for a table with frames, each row's."""
        return self.labeling.stages if self.labeling.frames else self.labeling.stage

    @property
    def frames(self) -> Floats | None:
        """Each row's frame, where a staged atlas labelled a table frame by frame."""
        return self.table.frames

    @property
    def cells(self) -> tuple[str, ...]:
        return self.labeling.cells

    @property
    def probabilities(self) -> Floats:
        """(n_rois, n_cells); each row lacks `p_none` to 1."""
        return self.labeling.probabilities

    @property
    def p_none(self) -> Floats:
        return self.labeling.p_none

    def to_frame(self) -> "pandas.DataFrame":
        """The table that `eutely label` writes. Needs pandas."""
        import pandas

        return pandas.DataFrame(self._columns())

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        Path(path).write_bytes(columns_csv(self._columns()))

    def _columns(self) -> Columns:
        return exports.labels_columns(self.annotation, classes=self.has_classes)

    def __repr__(self) -> str:
        return f"<Result: {sum(map(bool, self.names))} of {len(self.names)} ROIs named>"
