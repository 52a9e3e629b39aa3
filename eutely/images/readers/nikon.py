"""Nikon's ND2."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import IO

import nd2
import numpy as np

from eutely.formats.raster.metadata import seconds

from ..stack import Channel, StackInfo
from .stored import Pixels, Request, StoredStack, voxel_size_from, wavelength, whole_times


def scenes(stream: IO[bytes], request: Request) -> Iterator[StoredStack]:
    file = nd2.ND2File(stream)  # type: ignore[arg-type]
    sizes, described = file.sizes, file.metadata.channels or []
    count = sizes.get("C", 1) * sizes.get("S", 1)
    channels = [
        Channel(each.name, wavelength(each.excitationLambdaNm), wavelength(each.emissionLambdaNm))
        for each in (entry.channel for entry in described)
    ]
    channels = _with_lasers(channels, file.text_info.get("description", ""))
    shape = (sizes.get("Z", 1), sizes["Y"], sizes["X"])
    calibrated = described[0].volume.axesCalibrated if described else (False,) * 3
    steps = [step if known else None for step, known in zip(file.voxel_size(), calibrated)]  # noqa: B905
    loop = next((each.parameters for each in file.experiment if each.type == "ZStackLoop"), None)
    info = StackInfo(
        "Nikon ND2",
        shape,
        tuple(channels if len(channels) == count else [Channel()] * count),
        voxel_size_from(steps, shape[0]),
        sizes.get("T", 1),
        z_reversed=loop is not None and (loop.stepUm < 0 or not loop.bottomToTop),
        instrument=(loop and loop.deviceName) or "",
        interval=_interval(file),
    )
    volumes: dict[tuple[int, int], dict[int, int]] = defaultdict(dict)
    for number, place in enumerate(file.loop_indices[: file.attributes.sequenceCount]):
        volumes[place.get("P", 0), place.get("T", 0)][place.get("Z", 0)] = number
    for position in range(sizes.get("P", 1)):
        frames = [volumes[position, time] for time in range(info.times)]
        stack = StoredStack(info, file.dtype.itemsize, partial(_read, file, info, frames))
        yield whole_times(stack, [len(each) == shape[0] for each in frames].__getitem__)


def _with_lasers(channels: list[Channel], description: str) -> list[Channel]:
    """The laser that was on outranks the filter's record, which is often that of another."""
    planes = re.split(r"Plane #\d+:", description)[1:]
    lasers = [set(re.findall(r"ExW:(\d+);[^\n]*\b(?:On|Active)\b", each)) for each in planes]
    if len(lasers) != len(channels):
        return channels
    return [
        replace(channel, excitation=wavelength(*lit)) if len(lit) == 1 else channel
        for channel, lit in zip(channels, lasers, strict=True)
    ]


def _interval(file: nd2.ND2File) -> float | None:
    for loop in file.experiment:
        if loop.type == "TimeLoop" or loop.type == "NETimeLoop":
            period = loop.parameters if loop.type == "TimeLoop" else loop.parameters.periods[0]
            return seconds(period.periodDiff.avg or period.periodMs, "ms")
    return None


def _read(file: nd2.ND2File, info: StackInfo, frames: list[dict[int, int]], time: int) -> Pixels:
    data = np.empty((len(info.channels), *info.shape), file.dtype)
    for z in range(info.shape[0]):
        frame = file.read_frame(frames[time][z])
        frame = np.moveaxis(frame, -1, 0) if "S" in file.sizes else frame
        data[:, z] = frame.reshape(data[:, z].shape)
    return data
