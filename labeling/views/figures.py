"""Small still pictures of point clouds, as SVG: they need no script and no WebGL."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from django.template.loader import render_to_string

from eutely.engine import Atlas, Floats
from eutely.engine.summary import display_colors, summarise
from eutely.formats import Table
from eutely.pipeline import body_axes

PLAIN_COLOR = "#7fd6cd"
DIMMEST = 0.22  # of full brightness, so that an unstained cell shows on the dark ground
PREVIEW_SIZE = (320, 240)  # pixels
ATLAS_SIZE = (600, 400)
CARD_SIZE = (360, 190)
LEAST_SHOWN = 0.3  # times the commonest cell's count; rarer ones lie far out, and shrink the rest
MOST_DOTS = 1500
NAMES_IN_A_ROW = 7  # more would touch each other
SHOWN_LENGTH = 0.94  # share of the cells, from the nose; the cord behind them would shrink the rest


@dataclass(frozen=True)
class Dot:
    x: float
    y: float
    color: str


@dataclass(frozen=True)
class Callout:
    dot: Dot
    name: str
    line_end: int
    baseline: int


def preview_svg(table: Table) -> str:
    """The ROIs from above and from the side, both at one scale, so that a squashed axis shows."""
    width, height = PREVIEW_SIZE
    margin, caption = 12, 18
    positions = table.rois.positions - table.rois.positions.min(axis=0)
    extents = np.maximum(positions.max(axis=0), 1e-12)
    across = int(extents[1] > extents[0])  # the longer of x and y runs across the page
    downs = [axis for axis in range(table.rois.n_axes) if axis != across]
    room = height - len(downs) * (caption + margin) - margin / 2
    scale = min((width - 2 * margin) / extents[across], room / extents[downs].sum())
    spare = (room - scale * extents[downs].sum()) / len(downs)
    colors = _hex(display_colors(table.rois), len(table))

    xs = (width - scale * extents[across]) / 2 + scale * positions[:, across]
    dots, captions, top = [], [], margin / 2
    for down in downs:
        captions.append((top + 11, f"{'xyz'[across]} across, {'xyz'[down]} down"))
        dots += _dots(xs, top + caption + spare / 2 + scale * positions[:, down], colors)
        top += caption + spare + scale * extents[down] + margin
    radius = float(np.clip(36 / np.sqrt(len(table)), 1, 4))
    return _render(PREVIEW_SIZE, dots, radius, captions=captions)


def atlas_svg(atlas: Atlas) -> str:
    """A 3D atlas from the side and from above, with a row of names outside each view."""
    summary, places = summarise(atlas), _upright(atlas)
    shown = np.flatnonzero(places[:, 0] <= np.quantile(places[:, 0], SHOWN_LENGTH))
    places = places[shown] - (places[shown].min(axis=0) + places[shown].max(axis=0)) / 2
    width, height = ATLAS_SIZE
    places *= min(np.array([0.88 * width, 0.35 * height, 0.35 * height]) / np.ptp(places, axis=0))
    colors = np.array(_hex(summary.colors, len(summary.cells)))[shown]

    xs = width / 2 + places[:, 0]
    slots = np.linspace(xs.min(), xs.max(), NAMES_IN_A_ROW + 1)
    familiar = summary.counts[shown] >= np.quantile(summary.counts, 0.25)
    dots, callouts = [], []
    for axis, outward in ((1, -1), (2, 1)):
        ys = height * (0.5 + 0.2 * outward) + places[:, axis]
        dots += _dots(xs, ys, list(colors))
        for start, end in pairwise(slots):
            inside = np.flatnonzero(familiar & (abs(xs - (start + end) / 2) < (end - start) / 3.5))
            if len(inside):
                cell = inside[np.argmax(outward * ys[inside])]
                dot, row = dots[cell - len(xs)], round(height * (0.5 + 0.41 * outward))
                callouts.append(
                    Callout(dot, summary.cells[shown[cell]], row, row + 4 + 9 * outward)
                )
    return _render(ATLAS_SIZE, dots, 5.5, callouts=callouts)


def card_svg(atlas: Atlas) -> str:
    """From the side, and from above too if the animal is slender enough to leave room."""
    atlas = atlas.kind.typical()
    summary, size = summarise(atlas), np.array(CARD_SIZE)
    shown = np.flatnonzero(summary.counts >= LEAST_SHOWN * summary.counts.max())[:MOST_DOTS]
    places, colors = _upright(atlas)[shown], np.array(_hex(summary.colors, len(summary.cells)))
    places -= places.min(axis=0)
    extents, points = places.max(axis=0), places[:, :2]
    if len(extents) == 3 and extents[1:].sum() < extents[0]:
        points = np.vstack([points, places[:, [0, 2]] + [0, extents[1] + 0.08 * extents[0]]])
    points = points - points.max(axis=0) / 2
    points = size / 2 + points * min(0.86 * size / np.maximum(np.ptp(points, axis=0), 1e-12))
    dots = _dots(points[:, 0], points[:, 1], list(np.resize(colors[shown], len(points))))
    return _render(CARD_SIZE, dots, float(np.clip(40 / np.sqrt(len(shown)), 1.2, 4.5)))


def _upright(atlas: Atlas) -> Floats:
    """The cells' places, (n_cells, n_axes): anterior left and dorsal up, or else longest across."""
    positions, axes = atlas.gaussian.mean[:, : atlas.n_axes], body_axes(atlas)
    centred = positions - positions.mean(axis=0)
    frame = np.linalg.eigh(centred.T @ centred)[1].T[::-1]
    if axes is not None:
        frame = np.array([-axes.anterior, -axes.dorsal, axes.left])
    return np.asarray(centred @ frame.T)


def _dots(xs: Floats, ys: Floats, colors: list[str]) -> list[Dot]:
    return [
        Dot(round(float(x), 1), round(float(y), 1), color)
        for x, y, color in zip(xs, ys, colors, strict=True)
    ]


def _hex(colors: Floats | None, count: int) -> list[str]:
    if colors is None:
        return [PLAIN_COLOR] * count
    levels = np.round(255 * (DIMMEST + (1 - DIMMEST) * colors)).astype(int)
    return [f"#{red:02x}{green:02x}{blue:02x}" for red, green, blue in levels]


def _render(size: tuple[int, int], dots: list[Dot], radius: float, **texts: object) -> str:
    context = {"size": size, "dots": dots, "radius": round(radius, 1), **texts}
    return render_to_string("labeling/scatter.svg", context)
