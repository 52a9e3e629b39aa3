"""Traces beside the ROIs that they are of, as they are stored."""

import io
import zipfile
from dataclasses import dataclass
from typing import Any

import numpy as np

from eutely.engine import Floats, code_of, with_codes

from ..errors import UnreadableFile

_LISTS = ("ids", "names", "labels", "origins", "notices", "codes")
_ARRAYS = ("values", "times", "reliabilities")


@dataclass(frozen=True, eq=False)
class JoinedTraces:
    """It holds none of the ROIs' names, so it stays true when they are corrected.

    There is a row for each ROI, and then one for each trace that has none, with an empty id.
    """

    ids: tuple[str, ...]
    values: Floats  # (n_rows, n_frames); NaN where missing, and for an ROI without a trace
    times: Floats  # (n_frames,); frames count from 1 where the file has none
    time_title: str  # "frame" or "time"
    explanation: str
    time_unit: str = ""  # "s", or empty if the file states none
    # These are empty, or have an entry for each row.
    names: tuple[str, ...] = ()  # that people gave the traces themselves: these never change
    labels: tuple[str, ...] = ()  # what the file calls each trace
    reliabilities: Floats | None = None  # that each follows one cell throughout
    # The named traces' ROIs are only those that bore their names when they were joined.
    is_by_name: bool = False
    origins: tuple[str, ...] = ()  # where `names` were exported with them, and with their doubt
    notices: tuple[str, ...] = ()

    def to_bytes(self) -> bytes:
        stream = io.BytesIO()
        fields = {name: value for name, value in vars(self).items() if value is not None}
        fields["codes"] = list(map(code_of, self.notices))
        fields |= {name: np.array(fields[name], dtype=str) for name in _LISTS}
        np.savez_compressed(stream, allow_pickle=False, **fields)
        return stream.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> "JoinedTraces":
        try:
            with np.load(io.BytesIO(data), allow_pickle=False) as stored:
                fields: dict[str, Any] = {
                    name: array if name in _ARRAYS else array.tolist()
                    for name, array in stored.items()
                }
            fields |= {name: tuple(fields.get(name, ())) for name in _LISTS}
            fields["notices"] = with_codes(fields["notices"], fields.pop("codes"))
            return cls(**fields)
        except (ValueError, KeyError, TypeError, EOFError, OSError, zipfile.BadZipFile) as damage:
            raise UnreadableFile("The stored traces are damaged. Add them again.") from damage
