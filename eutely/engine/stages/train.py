"""Fitting an ordinary atlas to each stage. An animal counts once in each, however many frames."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..animal import Animal
from ..arrays import Floats, Progress
from ..errors import UnusableRecording
from ..features import FeatureSpace, fit_feature_space
from ..learning.updating import update_identities
from ..model.atlas import Atlas
from ..model.lineage import ancestors
from ..model.stages import Clock, Stages
from ..options import TrainOptions
from ..progress import part_of
from ..registration.alignment import LEAST_SHARED_NAMES
from .calibration import calibrated
from .history import History, Moment
from .overview import overview
from .slips import without_slips
from .stage_fit import StageFit, fit_stage
from .timing import common_clock, jitter_at, times_by

REACH = 1.0  # in stages: an animal without a frame this near says nothing of a stage


def train_staged(
    animals: Sequence[Animal], options: TrainOptions, progress: Progress | None = None
) -> Atlas:
    histories = [history for animal in animals if (history := History.of(animal))]
    if not histories:
        raise UnusableRecording(
            f"An atlas with stages needs a frame with at least {LEAST_SHARED_NAMES} differently "
            "named cells. Fill in the name column."
        )
    given = options
    options = replace(options, model=options.model or "fmv", lineage=_lineage(histories, options))
    stills = [each.stills[k].rois for each in histories for k in (len(each.stills) // 2, -1)]
    space = fit_feature_space(stills, options.features, options.intensity)
    clock, times = common_clock(histories)
    moments = moments_by_stage(clock, histories, times, min(own[0] for own in times))
    if not options.registered:
        named = [each.animal for each in histories]
        if kept := without_slips(named, [*moments.values()], dict(options.lineage)):
            return train_staged(kept, given, progress)
    fits = fit_stages(moments, space, options, part_of(progress, 0.0, 0.6))
    atlases = calibrated(fits, options, part_of(progress, 0.6, 1.0))
    stages = Stages(clock, np.array([*moments]), atlases)
    return overview(stages, options, sum(each.animal.weight for each in histories))


def update_staged(atlas: Atlas, animal: Animal) -> Atlas:
    """Each stage that the animal went through is updated once. Other stages are new ones."""
    assert atlas.stages is not None
    stages, history = atlas.stages, History.of(animal)
    if history is None:
        return atlas
    options = replace(atlas.options, lineage=_lineage([history], atlas.options))
    clock, atlases = stages.clock, dict(zip(stages.times.tolist(), stages.atlases, strict=True))
    moments = moments_by_stage(clock, [history], [times_by(clock, history)], stages.times[0])
    for time in sorted(moments, key=lambda time: np.abs(stages.times - time).min()):
        nearest = min(atlases, key=lambda known: abs(known - time))
        if abs(nearest - time) < clock.step / 2:
            atlases[nearest] = _updated(atlases[nearest], moments[time][0])
        else:
            fit = fit_stage(moments[time], atlas.space, options, atlases[nearest], {})
            atlases[time] = fit.atlas
    times = sorted(atlases)
    stages = Stages(clock, np.array(times), tuple(atlases[time] for time in times))
    whole = overview(stages, options, atlas.recordings + animal.weight)
    return replace(whole, metadata=atlas.metadata)


def moments_by_stage(
    clock: Clock, histories: Sequence[History], times: Sequence[Floats], origin: float
) -> dict[float, dict[int, Moment]]:
    """By the time of each stage that a frame is nearest to, then by animal."""
    steps = np.unique(np.round((np.concatenate(times) - origin) / clock.step))
    return {
        time: {
            animal: history.at(gaps, jitter_at(clock, time))
            for animal, (history, own) in enumerate(zip(histories, times, strict=True))
            if np.abs(gaps := (own - time) / clock.step).min() <= REACH
        }
        for time in (origin + clock.step * steps).tolist()
    }


def fit_stages(
    moments: Mapping[float, dict[int, Moment]],
    space: FeatureSpace,
    options: TrainOptions,
    progress: Progress,
) -> list[StageFit]:
    """From the middle outwards, since the few cells of an early stage do not show a hand."""
    every, fits, hands = [*moments.values()], dict[int, StageFit](), dict[int, float]()
    middle = len(every) // 2
    for k in sorted(range(len(every)), key=lambda k: abs(k - middle)):
        beside = fits[k - np.sign(k - middle)].atlas if fits else None
        fit = fits[k] = fit_stage(every[k], space, options, beside, hands)
        signs = zip(fit.moments, fit.mirrored, strict=True)
        hands = {animal: -1.0 if mirrored else 1.0 for animal, mirrored in signs} | hands
        progress(len(fits), len(every))
    return [fits[k] for k in range(len(every))]


def _updated(atlas: Atlas, moment: Moment) -> Atlas:
    after = update_identities(atlas, moment.blend)
    assert after.prior.presence is not None
    own = np.array([moment.presence.get(cell, 0.0) for cell in after.cells])
    step = moment.blend.weight / after.recordings * (own - after.prior.presence)
    return replace(after, prior=replace(after.prior, presence=after.prior.presence + step))


def _lineage(histories: Sequence[History], options: TrainOptions) -> tuple[tuple[str, str], ...]:
    """As given; else each cell's commonest mother, unless a frame holds both."""
    mothers, votes = dict(options.lineage), defaultdict[str, Counter[str]](Counter)
    for history in histories:
        for daughter, mother in history.divisions():
            votes[daughter][mother] += 1
    for daughter in sorted(votes.keys() - mothers.keys()):
        mother = votes[daughter].most_common(1)[0][0]
        together = any(history.holds_both(daughter, mother) for history in histories)
        if not together and daughter not in ancestors(mother, mothers):
            mothers[daughter] = mother
    return tuple(sorted(mothers.items()))
