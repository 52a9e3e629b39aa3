"""Stacks in, nuclei and their measurements out. Nothing here knows of atlases."""

from eutely.formats.raster.axes import AxesNeeded

from .detection import LEAST_SCORE, THRESHOLD, Nuclei, detect, snap
from .grouping import whole_stacks
from .marks import Agreement, agreement, match_marks
from .measuring import measure
from .points import Measured, read_points, read_with_stack
from .reading import Series, describe, is_stack, open_series, read_volume
from .render import Optics, render
from .roles import Roles, guess_roles, mapped_roles, possible_roles
from .scale import DIAMETER, NoVoxelSize
from .stack import ROLES, Channel, StackCode, StackInfo, Volume
from .tables import (
    Detected,
    StackOptions,
    colours_at,
    detect_in_file,
    places_in,
    used_channels,
    with_colours,
)

__all__ = [
    "Agreement",
    "AxesNeeded",
    "Channel",
    "DIAMETER",
    "Detected",
    "LEAST_SCORE",
    "Measured",
    "NoVoxelSize",
    "Nuclei",
    "Optics",
    "ROLES",
    "Roles",
    "Series",
    "StackCode",
    "StackInfo",
    "StackOptions",
    "THRESHOLD",
    "Volume",
    "agreement",
    "colours_at",
    "describe",
    "detect",
    "detect_in_file",
    "guess_roles",
    "is_stack",
    "mapped_roles",
    "match_marks",
    "measure",
    "open_series",
    "places_in",
    "possible_roles",
    "read_points",
    "read_volume",
    "read_with_stack",
    "render",
    "snap",
    "used_channels",
    "whole_stacks",
    "with_colours",
]
