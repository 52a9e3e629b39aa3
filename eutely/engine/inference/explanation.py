"""Finding the reading of a recording that the atlas explains best.

A whole, straight, clean recording is tried first. Each wider search is paid for only while the
best answer so far is poor, and its result must gain enough evidence to be believed.
"""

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

FIT_OF_WHOLE = 0.5  # under this, the recording may be other than a whole, clean animal
# Bent heads and the missed poses of round animals reach 0.87, but the outline rules most out.
AMPLE_FIT = 0.92
LEAST_CURVED_SHARE = 0.09  # of the scatter about the long axis; the warp follows less
LEAST_FILLED = 0.8  # a part of the atlas is tried if it has this many cells for each ROI
ODD_NOISE = 3.5  # times a feature's usual variance: position is then tried alone, whatever the fit
LEAST_IN_PART = 12  # ROIs; fewer fit some part of any atlas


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

    @classmethod
    def of(
        cls, animal: Animal, reading: PreparedRecording, hypotheses: list[Hypothesis]
    ) -> "Explanation":
        typical = reading.confidence.typical_log_evidence
        return cls(animal, reading, hypotheses, log_evidence_per_roi(hypotheses[0]), typical)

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

    def or_better(self, reading: PreparedRecording, hypotheses: list[Hypothesis]) -> "Explanation":
        if hypotheses[0].log_evidence <= self.best.log_evidence + UNUSUAL_READING:
            return self
        per_roi = log_evidence_per_roi(hypotheses[0])
        return Explanation(self.animal, reading, hypotheses, per_roi, self.typical, self.ignored)


def explain(first: Explanation, options: LabelOptions) -> Explanation:
    """The widened explanation, or one by position alone if only that fits."""
    found = widened(first, options)
    odd = found.best.noise[1:].max(initial=0) > ODD_NOISE
    if found.reading.position_only or not (odd or found.fit < FIT_OF_WHOLE):
        return found
    animal = replace(first.animal, rois=first.animal.rois.positions_only())
    bare = widened(first_explanation(first.reading.atlas, animal, options), options)
    if bare.fit < GOOD_FIT or bare.best.log_evidence <= found.best.log_evidence:
        return found
    return replace(bare, ignored=", ".join(found.reading.predictive.features[1:]))


def first_reading(atlas: Atlas, animal: Animal, options: LabelOptions) -> PreparedRecording:
    reading = prepare(atlas, animal, options)
    if options.registration != "none":
        reading = handed_by_names(reading)
    if len(reading.rows) > len(atlas.cells) and not reading.position_only:
        reading = reading.cluttered()
    return reading


def first_explanation(atlas: Atlas, animal: Animal, options: LabelOptions) -> Explanation:
    reading = first_reading(atlas, animal, options)
    return Explanation.of(animal, reading, register(reading, options))


def widened(found: Explanation, options: LabelOptions, enough: float = FIT_OF_WHOLE) -> Explanation:
    """The wider searches, in turn. Most are tried only while the fit is under `enough`."""
    first = found
    found = _reordered(found, options)
    if found.fit < enough:
        found = _decluttered(found, options)
    if found.strict_fit < enough:
        found = _in_every_order(found, options)
    if options.registration not in ("none", "cpd"):
        if found.strict_fit < AMPLE_FIT:
            found = _straightened(found, options)
        for search in (_cropped, _trimmed):
            if found.strict_fit < enough:
                found = search(found, options)
        found = _searched_thoroughly(found, options, enough)
    # The channels' order shows only under a good pose.
    return found if found is first else _reordered(found, options)


def _reordered(found: Explanation, options: LabelOptions) -> Explanation:
    order = likeliest_order(found.best)
    if order == found.reading.channels:
        return found
    reading = found.reading.with_channels(order)
    return found.or_better(reading, register(reading, options))


def _decluttered(found: Explanation, options: LabelOptions) -> Explanation:
    if found.reading.clutter.is_local or len(found.reading.rows) < LEAST_POINTS:
        return found
    reading = found.reading.cluttered()
    return found.or_better(reading, register(reading, options))


def _in_every_order(found: Explanation, options: LabelOptions) -> Explanation:
    """For when wrong colours hid the pose. A part may gain by a wrong order, so it must fit."""
    if not (orders := every_order(found.reading)):
        return found
    hypotheses = register_among([found.reading.with_channels(each) for each in orders], options)
    other = found.or_better(
        found.reading.with_channels(hypotheses[0].prepared.channels), hypotheses
    )
    return other if other.fit >= GOOD_FIT else found


def _straightened(found: Explanation, options: LabelOptions) -> Explanation:
    cloud = found.reading.as_imaged[found.reading.clutter.believed]
    if len(cloud) < LEAST_POINTS or curved_share(cloud) < LEAST_CURVED_SHARE:
        return found
    # The names were compared with a straight body, and may have overruled the hand wrongly.
    reading = replace(found.reading, animal=found.animal).straightened(bend_of_cloud(cloud))
    reading = handed_by_names(reading)
    return found.or_better(reading, register(reading, options))


def _cropped(found: Explanation, options: LabelOptions) -> Explanation:
    """For a recording of a part of what the atlas covers."""
    reading, predictive = found.reading, found.reading.predictive
    positions = predictive.whole.mean[:, : reading.points.shape[1]]
    least = LEAST_FILLED * reading.clutter.cell_like.sum()
    parts = [each for each in windows(positions, predictive.detection) if each.sum() > least]
    if not parts or len(reading.rows) < LEAST_IN_PART:
        return found
    hypotheses = register_among([reading.within(each) for each in parts], options)
    return found.or_better(reading.within(hypotheses[0].prepared.visibility), hypotheses)


def _trimmed(found: Explanation, options: LabelOptions) -> Explanation:
    """For a recording that goes on past what the atlas covers."""
    reading, believed = found.reading, found.reading.clutter.cell_like
    if believed.sum() < 2 * LEAST_POINTS:
        return found
    parts = [reading.covered_in(each) for each in windows(reading.points, believed)]
    hypotheses = register_among(parts, options)
    return found.or_better(reading.among(hypotheses[0].prepared.clutter), hypotheses)


def _searched_thoroughly(found: Explanation, options: LabelOptions, enough: float) -> Explanation:
    """From many more starts. The pose of either hand may have been missed, so each may gain."""
    bests = best_of_each_hand(found.hypotheses)
    behind = (bests[0].log_evidence - bests[-1].log_evidence) / len(found.reading.rows)
    lesser = replace(found, log_evidence=found.log_evidence - behind)
    if lesser.strict_fit >= (AMPLE_FIT if is_round(found.reading) else enough):
        return found
    old, new = found.hypotheses, register_among([found.reading], options, thorough=True)
    gained = {each.pose.mirrors for each in best_of_each_hand(old + new) if each in new}
    if not gained:
        return found
    kept = [h for h in old + new if (h in new) == (h.pose.mirrors in gained)]
    kept.sort(key=lambda each: -each.log_evidence)
    return replace(found, hypotheses=kept, log_evidence=log_evidence_per_roi(kept[0]))
