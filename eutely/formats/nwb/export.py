"""Names, and ROIs that were added by hand, written into a copy of an NWB file."""

from collections.abc import Mapping, Sequence
from typing import IO, Any

import h5py
import numpy as np

from eutely.engine import Floats

from ..errors import NoRoiTable, UnreadableFile
from ..limits import Limits
from ..naming.origins import default_origins, split_by_origin
from .access import find, load, load_ends, load_texts, open_nwb
from .neuropal_id import write_annotations
from .reader import HINT_COLUMN
from .segmentation import NAME_COLUMN, ORIGIN_COLUMN, find_segmentation, load_masks, load_names
from .writing import put_column, typed

ORIGINAL_COLUMN = "original_ID_labels"
PROBABILITY_COLUMN = "eutely_probability"
_DESCRIPTIONS = {
    NAME_COLUMN: "The name of each ROI; eutely_origin says who gave it.",
    ORIGINAL_COLUMN: "ID_labels as it was before Eutely wrote to this copy.",
    ORIGIN_COLUMN: "Whether a name was uploaded, confirmed by a person, or proposed by the model.",
    PROBABILITY_COLUMN: "The probability of each name, according to Eutely.",
    HINT_COLUMN: "A person's doubtful or partial name, where ID_labels does not show it.",
}
Added = Mapping[str, Sequence[float]]  # by ROI number: x, y and z, counted as the file counts


def write_names(
    copy: IO[bytes],
    names: Sequence[str],
    probabilities: Sequence[float] | Floats | None,
    origins: Sequence[str] | None,
    limits: Limits,
    hints: Sequence[str] = (),
    added: Added | None = None,
    about: str = "",
) -> None:
    """The names go where other programs look for them, and the old ones stay beside them.

    They are those of the file's ROIs, and then of the `added` ones.
    """
    with open_nwb(copy, "r+") as file:
        table = find_segmentation(file)
        if table is None:
            raise NoRoiTable("The NWB file has no table of ROIs to hold names. Export CSV.")
        if added:
            _add_rows(table, added, limits)
        masks = load_masks(table, limits)
        placed = np.isfinite(masks.centres[:, 0])
        if placed.sum() != len(names):
            raise UnreadableFile(f"The file has {placed.sum():,} ROIs, not {len(names):,}.")
        original = np.array(load_names(table, len(placed), limits), dtype="O")
        # ROIs without voxels were never read, so they keep what the file says of them.
        columns: dict[str, Any] = {
            NAME_COLUMN: original.copy(),
            ORIGIN_COLUMN: _old_texts(table, ORIGIN_COLUMN, len(placed), limits),
            HINT_COLUMN: _old_texts(table, HINT_COLUMN, len(placed), limits),
            PROBABILITY_COLUMN: np.full(len(placed), np.nan),
        }
        people, _ = split_by_origin(
            original[placed].tolist(), [], columns[ORIGIN_COLUMN][placed].tolist()
        )
        columns[NAME_COLUMN][placed] = names
        columns[ORIGIN_COLUMN][placed] = origins or default_origins(people, names)
        if hints:
            columns[HINT_COLUMN][placed] = hints
        if probabilities is not None:
            columns[PROBABILITY_COLUMN][placed] = probabilities
        if find(table, ORIGINAL_COLUMN) is None:
            columns[ORIGINAL_COLUMN] = original
        for column, values in columns.items():
            put_column(table, column, values, f"{_DESCRIPTIONS[column]} {about}".strip())
        named = columns[NAME_COLUMN], columns[PROBABILITY_COLUMN], columns[ORIGIN_COLUMN]
        write_annotations(file, masks, *named, limits)


def _old_texts(table: h5py.Group, column: str, count: int, limits: Limits) -> np.ndarray:
    texts = load_texts(table, column, limits) or []
    return np.array(texts if len(texts) == count else [""] * count, dtype="O")


def _add_rows(table: h5py.Group, added: Added, limits: Limits) -> None:
    """Each is one voxel, and has nothing in the table's other columns."""
    masks = load_masks(table, limits)
    count, more = len(masks.centres), len(added)
    mask = "voxel_mask" if find(table, "voxel_mask") is not None else "pixel_mask"
    places = np.array(list(added.values()), dtype=float)
    places = places[:, [1, 0, 2]] if masks.from_matlab else places
    if find(table, "id") is None:
        typed(table.create_dataset("id", data=np.arange(count)), "ElementIdentifiers")
    for name in [name for name in table if not name.endswith("_index")]:
        if (old := load(table, name, limits)) is None or not old.ndim:
            continue
        ends = load_ends(table, name, len(old), limits)
        if name == mask:
            is_turned = masks.from_matlab and len(old) != count
            rows = _mask_rows(old.T if is_turned else old, places)
            _store(table, name, rows.T if is_turned else rows)
            if ends is not None:  # an older converter has all cells in one row
                ends = np.cumsum([len(voxels) for voxels in masks.voxels] + [1] * more)
        elif name == "id":
            ids = old if len(old) == count else np.arange(count)
            numbers = np.array([int(roi) for roi in added if roi.isdecimal()], np.int64)
            is_free = len({*numbers.tolist()} - {*ids.tolist()}) == more
            _store(table, name, np.r_[ids, numbers if is_free else ids.max() + 1 + np.arange(more)])
        elif ends is not None:
            ends = np.r_[ends, np.full(more, len(old))]
        elif len(old) == count:
            _store(table, name, np.concatenate([old, _blanks(old, more)]))
        if ends is not None:
            _store(table, f"{name}_index", ends.astype(np.uint32))
            table[f"{name}_index"].attrs["target"] = table[name].ref


def _mask_rows(old: Any, places: Floats) -> Any:
    rows, n_axes = _blanks(old, len(places)), places.shape[1]
    fields = [rows[name] for name in old.dtype.names] if old.dtype.names else list(rows.T)
    if set(old.dtype.names or ()) >= set("xyz"[:n_axes]):
        fields = [rows[name] for name in (*"xyz"[:n_axes], "weight") if name in old.dtype.names]
    for field, values in zip(fields, [*places.T, np.ones(len(places))], strict=False):
        if field.dtype.kind in "iuf":
            field[:] = values if field.dtype.kind == "f" else np.maximum(np.round(values), 0)
    return np.concatenate([old, rows])


def _blanks(like: Any, count: int) -> Any:
    blanks = np.zeros((count, *like.shape[1:]), like.dtype)
    for field in [blanks[name] for name in like.dtype.names or ()] or [blanks]:
        field[...] = {"O": "", "S": b"", "f": np.nan}.get(field.dtype.kind, 0)
    return blanks


def _store(table: h5py.Group, name: str, values: Any) -> None:
    """In place of a dataset, with its attributes."""
    old = table[name]
    attributes, compression = dict(old.attrs), old.compression and "gzip"
    dtype = values.dtype if name.endswith("_index") or name == "id" else old.dtype
    del table[name]
    stored = table.create_dataset(name, data=values, dtype=dtype, compression=compression)
    stored.attrs.update(attributes)
