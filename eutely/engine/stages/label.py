"""Finding the stage with the pose, for one frame or for a row of them."""

import zlib
from bisect import bisect
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..animal import Animal
from ..arrays import Progress
from ..errors import UnusableRecording
from ..inference.appraisal import Appraisal, first_of
from ..inference.explanation import FIT_OF_WHOLE, Explanation, explain, first_reading
from ..inference.fitness import GOOD_FIT, POOR_FIT
from ..inference.handedness import SURE_OF_HAND
from ..inference.labeler import labeling_of
from ..inference.matching import check_request
from ..inference.resuming import resumed
from ..model.atlas import Atlas
from ..model.stages import Stages
from ..options import LabelOptions
from ..pose import Pose
from ..progress import part_of
from ..registration.hands import EVIDENCE_WEIGHT
from ..registration.prepared import LEAST_ROIS
from ..registration.registration import register_from
from ..result import Labeling, LabelledFrame
from .annealing import anneal, anneal_other_poses, is_crowded, perturb_matching
from .caution import LOOSE_FIT, LOOSE_FIT_WARNING, belief_by, softened

# Cells for each ROI, tried while the fit is poor: a detector adds false ROIs, and misses cells.
COUNT_RATIOS = (1.0, 0.75, 1.3)
FIT_OF_COUNT = 0.4  # a stage that is off by those ratios fits worse than this
COUNT_SPREAD, COUNT_TAILS = 0.03, 3.0  # of the log of the number of ROIs; a detector may be far off
HOPELESS = 4.0  # log evidence behind the best stage, past which the next one is not tried
FIT_OF_NEXT = 0.75  # of its neighbour's fit: under that, a frame's pose is searched for anew
HOPELESS_PER_ROI = 0.04  # more of it: a matching may settle that far short of its best
MOST_APART = 2  # stages from the best, whose matchings count too
ALIKE = 0.05  # in the log of their numbers of cells: stages that counting does not tell apart


def label_staged(
    atlas: Atlas,
    animal: Animal,
    options: LabelOptions,
    progress: Progress | None = None,
    resume: Labeling | None = None,
    appraisal: Appraisal | None = None,
) -> Labeling:
    if animal.frames is None:
        every = range(len(_stages(atlas)))
        return _label_still(atlas, animal, options, every, progress, resume, appraisal)
    rows, stills = animal.rows_by_frame(), animal.stills()
    usable = {frame: still for frame, still in stills.items() if still.count >= LEAST_ROIS}
    if not usable:
        raise UnusableRecording(
            f"No frame has {LEAST_ROIS} ROIs that could be cells. Check the frame column."
        )
    earlier = (
        {each.number: each.labeling for each in resume.frames if each.labeling} if resume else {}
    )
    if earlier.keys() == usable.keys():
        runs = _relabelled(atlas, usable, options, earlier)
    else:
        runs = _in_turn(atlas, usable, options, part_of(progress))
    stages = [runs[frame].stage or 0.0 for frame in usable]
    frames = [
        LabelledFrame(frame, own, stages[max(bisect([*usable], frame) - 1, 0)], runs.get(frame))
        for frame, own in rows.items()
    ]
    return Labeling.of_frames(frames, len(animal.rois))


def _label_still(
    atlas: Atlas,
    animal: Animal,
    options: LabelOptions,
    among: Sequence[int],
    progress: Progress | None = None,
    resume: Labeling | None = None,
    appraisal: Appraisal | None = None,
) -> Labeling:
    stages = _stages(atlas)
    allowed = stages.having(animal.sure_names, among)
    if resume is not None and resume.stage is not None:
        k = stages.index_of(resume.stage)
        if k in allowed and (found := resumed(_at(atlas, k), animal, options, resume)):
            return _labeling(atlas, k, found, animal, options, progress, perturb=False)
    k, found = _searched(atlas, animal, options, allowed, appraisal)
    return _labeling(atlas, k, found, animal, options, progress)


def _in_turn(
    atlas: Atlas, stills: Mapping[float, Animal], options: LabelOptions, progress: Progress
) -> dict[float, Labeling]:
    """The middle frame first, since the earliest have too few cells to show their hand. Each other
    starts from its neighbour's pose, and the stage never goes back."""
    frames, middle = [*stills], len(stills) // 2
    tried = {}
    for place in dict.fromkeys([middle, (middle + len(frames)) // 2, middle // 2]):
        tried[place] = _label_still(
            atlas, stills[frames[place]], options, range(len(_stages(atlas)))
        )
        if tried[place].fit >= GOOD_FIT:
            break
    place, key = max(tried.items(), key=lambda each: each[1].fit)
    runs = {frames[place]: key}
    for forward, order in ((True, frames[place + 1 :]), (False, frames[:place][::-1])):
        last = key
        for frame in order:
            last = runs[frame] = _next_frame(atlas, stills[frame], options, last, key, forward)
            progress(len(runs), len(frames))
    return runs


def _relabelled(
    atlas: Atlas,
    stills: Mapping[float, Animal],
    options: LabelOptions,
    earlier: Mapping[float, Labeling],
) -> dict[float, Labeling]:
    """Only the frames of which something else is said, each between its neighbours' stages."""
    stages, runs = _stages(atlas), dict(earlier)
    places = [0, *(stages.index_of(runs[frame].stage or 0.0) for frame in stills), len(stages) - 1]
    for f, (frame, still) in enumerate(stills.items(), start=1):
        state = runs[frame].resume_state
        if state is None or state.names_checksum != _checksum(still):
            between = range(places[f - 1], places[f + 1] + 1)
            runs[frame] = _label_still(atlas, still, options, between, resume=earlier[frame])
            places[f] = stages.index_of(runs[frame].stage or 0.0)
    return runs


def _next_frame(
    atlas: Atlas, given: Animal, options: LabelOptions, last: Labeling, key: Labeling, forward: bool
) -> Labeling:
    stages, animal = _stages(atlas), given
    if given.handedness == "unknown" and key.handedness_probability >= SURE_OF_HAND:
        animal = replace(given, handedness=key.handedness)
    before = stages.index_of(last.stage or 0.0)
    ahead = range(before, len(stages)) if forward else range(before + 1)
    allowed = stages.having(animal.sure_names, ahead)
    k = stages.by_count(animal.count, allowed)
    # Where the number of cells stands still, the next stage is likelier than the middle one.
    if _alike(stages, k, before):
        k = min(allowed, key=lambda each: abs(each - before - (1 if forward else -1)))
    k, found = _search_stages(
        atlas, k, _from_poses(atlas, k, animal, options, [last.pose]), options, allowed
    )
    if found.fit < FIT_OF_NEXT * min(key.fit, last.fit) or found.fit < POOR_FIT:
        fresh = _searched(atlas, animal, options, allowed)
        k, found = max((k, found), fresh, key=lambda each: _stage_score(stages, *each))
    spoilt = found.fit < POOR_FIT <= last.fit
    if spoilt and k != before:
        # It must not push all the frames after it to its own stage.
        k, found = before, _from_poses(atlas, before, animal, options, [last.pose])
    return _labeling(atlas, k, found, given, options, None)


def _searched(
    atlas: Atlas,
    animal: Animal,
    options: LabelOptions,
    allowed: Sequence[int],
    appraisal: Appraisal | None = None,
) -> tuple[int, Explanation]:
    """The wider searches are paid for at the best stage only."""
    stages, tried = _stages(atlas), list[tuple[int, Explanation]]()
    for start in dict.fromkeys(stages.by_count(r * animal.count, allowed) for r in COUNT_RATIOS):
        first = anneal(first_of(appraisal, _at(atlas, start), animal, options), options)
        if not tried or first.fit > tried[0][1].fit:
            tried.append(
                _search_stages(atlas, start, anneal_other_poses(first, options), options, allowed)
            )
        if tried[-1][1].fit >= FIT_OF_COUNT:
            break
    k, found = max(tried, key=lambda each: _stage_score(stages, *each))
    if is_crowded(found, options) and found.fit >= FIT_OF_WHOLE:
        return k, found  # annealing has done what a wider search would
    wider = explain(found, options)
    return k, found if wider is found else anneal(wider, options, near=True)


def _search_stages(
    atlas: Atlas, start: int, first: Explanation, options: LabelOptions, allowed: Sequence[int]
) -> tuple[int, Explanation]:
    """To later stages and to earlier ones, for as long as the evidence holds up.

    A frame that fits well tries only the stages that its number of cells cannot tell from its own.
    """
    stages, margin = _stages(atlas), HOPELESS + HOPELESS_PER_ROI * first.animal.count
    tried, scores = {start: first}, {start: _stage_score(stages, start, first)}
    if first.fit >= LOOSE_FIT and is_crowded(first, options):
        allowed = [k for k in allowed if _alike(stages, k, start)]
    for step in (1, -1):
        k = start
        while k + step in allowed and (k == start or scores[k] >= max(scores.values()) - margin):
            poses = [each.prepared.frame.then(each.pose) for each in tried[k].hypotheses]
            k += step
            tried[k] = _from_poses(
                atlas, k, first.animal, options, poses, first.reading.clutter.is_local
            )
            scores[k] = _stage_score(stages, k, tried[k])
    best = max(scores, key=lambda k: scores[k])
    beside = (found.best for k, found in tried.items() if 0 < abs(k - best) <= MOST_APART)
    return best, replace(tried[best], variants=tuple(beside))


def _stage_score(stages: Stages, k: int, found: Explanation) -> float:
    """The log evidence, with that of the number of ROIs: a Student-t about the stage's."""
    count, usual = found.best.prepared.clutter.cell_like.sum(), stages.cell_counts[k]
    squares = np.log(count / usual) ** 2 / (COUNT_SPREAD**2 + usual**-2)
    misfit = (COUNT_TAILS + 1) / 2 * np.log1p(squares / COUNT_TAILS)
    return float(found.best.log_evidence - misfit / EVIDENCE_WEIGHT)


def _from_poses(
    atlas: Atlas,
    k: int,
    animal: Animal,
    options: LabelOptions,
    poses: Sequence[Pose],
    cluttered: bool = False,
) -> Explanation:
    """At one stage, from poses that were found at a near one."""
    reading = first_reading(_at(atlas, k), animal, options)
    reading = reading.cluttered() if cluttered else reading
    found = Explanation.of(animal, reading, register_from(reading, poses, options))
    return anneal(found, options, near=True)


def _labeling(
    atlas: Atlas,
    k: int,
    found: Explanation,
    animal: Animal,
    options: LabelOptions,
    progress: Progress | None,
    perturb: bool = True,
) -> Labeling:
    check_request(len(found.reading.atlas.cells), options)
    stage = float(_stages(atlas).values[k])
    found = perturb_matching(found, options) if perturb else found
    belief = belief_by(found.log_evidence, found.typical)
    run = labeling_of(softened(found), animal, options, progress, belief)
    if POOR_FIT <= run.fit < LOOSE_FIT:
        run = replace(run, warnings=(LOOSE_FIT_WARNING, *run.warnings))
    state = run.resume_state and replace(run.resume_state, names_checksum=_checksum(animal))
    return replace(run, stage=stage, resume_state=state)


def _checksum(animal: Animal) -> float:
    claims = [(k, c.kind, c.cells) for k, c in enumerate(animal.claims) if c.kind != "unnamed"]
    return float(zlib.crc32(repr((animal.handedness, len(animal.rois), claims)).encode()))


def _alike(stages: Stages, one: int, other: int) -> bool:
    return bool(abs(np.log(stages.cell_counts[one] / stages.cell_counts[other])) < ALIKE)


def _at(atlas: Atlas, k: int) -> Atlas:
    return atlas.at(_stages(atlas).values[k])


def _stages(atlas: Atlas) -> Stages:
    assert atlas.stages is not None
    return atlas.stages
