"""What the last answer did."""

from dash import html
from dash.development.base_component import Component

from labeling.models import Recording
from labeling.proofreading.edits import NameInUse
from labeling.proofreading.rerun import is_stale

from .parts import button, counted, link_to, notice

LISTED_CHANGES = 30


def conflict(refusal: NameInUse, roi: int, roi_id: str) -> Component:
    choices = [
        button(f"Move it to {roi_id}", "take", "M", "small primary", name=refusal.name, index=roi),
        button("Show that ROI", "select", index=refusal.holder),
    ]
    return notice([html.P(str(refusal)), html.Div(choices, className="actions")])


def latest(recording: Recording) -> list[Component]:
    """For a page that has just opened, or has waited for a worker or for another tab."""
    edit, run = recording.edits.first(), recording.current_run
    if edit is None:
        return changes(recording, None) if run is not None and run.changes else []
    if run is not None and run.created_at < edit.created_at and not is_stale(recording):
        return [saved(edit.summary)]
    return [saved(edit.summary), *changes(recording, edit.roi)]


def saved(text: str) -> Component:
    return html.P(text, className="v-saved")


def changes(recording: Recording, answered: int | None) -> list[Component]:
    """The names that the current run changed, apart from that of the ROI just answered."""
    run = recording.current_run
    if run is None:
        return []
    if is_stale(recording):
        waiting = html.P([html.Span(className="spinner"), " Working your answers in…"])
        return [waiting] if recording.is_busy else []
    others = [change for change in run.changes if change["roi"] != answered]
    if not others:
        return [html.P("No other name changed.", className="muted")]
    items = [
        html.Li(link_to(f"{one['before'] or 'none'} → {one['after'] or 'none'}", one["roi"]))
        for one in others[:LISTED_CHANGES]
    ]
    if len(others) > LISTED_CHANGES:
        items.append(html.Li(f"and {len(others) - LISTED_CHANGES} more"))
    title = f"{counted(len(others), 'name' if answered is None else 'other name')} changed:"
    return [html.P(title, className="muted"), html.Ul(items, className="v-changes")]
