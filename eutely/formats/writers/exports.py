"""A table written for other programs: the plain table, napari, Vaa3D and NWB."""

import os
import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from eutely.engine import Floats, Ints

from ..columns import AXES, VOXEL, parse_header
from ..limits import Limits
from ..naming.origins import CONFIRMED, default_origins, origin_comment, peoples_origins
from ..source import Source, opened
from ..spreadsheet import csv_bytes, csv_text, safe_text
from ..table import Movie, Table

Probabilities = Sequence[float] | Floats | None
_NUMBER = re.compile(r"[+-]?\d*\.?\d+(?:[eE][+-]?\d+)?")
MARKER_COLOR = ("255", "0", "0")  # Vaa3D's own default


def plain_csv(table: Table) -> bytes:
    """Reads back as the same table. With tracks it has a row per ROI and frame."""
    texts: dict[str, Sequence[str]] = {"name": table.names}
    if CONFIRMED in (origins := peoples_origins(table.names, table.origins)):
        texts["origin"] = origins
    if any(table.model_names):
        texts["model_name"] = table.model_names
    return _table_csv(table, texts)


def named_csv(
    table: Table,
    names: Sequence[str],
    probabilities: Probabilities,
    origins: Sequence[str],
    hints: Sequence[str],
) -> bytes:
    """The plain table with these names. It reads back, and each name stays whose it was."""
    chances = [""] * len(table) if probabilities is None else _probabilities(probabilities)
    texts = {"name": names, "probability": chances, "origin": origins}
    return _table_csv(table, texts | {"hint": hints} if any(hints) else texts)


def movie_csv(movie: Movie, tracks: Ints, probabilities: Floats, pieces: Ints) -> bytes:
    """Every row in its order, as a plain table, with its track. Tracks count from 1."""
    table = movie.rows
    texts: dict[str, Sequence[str]] = {"name": table.names, "model_name": table.model_names}
    texts["origin"] = table.origins
    columns = {"frame": _numbers(movie.frames)}
    columns |= _table_columns(table, {title: each for title, each in texts.items() if any(each)})
    del columns["roi"]
    added = {
        "roi": _numbers(np.where(tracks > 0, tracks, np.nan)),
        "track_probability": _probabilities(np.round(probabilities, 3)),
        "piece_of": _numbers(np.where(pieces > 0, pieces, np.nan)),
    }
    for title, cells in movie.spare.items():
        # Another program's header, or an old track number, might be read in place of ours.
        is_idle = table.format == "plain" and title not in table.columns
        taken = not is_idle or parse_header(title).key in {*columns, *added}
        columns[f"input_{title}" if taken else title] = list(map(_cell, cells.tolist()))
    return csv_bytes([*columns, *added], [*columns.values(), *added.values()])


def measured_csv(columns: Mapping[str, Any]) -> bytes:
    """Arrays of text, or of numbers, which keep their digits."""
    cells = (list(map(csv_text, c)) if c.dtype == object else _numbers(c) for c in columns.values())
    return csv_bytes(columns, cells)


def _cell(text: str) -> str:
    return text if _NUMBER.fullmatch(text) else csv_text(text)


def _table_csv(table: Table, texts: Mapping[str, Sequence[str]]) -> bytes:
    columns = _table_columns(table, texts)
    return csv_bytes(columns, columns.values())


def _table_columns(table: Table, texts: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
    """The measurements, and then `texts`, which have an entry per ROI."""
    rois, tracks = table.rois, table.rois.tracks
    rows = np.arange(len(table))
    positions, values = rois.positions, dict(rois.columns)
    columns = {}
    if tracks is not None:
        known = np.isfinite([tracks.positions[..., 0], *tracks.intensities.values()])
        rows, moments = np.nonzero(known.any(axis=0))
        positions = tracks.positions[rows, moments]
        values = {name: column[rows] for name, column in values.items()}
        values |= {name: trace[rows, moments] for name, trace in tracks.intensities.items()}
        columns["frame"] = _numbers(tracks.frames[moments])
    elif table.frames is not None:
        columns["frame"] = _numbers(table.frames)

    def per_row(column: Sequence[str]) -> list[str]:
        cells = [csv_text(text) for text in column]
        return [cells[row] for row in rows]

    columns = {"roi": per_row(table.ids)} | columns
    columns |= dict(zip(AXES, map(_numbers, positions.T), strict=False))
    columns |= {name: _numbers(column) for name, column in values.items()}
    columns |= {name: per_row(column) for name, column in texts.items()}
    if unit := "um" if table.unit else VOXEL if set(table.file_units) == {VOXEL} else "":
        columns["unit"] = [unit] * len(rows)
    return columns


def napari_csv(
    table: Table,
    names: Sequence[str],
    probabilities: Probabilities = None,
    origins: Sequence[str] | None = None,
    hints: Sequence[str] = (),
) -> bytes:
    """A Points layer that lies on the image that the file's coordinates came from."""
    columns = {"index": [str(row) for row in range(len(table))]}
    for axis, coordinates in enumerate(table.positions_in_voxels().T[::-1]):
        columns[f"axis-{axis}"] = _numbers(coordinates)
    columns["name"] = [csv_text(name) for name in names]
    if probabilities is not None:
        columns["probability"] = _probabilities(probabilities, "nan")
    columns["origin"] = [csv_text(text) for text in origins or default_origins(table.names, names)]
    if any(hints):
        columns["hint"] = [csv_text(hint) for hint in hints]
    return csv_bytes(columns, columns.values())


def vaa3d_marker(
    table: Table,
    names: Sequence[str],
    probabilities: Probabilities = None,
    origins: Sequence[str] | None = None,
    hints: Sequence[str] = (),
) -> bytes:
    """Vaa3D counts voxels from one. The marker's comment has the origin, probability and hint."""
    positions = np.ones((len(table), len(AXES)))
    in_voxels = np.array(table.file_units) == VOXEL
    positions[:, : table.rois.n_axes] = table.positions_in_voxels() + in_voxels
    chances = np.full(len(table), np.nan) if probabilities is None else probabilities
    origins = origins or default_origins(table.names, names)
    lines = ["##x,y,z,radius,shape,name,comment,color_r,color_g,color_b"]
    markers = zip(positions, names, chances, origins, hints or [""] * len(table), strict=True)
    for position, name, chance, origin, hint in markers:
        comment = origin_comment(origin, None if np.isnan(chance) or not name else chance, hint)
        # Vaa3D knows no quoting.
        texts = [safe_text(re.sub(r'[,;"\s]+', " ", text).strip()) for text in (name, comment)]
        lines.append(",".join([*_numbers(position), "0", "1", *texts, *MARKER_COLOR]))
    return ("\n".join(lines) + "\n").encode()


def nwb_with_names(
    source: Source,
    target: str | os.PathLike[str] | IO[bytes],
    names: Sequence[str],
    probabilities: Probabilities = None,
    origins: Sequence[str] | None = None,
    hints: Sequence[str] = (),
    *,
    added: Mapping[str, Sequence[float]] | None = None,
    about: str = "",
) -> None:
    """Copies `source` to a new file, or to an empty stream opened "w+b", and names its ROIs.

    `added` has further ROIs' voxels by their numbers; their names come last.
    """
    from ..nwb import write_names

    if isinstance(target, str | os.PathLike):
        with Path(target).open("x+b") as file:  # never over the original
            nwb_with_names(
                source, file, names, probabilities, origins, hints, added=added, about=about
            )
        return
    limits = Limits.from_environment()
    with opened(source, limits) as stream:
        shutil.copyfileobj(stream, target)
    write_names(target, names, probabilities, origins, limits, hints, added, about)
    target.seek(0)


def _probabilities(values: Sequence[float] | Floats, missing: str = "") -> list[str]:
    return _numbers(np.round(np.array(values, dtype=float), 6), missing)


def _numbers(values: Floats, missing: str = "") -> list[str]:
    """Twelve digits keep any measurement, and drop the noise that scaling leaves."""
    return [f"{value:.12g}" if value == value else missing for value in values.tolist()]
