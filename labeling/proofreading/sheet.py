"""Confirming many likely names in one step, after a look at each."""

from collections.abc import Mapping

from eutely.engine import Claim
from eutely.formats.errors import counted
from labeling import access
from labeling.exceptions import InvalidInput, WrongState
from labeling.models import Edit, Origin, Recording
from labeling.services.names import annotation_of

from .history import Row, editing, row, save_edit


def confirm_names(*, user: access.Visitor, recording: Recording, names: Mapping[str, str]) -> Edit:
    """`names` are those that the person saw, by ROI id. One that has changed since is left open."""
    if not names:
        raise InvalidInput("Choose at least one name to confirm.")
    with editing(recording, user):
        now = annotation_of(recording)
        confirmed: dict[int, Row | None] = {
            roi: row(Claim.sure(name), Origin.CONFIRMED)
            for roi, name in enumerate(now.names)
            if names.get(now.id_of(roi)) == name and now.cells[roi] >= 0 and not now.by_people[roi]
        }
        if not confirmed:
            raise WrongState("None of these is still the model's name for its ROI. Look again.")
        summary = f"Confirmed {counted(len(confirmed), 'name')}."
        if changed := len(names) - len(confirmed):
            summary += f" Left out {changed} that had changed meanwhile."
        return save_edit(recording, "confirm", summary, names=confirmed)
