"""The job that turns one waiting publication into one version.

It reads the newest publication, fits outside any transaction, and commits only if that is still the
newest. So a second delivery finds the work done, and a rival writer starts over.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet
from django.urls import reverse

from eutely.engine import Atlas, Progress, atlas_to_bytes
from eutely.pipeline import update_atlas
from labeling.models import AtlasVersion, Context
from labeling.services.builtin import shipped_checksum, store_shipped_version
from labeling.services.loading import load_atlas
from labeling.services.runs import label_stored_recordings
from labeling.services.versions import store_version

from ..assessment.features import Checks
from ..assessment.fitting import Recipe
from ..assessment.frozen import count_names
from ..assessment.scoring import Score, score_blind
from ..models import Contribution, Publication, Submission
from .contributions import (
    Terms,
    accepted_animal,
    accepted_animals,
    checks_for_refit,
    checks_for_step,
    frozen,
    terms_of,
)
from .doubts import enqueue_review
from .held_out import enqueue_scoring
from .notes import note_for
from .notifications import notify_curators
from .publications import Newest, makers_behind, newest_of, recipe_of, terms_in
from .records import lock, policy_of
from .submissions import enqueue_report

Kind, State, Source = Publication.Kind, Publication.State, AtlasVersion.Source
ADDING = (Kind.ACCEPT, Kind.REINSTATE)


@dataclass(frozen=True, eq=False)
class Draft:
    weights: dict[int, float]
    atlas: Atlas | None  # None when nothing is left to fit
    refit_size: int
    base_checksum: str
    scores: Mapping[int, Score]  # of the added animals, before they were trained on
    checks: Mapping[int, Checks]  # of the features of the contributions that it trained on
    terms: Mapping[int, Terms]
    base_renamed: Mapping[str, str]


def publish(publication_id: int, progress: Progress | None = None) -> None:
    waiting = Publication.objects.filter(pk=publication_id, state=State.WAITING)
    while publication := waiting.select_related("context", "contribution__submission").first():
        newest = newest_of(publication.context)
        weights = _weights_after(publication, newest)
        draft = None if weights is None else draft_of(publication, newest, weights, progress)
        with transaction.atomic():
            context = lock(publication.context)
            if newest_of(context).sequence != newest.sequence or not waiting.exists():
                continue
            if draft is None:
                waiting.update(state=State.OVERTAKEN)
            else:
                _commit(context, publication, newest, draft)
            publication.parts.filter(state=State.WAITING).update(
                state=State.OVERTAKEN if draft is None else State.PUBLISHED
            )
            for change in _changes_in(publication):
                _earlier_failures(change).update(state=State.OVERTAKEN)


def mark_failed(publication_id: int, error: str) -> None:
    waiting = _with_parts(publication_id).filter(state=State.WAITING)
    if waiting.update(state=State.FAILED, error=error or "The update was cancelled."):
        context = Context.objects.get(publications=publication_id)
        text = f"An update of {context.name} failed. The atlas is unchanged; you can retry it."
        notify_curators(context, text, path=reverse("curation:versions", args=[context.slug]))


def mark_waiting(publication_id: int) -> bool:
    failed = _with_parts(publication_id).filter(state=State.FAILED)
    return bool(failed.update(state=State.WAITING, error=""))


def _with_parts(publication_id: int) -> QuerySet[Publication]:
    return Publication.objects.filter(Q(pk=publication_id) | Q(part_of=publication_id))


def _changes_in(publication: Publication) -> list[Publication]:
    return list(publication.parts.select_related("contribution__submission")) or [publication]


def _earlier_failures(publication: Publication) -> QuerySet[Publication]:
    """Failed changes to the same animal, which this one makes pointless."""
    failed = publication.context.publications.filter(state=State.FAILED, pk__lt=publication.pk)
    if publication.contribution is None:
        return failed.filter(kind=Kind.REBUILD, base_checksum="")
    return failed.filter(
        contribution__submission__animal=publication.contribution.submission.animal
    )


def _weights_after(publication: Publication, newest: Newest) -> dict[int, float] | None:
    """None if the change has nothing left to do."""
    weights = newest.weights
    if publication.kind == Kind.REBUILD:
        is_stale = publication.base_checksum and publication.base_checksum == newest.base_checksum
        return None if newest.version is None or is_stale else weights
    for change in _changes_in(publication):
        if change.contribution:
            _apply(change, change.contribution, weights)
    return None if weights == newest.weights else weights


def _apply(change: Publication, contribution: Contribution, weights: dict[int, float]) -> None:
    # Everything that this animal has been offered as, so that it can never count twice.
    offers = change.context.submissions.filter(animal=contribution.submission.animal)
    later = Publication.objects.filter(contribution__submission__in=offers, pk__gt=change.pk)
    if later.filter(state__in=[State.PUBLISHED, State.OVERTAKEN]).exists():
        return
    for other in offers.exclude(pk=contribution.pk).values_list("pk", flat=True):
        weights.pop(other, None)
    if change.weight > 0:
        weights[contribution.pk] = change.weight
    else:
        weights.pop(contribution.pk, None)


def draft_of(
    publication: Publication, newest: Newest, weights: dict[int, float], progress: Progress | None
) -> Draft:
    context = publication.context
    recipe = recipe_of(context, **publication.adopt)
    base_checksum = shipped_checksum(context.slug) if context.is_builtin else newest.base_checksum
    renamed = policy_of(context).base_renamed
    scores, checks = dict[int, Score](), dict[int, Checks]()
    if newest.version and weights.keys() > newest.weights.keys():
        atlas, animals = load_atlas(newest.version), []
        added = [pk for pk in weights if pk not in newest.weights]
        for done, pk in enumerate(added):
            contribution = Contribution.objects.select_related("submission").get(pk=pk)
            if score := _measure(atlas, contribution, newest):
                scores[pk] = score
            checks[pk] = checks_for_step(atlas, contribution)
            animals.append(accepted_animal(contribution, weights[pk], checks[pk]))
            if progress and len(added) > 1:
                progress(done, 2 * len(added))
        refit = any(
            recipe.needs_refit(atlas, each, count=len(weights), refit_size=newest.refit_size)
            for each in animals
        )
        if not refit and base_checksum == newest.base_checksum:
            atlas = _credited(reduce(update_atlas, animals, atlas), context, recipe, weights)
            terms = terms_in(newest.version) | terms_of(added, checks)
            size = newest.refit_size
            return Draft(weights, atlas, size, base_checksum, scores, checks, terms, renamed)
    if not weights and recipe.base is None:
        return Draft(weights, None, 0, base_checksum, {}, {}, {}, {})
    checks = checks_for_refit(recipe, weights, checks)
    terms = terms_of(weights, checks)
    atlas = recipe.fit(accepted_animals(weights, checks), progress)
    atlas = _credited(atlas, context, recipe, weights)
    return Draft(weights, atlas, len(weights), base_checksum, scores, checks, terms, renamed)


def _measure(atlas: Atlas, contribution: Contribution, newest: Newest) -> Score | None:
    """Not against the model's own names, nor of a copy of a known animal: both would flatter it."""
    submission = contribution.submission
    animal, report = (
        frozen(submission).animal(cells=contribution.cells),
        getattr(submission, "report", None),
    )
    is_known = report is not None and report.duplicate_of_id in newest.weights
    return score_blind(atlas, animal) if count_names(animal) and not is_known else None


def _credited(atlas: Atlas, context: Context, recipe: Recipe, weights: dict[int, float]) -> Atlas:
    """The file travels without the site, so it carries its own title, licence and credit."""
    inherited = dict(recipe.base.metadata) if recipe.base else {}
    entries = _entries(weights)
    people = ", ".join(name for name, _ in makers_behind(None, entries))
    credit = [inherited.get("credit"), people and f"Recordings contributed by {people}."]
    metadata = {
        **inherited,
        "title": context.name,
        "makers": makers_behind(recipe.base, entries),
        "licence": context.licence,
        "credit": " ".join(str(part) for part in credit if part),
    }
    return replace(atlas, metadata=metadata)


def _entries(weights: dict[int, float]) -> list[dict[str, Any]]:
    credits = dict(Submission.objects.filter(pk__in=weights).values_list("pk", "credit"))
    return [
        {"submission": pk, "contributor": credits[pk], "weight": weight}
        for pk, weight in weights.items()
    ]


def _commit(context: Context, publication: Publication, newest: Newest, draft: Draft) -> None:
    publication.version = _store(context, publication, newest, draft)
    publication.state, publication.sequence = State.PUBLISHED, newest.sequence + 1
    publication.refit_size, publication.base_checksum = draft.refit_size, draft.base_checksum
    publication.accuracy = draft.atlas.accuracy if draft.atlas else None
    publication.terms = [draft.terms[pk] for pk in draft.weights]
    publication.base_renamed = dict(draft.base_renamed)
    publication.save()
    for pk, checks in draft.checks.items():
        Contribution.objects.filter(pk=pk).update(feature_checks=checks)
    for pk, score in draft.scores.items():
        Contribution.objects.filter(pk=pk).update(
            measured_with=newest.version, accuracy=score.top1, confidence=score.confidence
        )
    for field, value in publication.adopt.items():
        setattr(context, field, value)
    had_atlas = context.current_version_id is not None
    if not (had_atlas and policy_of(context).holds_version):
        context.current_version = publication.version
    context.save(update_fields=["current_version", *publication.adopt])
    if newest.version is None and len(draft.weights) > 1:  # no atlas was there to report on them
        enqueue_review(context, publication.created_by)
    start_waiting_work(context, had_atlas)
    if publication.version:
        enqueue_scoring(context, [publication.version.pk], publication.created_by)


def start_waiting_work(context: Context, had_atlas: bool) -> None:
    """Label the recordings, and report on the submissions, that were waiting for an atlas."""
    if context.current_version_id is None:
        return
    label_stored_recordings(context)
    if not had_atlas:
        pending = context.submissions.filter(state=Submission.State.PENDING)
        for submission in pending.select_related("contributor").order_by("id"):
            enqueue_report(submission)


def _store(
    context: Context, publication: Publication, newest: Newest, draft: Draft
) -> AtlasVersion | None:
    if draft.atlas is None:
        return None
    if (
        publication.base_checksum
        and publication.adopt
        and not (draft.weights or draft.base_renamed)
    ):
        # A newer built-in atlas with nothing to replay keeps its file, and so its checksum.
        return store_shipped_version(context, publication.note)
    data = atlas_to_bytes(draft.atlas)
    return store_version(
        context,
        draft.atlas,
        source=Source.UPDATE if publication.kind in ADDING else Source.REBUILD,
        note=note_for(publication, newest.version, data, draft.terms, draft.base_renamed),
        data=data,
        parent=newest.version,
        contributions=_entries(draft.weights),
        created_by=publication.created_by,
    )
