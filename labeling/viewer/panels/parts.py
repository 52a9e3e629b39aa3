"""Small pieces that the panels share. Text given to Dash's components always stays text."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from dash import html
from dash.development.base_component import Component

from eutely.engine import Atlas, Floats
from eutely.engine.summary import AtlasSummary, summarise
from labeling.help import HELP_TEXT, help_url

from ..figures.frame import ViewFrame

SIDES = {"both": "Both sides", "left": "Left side", "right": "Right side"}


@dataclass(frozen=True)
class SceneChoice:
    coloring: str
    overlays: frozenset[str]
    cell: int | None  # the chosen atlas cell, for colourings that need one
    side: str = "both"


class Notices(NamedTuple):
    banners: list[Component]  # across the top, for what puts the whole result in doubt
    notes: list[Component]  # at the foot of the inspector


def percent(probability: float) -> str:
    """Never rounded to certainty or to impossibility."""
    if math.isnan(probability):
        return "–"
    if probability >= 0.995:
        return ">99%"
    return "<1%" if probability < 0.005 else f"{probability:.0%}"


@lru_cache(2)
def facts_of(atlas: Atlas) -> AtlasSummary:
    """Kept, since every selection needs it."""
    return summarise(atlas)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def attributes(**values: object) -> dict[str, Any]:
    """`data_roi=3` as `data-roi="3"`."""
    return {key.replace("_", "-"): str(value) for key, value in values.items()}


def only_in(tabs: str) -> dict[str, Any]:
    """For a part that is shown while one of these tabs is open."""
    return {"hidden": True, "data-for": tabs}


def button(label: Any, action: str, style: str = "small", **data: object) -> Component:
    """The browser handles a click by its `data-action`."""
    extra = attributes(data_action=action, **{f"data_{name}": data[name] for name in data})
    return html.Button(label, className=f"button {style}", type="button", **extra)


def link_to(label: Any, index: int) -> Component:
    extra = attributes(data_action="select", data_index=index)
    return html.Button(label, className="v-link", type="button", **extra)


def menu(name: str, label: str, options: Mapping[Any, str], chosen: object = None) -> Component:
    """The browser copies its value to the store named by the nearest `data-store`."""
    items = [
        html.Option(text, value=str(value), selected=value == chosen)
        for value, text in options.items()
    ]
    select = html.Select(items, name=name, **attributes(aria_label=label))
    return html.Label([html.Span(label), select], className="v-select")


def stat(value: str, label: Any, hint: str = "", tone: str = "") -> Component:
    words = label if isinstance(label, list) else [label]
    return html.Div([html.Strong(value), *words], className=f"v-stat {tone}", title=hint)


def notice(children: Any, tone: str = "warning") -> Component:
    return html.Div(children, className=f"notice {tone}")


def dismissible(key: str, children: Any, tone: str = "warning") -> Component:
    """The browser remembers the `key` of one that was dismissed."""
    close = html.Button("×", type="button", **attributes(data_dismiss=key, aria_label="Dismiss"))
    marks = attributes(data_notice=key)
    return html.Div([html.Span(children), close], className=f"notice {tone}", **marks)


def with_help(warning: str) -> list[Any]:
    return [warning, " ", html.A(HELP_TEXT, href=help_url(warning), target="_blank")]


def swatch(color: str | None, hint: str) -> Component | None:
    return (
        html.Span(className="v-swatch", style={"background": color}, title=hint) if color else None
    )


def bar(share: float) -> Component:
    return html.Span(html.Span(style={"width": f"{share:.1%}"}), className="v-bar")


def section(title: str, *children: Any) -> Component:
    return html.Section([html.H3(title), *children])


def listed(values: Floats, digits: int = 4) -> list[Any]:
    """For JSON, with None for NaN."""
    rounded = np.round(values, digits).astype(object)
    rounded[np.isnan(values)] = None
    return list(rounded.tolist())


def placed(frame: ViewFrame, points: Floats) -> list[Any]:
    return listed(frame.place(points), 5 - int(np.log10(frame.half_size.max())))
