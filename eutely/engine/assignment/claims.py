"""From what people say about ROIs to what the matching may and should do."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..animal import Animal
from ..arrays import Floats, Ints
from .pairs import ANCHOR_BONUS

HINT_BONUS = 3.0  # log odds: a doubtful name is right far more often than not


@dataclass(frozen=True, eq=False)
class Constraints:
    log_bonus: Floats  # (n_cells, n_rois), -inf where forbidden; (0, 0) without any claims
    anchor_cells: Ints
    anchor_rois: Ints


NO_CONSTRAINTS = Constraints(np.zeros((0, 0)), np.zeros(0, np.int64), np.zeros(0, np.int64))


def constraints_of(animal: Animal, rows: Ints, cells: Sequence[str]) -> Constraints:
    """Names that the atlas lacks say nothing. A sure name given twice is only a hint.

    `rows`, (n_rois,), are the working ROIs' rows in the recording.
    """
    index = {cell: i for i, cell in enumerate(cells)}
    claims = [animal.claims[row] for row in rows] if animal.claims else []
    known = [[index[cell] for cell in claim.cells if cell in index] for claim in claims]
    if not any(known):
        return NO_CONSTRAINTS
    sure = [j for j, claim in enumerate(claims) if claim.kind == "sure" and known[j]]
    uses = np.bincount([known[j][0] for j in sure], minlength=len(cells))
    rois = np.array([j for j in sure if uses[known[j][0]] == 1], dtype=np.int64)
    anchored = np.array([known[j][0] for j in rois], dtype=np.int64)

    bonus = np.zeros((len(cells), len(rows)))
    for j, claim in enumerate(claims):
        if known[j] and claim.kind == "partial":
            bonus[:, j] = -np.inf
        bonus[known[j], j] = ANCHOR_BONUS if claim.kind == "partial" else HINT_BONUS
    bonus[anchored, :] = bonus[:, rois] = -np.inf
    bonus[anchored, rois] = ANCHOR_BONUS
    return Constraints(bonus, anchored, rois)
