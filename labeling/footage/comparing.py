"""A nucleus in the movie, beside the same place in the stack, for proofreading a match."""

import io
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image
from scipy.linalg import orthogonal_procrustes

from eutely.engine import Floats
from labeling.models import Recording
from labeling.movies.attachments import attached
from labeling.movies.matching import Matched
from labeling.movies.tracks import tracked_in
from labeling.stacks import display
from labeling.stacks.measuring import overlay_of

from . import pictures

REACH = 16.0  # microns around the nucleus: enough neighbours to know it by
TINTS = {"red": (1, 0, 0), "green": (0, 1, 0), "blue": (0.15, 0.3, 1), "magenta": (1, 0, 1)}


@dataclass(frozen=True)
class Picture:
    """Lengths are microns from the nucleus in question."""

    spots: dict[str, list[float]]  # the ROIs in view
    image: str = ""  # as an address
    box: tuple[float, ...] = ()  # the image's x, y, width and height, before it is turned
    turn: tuple[float, ...] = (1, 0, 0, 1)


def side_by_side(
    recording: Recording, matched: Matched, roi: str, shown: str, offered: Collection[str]
) -> tuple[Picture, Picture, dict[str, Any]]:
    """The recording around its ROI `shown`, turned like the movie around its `roi`."""
    close = pictures.close_up(recording, roi, reach=REACH)
    tracked, reference = tracked_in(attached(recording)), matched.reference.table
    assert tracked is not None
    posed = dict(zip(tracked.ids, tracked.positions[:, close["frame"]], strict=True))
    centre = np.nan_to_num(posed[roi])
    spots = {each: (place[:2] - centre[:2]).tolist() for each, place in close["nuclei"].items()}
    movie = Picture(spots, close["image"], (*(close["corner"] - centre[:2]), *close["size"]))

    padded = np.pad(reference.rois.positions, [(0, 0), (0, 3 - reference.rois.n_axes)])
    own = dict(zip(reference.ids, padded, strict=True))
    pairs = [(own[m.reference_roi], posed[m.roi]) for m in matched.matches if m.reference_roi]
    middle, turn, scale = _alignment(np.reshape(pairs, (-1, 2, 3)), centre, padded.mean(axis=0))
    middle = own.get(shown, middle)
    offsets = {each: scale * (place - middle) for each, place in own.items()}
    half_depth = close["radius"] / pictures.RING / 2
    spots = {
        each: (offset[:2] @ turn).tolist()
        for each, offset in offsets.items()
        if each in offered or abs(offset[2]) <= 1.5 * half_depth
    }
    if not recording.has_stack:
        return Picture(spots), movie, close
    image, box = _slab(recording, middle, np.array([1.5 * REACH, 1.5 * REACH, half_depth]) / scale)
    return Picture(spots, image, tuple(scale * box), tuple(turn.ravel())), movie, close


def _alignment(pairs: Floats, centre: Floats, otherwise: Floats) -> tuple[Floats, Floats, float]:
    """By the nearest matches, since the animal bends: where `centre` is, the turn and the scale."""
    pairs = pairs[np.isfinite(pairs).all(axis=(1, 2))]
    if len(pairs) < 4:
        return otherwise, np.eye(2), 1.0
    near = pairs[np.argsort(np.linalg.norm(pairs[:, 1] - centre, axis=1))[: len(pairs) // 3 + 4]]
    means = near.mean(axis=0)
    own, other = (near - means).swapaxes(0, 1)
    scale = float(np.linalg.norm(other)) / max(float(np.linalg.norm(own)), 1e-12)
    middle = means[0] + (centre - means[1]) @ orthogonal_procrustes(other, own)[0] / scale
    return middle, orthogonal_procrustes(own[:, :2], other[:, :2])[0], scale


def _slab(recording: Recording, middle: Floats, half: Floats) -> tuple[str, Floats]:
    """The brightest voxels around a place, in the viewer's colours, and the picture's box."""
    overlay = overlay_of(recording)
    shape, centre = np.array(overlay.image.data.shape[:0:-1]), middle - overlay.origin
    first = np.clip(np.rint((centre - half) / overlay.step), 0, shape - 1).astype(int)
    last = np.clip(np.rint((centre + half) / overlay.step) + 1, first + 1, shape).astype(int)
    cut = overlay.image.data[:, *(slice(first[axis], last[axis]) for axis in (2, 1, 0))]
    flat = np.nan_to_num(cut.max(axis=1).astype(float))
    black, white = np.percentile(flat, [30, 99.8], axis=(1, 2), keepdims=True)
    levels = np.clip((flat - black) / np.maximum(white - black, 1e-12), 0, 1)
    tints = display.tints_of(recording)
    grey = (1 / display.FAINT_WHITE if "red" in tints else 1,) * 3
    colours = np.array([TINTS.get(tint, grey if tint else (0, 0, 0)) for tint in tints])
    pixels = np.clip(np.einsum("cyx,ck->yxk", levels, colours), 0, 1) ** 0.8
    stream = io.BytesIO()
    Image.fromarray((255 * pixels).astype("u1")).save(stream, "PNG")
    corner, size = (first - 0.5) * overlay.step - centre, (last - first) * overlay.step
    return pictures.as_address(stream.getvalue()), np.concatenate([corner[:2], size[:2]])
