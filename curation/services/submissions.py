"""Offering a recording to its context's atlas, and taking the offer back."""

import hashlib
import json
import uuid
from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from django.urls import reverse
from django.utils import timezone

from eutely.engine import Claim, EutelyError
from labeling import jobs
from labeling.access import Visitor, get_context, get_offerable_recording, signed_in
from labeling.catalogue.describing import animal_of
from labeling.exceptions import InvalidInput, NotAllowed, TooManyRequests, WrongState
from labeling.models import Context, Recording
from labeling.services import quota
from labeling.services.examples import is_synthetic
from labeling.services.files import discard, staged_files
from labeling.services.loading import load_atlas
from labeling.services.names import annotation_of
from labeling.services.rois import table_bytes

from ..assessment.duplicates import fingerprint
from ..assessment.frozen import MIN_NAMES, FrozenRecording, count_names, names_to_json
from ..models import Decision, Submission
from ..releases.consent import set_consent
from .notifications import notify_curators
from .records import checked_comment, lock, record

State = Submission.State
LIVE = (State.PENDING, State.ACCEPTED)


def freeze(recording: Recording) -> FrozenRecording:
    if recording.is_draft:
        raise WrongState("This upload is not finished. Start it from its preview, then offer it.")
    now = annotation_of(recording)
    claims, origins = list(now.claims), list(now.claim_origins)
    for roi in now.disputed:  # it does not train until it is settled
        claims[roi], origins[roi] = Claim(), ""
    return FrozenRecording.of(now.table, claims, origins, recording.handedness)


def obstacle(recording: Recording, copy: FrozenRecording) -> str:
    """Why the recording cannot be offered, with the cure; empty if it can."""
    count = count_names(copy.animal(model_names=True))
    if count < MIN_NAMES:
        return (
            f"This recording has {count or 'no'} usable name{'' if count == 1 else 's'}, and "
            f"training needs at least {MIN_NAMES}. Confirm names in the viewer, or upload a table "
            "with a name column. Doubtful, partial, repeated and disputed names do not count."
        )
    if copy.frames is not None and not recording.context.stages:
        return "This is a developing animal, frame by frame. Offer it to an atlas with stages."
    version = recording.context.current_version
    if version and (n_axes := load_atlas(version).n_axes) != copy.rois.n_axes:
        return (
            f"This recording is {copy.rois.n_axes}D and the atlas is {n_axes}D. "
            f"Choose an atlas for {copy.rois.n_axes}D recordings."
        )
    return ""


def default_credit(user: User, recording: Recording | None = None) -> str:
    """Never from another context, whose credit may be private or another team's."""
    if recording is None:
        return user.get_full_name() or user.get_username()
    here = user.submissions.filter(context=recording.context_id).values_list("credit", flat=True)
    latest = here.filter(recording=recording, state__in=LIVE).first() or here.first()
    return latest or default_credit(user)


def submit(
    *,
    user: Visitor,
    recording: Recording,
    note: str = "",
    credit: str = "",
    shares_table: bool = False,
    context: Context | None = None,
) -> tuple[Submission, bool]:
    """The submission, and whether it is new: the same names again only amend its words.

    `context` may be a fork of the recording's own.
    """
    contributor = signed_in(user)
    provenance = animal_of(get_offerable_recording(contributor, recording.pk))
    context = get_context(contributor, (context or recording.context).slug)
    _check_rate(contributor)
    note = checked_comment(note)
    copy = freeze(recording)
    if reason := obstacle(recording, copy):
        raise InvalidInput(reason)
    names = names_to_json(copy.claims, copy.origins)
    table = table_bytes(recording)
    content = json.dumps([hashlib.sha256(table).hexdigest(), copy.handedness, names])
    digest = hashlib.sha256(content.encode()).hexdigest()
    by_people, by_all = copy.animal(), copy.animal(model_names=True)
    is_example = is_synthetic(recording)

    with staged_files() as stage:
        stored = stage.store("submissions", table, ".npz")
        with transaction.atomic():
            context = lock(context)
            offered = recording.submissions.filter(context=context)
            animal = offered.values_list("animal", flat=True).first() or uuid.uuid4()
            credit = " ".join(credit.split()) or default_credit(contributor, recording)
            live = offered.filter(state__in=LIVE)
            # A credit is published, so a curator must see a new one for what is already accepted.
            taken = offered.filter(state__in=(State.ACCEPTED, State.TEST_SET))
            same = taken.filter(digest=digest, credit=credit, provenance=provenance).first()
            same = same or live.filter(digest=digest, state=State.PENDING).first()
            if same and same.contributor_id != contributor.pk:
                raise WrongState(f"These names are offered already, with credit to {same.credit}.")
            for earlier in live.filter(state=State.PENDING):
                if earlier != same:
                    _replace(earlier, contributor)
            if same:
                discard(stored.name)
                if same.provenance != provenance:
                    enqueue_report(same)
                words = {"credit": credit, "note": note or same.note, "provenance": provenance}
                _amend(same, contributor, **words)
                if shares_table:
                    set_consent(user=contributor, ids=[same.pk], consent=True)
                return same, False
            quota.check_bytes(contributor, stored.size)
            submission = Submission.objects.create(
                context=context,
                recording=recording,
                animal=animal,
                contributor=contributor,
                credit=credit,
                title=recording.title,
                note=note,
                provenance=provenance,
                licence=context.licence,
                shares_table=shares_table,
                is_example=is_example,
                file=stored.name,
                checksum=stored.checksum,
                size=stored.size,
                names=names,
                handedness=copy.handedness,
                digest=digest,
                fingerprint=fingerprint(by_all),
                cells=sorted(set(by_all.sure_names) - {""}),
                roi_count=len(copy.rois),
                name_count=count_names(by_people),
                model_name_count=count_names(by_all) - count_names(by_people),
            )
            enqueue_report(submission)
            notify_curators(
                context,
                f"{contributor} has offered a recording to {context.name}.",
                path=reverse("curation:context-queue", args=[context.slug]),
                but=contributor,
                topic=f"offers:{context.pk}",
                of_many=f"recordings were offered to {context.name}.",
            )
    return submission, True


def submit_many(
    *, user: Visitor, ids: Iterable[int], **offer: Any
) -> tuple[list[Submission], dict[int, str]]:
    """Offer each on its own, as `submit` does. Also gives the reasons for those refused."""
    submitted, refused = [], {}
    for pk in dict.fromkeys(ids):
        try:
            recording = get_offerable_recording(user, pk)
            submitted.append(submit(user=user, recording=recording, **offer)[0])
        except EutelyError as error:
            refused[pk] = str(error)
    return submitted, refused


def enqueue_report(submission: Submission) -> None:
    jobs.enqueue(
        "quality_report",
        {"submission_id": submission.pk},
        user=submission.contributor,
        subject=f"submission:{submission.pk}",
        once=True,
    )


@transaction.atomic
def withdraw(*, user: Visitor, submission: Submission) -> None:
    contributor = signed_in(user)
    if submission.contributor_id != contributor.pk:
        raise NotAllowed("Only its contributor can withdraw a submission. Reject it instead.")
    context = lock(submission.context)
    submission.refresh_from_db(fields=["state"])
    if submission.state == State.WITHDRAWN:
        return
    if not submission.is_pending:
        raise WrongState(
            "Only a submission that is still waiting can be withdrawn. To take an accepted one "
            "out of the atlas, ask a curator to retract it."
        )
    _close(submission, State.WITHDRAWN)
    record(context, contributor, Decision.Action.WITHDRAW, submission=submission)


def _check_rate(user: User) -> None:
    """Each submission stores a copy and starts a job, so it is limited as an upload is."""
    recent = user.submissions.filter(created_at__gt=timezone.now() - timedelta(hours=1))
    if recent.count() >= settings.EUTELY_UPLOADS_PER_HOUR:
        raise TooManyRequests(
            "You have offered many recordings this hour. Offer the rest later.", retry_after=3600
        )


def _replace(waiting: Submission, contributor: User) -> None:
    _close(waiting, State.REPLACED)
    detail = "A later offer of the recording took its place."
    record(waiting.context, contributor, Decision.Action.REPLACE, submission=waiting, detail=detail)


def _amend(submission: Submission, contributor: User, **words: object) -> None:
    if changed := [name for name, text in words.items() if text != getattr(submission, name)]:
        for name in changed:
            setattr(submission, name, words[name])
        submission.save(update_fields=changed)
        detail = f"The {' and the '.join(changed)}."
        action = Decision.Action.AMEND
        record(submission.context, contributor, action, submission=submission, detail=detail)


def _close(submission: Submission, state: str) -> None:
    submission.state = state
    submission.save(update_fields=["state"])
