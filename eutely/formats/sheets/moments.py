"""Tables with frames: rows are joined into tracks only by numbers that follow a cell."""

import re
from itertools import pairwise

import numpy as np
from scipy.spatial.distance import cdist

from eutely.engine import Floats, Ints

from ..assembly.guards import SAME_SPOT
from ..columns import AXES
from ..limits import FEWEST_ROIS
from .layouts.layout import Roles
from .roles import Answers
from .sheet import Sheet, numbered

COMPARED_FRAMES = 6  # numbers that do not follow cells show it within a few
COMPARED_ROIS = 500  # of a frame; all distances between them are taken
TORN = 2.0  # a tissue does not double the distance between neighbours in one frame
TORN_SHARE = 0.2  # of the ROIs; a tracker's mistakes are rarer
SWAPPED_SHARE = 0.05  # of the ROIs in each frame; a tracker that swaps more follows nothing
_TIME = re.compile(
    r"(?:metadata_|pos_|position_|spot_)?(?:t|tp|time|frame|time_?point|time_?step|birth|vol(?=_?[in]))"
    r"_?(?:id|ix|idx|index|n|no|nr|num|number|pos|stamp|s|sec|secs|seconds|ms|min|minutes|h)?"
)
_TRACK = re.compile(r"roi|(?:spot_)?track.*|blob_ix|parent|particle")


def is_time(key: str) -> bool:
    return bool(_TIME.fullmatch(key))


def with_frame(sheet: Sheet, roles: Roles, answers: Answers) -> Roles:
    """Any program's table may have a column of times. One with a time for each row is none."""
    taken = {*roles.values(), *answers}
    for column in sheet.leading_columns if "frame" not in roles else ():
        if column in taken or not is_time(sheet.keys[column]):
            continue
        count = len(set(sheet.texts(column)))
        if 1 < count <= len(sheet) / 2 and sheet.holds_only_numbers(column):
            return roles | {"frame": column}
    return roles


def settle_frames(sheet: Sheet, roles: Roles, answers: Answers) -> tuple[Sheet, Roles]:
    """Keeps `frame` only if there are several, and then `roi` only if it follows cells."""
    if "frame" not in roles:
        return sheet, roles
    frames = sheet.numbers(roles["frame"])
    still = {role: column for role, column in roles.items() if role != "frame"}
    count = len(np.unique(frames[np.isfinite(frames)]))
    if count < 2:
        return sheet, still
    if not np.isfinite(frames).all():
        row = int(np.isfinite(frames).argmin())
        raise sheet.error("the frame is missing.", row, roles["frame"])

    ids = sheet.texts(roles["roi"]) if "roi" in roles else []
    tracked = np.array([text.lower() not in ("", "none", "nan", "-1") for text in ids], bool)
    if tracked.any() and _are_tracks(sheet.select(tracked), roles, frames[tracked], answers):
        return sheet.with_texts(roles["roi"], np.where(tracked, ids, "")), roles
    return sheet, {role: column for role, column in roles.items() if role != "roi"}


def _are_tracks(sheet: Sheet, roles: Roles, frames: Floats, answers: Answers) -> bool:
    """A column may instead number all rows, or classes of cells, or each frame's cells anew."""
    column = roles["roi"]
    ids, moments = numbered(sheet.texts(column)), np.unique(frames, return_inverse=True)[1]
    seen = len(np.unique(ids * (moments.max() + 1) + moments))
    if moments.any() and seen == ids.max() + 1:
        return False
    is_headed = bool(_TRACK.fullmatch(sheet.keys[column]))
    # A detector's `roi` is a rank within the frame. Ours come with their links' probabilities.
    may_be_ranks = sheet.keys[column] == "roi" and "track_probability" not in sheet.keys
    if column in answers or (is_headed and not (may_be_ranks and _are_ranks(ids, moments))):
        return True
    positions = np.column_stack([sheet.numbers(roles[axis]) for axis in AXES if axis in roles])
    places = np.unique(np.column_stack([moments, np.nan_to_num(positions)]), axis=0)
    if seen < len(places):
        return is_headed
    compared = pairwise(range(min(moments.max() + 1, COMPARED_FRAMES)))
    shares = [_lost_shares(positions, ids, moments, *pair) for pair in compared]
    return not shares or bool((np.mean(shares, axis=0) <= (TORN_SHARE, SWAPPED_SHARE)).all())


def _are_ranks(ids: Ints, moments: Ints) -> bool:
    """Whether a frame with fewer ROIs only ever lacks the last numbers."""
    counts, holders = np.bincount(moments), np.bincount(ids)
    with_more = len(counts) - np.searchsorted(np.sort(counts), np.arange(len(holders)), "right")
    return bool(np.array_equal(np.sort(holders), np.sort(with_more)))


def _lost_shares(
    positions: Floats, ids: Ints, moments: Ints, one: int, other: int
) -> tuple[float, float]:
    """How many ROIs part from their nearest neighbour, however the animal turns, and how many
    stay on their spot under another number."""
    placed = np.isfinite(positions).all(axis=1)
    before, after = (np.flatnonzero(placed & (moments == each)) for each in (one, other))
    _, here, there = np.intersect1d(ids[before], ids[after], return_indices=True)
    if len(here) < FEWEST_ROIS:
        return 0.0, 0.0
    old, new = positions[before[here[:COMPARED_ROIS]]], positions[after[there[:COMPARED_ROIS]]]
    distances = cdist(old, old) + np.diag(np.full(len(old), np.inf))
    spacing = distances.min(axis=1)
    torn = np.linalg.norm(new - new[distances.argmin(axis=1)], axis=1) > TORN * spacing
    moves = cdist(old, new - np.median(new - old, axis=0))
    stays = moves.min(axis=1) < SAME_SPOT * spacing
    swapped = stays & (moves.argmin(axis=1) != np.arange(len(old)))
    # Where most ROIs move, one lands on another's spot by chance.
    return float(torn.mean()), float(swapped.mean() * (stays.mean() > 0.5))
