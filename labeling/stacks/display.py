"""A stack as the browser gets it: a byte for each voxel, and how to show each channel."""

import io
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from eutely import images
from eutely.formats import BadOption, ReadOptions
from eutely.images import ROLES, Roles
from labeling.exceptions import NotFound
from labeling.models import Recording
from labeling.services.loading import load_volume
from labeling.services.rois import rois_of

from .measuring import overlay_of

# Voxels over all channels. The browser shows the first while the second arrives.
MOST_VOXELS = {"coarse": 1_500_000, "fine": 64_000_000}
LEVEL_SAMPLES = 200_000  # voxels from which a channel's levels are estimated
DARK, BRIGHT_ROIS = 1, 90  # percentiles, of voxels and of ROIs
MOST_HIDDEN = 0.1  # of a bright nucleus's light, that black may swallow along with the noise
FAINT_WHITE = 4  # the marker of all neurons is shown this much dimmer, or it would hide the colours
OTHER_TINTS = {1: ("white",), 2: ("magenta", "green")}  # by the number of channels
LONGEST_NAME = 24  # characters of a channel's; the description travels in a header
THUMBNAIL = 320  # pixels along the longer side
THUMBNAIL_BRIGHT = 99.7  # percentile


@dataclass(frozen=True, eq=False)
class Shown:
    voxels: NDArray[np.uint8]  # (n_channels, z, y, x)
    description: dict[str, Any]


def shown(recording: Recording, detail: str) -> Shown:
    """A byte is the square root of the brightness, so that dim nuclei keep their grey levels."""
    if detail not in MOST_VOXELS:
        raise NotFound
    overlay = overlay_of(recording)
    whole = overlay.image.data
    stride = math.ceil((whole.size / MOST_VOXELS[detail]) ** 0.5)
    data = whole[:, :, ::stride, ::stride]
    centres = np.rint(overlay.in_stack(rois_of(recording).table.rois.positions) / overlay.step)
    x, y, z = np.clip(centres, 0, np.array(whole.shape[:0:-1]) - 1).astype(int).T
    tints, voxels, channels = tints_of(recording), np.empty(data.shape, np.uint8), []
    for channel, name in enumerate(overlay.image.channel_names):
        sample = np.nan_to_num(whole[channel].flat[:: whole[0].size // LEVEL_SAMPLES | 1] * 1.0)
        at_rois = np.nan_to_num(whole[channel, z, y, x] * 1.0)
        dark, median = np.percentile(sample, [DARK, 50])
        background = 2 * median - dark  # as far above the median as noise reaches below it
        span = max(sample.max(), at_rois.max()) - dark or 1.0
        for plane, into in zip(data[channel], voxels[channel], strict=True):
            shares = np.nan_to_num((plane.astype(np.float32) - float(dark)) / float(span))
            into[:] = 255 * np.sqrt(shares.clip(0, 1)) + 0.5
        bright = np.percentile(at_rois, BRIGHT_ROIS)
        bright = bright if bright > median else dark + span
        background = min(background, median + (bright - median) * MOST_HIDDEN)
        is_marker = tints[channel] == "white" and "red" in tints
        channels.append(
            {
                "name": name[:LONGEST_NAME],
                "tint": tints[channel],
                "black": (background - dark) / span,
                "white": (bright - dark) / span * (FAINT_WHITE if is_marker else 1),
            }
        )
    description = {
        "size": data.shape[:0:-1],
        "origin": overlay.origin.tolist(),
        "step": (overlay.step * (stride, stride, 1)).tolist(),
        "is_whole": stride == 1,
        "channels": channels,
    }
    return Shown(voxels, description)


def thumbnail(recording: Recording, channel: int) -> bytes:
    """A PNG of the brightest voxels through the stack."""
    pictures = _thumbnails(recording, repr((recording.image or recording.file, recording.stack)))
    if channel >= len(pictures):
        raise NotFound
    return pictures[channel]


@lru_cache(64)  # a page asks for several stacks' channels in any order, and one stack is kept read
def _thumbnails(recording: Recording, as_chosen: str) -> list[bytes]:
    data, pictures = load_volume(recording).data, []
    stride = math.ceil(max(data.shape[2:]) / THUMBNAIL)
    for flat in np.nan_to_num(data[:, :, ::stride, ::stride].max(axis=1) * 1.0):
        dark, bright = np.percentile(flat, [DARK, THUMBNAIL_BRIGHT])
        levels = 255 * ((flat - dark) / (bright - dark or 1)).clip(0, 1)
        lying = levels.T if len(levels) > levels.shape[1] else levels
        png = io.BytesIO()
        Image.fromarray(lying.astype(np.uint8)).save(png, "PNG")
        pictures.append(png.getvalue())
    return pictures


def tints_of(recording: Recording) -> Roles:
    """NeuroPAL's colours where the channels are known to be those; else in the file's order."""
    channels = load_volume(recording).info.channels
    try:
        roles = images.mapped_roles(
            channels, ReadOptions.from_json(recording.read_options).channels
        )
    except BadOption:  # the mapping is of a table's own columns
        roles = images.guess_roles(channels)
    if set(roles) & set(ROLES[:3]):
        return tuple(role if role in ROLES else "" for role in roles)
    spare = iter(OTHER_TINTS.get(sum(map(bool, roles)), ROLES))
    return tuple(next(spare, "") if role else "" for role in roles)
