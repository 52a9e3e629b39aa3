"""The app's wiring. The browser owns the selection; the server owns the names.

A `command` gives a new `state` and the marks. An answer's re-run is a call of its own, `work`, so
that the next answer need not wait for it. A figure is asked for only while it is on show.
"""

from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, no_update
from dash.exceptions import PreventUpdate

from labeling.exceptions import NotFound

from . import commands, sent
from .figures import scene
from .panels import Panels, ResultPanels, panels_of
from .panels.parts import SIDES, SceneChoice
from .payload import Reply
from .sources import Subject, ViewedRecording, practice_of
from .visit import current_visit

# The functions in static/viewer/main.js that hear of a store's new value.
LISTENERS = {
    "reply": "receive",
    "worked": "worked",
    "scene-figure": "drawScene",
    "heatmap-figure": "drawHeatmap",
}


def attach(app: Dash) -> None:
    app.callback(
        Output("reply", "data"),
        Output("state", "data"),
        Output("summary", "children"),
        Output("notices", "children"),
        Output("notes", "children"),
        Output("news", "children"),
        Output("refusal", "children"),
        Input("command", "data"),
        State("state", "data"),
    )(update)
    app.callback(
        Output("scene-figure", "data"),
        Input("scene-settings", "data"),
        Input("overlays", "value"),
        State("state", "data"),
        prevent_initial_call=True,
    )(draw_scene)
    app.callback(
        Output("inspector", "children"),
        Input("selected", "data"),
        State("state", "data"),
        prevent_initial_call=True,
    )(inspect)
    app.callback(
        Output("heatmap-figure", "data"),
        Output("heatmap-note", "children"),
        Input("heatmap-settings", "data"),
        State("state", "data"),
        prevent_initial_call=True,
    )(draw_heatmap)
    app.callback(
        Output("worked", "data"),
        Input("work", "data"),
        State("state", "data"),
        prevent_initial_call=True,
    )(work)

    for store, listener in LISTENERS.items():
        app.clientside_callback(
            ClientsideFunction("viewer", listener), Input(store, "data"), prevent_initial_call=True
        )


def update(command: Any, state: Any) -> tuple[Any, ...]:
    visit, command, state = current_visit(state), sent.fields(command), sent.fields(state)
    subject, looking = visit.subject, command.get("action") in (None, "refresh")
    step, found = sent.optional(command.get("step")), None
    if isinstance(subject, ViewedRecording) and command.get("find") in subject.annotation.table.ids:
        place = subject.annotation.table.ids.index(command["find"])
        step = command["step"] = subject.step_with(place)
        found = subject.at(step).shown(place)
    outcome = commands.look(visit, step) if looking else commands.carry_out(visit, command)
    if practice_of(subject) or not looking:
        subject = visit.reopened().subject
    panels = _panels(subject, command)
    reply: Reply = {
        "number": sent.optional(command.get("number")),
        "advance": outcome.advance,
        "select": outcome.select if found is None else found,
        "refusal": outcome.why,
        "marks": None,
    }
    refusal = no_update if looking else outcome.refusal  # it stays until the next command
    if state and state.get("stamp") == panels.stamp():
        return reply, *[no_update] * 4, no_update if looking else outcome.news, refusal
    frame = panels.frame(sent.rotation(state.get("rotation"), panels.n_axes))
    state = {
        "stamp": panels.stamp(),
        "rotation": frame.rotation.ravel().tolist(),
        "compare": command.get("compare"),
        "step": step,
    }
    reply["marks"] = panels.marks(frame)
    if practice := practice_of(subject):
        state["practice"] = practice.token()
    return reply, state, panels.summary(), *panels.notices(), outcome.news, refusal


def draw_scene(settings: Any, overlays: Any, state: Any) -> dict[str, Any]:
    state, settings = _ready(state), sent.fields(settings)
    panels = _panels(current_visit(state).subject, state)
    frame = panels.frame(sent.rotation(state.get("rotation"), panels.n_axes))
    cell = sent.optional(settings.get("cell"))
    if panels.is_staged and cell is not None and cell >= len(panels.cells):
        cell = None  # it was chosen at another stage
    choice = SceneChoice(
        sent.choice(settings.get("coloring"), panels.colorings()),
        frozenset(sent.texts(overlays)),
        sent.index(cell, len(panels.cells)),
        sent.choice(settings.get("side"), SIDES),
    )
    return scene.scene(panels.traces(frame, choice), frame)


def inspect(selected: Any, state: Any) -> list[Any]:
    panels = _panels(current_visit(state).subject, _ready(state))
    return panels.inspector(sent.index(sent.fields(selected).get("index"), panels.count))


def draw_heatmap(settings: Any, state: Any) -> tuple[Any, str]:
    return ResultPanels(_result(state)).heatmap(sent.fields(settings).get("doubtful") is True)


def work(asked: Any, state: Any) -> dict[str, Any]:
    asked = sent.fields(asked)
    failure = commands.work(current_visit(state), asked.get("hasEdited") is True)
    return {"number": sent.optional(asked.get("number")), "failure": failure}


def _ready(value: Any) -> dict[str, Any]:
    if not sent.fields(value):
        raise PreventUpdate
    return dict(value)


def _panels(subject: Subject, settings: dict[str, Any]) -> Panels:
    other, step = (sent.optional(settings.get(key)) for key in ("compare", "step"))
    return panels_of(subject, other, step)


def _result(state: Any) -> ViewedRecording:
    subject = current_visit(state).subject
    if not isinstance(subject, ViewedRecording):
        raise NotFound
    return subject.at(sent.optional(sent.fields(state).get("step")))
