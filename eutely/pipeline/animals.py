"""A table and its names, as the engine takes them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

import numpy as np

from eutely import engine
from eutely.engine import Animal, Claim, Handedness, Notice, Rois, UnusableRecording
from eutely.formats import BadOption, NameReading, ReadCode, Table, guess_naming, read_names
from eutely.formats.errors import listing, quote
from eutely.formats.limits import FEWEST_ROIS

ROUNDING = 1e-6  # of the extent: a z that varies by less is a constant in single precision

Names = Sequence[str | Claim] | None  # None takes the table's own; () leaves every ROI unnamed


def animal_from(
    table: Table,
    names: Names = None,
    *,
    atlas: "engine.Atlas | None" = None,
    naming: str | None = None,
    shared_names: bool = False,
    handedness: Handedness = "unknown",
    weight: float = 1.0,
) -> Animal:
    """Names are read by the atlas's rules, or else by `naming`, which is guessed if not given."""
    if handedness not in get_args(Handedness):
        raise BadOption(f"Handedness is right, left or unknown, not {quote(str(handedness))}.")
    claims = reading_of(table, names, atlas, naming, shared_names).claims
    rois = table.rois
    # A constant z is no depth, whatever the atlas; only a few ROIs may share a slice by chance.
    is_flat = count_axes(rois) == 2
    if atlas is not None and is_flat and (atlas.n_axes == 2 or len(rois) >= FEWEST_ROIS):
        rois = without_z(rois)
    return Animal(rois, claims, handedness, weight, frames=table.frames)


def reading_of(
    table: Table,
    names: Names,
    atlas: "engine.Atlas | None",
    naming: str | None = None,
    shared_names: bool = False,
) -> NameReading:
    names = table.names if names is None else names
    if len(names) not in (0, len(table)):
        raise UnusableRecording(f"There are {len(names):,} names for {len(table):,} ROIs.")
    cells = atlas.cells if atlas else ()
    if atlas is not None:
        naming, shared_names = atlas.options.naming, not atlas.kind.names_one_roi
    naming = naming or guess_naming(name for name in names if isinstance(name, str))
    frames = None if table.frames is None or not names else table.frames.tolist()
    return read_names(names, naming=naming, cells=cells, shared_names=shared_names, frames=frames)


def name_notices(table: Table, atlas: "engine.Atlas", names: Names = None) -> tuple[str, ...]:
    """What labeling makes of the names that are not plain anchors."""
    reading = reading_of(table, names, atlas)
    named = (claim.cells[0] for claim in reading.claims if claim.kind in ("sure", "doubtful"))
    known = set(atlas.cells)
    unknown = [cell for cell in dict.fromkeys(named) if cell not in known]
    notice = f"Names that the atlas lacks, which anchor nothing: {listing(unknown)}."
    return reading.notices + ((Notice(ReadCode.NAMES_UNKNOWN, notice),) if unknown else ())


def channel_notices(table: Table, atlas: "engine.Atlas") -> tuple[str, ...]:
    """Says so when only a channel mapping stands between the atlas and the file's intensities."""
    wanted = atlas.space.channels
    unused = [channel for channel in table.channels if channel not in wanted]
    if not unused or not wanted or set(wanted) & set(table.channels):
        return ()
    text = (
        f"The atlas has the channels {listing(wanted)}, and the file {listing(unused)}. "
        "If they are the same, give a channel mapping for better names."
    )
    return (Notice(ReadCode.CHANNELS_UNMATCHED, text),)


def count_axes(rois: Rois) -> int:
    """A z that is the same for every ROI does not count."""
    extents = np.nanmax(rois.positions, axis=0) - np.nanmin(rois.positions, axis=0)
    return 3 if rois.n_axes == 3 and extents[2] > ROUNDING * extents.max() else 2


def without_z(rois: Rois) -> Rois:
    tracks = rois.tracks and replace(rois.tracks, positions=rois.tracks.positions[:, :, :2].copy())
    columns = {name: values for name, values in rois.columns.items() if name != "size_z"}
    return Rois(rois.positions[:, :2].copy(), columns, tracks)
