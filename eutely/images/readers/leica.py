"""Leica's LIF."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import IO, Any
from xml.etree.ElementTree import Element

import liffile
import numpy as np

from eutely.formats.raster.metadata import seconds

from ..stack import Channel, StackInfo
from .stored import Pixels, Request, StoredStack, voxel_size_from, wavelength

MICRONS_PER_METRE = 1e6
AXIS_NUMBERS = {"X": "1", "Y": "2", "Z": "3"}
TIME_AXIS = "4"


def scenes(stream: IO[bytes], request: Request) -> Iterator[StoredStack]:
    for image in liffile.LifFile(stream).images:
        sizes = image.sizes
        if image.is_flim or "S" in sizes or not {"X", "Y"} <= set(sizes):
            continue  # lifetimes, snapshots and line scans
        shape = (sizes.get("Z", 1), sizes["Y"], sizes["X"])
        metres = [_step(image.xml_element, number, "m") for number in AXIS_NUMBERS.values()]
        steps = [step and MICRONS_PER_METRE * step for step in metres]
        settings = image.xml_element.find(".//*[@SystemSerialNumber]")
        info = StackInfo(
            "Leica LIF",
            shape,
            _channels(image.xml_element, sizes.get("C", 1)),
            voxel_size_from(steps, shape[0]),
            sizes.get("T", 1),
            image.name,
            z_reversed=(steps[2] or 0) < 0,
            instrument="" if settings is None else settings.attrib["SystemSerialNumber"],
            interval=seconds(_step(image.xml_element, TIME_AXIS, "s"), "s"),
        )
        others = [axis for axis in sizes if axis not in ("T", "C", "Z", "Y", "X")]  # such as tiles
        for place in product(*(range(sizes[axis]) for axis in others)):
            read = partial(_read, image, info, dict(zip(others, place, strict=True)))
            yield StoredStack(info, image.dtype.itemsize, read)


def _read(image: Any, info: StackInfo, place: dict[str, int], time: int) -> Pixels:
    """A frame is what was scanned at once: in an XZY scan it stands upright, one for each y."""
    data = np.empty((len(info.channels), *info.shape), image.dtype)
    within = "".join(image.frames.frame_sizes)
    across = "".join(axis for axis in "CZYX" if axis not in within)
    frames = data.transpose(["CZYX".index(axis) for axis in across + within])
    for index in np.ndindex(frames.shape[: len(across)]):
        at = place | {"T": time} | dict(zip(across, index, strict=True))
        frames[index] = image.frame(**{axis: at[axis] for axis in at if axis in image.sizes})
    return data


def _step(element: Element, number: str, unit: str) -> float | None:
    axis = element.find(f".//DimensionDescription[@DimID='{number}']")
    if axis is None or axis.get("Unit") != unit or int(axis.attrib["NumberOfElements"]) < 2:
        return None
    length, count = float(axis.attrib["Length"]), int(axis.attrib["NumberOfElements"])
    return length / (count - 1)


def _channels(element: Element, count: int) -> tuple[Channel, ...]:
    """A confocal's channels are the active detectors of each scan in turn."""
    channels = [
        Channel(each.get("UserDefName") or each.get("FluoCubeName", ""))
        for each in element.iter("WideFieldChannelInfo")
    ][:count]
    scans = element.findall(".//LDM_Block_Sequential_List/ATLConfocalSettingDefinition")
    for scan in scans or element.findall(".//ATLConfocalSettingDefinition")[:1]:
        lines = scan.iter("LaserLineSetting")
        lasers = {each.get("LaserLine") for each in lines if float(each.get("IntensityDev", 0))}
        laser = wavelength(lasers.pop()) if len(lasers) == 1 else None
        for detector in scan.iterfind(".//Detector[@IsActive='1']"):
            bands = [*scan.iter("MultiBand"), *element.iter("MultiBand")]
            band = next((b for b in bands if b.get("Channel") == detector.get("Channel")), None)
            if band is None:
                channels.append(Channel(detector.get("Name", "")))
            else:
                middle = sum(float(band.get(end, 0)) for end in ("LeftWorld", "RightWorld")) / 2
                channels.append(Channel(band.get("DyeName", ""), laser, wavelength(middle)))
    return tuple(channels if len(channels) == count else [Channel()] * count)
