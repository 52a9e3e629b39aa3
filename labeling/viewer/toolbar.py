"""The one row of controls above the image. What is seldom needed is in its menus."""

from typing import Any

from dash import dcc, html
from dash.development.base_component import Component
from django.urls import reverse

from .panels import AtlasPanels, Panels, ResultPanels
from .panels.parts import SIDES, attributes, button, menu, only_in
from .visit import Visit

DEPTHS = {"slice": "Slice", "slab": "Slab", "all": "Projection"}


def toolbar(visit: Visit, panels: Panels, tabs: dict[str, str]) -> Component:
    result = panels if isinstance(panels, ResultPanels) else None
    switches = [
        html.Button(title, role="tab", **attributes(data_action="tab", data_tab=tab))
        for tab, title in tabs.items()
    ]
    controls = [
        html.Div(switches, role="tablist"),
        html.Div(id="search", className="v-combo"),
        html.Div(id="frame-slider", **only_in("traces")),
        html.Div(
            id="doubtful-only", className="v-check", **only_in("table heatmap" * bool(result))
        ),
        html.Div(menu("coloring", "Colour by", panels.colorings()), **only_in("scene")),
        _view_menu(panels, "image" in tabs, f"{visit.kind}/{visit.key}"),
        _edit_menu(result) if result and result.recording else None,
        _compare_menu(panels) if isinstance(panels, AtlasPanels) else None,
        # A recording's own page has the menu of all downloads, above the viewer.
        _download_menu(visit, result)
        if result and not result.result.stored and visit.kind != "shared"
        else None,
        button("Figure", "figure"),
        button("Keys", "keys"),
    ]
    return html.Div(controls, className="v-tools")


def _dropdown(title: str, *children: Any, **more: Any) -> Component:
    summary = html.Summary(title, className="button small")
    return html.Details([summary, html.Div(children)], className="menu", **more)


def _item(title: str, action: str, hint: str = "", **data: str) -> Component:
    extra = attributes(data_action=action, **{f"data_{name}": data[name] for name in data})
    return html.Button([title, html.Small(hint) if hint else None], type="button", **extra)


def _view_menu(panels: Panels, has_stack: bool, subject: str) -> Component:
    """`subject` is what the browser keeps the chosen overlays under."""
    overlays = [{"label": label, "value": value} for value, label in panels.overlays().items()]
    of_image = [
        menu("depth", "Depth", DEPTHS),
        html.Div(id="side-views", className="v-check"),
        html.Div(id="channel-controls"),
    ]
    has_sides = isinstance(panels, ResultPanels) and panels.has_sides
    listed = dcc.Checklist(
        overlays, [], id="overlays", persistence=subject, persistence_type="session"
    )
    return _dropdown(
        "View",
        menu("side", "Show", SIDES) if has_sides else None,
        html.Div(id="show-names", className="v-check"),
        html.Div(of_image, className="v-fields", **only_in("image")) if has_stack else None,
        html.Div(listed, **only_in("scene")),
        id="view-menu",
        **only_in("image scene"),
    )


def _edit_menu(panels: ResultPanels) -> Component:
    recording, items = panels.recording, []
    assert recording is not None
    if recording.has_stack:
        items += [
            _item("Add a cell", "tool", "Click a nucleus that was missed", tool="add"),
            _item("Crop", "tool", "Drag a box around the ROIs to keep", tool="crop"),
        ]
    items += [
        _item("Delete this ROI", "delete"),
        _item("Dismiss the likely clutter", "dismiss", "Records it as no cells, and hides it"),
    ]
    if recording.is_stack:
        items.append(html.Div(id="threshold-controls", **only_in("image")))
    if panels.result.stored:
        items.append(html.A("History", href=reverse("labeling:history", args=[recording.pk])))
    return _dropdown("Edit", *items)


def _compare_menu(panels: AtlasPanels) -> Component | None:
    others = {number: f"Version {number}" for number in panels.other_versions()}
    return menu("compare", "Compare with", {"": "None", **others}) if others else None


def _download_menu(visit: Visit, panels: ResultPanels) -> Component:
    address = [visit.kind, visit.key]
    names = html.A("Names (CSV)", href=reverse("viewer:names", args=address))
    matrix = html.A("Full matrix (CSV)", href=reverse("viewer:matrix", args=address))
    return _dropdown("Download", names, matrix if panels.labeling else None)
