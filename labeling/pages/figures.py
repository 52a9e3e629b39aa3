"""Small still pictures of point clouds, as SVG: they need no script and no WebGL."""

from dataclasses import dataclass

import numpy as np
from django.template.loader import render_to_string

from labeling.engine import Atlas
from labeling.engine.arrays import Floats
from labeling.engine.summary import display_colors, summarise
from labeling.formats import Table
from labeling.pipeline import body_axes

PLAIN_COLOR = "#7fd6cd"
DIMMEST = 0.22  # of full brightness, so that an unstained cell shows on the dark ground
PREVIEW_SIZE = (320, 240)  # pixels
ATLAS_SIZE = (600, 380)
NAMED_IN_ATLAS = 12  # more names would hide the cells


@dataclass(frozen=True)
class Dot:
    x: float
    y: float
    color: str
    name: str = ""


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
    return _render(PREVIEW_SIZE, dots, radius, captions)


def atlas_svg(atlas: Atlas) -> str:
    """The atlas from the side, with a few well-spread cells named."""
    summary = summarise(atlas)
    centred = summary.positions - summary.positions.mean(axis=0)
    axes = body_axes(atlas)
    view = np.linalg.svd(centred, full_matrices=False)[2][:2]
    if axes is not None:
        view = -np.array([axes.anterior, axes.dorsal])
    flat = centred @ view.T
    flat -= (flat.min(axis=0) + flat.max(axis=0)) / 2
    size = np.array(ATLAS_SIZE)
    flat = size / 2 + flat * ((size - 70) / np.ptp(flat, axis=0)).min()
    dots = _dots(flat[:, 0], flat[:, 1], _hex(summary.colors, len(flat)))
    for cell in _spread_out(flat, summary.detection >= np.median(summary.detection)):
        dots.append(Dot(dots[cell].x, dots[cell].y, dots[cell].color, summary.cells[cell]))
    return _render(ATLAS_SIZE, dots, 6.5, [])


def _spread_out(points: Floats, eligible: np.ndarray) -> list[int]:
    """Each pick is the point farthest from those before it."""
    distance = np.where(eligible, np.inf, -np.inf)
    picks = []
    for _ in range(min(NAMED_IN_ATLAS, int(eligible.sum()))):
        picks.append(int(distance.argmax()))
        distance = np.minimum(distance, np.linalg.norm(points - points[picks[-1]], axis=1))
    return picks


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


def _render(
    size: tuple[int, int], dots: list[Dot], radius: float, captions: list[tuple[float, str]]
) -> str:
    context = {"size": size, "dots": dots, "radius": round(radius, 1), "captions": captions}
    return render_to_string("labeling/scatter.svg", context)
