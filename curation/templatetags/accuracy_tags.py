"""How each of an atlas's cells fared in animals that it had not seen."""

from django import template

from eutely.engine import EutelyError
from eutely.engine.summary import CellAccuracy, accuracy_by_cell
from labeling.models import AtlasVersion
from labeling.services.loading import load_atlas

register = template.Library()


@register.simple_tag
def cell_accuracies(version: AtlasVersion) -> list[CellAccuracy]:
    """The least safe first, and last those that were never tested."""
    try:
        cells = accuracy_by_cell(load_atlas(version))
    except EutelyError:  # a damaged file must not hide the rest of the page
        return []
    return sorted(cells, key=lambda each: (not each.tested, each.share or 0, each.cell))
