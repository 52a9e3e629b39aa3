"""Telling a movie of images from the other files that arrive the same way."""

from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.files import File

from eutely import formats, images
from eutely.engine import EutelyError
from eutely.formats import RawStack, ReadOptions
from eutely.formats.kinds import kind_of
from eutely.pipeline.movies.footage import is_footage
from labeling.exceptions import InvalidInput
from labeling.services.tables import rewound

FEWEST_VOLUMES = 8  # a file with fewer is a stack that was taken several times


def is_movie(file: "File[Any]") -> bool:
    """Whether a file is a movie, although nobody has said so."""
    if not is_footage(rewound(file)):
        return False
    if file.size > settings.EUTELY_MAX_UPLOAD_BYTES:
        return True  # it could be nothing else here
    try:
        if kind_of(rewound(file)) == "hdf5":  # with ROIs it is a recording, whatever else it holds
            with suppress(EutelyError):
                return not formats.read(rewound(file))
        return all(scene.times >= FEWEST_VOLUMES for scene in images.describe(rewound(file)))
    except EutelyError as refusal:  # a movie may be cut short, and a stack is asked for its axes
        return not isinstance(refusal, images.AxesNeeded)


def format_of_rois(file: "File[Any]", options: ReadOptions, axes: str | None = None) -> str:
    """Of a file that was given as the movie. Empty if it holds images, which are to be tracked."""
    if is_movie(file):
        return ""
    try:
        return formats.read(rewound(file), options, name=file.name or "").format
    except EutelyError as refusal:
        if is_footage(rewound(file), images.StackOptions(axes=axes)):
            return ""
        if isinstance(refusal, RawStack):
            raise InvalidInput(
                "This is one stack, and no time series. If its times were saved as slices or "
                "channels, say so in Fiji, under Image > Properties."
            ) from refusal
        raise
