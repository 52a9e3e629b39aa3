"""Finding the reading of a recording that the atlas explains best.

A whole, straight, clean recording is tried first. Each wider search is paid for only while the
best answer so far is poor, and its result must gain enough evidence to be believed.
"""

from collections import deque
from contextlib import suppress
from dataclasses import dataclass, replace

from ..animal import Animal
from ..model.atlas import Atlas
from ..options import LabelOptions
from ..registration.bend import LEAST_POINTS, bend_of_cloud, curved_share
from ..registration.field_of_view import windows
from ..registration.hands import best_of_each_hand
from ..registration.pose_starts import is_round
from ..registration.prepared import PreparedRecording, prepare
from ..registration.refinement import Hypothesis
from ..registration.registration import register, register_among
from .channels import every_order, likeliest_order
from .fitness import GOOD_FIT, UNUSUAL_READING, fit_of, log_evidence_per_roi
from .handedness import handed_by_names

# A reading is tried while the fit is under these. Missed poses of round animals reach 0.87,
# as bent heads do, but both are cheap to rule out by their outline.
FIT_OF_WHOLE, FIT_OF_ROUND, FIT_OF_STRAIGHT = 0.5, 0.92, 0.9
# With under this many ROIs for each cell, a part can be stretched over the atlas and fit this well.
FEW_ROIS, FIT_OF_FEW = 0.5, 0.75
MOST_SCATTERED = 0.2  # share of false ROIs, past which they are taken to have a pattern
LEAST_CURVED_SHARE = 0.09  # of the scatter about the long axis; the warp follows less
LEAST_FILLED = 0.8  # a part of the atlas is tried if it has this many cells for each ROI
ODD_NOISE = 3.5  # times a feature's usual variance: position is then tried alone, whatever the fit
LEAST_IN_PART = 12  # ROIs; fewer fit some part of any atlas
MOST_SET_ASIDE = 4  # as many atlases as one choice usually appraises


@dataclass(frozen=True, eq=False)
class Explanation:
    animal: Animal  # with its hand as it was stated
    reading: PreparedRecording  # as it was guessed; the hypotheses have refitted theirs
    hypotheses: list[Hypothesis]  # best first
    log_evidence: float  # per believed ROI, and without the names
    typical: float  # the same, of held-out animals
    ignored: str = ""  # the features that were left out, since they disagree with the atlas
    # Other ways in which the best one may have settled, at its own stage or at one nearby.
    variants: tuple[Hypothesis, ...] = ()

    @property
    def best(self) -> Hypothesis:
        return self.hypotheses[0]

    @property
    def fit(self) -> float:
        return fit_of(self.log_evidence, self.typical)

    @property
    def strict_fit(self) -> float:
        """Without the credit for ROIs that it set aside, which a wrong pose does too."""
        kept = self.best.prepared.clutter.cell_like.sum() / self.reading.clutter.cell_like.sum()
        return fit_of(self.log_evidence * min(kept, 1.0), self.typical)

    def or_better(
        self,
        reading: PreparedRecording,
        hypotheses: list[Hypothesis],
        gain: float = UNUSUAL_READING,
    ) -> "Explanation":
        if hypotheses[0].log_evidence <= self.best.log_evidence + gain:
            return self
        per_roi = log_evidence_per_roi(hypotheses[0])
        return Explanation(self.animal, reading, hypotheses, per_roi, self.typical, self.ignored)


def explain(
    atlas: Atlas, animal: Animal, options: LabelOptions, first: Explanation | None = None
) -> Explanation:
    """By position alone if only that fits."""
    found = widened(first or first_explanation(atlas, animal, options), options)
    odd = found.best.noise[1:].max(initial=0) > ODD_NOISE
    if found.reading.position_only or not (odd or found.fit < FIT_OF_WHOLE):
        return found
    bare = explain(atlas, replace(animal, rois=animal.rois.positions_only()), options)
    if bare.fit < GOOD_FIT or bare.best.log_evidence <= found.best.log_evidence:
        return found
    ignored = ", ".join(found.reading.predictive.features[1:])
    return replace(bare, ignored=ignored)


_set_aside: deque[tuple[LabelOptions, Explanation]] = deque(maxlen=MOST_SET_ASIDE)


def set_aside(first: Explanation, options: LabelOptions) -> None:
    """An appraisal's first explanation, so that the labeling which follows need not repeat it."""
    _set_aside.append((options, first))


def first_explanation(atlas: Atlas, animal: Animal, options: LabelOptions) -> Explanation:
    for asked, kept in list(_set_aside):
        if kept.reading.atlas is atlas and asked == options and _is_same(kept.animal, animal):
            with suppress(ValueError):  # another thread was first
                _set_aside.remove((asked, kept))
            return kept
    reading = prepare(atlas, animal, options)
    if options.registration != "none":
        reading = handed_by_names(reading)
    if len(reading.rows) > len(atlas.cells) and not reading.position_only:
        reading = reading.cluttered()
    hypotheses, typical = register(reading, options), reading.confidence.typical_log_evidence
    return Explanation(animal, reading, hypotheses, log_evidence_per_roi(hypotheses[0]), typical)


def _is_same(blind: Animal, animal: Animal) -> bool:
    hands = {(each.handedness, each.usual_handedness) for each in (blind, animal)}
    unnamed = all(claim.kind == "unnamed" for claim in animal.claims)
    return blind.rois is animal.rois and len(hands) == 1 and unnamed


def widened(found: Explanation, options: LabelOptions) -> Explanation:
    steps = [_reordered, _decluttered, _in_every_order]
    if options.registration not in ("none", "cpd"):
        steps += [_straightened, _cropped, _trimmed, _searched_thoroughly]
    first = found
    for step in steps:
        found = step(found, options)
    # The channels' order shows only under a good pose.
    return found if found is first else _reordered(found, options)


def _reordered(found: Explanation, options: LabelOptions) -> Explanation:
    order = likeliest_order(found.best)
    if order == found.reading.channels:
        return found
    reading = found.reading.with_channels(order)
    return found.or_better(reading, register(reading, options))


def _decluttered(found: Explanation, options: LabelOptions) -> Explanation:
    clean = found.fit >= FIT_OF_WHOLE and found.best.false_share < MOST_SCATTERED
    if clean or found.reading.clutter.is_local or len(found.reading.rows) < LEAST_POINTS:
        return found
    reading = found.reading.cluttered()
    return found.or_better(reading, register(reading, options))


def _in_every_order(found: Explanation, options: LabelOptions) -> Explanation:
    """For when wrong colours hid the pose. A part may gain by a wrong order, so it must fit."""
    if found.strict_fit >= FIT_OF_WHOLE or not (orders := every_order(found.reading)):
        return found
    hypotheses = register_among([found.reading.with_channels(each) for each in orders], options)
    other = found.or_better(
        found.reading.with_channels(hypotheses[0].prepared.channels), hypotheses
    )
    return other if other.fit >= GOOD_FIT else found


def _straightened(found: Explanation, options: LabelOptions) -> Explanation:
    cloud = found.reading.as_imaged[found.reading.clutter.believed]
    if found.strict_fit >= FIT_OF_STRAIGHT or len(cloud) < LEAST_POINTS:
        return found
    if curved_share(cloud) < LEAST_CURVED_SHARE:
        return found
    # The names were compared with a straight body, and may have overruled the hand wrongly.
    reading = replace(found.reading, animal=found.animal).straightened(bend_of_cloud(cloud))
    reading = handed_by_names(reading)
    return found.or_better(reading, register(reading, options))


def _searched_thoroughly(found: Explanation, options: LabelOptions) -> Explanation:
    """From many more starts. Where both hands count, the pose of either may have been missed."""
    behind = found.best.log_evidence - best_of_each_hand(found.hypotheses)[-1].log_evidence
    lesser = replace(found, log_evidence=found.log_evidence - behind / len(found.reading.rows))
    if lesser.strict_fit >= (FIT_OF_ROUND if is_round(found.reading) else FIT_OF_WHOLE):
        return found
    hypotheses = register_among([found.reading], options, thorough=True)
    return found.or_better(found.reading, hypotheses, -UNUSUAL_READING)


def _cropped(found: Explanation, options: LabelOptions) -> Explanation:
    reading, predictive = found.reading, found.reading.predictive
    few = reading.clutter.cell_like.sum() < FEW_ROIS * len(predictive.detection)
    if found.strict_fit >= (FIT_OF_FEW if few else FIT_OF_WHOLE):
        return found
    positions = predictive.whole.mean[:, : reading.points.shape[1]]
    least = LEAST_FILLED * reading.clutter.cell_like.sum()
    views = windows(positions, predictive.detection, crosswise=found.strict_fit < FIT_OF_WHOLE)
    parts = [each for each in views if each.sum() > least]
    if not parts or len(reading.rows) < LEAST_IN_PART:
        return found
    hypotheses = register_among([reading.within(each) for each in parts], options)
    return found.or_better(reading.within(hypotheses[0].prepared.visibility), hypotheses)


def _trimmed(found: Explanation, options: LabelOptions) -> Explanation:
    """For a recording that goes on past what the atlas covers."""
    reading, believed = found.reading, found.reading.clutter.cell_like
    if found.strict_fit >= FIT_OF_WHOLE or believed.sum() < 2 * LEAST_POINTS:
        return found
    parts = [reading.covered_in(each) for each in windows(reading.points, believed)]
    hypotheses = register_among(parts, options)
    return found.or_better(reading.among(hypotheses[0].prepared.clutter), hypotheses)
