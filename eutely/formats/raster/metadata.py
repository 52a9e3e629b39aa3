"""Voxel size, frame interval and channels, as each dialect of TIFF states them."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar
from xml.etree.ElementTree import Element

from ..columns import MICRON, MICRONS_PER, parse_unit
from ..errors import BadOption
from .header import Stated

Value = TypeVar("Value")

MICRONS_PER_METRE = 1e6
SECONDS_PER = {"ms": 1e-3, "mil": 1e-3, "mse": 1e-3, "s": 1.0, "sec": 1.0, "min": 60.0, "h": 3600.0}
# Bio-Formats labels each slice with its place and the name of the old file, which is no dye.
_SLICE_LABEL = re.compile(r"(?i)\b[czt]:\d+|\.(czi|nd2|lif|lsm|tiff?|oi[bfr]|ims|vsi)\b")
_DYE_IN_INFO = re.compile(
    r"(?m)^\s*(?:(?:.*\bChannel\|)?(?:Name|Fluor|DyeName|ChannelName) #|\[Channel )"
    r"(\d+)(?: Parameters\] DyeName)? = (.+)$"
)


def seconds(amount: Any, unit: str) -> float | None:
    length = _or(lambda: float(amount) * SECONDS_PER[unit.lower()[:3]], 0.0)
    return length if 0 < length < math.inf else None


def from_ome(image: Element) -> Stated:
    pixels = image.findall("{*}Pixels")[0]
    interval = seconds(pixels.get("TimeIncrement"), pixels.get("TimeIncrementUnit", "s"))
    return Stated(
        _or(lambda: _ome_steps(pixels), ()),
        interval or _or(lambda: _ome_interval(pixels), None),
        tuple(dict(each.attrib) for each in pixels.iterfind("{*}Channel")),
        image.get("Name", ""),
    )


def from_imagej(tiff: Any) -> Stated:
    said = tiff.imagej_metadata or {}
    interval = seconds(said.get("finterval"), str(said.get("tunit", "s")))
    return Stated(_or(lambda: _imagej_steps(tiff, said), ()), interval, _imagej_channels(said))


def from_lsm(said: Mapping[str, Any]) -> Stated:
    steps = (MICRONS_PER_METRE * said.get(f"VoxelSize{axis}", 0) for axis in "XYZ")
    names: Iterable[Any] = _or(lambda: said["ChannelColors"]["ColorNames"], ())
    channels = tuple({"Name": str(name)} for name in names)
    return Stated(tuple(filter(None, steps)), seconds(said.get("TimeIntervall"), "s"), channels)


def from_micro_manager(summary: Mapping[str, Any], plane: Mapping[str, Any]) -> Stated:
    pixel = _or(lambda: float(summary.get("PixelSize_um") or plane["PixelSizeUm"]), 0.0)
    step = _or(lambda: float(summary["z-step_um"]), 0.0)
    channels = tuple({"Name": str(name)} for name in summary.get("ChNames") or ())
    steps = tuple(filter(None, (pixel, pixel, step))) if pixel else ()
    return Stated(steps, seconds(summary.get("Interval_ms"), "ms"), channels)


def _or(value: Callable[[], Value], otherwise: Value) -> Value:
    try:
        return value()
    except (BadOption, LookupError, ValueError, TypeError, ZeroDivisionError):
        return otherwise


def _ome_steps(pixels: Element) -> tuple[float, ...]:
    steps = [
        float(size) * MICRONS_PER[parse_unit(pixels.get(f"PhysicalSize{axis}Unit", MICRON))]
        for axis in "XYZ"
        if (size := pixels.get(f"PhysicalSize{axis}"))
    ]
    # The step has no sign here, but the planes may say where each was taken.
    planes = [each for each in pixels.iterfind("{*}Plane") if each.get("PositionZ")]
    depths = {each.get("TheZ"): float(each.attrib["PositionZ"]) for each in planes}
    if len(steps) == 3 and depths.get("1", math.inf) < depths.get("0", -math.inf):
        steps[2] = -abs(steps[2])
    return tuple(steps)


def _ome_interval(pixels: Element) -> float | None:
    firsts = [p for p in pixels.iterfind("{*}Plane") if p.get("TheZ") == p.get("TheC") == "0"]
    starts = {int(each.attrib["TheT"]): float(each.attrib["DeltaT"]) for each in firsts}
    first, last = min(starts), max(starts)
    step = (starts[last] - starts[first]) / (last - first)
    return seconds(step, firsts[0].get("DeltaTUnit", "s"))


def _imagej_steps(tiff: Any, said: Mapping[str, Any]) -> tuple[float, ...]:
    units = [said.get(key, said["unit"]) for key in ("unit", "yunit", "zunit")]
    microns = [MICRONS_PER[parse_unit(re.sub(r"(?i)\\u00b5", "µ", unit))] for unit in units]
    pixels = [tiff.pages.first.tags[f"{axis}Resolution"].value for axis in "XY"]
    sizes = [length / count for count, length in pixels]
    # ImageJ leaves out a step of 1. In other units than microns, that is a resolution for print.
    if "spacing" in said or (microns[2] == 1 and said.get("slices", 1) > 1):
        sizes.append(said.get("spacing", 1.0))
    return tuple(size * unit for size, unit in zip(sizes, microns, strict=False))


def _imagej_channels(said: Mapping[str, Any]) -> tuple[Mapping[str, str], ...]:
    count, labels = said.get("channels", 1), said.get("Labels")
    labels = [str(each) for each in labels[:count]] if isinstance(labels, list) else []
    if len(set(labels)) == count and not any(map(_SLICE_LABEL.search, labels)):
        return tuple({"Name": label} for label in labels)
    dyes: dict[int, dict[str, None]] = {}
    for number, dye in _DYE_IN_INFO.findall(str(said.get("Info", ""))):
        dyes.setdefault(int(number), {})[dye.strip()] = None
    # The Info is the old file's. A label says which of its channels this one was.
    old = [int(found[1]) for label in labels if (found := re.search(r"\bc:(\d+)", label))]
    old = old if len(old) == count else sorted(dyes)
    return tuple({"Name": " ".join(dyes.get(number, ()))} for number in old if dyes)
