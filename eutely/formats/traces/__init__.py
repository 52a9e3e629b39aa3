"""Activity over time, as labs keep it, and its join to a recording's ROIs."""

from .joined import JoinedTraces
from .joining import AmbiguousTraces, TracesDoNotFit, join_traces
from .reader import own_traces, read_traces, traces_in_memory
from .reading import Reading
from .stimuli import Stimulus, read_stimuli

__all__ = [
    "AmbiguousTraces",
    "JoinedTraces",
    "Reading",
    "Stimulus",
    "TracesDoNotFit",
    "join_traces",
    "own_traces",
    "read_stimuli",
    "read_traces",
    "traces_in_memory",
]
