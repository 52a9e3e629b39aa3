"""What a stack's header says, and what its owner has said of it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

from django.contrib.auth.models import User
from django.core.files import File

from eutely import images
from eutely.engine import EutelyError
from eutely.formats import BadOption, Limits, ReadOptions, read_image
from eutely.formats.errors import counted
from eutely.formats.raster.axes import in_words
from eutely.formats.raster.images import check_size
from eutely.images import AxesNeeded, NoVoxelSize, Roles, StackInfo, StackOptions, Volume
from eutely.images.optics import corrected, marker_of
from labeling.models import Recording
from labeling.services.preferences import with_remembered_mapping

LISTED_SCENES = 200  # by name; the later ones of a plate are chosen by number
RELEASED_GUESSES = ("ZYX", "CZYX", "ZCYX", "ZYXC", "TZYX", "CYX", "TCZYX", "TZCYX")


def options_of(recording: Recording) -> StackOptions:
    return _options(recording.stack)


def _options(stack: Mapping[str, Any]) -> StackOptions:
    """Releases that did not register channels stored no word of it."""
    return StackOptions(**{"register": False} | stack.get("options", {}))


def describe(file: "File[Any]", options: StackOptions, may_ask: bool = False) -> dict[str, Any]:
    """`Recording.stack` for this file. One that is damaged or too large is refused.

    With `may_ask`, one whose axes are in doubt is read the likeliest way, and has a `question`.
    """
    file.seek(0)
    source: Any = file
    try:
        scenes = images.describe(source, axes=options.axes)
        info = scenes[_chosen("scene", options.scene, len(scenes))]
        _chosen("time", options.time, info.times)
        check_size((len(info.channels), *info.shape), 1, Limits.from_environment())
        if info.format == "TIFF" and len(info.channels) == 1 and not options.axes:
            images.read_volume(source, scene=options.scene)  # its planes may be channels in turn
    except AxesNeeded as asked:
        if not (may_ask and asked.choices) or options.axes:
            raise
        choices = [(axes, in_words(axes, asked.shape)) for axes in asked.choices]
        likeliest = describe(file, replace(options, axes=asked.choices[0]))
        return likeliest | {"question": {"cause": asked.cause, "choices": choices}}
    return {
        "options": asdict(options),
        "info": asdict(info),
        "scene_count": len(scenes),
        "scene_names": [scene.name for scene in scenes[:LISTED_SCENES]],
    }


def axes_by_labels(image: Any, labels: Any) -> str | None:
    """Where a stack's axes are in doubt, the shape of its label image may settle them."""
    try:
        images.describe(image)
    except AxesNeeded as asked:
        with suppress(EutelyError):  # it is a table
            shape = read_image(labels).data.shape[1:]
            fitting = [a for a in asked.choices if images.describe(image, axes=a)[0].shape == shape]
            return fitting[0] if len(fitting) == 1 else None
    except EutelyError:  # `describe` refuses it
        pass
    return None


def read(file: Any, stack: Mapping[str, Any], reading: ReadOptions | None) -> Volume:
    """The volume that `stack` describes. With `reading`, it is corrected as it was for its ROIs."""
    options = as_read(file, stack)
    volume = images.read_volume(file, scene=options.scene, time=options.time, axes=options.axes)
    if reading is None:
        return volume
    marker = stack.get("reference")  # kept, so that naming channels anew does not move the image
    if marker is None:
        with suppress(BadOption):  # the mapping may be of a table's own columns
            marker = marker_of(images.mapped_roles(volume.info.channels, reading.channels))
    scaled = replace(volume, voxel_size=reading.voxel_size or volume.voxel_size)
    scaled = corrected(scaled, options.diameter, marker, options.register)
    return replace(scaled, voxel_size=volume.voxel_size)


def as_read(file: Any, stack: Mapping[str, Any]) -> StackOptions:
    """Earlier releases guessed the axes, and a recording's ROIs lie in what they made of them."""
    options, stored = _options(stack), info_of(stack) if stack else None
    if "axes" in stack.get("options", {}):
        return options
    for axes in (None, *RELEASED_GUESSES):
        with suppress(BadOption):
            alike = [
                number
                for number, info in enumerate(images.describe(file, axes=axes), start=1)
                if stored is None
                or (info.shape, len(info.channels)) == (stored.shape, len(stored.channels))
            ]
            if alike:
                scene = options.scene if options.scene in alike else alike[0]
                chosen = replace(options, scene=scene, axes=axes)
                describe(file, chosen)  # asks, if the pixels put the axes in doubt
                return chosen
    return options


def info_of(stack: Mapping[str, Any]) -> StackInfo:
    info = stack["info"]
    return StackInfo(
        **{
            **info,
            "shape": tuple(info["shape"]),
            "channels": tuple(images.Channel(**each) for each in info["channels"]),
            "voxel_size": info["voxel_size"] and tuple(info["voxel_size"]),
        }
    )


def roles_of(stack: Mapping[str, Any], options: ReadOptions) -> Roles:
    return images.mapped_roles(info_of(stack).channels, options.channels)


def as_mapping(roles: Roles) -> dict[str, str]:
    return {str(number): role for number, role in enumerate(roles, start=1)}


def with_confirmed_channels(
    user: User, stack: Mapping[str, Any], options: ReadOptions
) -> ReadOptions:
    """With the channels that were confirmed for an earlier stack of this microscope."""
    remembered = with_remembered_mapping(user, info_of(stack).setup_key, options)
    if options.channels or remembered is None:
        return options
    return replace(options, channels=remembered.channels)


def has_voxel_size(stack: Mapping[str, Any], options: ReadOptions) -> bool:
    return bool(options.voxel_size or stack["info"]["voxel_size"])


def require_voxel_size(stack: Mapping[str, Any], options: ReadOptions) -> None:
    if not has_voxel_size(stack, options):
        raise NoVoxelSize(
            "The stack does not say how large its voxels are, so give the voxel size in microns."
        )


def _chosen(what: str, number: int | None, count: int) -> int:
    if number is not None and not 1 <= number <= count:
        raise BadOption(f"There is no {what} {number}: the file has {counted(count, what)}.")
    return (number or 1) - 1
