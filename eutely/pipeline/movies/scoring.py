"""Scoring a movie's tracks against a lab's own marks."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from eutely.formats import BadOption, Movie, UnreadableFile
from eutely.formats.errors import listing
from eutely.images import DIAMETER, match_marks

from .tracked import Tracked

SURE = 0.8  # the probability of a link


@dataclass(frozen=True)
class LinkScore:
    """Counts of marks. Each marked cell gets the track that suits it best, and no other does."""

    marks: int
    found: int  # with some track near enough
    right: int  # with their cell's track
    sure: int  # with a track whose link is likely by SURE or more
    sure_and_wrong: int

    def __str__(self) -> str:
        return (
            f"Of {self.marks:,} marks, {self.found / self.marks:.1%} lie on a track, and "
            f"{self.right / self.marks:.1%} on their own. Of the {self.sure:,} on a link of "
            f"probability {SURE} or more, {self.sure_and_wrong:,} are on another's."
        )


def score_links(tracked: Tracked, marks: Movie, radius: float = DIAMETER) -> LinkScore:
    """`marks` has a row for each cell in some frames, with its `name` or its number as `roi`."""
    if not radius > 0:
        raise BadOption("The distance within which a mark counts must be a positive number.")
    numbers = [
        marks.spare[title] for title in marks.spare if marks.rows.columns.get(title) == "roi"
    ]
    names = np.array(marks.rows.names if any(marks.rows.names) or not numbers else numbers[0], str)
    frames = [rows[names[rows] != ""] for rows in marks.rows_by_frame]
    if sum(len(rows) > 0 for rows in frames) < 2:
        raise UnreadableFile(
            "Marks must follow cells through two or more frames. Give a table with the columns "
            "frame, x, y, z and name."
        )
    if len(unknown := np.setdiff1d(marks.frame_numbers, tracked.frames)):
        raise UnreadableFile(
            f"The movie's frames are {tracked.frames[0]:g} to {tracked.frames[-1]:g}, and the "
            f"marks are in {listing(f'{each:g}' for each in unknown)}. Number them alike."
        )
    places, cells = marks.rows.rois.positions, np.unique(names, return_inverse=True)[1]
    tracks, chances = np.full(len(marks), -1), np.zeros(len(marks))
    for rows, time in zip(
        frames, np.searchsorted(tracked.frames, marks.frame_numbers), strict=True
    ):
        positions = tracked.positions[:, time, : places.shape[1]]
        seen = np.flatnonzero(np.isfinite(positions[:, 0]))
        near, marked = match_marks(positions[seen], places[rows], radius)
        tracks[rows[marked]] = seen[near]
        chances[rows[marked]] = tracked.probabilities[seen[near], time]
    counts, found = np.zeros((cells.max() + 1, len(tracked.ids))), tracks >= 0
    np.add.at(counts, (cells[found], tracks[found]), 1)
    own = np.full(len(counts), -2)
    matched, partners = linear_sum_assignment(counts, maximize=True)
    own[matched] = partners
    right, sure = own[cells] == tracks, chances >= SURE
    tallies = (int(each.sum()) for each in (found, right, sure, sure & ~right))
    return LinkScore(sum(map(len, frames)), *tallies)
