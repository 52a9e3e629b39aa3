"""The quality report's job, and the automatic curation that follows it."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from django.db import transaction

from eutely.engine import Animal, EutelyError, labeling_to_bytes
from eutely.formats import ReadCode
from eutely.pipeline.provenance import ANIMAL, outside
from labeling.access import Visitor, require_role
from labeling.catalogue.describing import covered_by
from labeling.exceptions import InvalidInput, WrongState
from labeling.models import AtlasVersion, Context, Role
from labeling.services.files import NO_FILE, staged_files
from labeling.services.loading import load_atlas

from ..assessment.features import checks_of, left_out, without_features
from ..assessment.frozen import count_names
from ..assessment.quality import (
    Concern,
    Finding,
    Quality,
    accuracy_change,
    accuracy_concerns,
    as_concerns,
    assess,
)
from ..models import Decision, Policy, QualityReport, Submission
from .contributions import (
    accepted_animals,
    copies_of,
    frozen,
    known_cells,
    new_cells,
    still_accepted,
    table_of,
)
from .decisions import Verdict, apply_verdict
from .publications import weights_in
from .records import lock, policy_of
from .submissions import enqueue_report

State = Submission.State

# Each earlier contribution that is relabelled costs two labelings.
PROBES = 3
# From this many contributions, an atlas remembers each too little to bias the estimate.
MANY = 12
# Of the warnings on reading a file, those that put its measurements in doubt. The others are about
# the original file, which is private.
ABOUT_MEASUREMENTS = (ReadCode.ROIS_OVERLAP, ReadCode.VOXEL_SIZE_NEEDED)


def refresh_report(*, user: Visitor, submission: Submission) -> None:
    require_role(user, submission.context, Role.CURATOR)
    enqueue_report(submission)


def write_report(submission_id: int) -> None:
    submission = Submission.objects.filter(pk=submission_id).first()
    if submission is None or submission.state == State.WITHDRAWN:
        return
    copy = frozen(submission)
    animal = copy.animal()
    copies = copies_of(submission)
    version = _version_without(submission, copies)
    duplicate = _duplicate_among(copies, submission)
    concerns = _concerns_of_origin(submission, duplicate)
    fields: dict[str, Any] = {"version": version, "duplicate_of_id": duplicate, "notes": []}
    labeling = b""
    if version:
        atlas = load_atlas(version)
        quality = assess(atlas, animal if count_names(animal) else copy.animal(model_names=True))
        checks = checks_of(atlas, animal.rois, quality.labeling)
        trained = without_features(animal, left_out(checks))
        change = _effect(version, trained) if submission.is_pending else None
        concerns += quality.concerns + accuracy_concerns(change)
        fields |= _measures(quality, copy.ids)
        fields |= {"accuracy_change": change, "feature_checks": checks}
        labeling = labeling_to_bytes(quality.labeling)
    report = _save(submission, fields, concerns, labeling)
    _curate_automatically(submission, report)


def mark_failed(submission_id: int, error: str) -> None:
    if submission := Submission.objects.filter(pk=submission_id).first():
        error = error or "The report was cancelled."
        concern = Concern(Finding.NO_REPORT, f"The report could not be made. {error}")
        _save(submission, {"error": error}, [concern], b"")


def _version_without(submission: Submission, copies: Iterable[int]) -> AtlasVersion | None:
    """The current version, or the last before it that has not learnt from this animal."""
    context = submission.context
    if context.current_version is None:
        return None
    offers = context.submissions.filter(animal=submission.animal).values_list("pk", flat=True)
    same = {*offers, *copies}
    versions = context.versions.filter(number__lte=context.current_version.number)
    return next((each for each in versions.iterator(20) if same.isdisjoint(weights_in(each))), None)


def _duplicate_among(copies: Mapping[int, str], submission: Submission) -> int | None:
    # An accepted copy matters even if it came later; a refused one must not slip in on a retry.
    for pk, state in copies.items():
        is_earlier = pk < submission.pk and state not in (State.WITHDRAWN, State.REPLACED)
        if is_earlier or (submission.is_pending and state == State.ACCEPTED):
            return pk
    return None


def _concerns_of_origin(submission: Submission, duplicate: int | None) -> list[Concern]:
    of_file = as_concerns(table_of(submission).notices)
    concerns = [concern for concern in of_file if concern.code in ABOUT_MEASUREMENTS]
    if duplicate:
        message = f"It looks like the same animal as submission {duplicate}."
        concerns.append(Concern(Finding.DUPLICATE, message))
    if submission.is_example:
        concerns.append(Concern(Finding.SYNTHETIC, "It is a synthetic example, not a real animal."))
    unlike = outside(submission.provenance, _covered(submission))
    return concerns + [Concern(Finding(f"other_{name}"), text) for name, text in unlike.items()]


def _covered(submission: Submission) -> dict[str, str]:
    """Where the atlas's settings say nothing, what its other contributions say."""
    accepted = submission.context.submissions.filter(state=State.ACCEPTED)
    stated = list(accepted.exclude(animal=submission.animal).values_list("provenance", flat=True))
    seen = {name: sorted({each[name] for each in stated if name in each}) for name in ANIMAL}
    return {name: ", ".join(texts) for name, texts in seen.items()} | covered_by(submission.context)


def _effect(version: AtlasVersion, animal: Animal) -> float | None:
    """Measured on the latest contributions, from the version that came just before them.

    An atlas half remembers the animals it has seen, so on those any newcomer would look harmful.
    """
    weights, before, probes = weights_in(version), version, set[int]()
    # Going back by more than a quarter would measure a much weaker atlas than today's.
    wanted = min(PROBES, max(1, version.total_weight // 4))
    while len(probes) < wanted and before.parent:
        earlier = weights_in(before.parent)
        if not earlier.items() <= weights.items():  # it holds what was since taken out
            break
        before, probes = before.parent, weights.keys() - earlier.keys()
    if not probes:
        before, probes = version, set(list(weights)[-PROBES:] if len(weights) >= MANY else ())
    probes = set(still_accepted(probes))
    if not probes:
        return None
    try:
        animals = accepted_animals(dict.fromkeys(sorted(probes), 1.0))
        return accuracy_change(load_atlas(before), animal, animals)
    except EutelyError:  # it cannot be trained on as it is, which the other measures show
        return None


def _measures(quality: Quality, ids: tuple[str, ...]) -> dict[str, Any]:
    return {
        "fit": quality.labeling.fit if quality.can_judge else None,
        "notes": [asdict(note) for note in quality.notes],
        "agreement": quality.agreement,
        "coverage": quality.coverage,
        "implausible_share": quality.implausible_share,
        "implausible": [asdict(name) | {"roi_id": ids[name.roi]} for name in quality.implausible],
        "mirrored": quality.mirrored,
    }


def _save(
    submission: Submission, fields: dict[str, Any], concerns: list[Concern], labeling: bytes
) -> QualityReport:
    with staged_files() as stage:
        stored = stage.store("reports", labeling, ".npz") if labeling else NO_FILE
        with transaction.atomic():
            lock(submission.context)
            QualityReport.objects.filter(submission=submission).delete()
            return QualityReport.objects.create(
                submission=submission,
                concerns=[asdict(concern) for concern in concerns],
                flagged=bool(concerns),
                file=stored.name,
                checksum=stored.checksum,
                size=stored.size,
                **fields,
            )


def _curate_automatically(submission: Submission, report: QualityReport) -> None:
    context = Context.objects.get(pk=submission.context_id)
    policy = policy_of(context)
    if not (policy.automatic and submission.is_pending):
        return
    reasons = _reasons_to_refer(submission, report, policy)
    if not reasons:
        comment = "It met every threshold of automatic curation."
        verdict = Verdict(Decision.Action.ACCEPT, comment, policy.weight)
        try:
            with suppress(WrongState):  # a person decided first
                apply_verdict(None, submission, verdict)
            return
        except InvalidInput as error:
            reasons = [str(error)]
    QualityReport.objects.filter(pk=report.pk).update(referral=" ".join(reasons))


def _reasons_to_refer(submission: Submission, report: QualityReport, policy: Policy) -> list[str]:
    if report.version is None:
        return ["There is no atlas to check it against."]
    if report.fit is None:
        return ["The atlas is too small to judge it."]
    earlier = submission.context.submissions.filter(animal=submission.animal)
    judged = earlier.filter(decisions__action__in=["accept", "reject", "request_changes"])
    checks = {
        "It is flagged.": report.flagged,
        "It has names that the atlas lacks.": new_cells(
            submission, known_cells(submission.context)
        ),
        "An earlier submission of the recording was decided on.": judged.exists(),
        f"Its fit is under {policy.min_fit:g}.": report.fit < policy.min_fit,
        f"It names under {policy.min_coverage:.0%} of the cells.": (
            (report.coverage or 0.0) < policy.min_coverage
        ),
        f"Over {policy.max_implausible:.0%} of its names are implausible.": (
            (report.implausible_share or 0.0) > policy.max_implausible
        ),
        "It would cost earlier contributions too much accuracy.": (
            -(report.accuracy_change or 0.0) > policy.max_accuracy_loss
        ),
    }
    return [reason for reason, applies in checks.items() if applies]
