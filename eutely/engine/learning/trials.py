"""Labeling a held-out animal at every level of confidence, to see which was deserved."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...moved import accepts_old_names
from ..animal import OTHER_HAND, Animal
from ..arrays import Floats, Ints
from ..errors import UnusableRecording
from ..inference.explanation import Explanation, first_explanation, widened
from ..inference.handedness import with_mirror_image
from ..inference.labeler import ranked
from ..inference.matching import (
    best_by_pairs,
    final_pairs,
    mixed,
    tail_marginals,
    tempered_marginals,
)
from ..model.atlas import Atlas
from ..model.prior import Answers, Confidence
from ..named import rows_by_name
from ..options import LabelOptions
from ..registration.pose_starts import is_round
from ..registration.refinement import Hypothesis
from ..registration.registration import register_among

INVERSE_TEMPERATURES = np.array([0.4, 0.55, 0.75, 1.0, 1.3])  # interpolated between
# Searched.
TAIL_SHARES = np.array([0.002, 0.01, 0.015, 0.02, 0.03, 0.045, 0.07, 0.1, 0.15, 0.25, 0.4])
# Enough to list a cell's partner among the candidates. One held-out animal with a whole region's
# sides swapped would ask for more, at the cost of every other name.
SIDE_SWAP_SHARES = np.array([0.0005, 0.001, 0.002, 0.004])
SWEEPS = 400  # few, since the sampling noise averages out over the names
# The loss is nearly flat in the tail share, and some held-out names are slips. Of shares
# that do about equally well, this picks the smaller, which leaves more names usable as they are.
TAIL_SHARE_COST = 0.2
SURPRISE_FLOOR = 1e-3  # a name that is plainly a slip costs no more than this probability
# People's names have slips too, so the first candidates may seem this much less right than stated.
SLIP_SHARE = 0.02
NAME_VARIANCE = 0.05  # of a typical first candidate's being right
# A larger excess, beyond the names that were set aside, lowers all probabilities in proportion.
TOLERATED_EXCESS = 0.07  # of the names: slips, and the noise of a few held-out animals
MOST_EXCUSED = 0.25  # of the right ones: where most names are wrong, the atlas is, too
# How far an animal with no hand leans by chance, in log evidence over the root of its ROIs, and
# how many animals that counts as.
CHANCE_LEAD, CHANCE_LEAD_STRENGTH = 2.0, 2.0
# Squared standard errors of the mean lead that chance explains. It is high, since held-out animals
# are judged by each other and so lean alike.
CHANCE_MEAN = 7.0


@accepts_old_names
@dataclass(frozen=True, eq=False)
class Trial:
    """Sums over the animal's names. Arrays are (n_temperatures, n_tail_shares, n_swap_shares)."""

    log_losses: Floats
    excess: Floats  # the first candidates' probabilities, less the number that are right
    n_names: int
    set_aside: float  # how many of them the excess leaves out, as plainly wrong
    log_evidence: float  # per ROI
    claimed: Floats | None = None  # the first candidates' probabilities, with none set aside
    right: float = 0.0  # how many of them are
    n_rois: int = 0
    hand_lead: float | None = None  # the log evidence of its own hand, less its mirror image's
    answers: tuple[tuple[int, int], ...] = ()  # each name's cell, and its first candidate


def first_try(atlas: Atlas, animal: Animal) -> list[Explanation]:
    """Without its names. There is none if the animal is too small to label."""
    try:
        return [first_explanation(atlas, animal.without_names(), _options(atlas))]
    except UnusableRecording:
        return []


def try_out(atlas: Atlas, animal: Animal, inlier: Floats) -> list[Trial]:
    """One trial, or none. `inlier`, (n_cells,), is each name's chance of being no plain slip."""
    return [trial_of(first, animal, inlier, first.typical) for first in first_try(atlas, animal)]


def trial_of(
    first: Explanation, animal: Animal, inlier: Floats, typical: float, *, mirrored: bool = True
) -> Trial:
    """The search is widened as a user's would be, if `typical` is the usual evidence per ROI."""
    atlas = first.reading.atlas
    found = widened(replace(first, typical=typical), _options(atlas))
    names, index = rows_by_name(animal), {cell: i for i, cell in enumerate(atlas.cells)}
    tempered, tail = _marginals(
        found.hypotheses, np.argsort(found.reading.rows)[list(names.values())]
    )
    truth = np.array([index[name] for name in names])
    partners, inlier = atlas.mirror.partners, inlier[truth]
    log_losses, claimed = np.stack([_scores(each, tail, truth, partners) for each in tempered], 1)
    right = tempered.argmax(axis=1) == truth
    # A name on the wrong side is plainly wrong too, but it is what the swap share learns from.
    kept = np.where(tempered[-1].argmax(axis=0) == partners[truth], 1.0, inlier)
    plain = tempered[np.searchsorted(INVERSE_TEMPERATURES, 1.0)]
    firsts = np.where(plain.any(axis=0), plain.argmax(axis=0), -1)
    return Trial(
        log_losses @ kept,
        (claimed - right[:, None, None]) @ inlier,
        len(truth),
        float((1 - inlier).sum()),
        found.log_evidence,
        claimed.sum(axis=-1),
        float(right.sum(axis=1).mean()),
        len(found.reading.rows),
        _hand_lead(found) if mirrored or found.reading.predictive.mirroring else None,
        tuple(zip(truth.tolist(), firsts.tolist(), strict=True)),
    )


def answers_in(trials: Iterable[Trial]) -> Answers:
    """Of trials by atlases of the same cells."""
    counts = Counter(answer for trial in trials for answer in trial.answers)
    return tuple((cell, given, count) for (cell, given), count in sorted(counts.items()))


def _options(atlas: Atlas) -> LabelOptions:
    return LabelOptions(registration="none" if atlas.options.registered else "warp")


def _marginals(hypotheses: list[Hypothesis], rois: Ints) -> tuple[Floats, Floats]:
    """Of some ROIs: the tempered ones at each temperature, and the tail."""
    tail = np.zeros((hypotheses[0].pairs.n_cells, len(rois)))
    tempered = np.zeros((len(INVERSE_TEMPERATURES), *tail.shape))
    for hypothesis, share in zip(*ranked(hypotheses), strict=True):
        prepared, pairs = hypothesis.prepared, final_pairs(hypothesis)
        best = best_by_pairs(pairs)
        tail += share * tail_marginals(prepared, pairs, best)[:, rois]
        for row, inverse in zip(tempered, INVERSE_TEMPERATURES, strict=True):
            row += share * tempered_marginals(prepared, pairs, best, inverse, SWEEPS, 0)[:, rois]
    return tempered, tail


def _hand_lead(found: Explanation) -> float | None:
    reading, options = found.reading, _options(found.reading.atlas)
    if options.registration == "none":
        return None
    if both := with_mirror_image(found.best):
        return both[0].log_evidence - both[1].log_evidence
    other = replace(reading.animal, handedness=OTHER_HAND[reading.animal.handedness])
    mirrored = register_among([replace(reading, animal=other)], options, thorough=is_round(reading))
    return found.best.log_evidence - mirrored[0].log_evidence


def confidence_from(trials: Sequence[Trial]) -> Confidence:
    """The log loss feels the rare blunders, so it sets the shares. The temperature is the
    nearest to 1 at which the first candidates are about as often right as they claim."""
    if not trials:
        return Confidence()
    log_losses = np.sum([trial.log_losses for trial in trials], axis=0)
    _, tail, side = np.unravel_index(log_losses.argmin(), log_losses.shape)
    n_names = sum(trial.n_names for trial in trials)
    measured = np.sum([trial.excess[:, tail, side] for trial in trials], axis=0)
    logs = np.log(np.geomspace(INVERSE_TEMPERATURES[0], INVERSE_TEMPERATURES[-1], 60))
    excess = np.interp(logs, np.log(INVERSE_TEMPERATURES), measured)
    slips = max(SLIP_SHARE * n_names - sum(trial.set_aside for trial in trials), 0.0)
    unexplained = excess - np.clip(excess, 0.0, slips)
    scores = unexplained**2 / (NAME_VARIANCE * n_names + 1) + logs**2
    inverse_temperature = float(np.exp(logs[scores.argmin()]))
    typical = float(np.median([trial.log_evidence for trial in trials]))
    shares = float(TAIL_SHARES[tail]), float(SIDE_SWAP_SHARES[side])
    found = Confidence(
        inverse_temperature, shares[0], typical, shares[1], _most_hand_log_odds(trials)
    )
    claims = [trial.claimed[:, tail, side] for trial in trials if trial.claimed is not None]
    if not claims:
        return found
    claimed = np.interp(np.log(inverse_temperature), np.log(INVERSE_TEMPERATURES), sum(claims))
    right = sum(trial.right for trial in trials)
    excused = sum(trial.set_aside for trial in trials) + TOLERATED_EXCESS * n_names
    reliability = (right + min(excused, MOST_EXCUSED * right) + 0.5) / (claimed + 0.5)
    return replace(found, accuracy=right / n_names, reliability=min(float(reliability), 1.0))


def _most_hand_log_odds(trials: Sequence[Trial]) -> float:
    """A new animal's lead is a Student-t about the held-out ones' mean, or about minus that if it
    is mirrored. This is the most that the ratio of those two densities can be."""
    tried = [trial for trial in trials if trial.hand_lead is not None]
    if not tried:
        return np.inf
    leads = np.array([trial.hand_lead for trial in tried]) / np.sqrt([t.n_rois for t in tried])
    leads = np.clip(leads, *np.array([-3, 3]) * np.median(np.abs(leads)))
    mean, dof = max(leads.mean(), 0.0), len(leads) - 1 + CHANCE_LEAD_STRENGTH
    scatter = len(leads) * leads.var() + CHANCE_LEAD_STRENGTH * CHANCE_LEAD**2
    mean *= max(1 - CHANCE_MEAN * scatter / dof / len(leads) / (mean**2 + 1e-12), 0.0)
    return float((dof + 1) * np.arcsinh(mean / np.sqrt(scatter * (1 + 1 / len(leads)))))


def _scores(tempered: Floats, tail: Floats, truth: Ints, partners: Ints) -> tuple[Floats, Floats]:
    """Each name's log loss, and its first candidate's probability, at each pair of shares."""
    columns, first = np.arange(len(truth)), tempered.argmax(axis=0)
    tail_shares = TAIL_SHARES[:, None, None]

    def chances_of(cells: Ints) -> Floats:
        own, other = (
            mixed(tempered[rows, columns], tail[rows, columns], tail_shares)
            for rows in (cells, partners[cells])
        )
        return mixed(own, other, SIDE_SWAP_SHARES[:, None])

    log_losses = TAIL_SHARE_COST * tail_shares - np.log(chances_of(truth) + SURPRISE_FLOOR)
    return log_losses, chances_of(first)
