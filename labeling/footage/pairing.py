"""Movies that were dropped on the upload page, and the recordings that they belong to."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import Any

from django.db import transaction

from labeling import access
from labeling.models import Footage, Recording

from . import transfers


def waiting_movies(user: access.Visitor) -> list[Footage]:
    """Those that are not yet with a recording that is started."""
    return list(transfers.own_footage(user).exclude(recording__is_draft=False))


def drafts_for(user: access.Visitor, movies: Sequence[Footage]) -> dict[int, Recording]:
    """By a movie's id, the draft that its owner chose, or else the one that is plainly its own."""
    chosen = {movie.pk: movie.recording for movie in movies if movie.recording}
    free = [m for m in movies if not m.recording and m.state != Footage.State.ARRIVING]
    drafts = list(access.own_recordings(user).filter(is_draft=True, footage=None)) if free else []
    if len(free) == len(drafts) == 1:
        return chosen | {free[0].pk: drafts[0]}
    for movie in free:
        draft = _most_alike(movie, drafts)
        if draft is not None and _most_alike(draft, free) == movie:
            chosen[movie.pk] = draft
    return chosen


@transaction.atomic
def pair_with_drafts(user: access.Visitor, ids: Sequence[int]) -> None:
    """As the upload page shows them, now that these drafts are to be started."""
    movies = waiting_movies(user)
    drafts = drafts_for(user, movies)
    for movie in movies:
        if movie.pk in drafts and drafts[movie.pk].pk in ids:
            transfers.change(user=user, footage=movie, recording=drafts[movie.pk])


def _most_alike(file: Footage | Recording, others: Sequence[Any]) -> Any:
    """The one whose name shares the most words and numbers with it, unless another does too."""
    own = _words(file.filename)
    scores = [len(own & _words(other.filename)) for other in others]
    best = max(scores, default=0)
    return others[scores.index(best)] if best and scores.count(best) == 1 else None


def _words(filename: str) -> set[str]:
    stem = PurePosixPath(filename.lower()).stem.removesuffix(".ome")
    return set(re.findall(r"[^\W\d_]+|\d+", stem))
