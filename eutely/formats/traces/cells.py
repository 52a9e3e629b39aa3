"""The table beside our own export of traces, which says whose each name is, and how likely."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..limits import Limits
from ..options import ReadOptions
from ..sheets.grid import read_grid
from ..source import Source, opened
from ..spreadsheet import restore_text
from .reading import Reading


def cells_path(traces: Path) -> Path:
    return traces.with_name(f"{traces.stem}.cells.csv")


def with_cells(readings: list[Reading], source: Source, limits: Limits) -> list[Reading]:
    """So that the model's names do not come back as people's."""
    path = Path(source) if isinstance(source, str | os.PathLike) else Path()
    if path.suffix.lower() != ".csv" or not cells_path(path).is_file():
        return readings
    with opened(cells_path(path), limits) as stream:
        sheet = read_grid(stream, ReadOptions(), limits)
    column, chance, origin = (sheet.find(key) for key in ("column", "probability", "origin"))
    if column is None or chance is None or origin is None:
        return readings
    rows = {restore_text(text): row for row, text in enumerate(sheet.texts(column))}
    # A heading that a person has changed since is theirs.
    chances, origins = np.append(sheet.numbers(chance), 1.0), [*sheet.texts(origin), ""]

    def told(reading: Reading) -> Reading:
        at = [rows.get(label, -1) for label in reading.labels]
        stated = tuple(origins[row] for row in at)
        doubts = np.where(np.array(stated) == "", 1.0, chances[at])
        return replace(reading, origins=stated, reliabilities=doubts)

    return [told(each) if rows.keys() & {*each.labels} else each for each in readings]
