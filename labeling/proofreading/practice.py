"""Proofreading the example without an account. The visitor's page holds the edits; we hold none.

A `Practice` stands in for a recording, so the same functions edit both. Here are its forms of
those that would touch the database or a stored file.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Any

from django.apps.registry import Apps
from django.core import signing

from eutely import images
from eutely.engine import Labeling
from eutely.formats import Table
from eutely.images import Volume
from eutely.pipeline import (
    Annotation,
    annotate,
    builtin_atlas,
    for_atlas,
    label_stack,
    label_table,
    said_by_people,
)
from labeling import access
from labeling.exceptions import InvalidInput, WrongState
from labeling.models import Context, Edit, EditStep, Recording, RoiName, UndoneEdit
from labeling.models.recording import STACK
from labeling.services import loading, names
from labeling.services.examples import EXAMPLES, FIRST_EXAMPLE, example_stack
from labeling.services.rois import rois_of
from labeling.stacks.detection import with_candidates

from . import history

KEPT_STEPS = 50  # that can be undone; the page sends them all with each request
MOST_PLACEMENTS = 200
HAND = EXAMPLES[FIRST_EXAMPLE].handedness
FIELDS = ("roi_edits", "skipped", "placements", "revision", "wanted_cells", "worked_in")


class Practice(Recording):
    is_practice = True
    given: dict[str, history.Row]  # by slot
    steps: dict[str, list[dict[str, Any]]]  # those to undo, and those to redo
    wanted_cells: dict[str, Any]
    worked_in: dict[str, history.Row]  # the answers that the run on show was given

    class Meta:
        proxy = True
        apps = Apps()  # so that migrations and backups know nothing of it

    def save(self, *args: Any, **kwargs: Any) -> None:
        if len(self.placements) > MOST_PLACEMENTS:
            raise WrongState("That is as many edits as the example takes. Reload the page.")

    @classmethod
    def resume(cls, token: object = None) -> "Practice":
        state = {"roi_edits": _example()[2], "given": {}, "steps": {"undo": [], "redo": []}}
        state |= {"wanted_cells": {}, "worked_in": {}}
        try:
            state |= signing.loads(str(token), salt=__name__) if token else {}
        except signing.BadSignature:
            raise InvalidInput("The example has changed. Reload the page.") from None
        practice = cls(format=STACK, handedness=HAND, context=Context())
        vars(practice).update(state)
        return practice

    def token(self, with_steps: bool = True) -> str:
        fields = (*FIELDS, "given", "steps") if with_steps else (*FIELDS, "given")
        state = {field: getattr(self, field) for field in fields}
        return signing.dumps(state, salt=__name__, compress=True)

    @property
    def is_stale(self) -> bool:
        return self.worked_in != self._told()

    def catch_up(self) -> None:
        self.worked_in = self._told()

    def _told(self) -> dict[str, history.Row]:
        return {slot: row for slot, row in self.given.items() if row["origin"] != "model"}

    def change(
        self, stack: str, step: Mapping[str, Any], names: Mapping[Any, Any], fields: dict[str, Any]
    ) -> None:
        before = {
            "names": {str(slot): self.given.get(str(slot)) for slot in names},
            "fields": {field: getattr(self, field) for field in fields},
        }
        given = self.given | {str(slot): row for slot, row in names.items()}
        self.given = {slot: row for slot, row in given.items() if row}
        vars(self).update(fields, revision=self.revision + 1)
        steps = [*self.steps[stack], {**step, "id": self.revision, "before": before}]
        self.steps[stack] = steps[-KEPT_STEPS:]


@cache
def _example() -> tuple[Volume, Table, dict[str, Any]]:
    found = images.detect_in_file(example_stack())
    found, _ = label_stack(found, builtin_atlas(), handedness=HAND)
    return found.volume, *with_candidates(found, images.THRESHOLD)


@lru_cache(8)
def _labeling(state: str) -> Labeling:
    practice = Practice.resume()
    vars(practice).update(json.loads(state))
    table, atlas = rois_of(practice).table, builtin_atlas()
    said = said_by_people(table, names.answers_of(practice))
    return label_table(for_atlas(table, atlas), atlas, names=said, handedness=HAND)


@names.annotation_of.register
def _annotation(practice: Practice) -> Annotation:
    state = {"roi_edits": practice.roi_edits, "placements": practice.placements}
    state["given"] = practice.worked_in
    labeling, rois = _labeling(json.dumps(state, sort_keys=True)), rois_of(practice)
    return annotate(rois.table, builtin_atlas(), labeling, answers=names.answers_of(practice, rois))


@names.names_given.register
def _names(practice: Practice) -> list[RoiName]:
    return [RoiName(roi=int(slot), **row) for slot, row in practice.given.items()]


@loading.load_table.register
def _table(practice: Practice) -> Table:
    return _example()[1]


@loading.load_volume.register
def _volume(practice: Practice) -> Volume:
    return _example()[0]


@history.editing.register(Practice)
@contextmanager
def _editing(practice: Practice, user: access.Visitor) -> Iterator[None]:
    yield


@history.last_step.register
def _last_step(practice: Practice, undone: bool = False, by: int | None = None) -> EditStep | None:
    steps = practice.steps["redo" if undone else "undo"]
    return Edit(**steps[-1]) if steps else None


@history.record.register
def _record(practice: Practice, step: Edit, names: Any, fields: Any) -> None:
    practice.steps["redo"] = []
    practice.change("undo", _words(step), names, fields)


@history.reverse.register
def _reverse(practice: Practice, step: EditStep, into: type[Edit | UndoneEdit]) -> EditStep:
    source, target = ("redo", "undo") if into is Edit else ("undo", "redo")
    practice.steps[source].pop()
    practice.change(target, _words(step), step.before["names"], step.before["fields"])
    return step


def _words(step: EditStep) -> dict[str, Any]:
    return {"action": step.action, "summary": step.summary, "roi": step.roi}
