"""An atlas version, alone or beside another of its context."""

from functools import cached_property, lru_cache

import numpy as np
from dash import html
from dash.development.base_component import Component

from eutely.engine import Atlas, Floats
from eutely.engine.summary import AtlasComparison, compare, confusions, moves_with
from eutely.pipeline import body_axes
from labeling.exceptions import NotFound
from labeling.models import AtlasVersion
from labeling.services.loading import load_atlas

from ..figures import palette, scene
from ..figures.encoding import Json, css_colors, plain
from ..figures.frame import ViewFrame, frame_for
from ..payload import NO_PROOFREADING, Column, Marks
from ..sources import step_among
from . import parts
from .parts import Notices, SceneChoice, listed, percent, placed, stat

RARELY_SEEN = 0.3  # of the median count; such stragglers may lie outside the first view
COMPANIONS = 5  # cells listed as moving with the selected one
LISTED_NAMES = 12  # of the cells that were added or removed

_confusions = lru_cache(2)(confusions)


class AtlasPanels:
    def __init__(
        self, version: AtlasVersion, compare_with: int | None = None, step: int | None = None
    ) -> None:
        self.version, self.compare_with = version, compare_with
        self.whole = load_atlas(version)
        stages = self.whole.stages
        self.step = step_among(step, len(stages)) if stages else None
        self.stage = float(stages.values[self.step]) if stages else None
        self.atlas: Atlas = self.whole.at(self.stage)
        self.facts = parts.facts_of(self.atlas)
        self.cells, self.n_axes = self.atlas.cells, self.atlas.n_axes
        self.count, self.is_staged = len(self.cells), stages is not None

    @cached_property
    def comparison(self) -> AtlasComparison | None:
        """Only versions of the same context are in reach, and they are as visible as this one."""
        if self.compare_with is None:
            return None
        if self.compare_with not in self.other_versions():
            raise NotFound("This atlas has no such version. Reload the page.")
        other = self.version.context.versions.get(number=self.compare_with)
        return compare(load_atlas(other).at(self.stage), self.atlas)

    @cached_property
    def shifts(self) -> Floats:
        """NaN for cells that the other version lacks."""
        comparison = self.comparison
        known = dict(zip(comparison.cells, comparison.shift, strict=True)) if comparison else {}
        return np.array([known.get(cell, np.nan) for cell in self.cells])

    def other_versions(self) -> list[int]:
        others = self.version.context.versions.exclude(pk=self.version.pk).order_by("-number")
        return list(others.values_list("number", flat=True))

    def colorings(self) -> dict[str, str]:
        offered = {} if self.facts.colors is None else {"measured": "Colour"}
        offered |= {"spread": "Spread", "count": "Times seen"}
        if self.atlas.gaussian.rank:
            offered["together"] = "Moves with the selected cell"
        if self.other_versions():
            offered["shift"] = "Shift between versions"
        return offered

    def overlays(self) -> dict[str, str]:
        return {"ellipsoids": "Ellipsoids"}

    def stamp(self) -> str:
        return f"{self.compare_with}/{self.step}"

    def frame(self, previous: Floats | None) -> ViewFrame:
        usual = self.facts.counts >= RARELY_SEEN * np.median(self.facts.counts)
        if self.whole.stages:  # one frame for all, so that the animal is seen to grow
            every = self.whole.gaussian.mean[:, : self.n_axes]
            return frame_for(every, body_axes(self.whole), previous)
        return frame_for(self.facts.positions, body_axes(self.atlas), previous, usual)

    def summary(self) -> list[Component]:
        comparison = self.comparison
        if comparison is None:
            when = " that may exist at this stage" * self.is_staged
            return [
                stat(f"{self.count:,}", f"{self.atlas.kind.noun}s{when}"),
                stat(f"{self.atlas.recordings:,.4g}", "recordings, by weight"),
                stat(f"{np.median(self.facts.spread):.3g}", "median spread", "In the atlas's unit"),
            ]
        stats = [
            stat(f"{len(comparison.cells):,}", f"cells shared with version {self.compare_with}"),
            stat(f"{len(comparison.added):,}", "only here"),
            stat(f"{len(comparison.removed):,}", "only there"),
        ]
        if comparison.cells:
            ratio = np.median(comparison.spread_after / comparison.spread_before)
            stats.append(stat(f"{np.median(comparison.shift):.2g}", "median shift"))
            stats.append(stat(f"{ratio - 1:+.1%}", "spread", "The median change over shared cells"))
        return stats

    def notices(self) -> Notices:
        if self.comparison is None:
            return Notices([], [])
        added, removed = self.comparison.added, self.comparison.removed
        only = {self.version.number: added, self.compare_with: removed}
        notes: list[Component] = [
            html.P(f"Only in version {number}: {_some(cells)}.")
            for number, cells in only.items()
            if cells
        ]
        return Notices([], notes)

    def marks(self, frame: ViewFrame) -> Marks:
        stages = self.whole.stages
        facts, cells = self.facts, list(range(self.count))
        points = placed(frame, facts.positions)
        mistaken = [
            ", ".join(f"{other} {percent(chance)}" for other, chance in rivals)
            for rivals in _confusions(self.atlas)
        ]
        colors = None if facts.colors is None else css_colors(facts.colors)
        columns: list[Column] = [
            {"title": "Cell", "values": list(self.cells), "kind": "name"},
            _numbers("Times seen", facts.counts, ",.4g"),
            _numbers("Spread", facts.spread, ".3g"),
            {"title": "Often taken for", "values": mistaken, "kind": "wide"},
        ]
        order = sorted(cells, key=self.cells.__getitem__)
        if self.comparison is not None:
            columns.insert(1, _numbers("Shift", self.shifts, ".2g"))
            order = np.argsort(-np.nan_to_num(self.shifts, nan=np.inf), kind="stable").tolist()
        return {
            **NO_PROOFREADING,
            "unit": "",
            "halfSize": frame.half_size.tolist(),
            "anatomical": frame.anatomical,
            "rotation": frame.rotation.tolist(),
            "columns": columns,
            "points": points,
            "names": list(self.cells),
            "colors": colors,
            "cellColors": colors,
            "tips": [
                f"Seen {count:,.4g} times · spread {spread:.3g}"
                for count, spread in zip(facts.counts, facts.spread, strict=True)
            ],
            "order": order,
            "cells": list(self.cells),
            "cellPoints": points,
            "likeliest": cells,
            "atlas": True,
            "step": self.step,
            "steps": [f"Stage: {stages.describe(each)}" for each in stages.values]
            if stages
            else [],
        }

    def traces(self, frame: ViewFrame, choice: SceneChoice) -> list[Json]:
        points, size = frame.place(self.facts.positions), scene.dot_size(self.count)
        traces = []
        if "ellipsoids" in choice.overlays:
            traces.append(scene.ellipsoids(points, frame.turn(self.facts.covariances)))
        if (comparison := self.comparison) is not None:
            before, after = frame.place(comparison.before), frame.place(comparison.after)
            legend = f"Version {self.compare_with}"
            traces.append(scene.segments(before, after))
            traces.append(scene.dots(before, palette.GREY, size / 2, legend=legend))
        if choice.coloring == "measured" and self.facts.colors is not None:
            return [*traces, scene.dots(points, css_colors(0.2 + 0.8 * self.facts.colors), size)]
        values, scale = self._values(choice)
        known = ~np.isnan(values)
        legend = "Only in this version" if comparison else "Choose a version to compare with"
        return [
            *traces,
            scene.dots(points[known], values[known], size, scale=scale),
            scene.dots(points[~known], palette.PINK, size, symbol="diamond", legend=legend),
        ]

    def inspector(self, cell: int | None) -> list[Component]:
        if cell is None:
            return [html.P("Click a cell in the view or the table.", className="muted")]
        facts, name = self.facts, self.cells[cell]
        color = None if facts.colors is None else css_colors(facts.colors[[cell]])[0]
        lines = {"Times seen": f"{facts.counts[cell]:,.4g}", "Spread": f"{facts.spread[cell]:.3g}"}
        if self.atlas.kind.names_one_roi:
            lines["Expected in"] = f"{percent(facts.detection[cell])} of recordings"
        if (comparison := self.comparison) is not None and name in comparison.cells:
            at = comparison.cells.index(name)
            lines["Times seen"] += (
                f" (version {self.compare_with}: {comparison.counts_before[at]:,.4g})"
            )
            lines["Spread"] += f" (version {self.compare_with}: {comparison.spread_before[at]:.3g})"
            lines["Shift"] = f"{comparison.shift[at]:.2g}"
        rivals = [self._row(other, p, percent(p)) for other, p in _confusions(self.atlas)[cell]]
        found = [
            html.Div("Atlas cell", className="v-eyebrow", **parts.attributes(data_index=cell)),
            html.H2([parts.swatch(color, "Its mean colour"), html.Span(name, id="selected-name")]),
            html.Dl(
                [part for term, text in lines.items() for part in (html.Dt(term), html.Dd(text))],
                className="facts",
            ),
            parts.section("Often taken for", *rivals or [html.P("None.", className="muted")]),
        ]
        if self.atlas.gaussian.rank:
            together = moves_with(self.atlas, name)
            nearest = [one for one in np.argsort(-together) if one != cell][:COMPANIONS]
            rows = [
                self._row(self.cells[one], together[one], f"{together[one]:.2f}") for one in nearest
            ]
            found.append(parts.section("Moves with (correlation)", *rows))
        return found

    def _row(self, name: str, share: float, text: str) -> Component:
        content = [
            html.Span(name, className="v-name"),
            parts.bar(max(share, 0)),
            html.Span(text, className="v-number"),
        ]
        choose = parts.attributes(data_action="select", data_index=self.cells.index(name))
        return html.Button(content, className="v-row v-short", **choose)

    def _values(self, choice: SceneChoice) -> tuple[Floats, palette.Scale]:
        if choice.coloring == "together":
            name = self.cells[choice.cell or 0]
            together = moves_with(self.atlas, name)
            limit = float(np.abs(np.delete(together, choice.cell or 0)).max(initial=0.1))
            title = f"Correlation with {plain(name)}"
            return together, palette.Scale(title, palette.SIGNED, -limit, limit, ".1f")
        title, values = {
            "count": ("Times seen", self.facts.counts),
            "shift": (f"Shift from version {self.compare_with}", self.shifts),
        }.get(choice.coloring, ("Spread around the mean position", self.facts.spread))
        highest = float(np.percentile(np.nan_to_num(values), 98)) or 1
        return values, palette.Scale(title, palette.AMOUNT, 0, highest, ".3~g")


def _numbers(title: str, values: Floats, style: str) -> Column:
    texts = ["new" if np.isnan(value) else format(value, style) for value in values]
    return {"title": title, "values": listed(values, 8), "texts": texts}


def _some(cells: tuple[str, ...]) -> str:
    more = f" and {len(cells) - LISTED_NAMES} more" if len(cells) > LISTED_NAMES else ""
    return ", ".join(cells[:LISTED_NAMES]) + more
