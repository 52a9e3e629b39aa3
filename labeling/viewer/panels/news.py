"""What the last answer did."""

from collections.abc import Callable
from typing import Any

from dash import html
from dash.development.base_component import Component

from eutely.pipeline import Annotation
from labeling.models import EditStep, Recording
from labeling.proofreading.edits import NameInUse, UnknownName
from labeling.proofreading.history import last_step
from labeling.proofreading.rerun import is_stale
from labeling.services.rois import rois_of

from .parts import button, counted, link_to, notice
from .people import credited

LISTED_CHANGES = 30

Shown = Callable[[int], int | None]  # an ROI's place in the frame on show


def conflict(refusal: NameInUse, roi: int, roi_id: str, shown: Shown) -> Component:
    choices = [
        button(f"Move it to ROI {roi_id}", "take", name=refusal.name, index=shown(roi)),
        button("Show that ROI", "select", index=shown(refusal.holder)),
    ]
    return notice([html.P(str(refusal)), html.Div(choices, className="actions")])


def unknown(refusal: UnknownName, roi: int | None) -> Component:
    near = [button(name, "name", name=name, index=roi) for name in refusal.near]
    anyway = button("Use it as typed", "new-name", name=refusal.name, index=roi)
    question = f"{refusal} Did you mean one of these?" if near else str(refusal)
    return notice([html.P(question), html.Div([*near, anyway], className="actions")])


def latest(
    recording: Recording, annotation: Annotation, user_id: int | None, shown: Shown
) -> list[Component]:
    """For a page that has just opened, or has waited for a worker, another tab or a colleague."""
    edit, run = last_step(recording), recording.current_run
    if edit is None:
        return (
            changes(recording, annotation, None, shown) if run is not None and run.changes else []
        )
    said = saved(credited(edit, user_id))
    if run is not None and run.created_at < edit.created_at and not is_stale(recording):
        return [said]
    return [said, *changes(recording, annotation, place_of(recording, edit), shown)]


def place_of(recording: Recording, step: EditStep) -> int | None:
    return next(iter(rois_of(recording).places_of([step.roi])), None)


def saved(text: str) -> Component:
    return html.P(text, className="v-saved")


def working() -> Component:
    return html.P([html.Span(className="spinner"), " Working it into the other names…"])


def changes(
    recording: Recording, annotation: Annotation, answered: int | None, shown: Shown
) -> list[Component]:
    """The names that the current run changed, apart from that of the ROI just answered."""
    run = recording.current_run
    if run is None:
        return []
    if is_stale(recording):
        return [] if recording.error else [working()]
    return _listed(run.changes, annotation, answered, shown)


def differences(before: Annotation, after: Annotation, answered: int | None) -> list[Component]:
    """`changes`, where no run is stored."""
    old = dict(zip(before.table.ids, before.names, strict=True))
    found = [
        {"roi": roi, "before": old[roi_id], "after": name}
        for roi, (roi_id, name) in enumerate(zip(after.table.ids, after.names, strict=True))
        if old.get(roi_id, name) != name
    ]
    return _listed(found, after, answered, lambda roi: roi)


def _listed(
    found: list[Any], annotation: Annotation, answered: int | None, shown: Shown
) -> list[Component]:
    others = [change for change in found if change["roi"] != answered]
    # The run may change its mind about an ROI that keeps a person's name whatever it thinks.
    others = [change for change in others if annotation.names[change["roi"]] == change["after"]]
    if not others:
        return [html.P("No other name changed.", className="muted")]
    items = []
    for one in others[:LISTED_CHANGES]:
        change = f"{one['before'] or 'none'} → {one['after'] or 'none'}"
        text, at = f"ROI {annotation.id_of(one['roi'])}: {change}", shown(one["roi"])
        items.append(html.Li(text if at is None else link_to(text, at)))
    if len(others) > LISTED_CHANGES:
        items.append(html.Li(f"and {len(others) - LISTED_CHANGES} more"))
    title = f"{counted(len(others), 'name' if answered is None else 'other name')} changed"
    listing = [html.Summary(title, className="muted"), html.Ul(items, className="v-changes")]
    return [html.Details(listing)]
