"""Named traces, written into a copy of an NWB file."""

from collections.abc import Mapping
from typing import IO, Any

import numpy as np

from eutely.engine import Floats

from .access import open_nwb
from .writing import new_table, remove, typed

MODULE = "eutely"
REGULAR = 1e-6  # of a step: times that keep to it are a rate, which is how NWB wants them


def write_traces(
    copy: IO[bytes], values: Floats, seconds: Floats, about: str, cells: Mapping[str, Any]
) -> None:
    """Adds /processing/eutely: `named_traces`, (n_frames, n_rois), and `cells`, a row a column."""
    with open_nwb(copy, "r+") as file:
        processing = file.require_group("processing")
        remove(processing, MODULE)
        module = typed(processing.create_group(MODULE), "ProcessingModule", "Named by Eutely.")
        about = f"A column for each row of the table `cells`. {about}"
        series = typed(module.create_group("named_traces"), "TimeSeries", about)
        series.attrs["comments"] = "Values are in the unit of the traces that were given."
        data = series.create_dataset("data", data=values.T, compression="gzip")
        data.attrs.update(unit="a.u.", conversion=1.0, offset=0.0, resolution=-1.0)
        step = (seconds[-1] - seconds[0]) / max(len(seconds) - 1, 1)
        if step > 0 and np.abs(np.diff(seconds) - step).max() < REGULAR * step:
            start = series.create_dataset("starting_time", data=float(seconds[0]))
            start.attrs.update(rate=1 / step, unit="seconds")
        else:
            stamps = series.create_dataset("timestamps", data=seconds, dtype=float)
            stamps.attrs.update(interval=np.int32(1), unit="seconds")
        columns = {title: (each, f"The {title} of each trace.") for title, each in cells.items()}
        new_table(module, "cells", "Whose each trace is.", columns)
