"""Which axis of an image is which, where the file does not say, or says what is hard to believe."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from eutely.engine import Notice

from ..errors import BadOption
from ..notices import ReadCode
from .header import UNSAID, ImageHeader

USUAL_CHANNELS = 8  # at most; a longer axis is hardly channels
FEWEST_SLICES = 6  # of an array that is surely no set of channels
NARROWEST = 12  # pixels across an image
# The orders in which programs save arrays, the commonest first.
ORDERS = (
    *("ZYX", "CYX", "TYX", "YXC", "YXZ", "XYZ"),
    *("CZYX", "ZCYX", "ZYXC", "TZYX", "TCYX", "TYXC", "YXZC", "XYZC", "CXYZ", "TXYZ"),
    *("TCZYX", "TZCYX", "TZYXC", "TXYZC"),
)
NOUNS = {"P": "positions", "T": "times", "C": "channels", "Z": "slices"}


class AxesNeeded(BadOption):
    """The image's axes may be in several orders. `choices` are the likely ones."""

    shape: tuple[int, ...] = ()
    choices: tuple[str, ...] = ()
    cause = ""  # the message without what to type


def question(cause: str, shape: tuple[int, ...], choices: Sequence[str]) -> AxesNeeded:
    offered = "; or ".join(f"--axes {each} for {in_words(each, shape)}" for each in choices)
    asked = AxesNeeded(f"{cause} Say which axis is which: {offered or 'such as --axes ZCYX'}.")
    asked.shape, asked.choices, asked.cause = shape, tuple(choices), cause
    return asked


def in_words(axes: str, shape: tuple[int, ...]) -> str:
    sizes = dict(zip(*parse_axes(axes, shape), strict=True))
    parts = [f"{sizes[axis]:,} {noun}" for axis, noun in NOUNS.items() if axis in sizes]
    return (
        f"{' of '.join(parts) or 'one plane'}, {sizes['X']:,} pixels wide and {sizes['Y']:,} high"
    )


def parse_axes(given: str, shape: tuple[int, ...]) -> tuple[str, tuple[int, ...]]:
    """A letter for each axis. Lengths split the first into several, as in ZC4YX or TZ21YX."""
    text = re.sub(r"[\s,=]", "", given).upper()
    parts = re.findall(r"([PTCZYX])([1-9]\d{0,8})?", text)
    axes, split = "".join(axis for axis, _ in parts), len(parts) - len(shape) + 1
    lengths = [int(length or 0) for _, length in parts[:split]]
    is_sound = "".join(map("".join, parts)) == text and len(set(axes)) == len(axes)
    is_sound &= all(int(n or m) == m for (_, n), m in zip(parts[::-1], shape[:0:-1], strict=False))
    if is_sound and {"X", "Y"} <= set(axes) and split > 0 and lengths.count(0) <= 1:
        known = math.prod(filter(None, lengths))
        lengths = [length or shape[0] // known for length in lengths]
        left = shape[0] - math.prod(lengths)  # of a movie's last volume
        if not left or (axes[0] == "T" and 0 < left < known <= shape[0]):
            return axes, (*lengths, *shape[1:])
    raise BadOption(
        f"The axes do not fit this image, which measures {_measures(shape)}. Give a letter for "
        "each, in that order: X, Y, Z for slices, C for channels, T for times, P for positions. "
        "ZC4YX says that the first is slices of 4 channels each."
    )


def with_axes(
    header: ImageHeader, given: str | None, is_movie: bool = False
) -> tuple[ImageHeader, tuple[str, ...]]:
    """The header with every axis named, and what was assumed for that."""
    if given:
        axes, shape = parse_axes(given, header.shape)
        pages = len(header.present) * math.prod(shape) // math.prod(header.shape)
        is_cut = header.is_cut or pages < len(header.present)
        named = replace(header, axes=axes, shape=shape, present=header.present[:pages])
        return replace(named, is_cut=is_cut), ()
    axes, shape, stated = header.axes, header.shape, header.stated
    sizes = dict(zip(axes, shape, strict=True))
    # Fiji and people often call slices frames, or channels.
    miscalled = "T" if "T" in axes and not (stated.interval or is_movie) else ""
    miscalled = miscalled or ("C" if sizes.get("C", 0) > USUAL_CHANNELS else "")
    if UNSAID in axes or (header.is_array and len(axes) > 2 and axes != "YXS"):
        cause = f"The file does not say which of its axes ({_measures(shape)}) is which."
        choices = likely_orders(header, is_movie)
        is_sure = len(choices) == 1 and (is_movie or choices != ["TZYX"])
        if is_movie and choices == ["TYX"]:
            cause, is_sure = f"{cause} For volumes of 20 slices each, the axes are TZ20YX.", False
    elif miscalled and "Z" not in axes:
        cause = f"The file has {sizes[miscalled]:,} {NOUNS[miscalled]} of one slice each."
        plain = axes.replace("S", "C")
        choices, is_sure = [plain.replace(miscalled, "Z"), plain], len(stated.steps) == 3
    elif miscalled == "C" and sizes["Z"] <= USUAL_CHANNELS:
        cause = (
            f"The file has {sizes['C']:,} channels of {sizes['Z']} slices, which may be swapped."
        )
        choices, is_sure = [axes.translate(str.maketrans("CZ", "ZC")), axes], False
    else:
        return header, ()
    if not is_sure:
        raise question(cause, shape, choices)
    if choices == ["ZYX"]:
        return replace(header, axes="ZYX"), ()
    text = f"{cause} It was read as {in_words(choices[0], shape)}. If that is wrong, give the axes."
    return replace(header, axes=choices[0]), (Notice(ReadCode.AXES_ASSUMED, text),)


def likely_orders(header: ImageHeader, is_movie: bool) -> list[str]:
    def fits(order: str, narrowest: int) -> bool:
        sizes = dict(zip(order, header.shape, strict=True))
        side = min(sizes["X"], sizes["Y"])
        said = zip(order, header.axes.replace("S", "C"), strict=True)
        return (
            (header.is_array or all(told in (UNSAID, axis) for axis, told in said))
            and sizes.get("C", 1) <= (USUAL_CHANNELS if len(order) > 3 else FEWEST_SLICES - 1)
            and side >= narrowest
            and (order.find("Z") < order.find("X") or 2 * sizes["Z"] <= max(sizes["X"], sizes["Y"]))
            and (order.find("Z") < order.find("X") or sizes["Z"] < side)
        )

    orders = [order for order in ORDERS if len(order) == len(header.shape)]
    orders = [o for o in orders if fits(o, NARROWEST)] or [o for o in orders if fits(o, 1)]
    return [order for order in orders if ("T" in order) == is_movie] or orders


def _measures(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape))
