"""A recording or a submission: its scene, its table and its heatmap."""

from functools import cached_property

import numpy as np
from dash.development.base_component import Component

from eutely.engine import POOR_FIT, Flags, Floats, Ints
from eutely.engine.summary import display_colors
from eutely.formats import class_probabilities
from eutely.formats.naming.worm import GROUPS
from eutely.pipeline import CONFIDENT, BodyAxes, body_axes, body_axes_of, has_classes
from labeling.models import EditStep, RoiComment
from labeling.proofreading.comments import comments_of
from labeling.proofreading.history import last_step
from labeling.proofreading.order import Wanted, asking_order, likely_clutter
from labeling.proofreading.sides import shown_sides, sided_pairs
from labeling.proofreading.together import own_order
from labeling.proofreading.wanted import choice_of, wanted_of
from labeling.services.rois import rois_of

from ..figures import heatmap, palette, scene
from ..figures.encoding import Json, css_colors
from ..figures.frame import ViewFrame, frame_for
from ..payload import Column, Marks, Proofreading, Question, Step, WantedCells
from ..sources import ViewedRecording, practice_of
from . import result_summary
from .coloring import roi_dots
from .inspector import inspector
from .parts import Notices, SceneChoice, facts_of, listed, percent, placed
from .question import questions
from .stack import stack_marks
from .status import is_doubtful

NOT_FOUND = 0.5  # a cell that no ROI is named for, with less chance than this of being any


def _step(step: EditStep | None) -> Step | None:
    return None if step is None else {"id": step.pk, "summary": step.summary}


class ResultPanels:
    def __init__(self, result: ViewedRecording) -> None:
        self.result, self.annotation, self.labeling = (
            result,
            result.annotation,
            result.annotation.labeling,
        )
        self.recording = result.recording if result.editable else None
        self.n_axes, self.count = self.annotation.rois.n_axes, len(self.annotation)
        self.cells = self.labeling.cells if self.labeling else ()
        self.is_staged = self.labeling is not None and self.labeling.stage is not None

    @cached_property
    def measured(self) -> Floats | None:
        return display_colors(self.annotation.rois)

    @cached_property
    def comments(self) -> dict[int, list[RoiComment]]:
        every = comments_of(self.result.stored) if self.result.stored else {}
        return {
            at: said for roi, said in every.items() if (at := self.result.shown(roi)) is not None
        }

    @cached_property
    def clutter(self) -> Flags:
        return likely_clutter(self.annotation)

    @cached_property
    def wanted(self) -> Wanted | None:
        return wanted_of(self.recording, self.annotation) if self.recording else None

    @property
    def has_sides(self) -> bool:
        return bool(sided_pairs(self.annotation))

    def colorings(self) -> dict[str, str]:
        """The default comes first."""
        offered = {"type": "Type"} if self.annotation.shared_names else {}
        if self.labeling:
            offered["confidence"] = "Confidence"
        offered["status"] = "Status"
        if self.measured is not None:
            offered["measured"] = "Measured colour"
        if self.labeling:
            offered["cell"] = "Chance of being a cell"
        return offered

    def overlays(self) -> dict[str, str]:
        if self.labeling is None:
            return {}
        return {"ellipsoids": "Ellipsoids", "lines": "Lines", "missing": "Not found"}

    def stamp(self) -> str:
        """It changes whenever what is shown does."""
        recording = self.recording
        if recording is None:
            return str(self.result.step)
        said = [each.pk for pinned in self.comments.values() for each in pinned]
        state = (recording.revision, recording.current_run_id, recording.is_busy, recording.lab_id)
        shown = (self.result.step, self.result.is_stale, choice_of(recording))
        return "/".join(map(str, (*state, *shown, len(said), max(said, default=0))))

    def frame(self, previous: Floats | None) -> ViewFrame:
        annotation, axes = self.annotation, None
        if self.labeling is None:
            axes = body_axes_of(annotation.names, annotation.rois.positions)
        elif annotation.atlas and annotation.atlas.options.naming == "celegans":
            axes = body_axes_of(self.cells, self.labeling.cell_positions)
        elif annotation.atlas and annotation.atlas.stages and (own := body_axes(annotation.atlas)):
            back = self.labeling.pose.inverse().linear
            axes = BodyAxes(back @ own.anterior, back @ own.dorsal, back @ own.left)
        source = self.result.recording
        if source and source.has_stack and self.labeling and self.labeling.fit < POOR_FIT:
            axes = None  # an image turned by a guess would mislead
        return frame_for(annotation.rois.positions, axes, previous)

    def summary(self) -> list[Component]:
        return result_summary.summary(self.result, self.wanted)

    def notices(self) -> Notices:
        return result_summary.notices(self.result, self.wanted)

    def inspector(self, roi: int | None) -> list[Component]:
        return inspector(self.result, roi)

    def marks(self, frame: ViewFrame) -> Marks:
        """What the browser needs to select, label and list ROIs without asking again."""
        annotation, labeling, atlas = self.annotation, self.labeling, self.annotation.atlas
        queue, asked = self._queue(), questions(annotation)
        colors = facts_of(atlas.at(labeling.stage)).colors if atlas and labeling else None
        return {
            **self._proofreading(frame, queue, asked),
            "atlas": False,
            "unit": annotation.table.unit,
            "halfSize": frame.half_size.tolist(),
            "anatomical": frame.anatomical,
            "rotation": frame.rotation.tolist(),
            "step": self.result.step,
            "steps": list(self.result.steps),
            "columns": self._columns(asked),
            "order": self._listing(queue),
            "points": placed(frame, annotation.rois.positions),
            "names": list(annotation.names),
            "tips": [self._tip(roi, question) for roi, question in enumerate(asked)],
            "colors": None if self.measured is None else css_colors(self.measured),
            "cells": list(self.cells),
            "cellPoints": placed(frame, labeling.cell_positions) if labeling else [],
            "cellColors": None if colors is None else css_colors(colors),
            "likeliest": self._likeliest().tolist(),
        }

    def _proofreading(
        self, frame: ViewFrame, queue: list[int], asked: list[Question]
    ) -> Proofreading:
        annotation, recording, source = self.annotation, self.recording, self.result.recording
        practice, user_id = practice_of(self.result), self.result.user_id
        is_likely = (annotation.probabilities >= CONFIDENT) & (annotation.cells >= 0)
        is_likely &= ~annotation.by_people
        if self.wanted:
            is_likely &= self.wanted.holders(annotation.cells)
        likely = sorted(np.flatnonzero(is_likely).tolist(), key=annotation.names.__getitem__)
        return {
            "editable": recording is not None,
            "together": recording is not None and recording.lab_id is not None,
            "stale": self.result.is_stale,
            "pending": recording is not None and self.result.is_stale and recording.is_busy,
            "practice": practice.token(with_steps=False) if practice else "",
            "sharedNames": annotation.shared_names,
            "classes": self._classes(),
            "handedness": self.labeling.handedness if self.labeling else "",
            "midline": self._midline(frame),
            "stack": stack_marks(source, frame) if source and source.has_stack else None,
            "wanted": self._choice_of_cells(),
            "undo": _step(last_step(recording, by=user_id)) if recording else None,
            "redo": _step(last_step(recording, undone=True, by=user_id)) if recording else None,
            "queue": queue if recording else [],
            "likely": likely if recording else [],
            "ids": list(annotation.table.ids),
            "questions": asked,
            "sides": shown_sides(annotation),
            "byPeople": annotation.by_people.tolist(),
            "doubtful": [is_doubtful(annotation, roi) for roi in range(self.count)],
            "clutter": self.clutter.tolist(),
            "dismissed": annotation.dismissed.tolist(),
        }

    def _queue(self) -> list[int]:
        result, recording = self.result, self.recording
        skipped = rois_of(recording).places_of(recording.skipped) if recording else []
        skipped = [at for at in map(result.shown, skipped) if at is not None]
        order = asking_order(self.annotation, skipped, self.wanted)
        if not (result.stored and result.user_id):
            return order
        rows = result.rows or range(self.count)
        own = own_order(result.stored, result.user_id, [rows[roi] for roi in order])
        return [at for at in map(result.shown, own) if at is not None]

    def _choice_of_cells(self) -> WantedCells | None:
        if self.recording is None:
            return None
        choice, lab = choice_of(self.recording), self.recording.lab
        kept_for = lab.name if lab else ""
        return {"names": list(choice.names), "traced": choice.traced, "keptFor": kept_for}

    def traces(self, frame: ViewFrame, choice: SceneChoice) -> list[Json]:
        points, size = frame.place(self.annotation.rois.positions), scene.dot_size(self.count)
        other = {"left": "right", "right": "left"}.get(choice.side)
        points[self.annotation.dismissed] = np.nan
        if other:
            points[[side == other for side in shown_sides(self.annotation)]] = np.nan
        in_earnest = np.where(self.clutter[:, None], np.nan, points)
        traces = [
            scene.dots(points[self.clutter], palette.SHADOW, 0.6 * size, legend="Likely clutter"),
            *roi_dots(self.annotation, in_earnest, size, choice),
        ]
        if self.labeling is None:
            return traces
        expected, cells = frame.place(self.labeling.cell_positions), self.annotation.cells
        if "lines" in choice.overlays:
            traces.insert(0, scene.segments(points[cells >= 0], expected[cells[cells >= 0]]))
        if "missing" in choice.overlays:
            missing = expected[self._likeliest() < 0]
            legend = f"Expected, not found ({len(missing)})"
            traces.append(scene.dots(missing, "white", size, symbol="circle-open", legend=legend))
        if "ellipsoids" in choice.overlays:
            traces.insert(0, scene.ellipsoids(expected, frame.turn(self.labeling.cell_covariances)))
        return traces

    def heatmap(self, doubtful_only: bool) -> tuple[Json, str]:
        """The figure, and what to say about it."""
        annotation = self.annotation
        if self.labeling is None:
            return heatmap.blank(), ""
        wanted = [
            roi for roi in range(self.count) if not doubtful_only or is_doubtful(annotation, roi)
        ]
        if not wanted:
            return heatmap.blank(), "No ROI is uncertain."
        rois = np.array(wanted)[np.argsort(annotation.probabilities[wanted])][: heatmap.MAX_ROWS]
        labels = [
            f"{annotation.id_of(roi)} {name}".strip() for roi, name in enumerate(annotation.names)
        ]
        figure = heatmap.heatmap(self.labeling.probabilities, np.sort(rois), labels, self.cells)
        cut = f"The {len(rois)} least certain of {len(wanted):,} ROIs. " * (len(rois) < len(wanted))
        return figure, f"{cut}Drag to zoom, double-click to go back."

    def _midline(self, frame: ViewFrame) -> float | None:
        """How far to the animal's right of the frame's centre its sides meet."""
        if self.labeling is None or not (frame.anatomical and self.has_sides):
            return None
        cells = [
            self.annotation.cell_index[c] for pair in sided_pairs(self.annotation) for c in pair
        ]
        return float(frame.place(self.labeling.cell_positions[cells])[:, 1].mean())

    def _classes(self) -> dict[str, str]:
        """What it means to type a name that stands for several cells."""
        atlas = self.annotation.atlas
        if atlas is None or atlas.options.naming != "celegans" or not has_classes(atlas):
            return {}
        return {
            name: "either side" if len(cells) == 2 else f"any of its {len(cells)} cells"
            for name, cells in GROUPS.items()
        }

    def _likeliest(self) -> Ints:
        """For each cell, the ROI that it is or most probably is; -1 if it was not found."""
        if self.labeling is None:
            return np.zeros(0, dtype=np.int64)
        chances, cells = self.labeling.probabilities, self.annotation.cells
        likeliest = np.where(chances.sum(axis=0) < NOT_FOUND, -1, chances.argmax(axis=0))
        holders = np.argsort(self.annotation.probabilities)  # the surest holder of a type wins
        holders = holders[cells[holders] >= 0]
        likeliest[cells[holders]] = holders
        return likeliest

    def _listing(self, queue: list[int]) -> list[int]:
        """The table's order: what needs attention first."""
        annotation = self.annotation
        rest = sorted(
            set(range(self.count)) - set(queue),
            key=lambda roi: (not annotation.named[roi], annotation.names[roi]),
        )
        listing = queue + rest
        if annotation.blind:  # so the run has an opinion of the names
            listing = sorted(rest, key=np.nan_to_num(annotation.probabilities).__getitem__) + queue
        return sorted(listing, key=lambda roi: roi not in annotation.flags)

    def _tip(self, roi: int, question: Question) -> str:
        chance = "" if question["chance"] is None else f"{percent(question['chance'])} · "
        return f"ROI {self.annotation.id_of(roi)} · {chance}{question['status']}"

    def _columns(self, asked: list[Question]) -> list[Column]:
        annotation, rois = self.annotation, range(self.count)
        columns: list[Column] = [
            {"title": "ROI", "values": list(annotation.table.ids)},
            {"title": "Name", "values": list(annotation.names), "kind": "name"},
            {
                "title": "Status",
                "values": [question["status"] for question in asked],
                "tones": [question["tone"] for question in asked],
            },
        ]
        if self.comments:
            last = [self.comments[roi][-1].text if roi in self.comments else "" for roi in rois]
            columns.append({"title": "Comment", "values": last})
        if self.labeling is None or annotation.atlas is None:
            return columns
        told = self.annotation.told
        texts = ["" if each["chance"] is None else percent(each["chance"]) for each in asked]
        values = listed(annotation.probabilities)
        columns.append({"title": "Probability", "values": values, "texts": texts, "kind": "share"})
        if has_classes(annotation.atlas):
            classes, chances = class_probabilities(self.labeling, annotation.names)
            texts = [
                name if given or not name else f"{name} {percent(chance)}"
                for name, chance, given in zip(classes, chances, told, strict=True)
            ]
            columns.append({"title": "Class", "values": listed(chances), "texts": texts})
        others = [
            ", ".join(
                f"{each['name']} {percent(chance)}"
                for each in question["choices"]
                if each["name"] not in ("", own)
                if (chance := each["chance"] or 0) >= heatmap.VISIBLE
            )
            for question, own in zip(asked, annotation.names, strict=True)
        ]
        columns.append({"title": "Other candidates", "values": others, "kind": "wide"})
        return columns
