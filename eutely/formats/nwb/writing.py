"""NWB's groups, tables and columns, written with h5py so that pynwb and MatNWB open them."""

import uuid
from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

_CORE = ("ProcessingModule", "TimeSeries")


def typed(node: Any, kind: str, description: str = "") -> Any:
    namespace = "core" if kind in _CORE else "hdmf-common"
    node.attrs.update(namespace=namespace, neurodata_type=kind, object_id=str(uuid.uuid4()))
    if description:
        node.attrs["description"] = description
    return node


def remove(group: h5py.Group, name: str) -> None:
    if group.get(name, getlink=True) is not None:
        del group[name]


def new_table(
    module: h5py.Group, name: str, description: str, columns: Mapping[str, tuple[Any, str]]
) -> None:
    """`columns` has each one's values and its description."""
    remove(module, name)
    table = typed(module.create_group(name), "DynamicTable", description)
    count = len(next(iter(columns.values()))[0])
    typed(table.create_dataset("id", data=np.arange(count)), "ElementIdentifiers")
    for column, (values, about) in columns.items():
        put_column(table, column, values, about)


def put_column(table: h5py.Group, column: str, values: Any, description: str) -> None:
    """In place of any of that name. An array of numbers stays one, and the rest is text."""
    remove(table, column)
    remove(table, f"{column}_index")
    is_text = not isinstance(values, np.ndarray) or values.dtype == object
    dtype = h5py.string_dtype() if is_text else values.dtype
    stored = table.create_dataset(column, data=np.array(values, dtype=dtype), dtype=dtype)
    typed(stored, "VectorData", description)
    listed = [n.decode() if isinstance(n, bytes) else n for n in table.attrs.get("colnames", ())]
    names = list(dict.fromkeys([*listed, column]))
    table.attrs.create("colnames", names, dtype=h5py.string_dtype())
