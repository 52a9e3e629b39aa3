"""Under the question: what people said of an ROI, and why the model names it so."""

import math

from dash import html
from dash.development.base_component import Component

from eutely.engine import Labeling
from eutely.formats import class_probabilities
from eutely.pipeline import Annotation, has_classes
from labeling.models import FEATURES
from labeling.proofreading.edits import describe

from ..sources import ViewedRecording
from .parts import percent, section
from .people import said_of

EVEN_ODDS = 1.5  # a feature that shifts the odds by less than this factor says nothing
STRONG_ODDS = 1000  # the end of the evidence bars


def inspector(result: ViewedRecording, roi: int | None) -> list[Component]:
    annotation, labeling = result.annotation, result.annotation.labeling
    if roi is None:
        return []
    aside = _aside(annotation, roi)
    parts: list[Component] = [html.P(aside, className="v-aside")] if aside else []
    if result.stored:
        parts += said_of(result.stored, result.rows[roi] if result.rows else roi, result.user_id)
    proposal = annotation.proposals[roi] if labeling and not annotation.told[roi] else ""
    if labeling and proposal and (proposal == annotation.names[roi] or annotation.blind):
        parts.append(_evidence(labeling, roi))
    return parts


def _aside(annotation: Annotation, roi: int) -> str:
    claim, name = annotation.claims[roi], annotation.names[roi]
    if claim.kind in ("doubtful", "partial"):
        return f"On record: {describe(claim)}"
    for doubt in annotation.implausible:
        if doubt.roi == roi and doubt.suggestion:
            chance = percent(doubt.suggestion_probability)
            return f"Without the file's names, the atlas says {doubt.suggestion} ({chance})."
    if annotation.labeling is None or annotation.atlas is None or not name:
        return ""
    if name not in annotation.cell_index:
        return "The atlas has no cell of this name."
    if annotation.told[roi]:
        return ""
    if annotation.shared_names:
        return f"A type, which {len(annotation.holders(name)):,} of these ROIs have"
    classes, chances = class_probabilities(annotation.labeling, annotation.names)
    if name in annotation.labeling.mothers:
        return f"From {classes[roi]}: {percent(chances[roi])}"
    if has_classes(annotation.atlas) and classes[roi] != name:
        return f"Class {classes[roi]}, either side: {percent(chances[roi])}"
    return ""


def _evidence(labeling: Labeling, roi: int) -> Component:
    rows = []
    for feature, log_odds in zip(labeling.features, labeling.feature_support[roi], strict=True):
        if math.isnan(log_odds):
            continue
        reach = min(abs(log_odds) / math.log(STRONG_ODDS), 1)
        direction = "for" if log_odds > 0 else "against"
        factor = STRONG_ODDS**reach
        words = (
            f"{'>' if reach == 1 else ''}{factor:,.0f}× {direction}"
            if factor >= EVEN_ODDS
            else "even"
        )
        fill = html.Span(className=direction, style={"width": f"{reach / 2:.1%}"})
        title = FEATURES.get(feature, feature).partition(" or ")[0]
        cells = [html.Span(title), html.Span(fill, className="v-balance"), html.Span(words)]
        rows.append(html.Div(cells, className="v-evidence"))
    return section(f"{labeling.names[roi]} against its best rival", *rows)
