"""A private atlas of a public one and the animals that a user has proofread, and what it gains."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Count, F, Q, QuerySet

from eutely.engine import EutelyError, Progress
from labeling import jobs
from labeling.access import Visitor, own_recordings, signed_in
from labeling.exceptions import InvalidInput, NotFound, WrongState
from labeling.models import Context, Origin, Recording
from labeling.services.preferences import remember_context
from labeling.services.summaries import bring_up_to_date

from ..assessment.scoring import score_blind
from ..models import Contribution, Decision, Submission
from . import contexts, founding, submissions
from .contributions import accepted_animals, frozen, still_accepted
from .decisions import Verdict, decide_many
from .publications import recipe_of

TASK = "measure_gain"
FEWEST, MOST = 3, 20  # animals. Leaving each out in turn costs the square of their number
LEAST_NAMED = 1 / 3  # of the atlas's cells, by people


@dataclass(frozen=True)
class Gain:
    """Top-1 on each animal, by the atlas that it started from, and with the other animals added."""

    animals: list[dict[str, Any]]
    is_measuring: bool

    @property
    def before(self) -> float | None:
        return self._mean("before")

    @property
    def after(self) -> float | None:
        return self._mean("after")

    def _mean(self, key: str) -> float | None:
        return sum(each[key] for each in self.animals) / len(self.animals) if self.animals else None


def proofread(user: Visitor) -> QuerySet[Recording]:
    """The user's real recordings that people have largely named, as their summaries stand."""
    accepted = Count("names", filter=Q(names__origin=Origin.MODEL, names__kind="sure"))
    least = F("current_run__version__cell_count") * LEAST_NAMED
    real = own_recordings(user).filter(is_example=False, current_run__answered_count__gte=least)
    return real.alias(named=F("current_run__answered_count") - accepted).filter(named__gte=least)


def suggested_for(user: Visitor) -> Context | None:
    """A built-in atlas for which the user has proofread enough, and has no fork of their own."""
    forked = Context.objects.filter(created_by=user.pk, forked_from__isnull=False)
    found = proofread(user).filter(context__is_builtin=True, context__stages=False)
    ids = list(
        found.exclude(context__in=forked.values("forked_from__context")).values_list(
            "context", flat=True
        )
    )
    best = max(set(ids), key=ids.count, default=None)
    return Context.objects.get(pk=best) if best and ids.count(best) >= FEWEST else None


def candidates(user: Visitor, context: Context) -> list[Recording]:
    bring_up_to_date(own_recordings(user).filter(context=context)[:200])
    return list(proofread(user).filter(context=context).order_by("-id")[:MOST])


def start(
    *, user: Visitor, context: Context, ids: Sequence[int] | None = None
) -> founding.Founding:
    """By default of all that the user has proofread. It labels their next uploads."""
    owner = signed_in(user)
    contexts.require_may_fork(owner, context)
    if context.current_version is None:
        raise WrongState("This atlas has no version yet, so there is nothing to build on.")
    if ids is None:
        chosen = candidates(owner, context)
    elif len(chosen := list(own_recordings(owner).filter(pk__in=ids))) < len(set(ids)):
        raise NotFound
    if not FEWEST <= len(chosen) <= MOST or any(each.context != context for each in chosen):
        raise InvalidInput(
            f"Choose {FEWEST} to {MOST} of your recordings that {context.name} labelled, and in "
            "which people named at least a third of the cells."
        )
    name = f"{context.name[:80]}, with {owner.get_username()[:24]}'s animals"
    with transaction.atomic():
        fields = {"name": name, "slug": founding.free_slug(name)}
        fork = contexts.fork(user=owner, version=context.current_version, fields=fields)
        accepted, refused = _contribute(owner, fork, chosen[::-1])
        if len(accepted) < FEWEST:
            reasons = [f"{title}: {reason}" for title, reason in refused[: founding.MOST_REASONS]]
            raise InvalidInput(" ".join([f"Fewer than {FEWEST} of these can train.", *reasons]))
        subject, turn = f"gain:{fork.pk}", f"context:{fork.pk}"  # after the version is made
        jobs.enqueue(TASK, {"context_id": fork.pk}, user=owner, subject=subject, serial_key=turn)
        remember_context(owner, fork)
    return founding.Founding(fork, accepted, refused)


def _contribute(
    owner: User, fork: Context, recordings: Sequence[Recording]
) -> tuple[list[int], list[tuple[str, str]]]:
    offered, refused = list[tuple[str, Submission]](), list[tuple[str, str]]()
    for recording in recordings:
        try:
            submission, _ = submissions.submit(user=owner, recording=recording, context=fork)
            offered.append((recording.title, submission))
        except EutelyError as error:
            refused.append((recording.title, str(error)))
    fit = founding.fit_to_train(offered, refused) if offered else {}
    verdict = Verdict(Decision.Action.ACCEPT, "The atlas was started with it.")
    unusable = decide_many(user=owner, ids=fit, verdict=verdict, one_version=True)
    refused += [(title, unusable[each.pk]) for title, each in offered if each.pk in unusable]
    return [pk for pk in fit if pk not in unusable], refused


def measure(context_id: int, progress: Progress) -> None:
    if (context := Context.objects.filter(pk=context_id).first()) is None:
        return
    weights = still_accepted(context.submissions.order_by("id").values_list("pk", flat=True)[:MOST])
    recipe, animals = recipe_of(context), accepted_animals(weights)
    base = recipe.fit([])
    for place, pk in enumerate(weights):
        own = frozen(Submission.objects.get(pk=pk)).animal()
        others = recipe.fit(animals[:place] + animals[place + 1 :])
        gain = {"before": score_blind(base, own).top1, "after": score_blind(others, own).top1}
        Contribution.objects.filter(pk=pk).update(gain=gain)
        progress(place + 1, len(weights))


def gain_of(context: Context) -> Gain:
    measured = Contribution.objects.filter(submission__context=context, gain__isnull=False)
    rows, job = (
        measured.values_list("pk", "submission__title", "gain"),
        jobs.latest(f"gain:{context.pk}"),
    )
    animals = [{"submission": pk, "title": title, **(gain or {})} for pk, title, gain in rows]
    return Gain(animals, bool(job and job.is_active))
