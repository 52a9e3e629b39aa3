"""Undoing what the microscope did to a stack, before anything is found, measured or shown."""

from dataclasses import replace

import numpy as np

from eutely.engine import Floats, Notice
from eutely.formats import BadOption

from .clipping import clipped_voxels, restored
from .offsets import Offsets, find_offsets, in_register
from .roles import Roles
from .scale import checked_scale
from .stack import StackCode, Volume

MANY_CLIPPED = 0.1  # of a channel's voxels that are at least half as bright
SHOWN_DRIFT = 0.2  # microns


def corrected(volume: Volume, diameter: float, marker: int | None, register: bool = True) -> Volume:
    """`marker` is the channel that holds every nucleus, if one is known to. It then stays put."""
    try:
        voxel_size = checked_scale(volume, diameter)
    except BadOption:  # whatever needs the scale says so
        return volume
    volume = _unclipped(volume, voxel_size)
    if not register or len(volume.data) < 2:
        return volume
    offsets = find_offsets(volume.data, voxel_size, diameter, marker)
    volume = replace(volume, reference=offsets.reference)
    if not offsets.moved:
        return volume
    notices = (*volume.notices, _moved_notice(volume, offsets))
    return replace(
        volume, data=in_register(volume.data, voxel_size, offsets, diameter), notices=notices
    )


def marker_of(roles: Roles) -> int | None:
    return roles.index("white") if "white" in roles else None


def _unclipped(volume: Volume, voxel_size: Floats) -> Volume:
    data, many = volume.data, []
    for number, channel in enumerate(volume.data):
        if len(clipped := clipped_voxels(channel)):
            light = restored(channel, clipped, voxel_size)
            if data.dtype.kind in "ui":
                light = np.rint(light)
                wider = np.promote_types(data.dtype, np.min_scalar_type(int(light.max())))
                data = data.astype(wider, copy=data is volume.data)
            elif data is volume.data:
                data = data.copy()
            data[number].flat[clipped] = light
            sample = channel.ravel()[::7].astype(float)
            bright = np.count_nonzero(
                sample > (np.nanmedian(sample) + channel.flat[clipped[0]]) / 2
            )
            if len(clipped) > MANY_CLIPPED * 7 * bright:
                many.append(f"{volume.channel_names[number]} ({len(clipped):,})")
    text = (
        f"Many voxels are saturated, in {', '.join(many)}. Their light was estimated from the "
        "voxels around them, so the brightest cells' colours are less sure. Image with less light."
    )
    notices = (*volume.notices, *[Notice(StackCode.CLIPPED, text)] * bool(many))
    return replace(volume, data=data, notices=notices)


def _moved_notice(volume: Volume, offsets: Offsets) -> Notice:
    def said(channel: int) -> str:
        path = offsets.microns[channel]
        middle = ", ".join(f"{each + 0:.1f}" for each in np.median(path, axis=0).round(1))
        drift = np.linalg.norm(np.ptp(path, axis=0))
        drifting = f", drifting by {drift:.1f} through the slices" * bool(drift > SHOWN_DRIFT)
        return f"{volume.channel_names[channel]} by ({middle}){drifting}"

    reference = volume.channel_names[offsets.reference]
    return Notice(
        StackCode.CHANNELS_REGISTERED,
        f"Channels lay apart, and were moved onto {reference}, in whose frame all positions are. "
        f"They were off, in µm along x, y and z: {'; '.join(map(said, offsets.moved))}.",
    )
