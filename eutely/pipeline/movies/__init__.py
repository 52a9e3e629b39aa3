"""What names are for: a movie's tracks, one animal's other recordings, traces, and many animals."""

from .linking import Linked, link_movie, linked_from_bytes, linked_to_bytes
from .matching import carry_names, match_tables, reference_names
from .names import RoiNames, read_roi_names
from .tidy import presence, tidy_columns, tidy_csv
from .traces import NamedTraces

__all__ = [
    "Linked",
    "NamedTraces",
    "RoiNames",
    "carry_names",
    "link_movie",
    "linked_from_bytes",
    "linked_to_bytes",
    "match_tables",
    "presence",
    "read_roi_names",
    "reference_names",
    "tidy_columns",
    "tidy_csv",
]
