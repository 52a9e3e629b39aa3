"""What the viewer shows of each kind of subject."""

from ..sources import Result, Subject
from .atlas import AtlasPanels
from .result import ResultPanels

Panels = ResultPanels | AtlasPanels


def panels_of(subject: Subject, compare_with: int | None = None) -> Panels:
    if isinstance(subject, Result):
        return ResultPanels(subject)
    return AtlasPanels(subject, compare_with)
