"""The viewer's skeleton. Callbacks and the scripts in static/viewer fill it in."""

from typing import Any

import flask
from dash import dcc, html
from dash.development.base_component import Component

from . import activity
from .panels import Panels, ResultPanels, panels_of
from .panels.parts import attributes, button, only_in
from .toolbar import toolbar
from .visit import ENVIRON_KEY, current_visit

STORES = (
    *("command", "reply", "state", "selected", "work", "worked"),
    *("scene-settings", "scene-figure", "heatmap-settings", "heatmap-figure"),
)


def layout() -> Component:
    if not flask.has_request_context() or ENVIRON_KEY not in flask.request.environ:
        return html.Div()
    visit = current_visit()
    panels = panels_of(visit.subject)
    tabs = _tabs(panels)
    panes = [
        html.Div(PANES[tab](), className="v-pane", role="tabpanel", **only_in(tab)) for tab in tabs
    ]
    stage = html.Div([toolbar(visit, panels, tabs), *panes], className="v-stage")
    main = [html.Div(id="notices"), html.Div(id="steps", className="v-steps"), stage]
    return html.Div(
        [
            *(dcc.Store(id=store) for store in STORES),
            html.Div(main, className="v-main"),
            html.Aside(_sidebar(panels), className="v-side"),
        ],
        className="v-app",
    )


def _tabs(panels: Panels) -> dict[str, str]:
    """The first has the window until another is chosen."""
    result = panels.result if isinstance(panels, ResultPanels) else None
    recording = result.recording if result else None
    titles = {
        "image": "Image" * bool(recording and recording.has_stack),
        "scene": f"{panels.n_axes}D scene",
        "table": "Table",
        "heatmap": "Heatmap" * bool(result and result.annotation.labeling),
        "traces": activity.tab_title(recording),
    }
    return {tab: title for tab, title in titles.items() if title}


def _sidebar(panels: Panels) -> list[Any]:
    result = panels.result if isinstance(panels, ResultPanels) else None
    said = [
        html.Div(id="trouble", role="alert"),
        html.Div(id="refusal", role="alert"),
        html.Div(id="news", role="status"),
    ]
    details = [
        html.Div(said, id="said"),
        html.Div(id="inspector"),
        html.Div(id="comment-box", className="v-combo") if result and result.stored else None,
        html.Div(id="notes"),
    ]
    answers = [
        html.Div(id="name-box", className="v-combo"),
        button("Skip", "skip"),
        button("Undo", "undo"),
        button("Redo", "redo"),
        button("Confirm many", "sheet"),
    ]
    return [
        html.Div(id="question", **attributes(aria_live="polite")) if result else None,
        html.Div(answers, className="v-answers") if result and result.editable else None,
        html.Div(details, className="v-details"),
        html.Div(id="summary"),
    ]


def _image() -> Component:
    close_up = html.Button("Close-up", type="button", **attributes(data_action="close-up"))
    parts = [
        html.Canvas(id="image", **attributes(aria_label="The stack")),
        html.Div(close_up, className="v-views"),
        html.Div(id="image-hint", role="status"),
        html.Div(id="slices"),
    ]
    return html.Div(parts, id="image-area")


def _scene() -> Component:
    parts = [
        html.Div(id="space"),
        html.Canvas(id="scene-overlay"),
        html.Div(id="views", className="v-views", role="group", **attributes(aria_label="Views")),
        html.Div(id="tip", role="tooltip", hidden=True),
    ]
    return html.Div(parts, id="scene-area")


def _table() -> Component:
    return html.Div(id="table", tabIndex=0, **attributes(aria_label="Table"))


def _heatmap() -> Component:
    parts = [
        html.Div(id="heatmap"),
        html.Div(id="heatmap-row", hidden=True),
        html.Span(id="heatmap-note"),
    ]
    return html.Div(parts, id="heatmap-area")


def _traces() -> Component:
    parts = [html.Div(id=f"trace-{part}") for part in ("title", "line", "heatmap", "cursor")]
    frame = html.Canvas(id="trace-frame", **attributes(aria_label="The ROIs in this frame"))
    return html.Div([frame, html.Div(parts, className="v-curves")], id="traces")


PANES = {"image": _image, "scene": _scene, "table": _table, "heatmap": _heatmap, "traces": _traces}
