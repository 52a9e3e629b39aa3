"""Every re-run starts from the first run on the same ROIs and settings, and not from the last.

The result then depends on which answers stand, not on the way to them, so an undo gives back the
names and probabilities from before. A first run is known by its `inputs`: a digest of the ROIs and
settings, followed by one of the answers that it was given.
"""

import hashlib
import json
from dataclasses import dataclass, replace

import numpy as np

from eutely.engine import Code, Labeling, code_of
from eutely.pipeline import Answer
from labeling.models import AtlasVersion, Origin, Recording

from .loading import load_atlas, load_labeling
from .names import answers_of

KEPT_FIRST_RUNS = 10  # so many edits to the ROIs can be undone exactly; each costs a stored run
DIGITS = 32  # of each digest
SETTINGS = (
    *("table_checksum", "roi_edits", "read_options", "stack", "ignore_names", "label_options"),
    *("handedness", "usual_handedness", "batch_hand"),
)
ESTIMATE_WARNINGS = (Code.HAND_NOT_GIVEN, Code.HAND_UNUSUAL)


@dataclass(frozen=True, eq=False)
class Start:
    answers: dict[int, Answer]  # read once, since another may come in while the run is made
    inputs: str  # what to store with the run: empty unless it is a first one
    first: Labeling | None = None
    same: Labeling | None = None  # `first`, if it was given these very answers


def start_of(recording: Recording, version: AtlasVersion) -> Start:
    """Without an edit since the current run, someone has asked for a new first one."""
    answers, run = answers_of(recording), recording.current_run
    inputs = _inputs(recording, version, answers)
    first = recording.runs.filter(inputs__startswith=inputs[:DIGITS]).first()
    if first is None or run is None or run.revision >= recording.revision:
        return Start(answers, inputs)
    labeling = load_labeling(first)
    return Start(answers, "", labeling, labeling if first.inputs == inputs else None)


def adopt_current(recording: Recording) -> None:
    """Earlier releases marked no run as the first."""
    run = recording.current_run
    if run and run.revision == recording.revision and not recording.runs.exclude(inputs=""):
        inputs = _inputs(recording, run.version, answers_of(recording))
        recording.runs.filter(pk=run.pk, revision=run.revision).update(inputs=inputs)


def make_room(recording: Recording, inputs: str) -> None:
    """For a new first run. Those that it replaces, and the oldest, become ordinary ones."""
    if inputs:
        recording.runs.filter(inputs__startswith=inputs[:DIGITS]).update(inputs="")
        old = recording.runs.exclude(inputs="").values_list("pk", flat=True)[KEPT_FIRST_RUNS - 1 :]
        recording.runs.filter(pk__in=list(old)).update(inputs="")


def with_estimated_hand(
    labeling: Labeling, recording: Recording, version: AtlasVersion, start: Start
) -> Labeling:
    """Answers that follow the model's sides are no evidence for them, so its doubt stays."""
    run = recording.current_run
    told = [roi for roi, answer in start.answers.items() if answer.origin != Origin.MODEL]
    if run is None or not told or recording.handedness != "unknown":
        return labeling
    if start.first is None and (run.handedness, run.version_id) != ("unknown", version.pk):
        return labeling
    estimate = start.first or load_labeling(run)
    before, now = estimate.handedness_probability, labeling.handedness_probability
    if estimate.handedness != labeling.handedness or before >= now or labeling.frames:
        return labeling
    index = {cell: at for at, cell in enumerate(labeling.cells)}
    partners = np.arange(len(index))
    for one, other in load_atlas(version).options.mirror_pairs:
        if one in index and other in index:
            partners[[index[one], index[other]]] = index[other], index[one]
    own = labeling.probabilities
    mixed = own + (now - before) * (own[:, partners] - own)
    anchors = own.max(axis=1) == 1
    mixed[anchors] = own[anchors]
    warnings = [each for each in labeling.warnings if code_of(each) not in ESTIMATE_WARNINGS]
    warnings += [each for each in estimate.warnings if code_of(each) in ESTIMATE_WARNINGS]
    return replace(
        labeling, probabilities=mixed, handedness_probability=before, warnings=tuple(warnings)
    )


def _inputs(recording: Recording, version: AtlasVersion, answers: dict[int, Answer]) -> str:
    settings = [version.pk, *(getattr(recording, field) for field in SETTINGS)]
    said = [
        (roi, answer.claim.kind, answer.claim.cells)
        for roi, answer in sorted(answers.items())
        if answer.origin != Origin.MODEL
    ]
    texts = (json.dumps(part, sort_keys=True).encode() for part in (settings, said))
    return "".join(hashlib.sha256(text).hexdigest()[:DIGITS] for text in texts)
