"""Eutely for notebooks: read, train and label, on files, arrays and data frames.

>>> import eutely
>>> eutely.label(eutely.example(), handedness="right")
<Result: ... ROIs named>
"""

from eutely.engine import EutelyError
from eutely.formats import Table

from .api import (
    EutelyWarning,
    atlases,
    detect,
    example,
    label,
    label_batch,
    load_atlas,
    read,
    save_atlas,
    train,
)
from .movies import combine, match, traces, track
from .result import Result

__version__ = "0.4.0"

__all__ = [
    "EutelyError",
    "EutelyWarning",
    "Result",
    "Table",
    "atlases",
    "combine",
    "detect",
    "example",
    "label",
    "label_batch",
    "load_atlas",
    "match",
    "read",
    "save_atlas",
    "traces",
    "track",
    "train",
]
