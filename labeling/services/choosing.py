"""Choosing a recording's atlas among those that its owner may use, or suggesting a better one.

`Recording.atlas_choice` holds `pending` until the job has chosen, and then the `reason` and its
warning's `code`. `checked` is the version for which a better atlas was sought, and `better` its id.
`part` has the `slots` of ROIs that fit another atlas, and that `context`'s id.
"""

from contextlib import suppress
from typing import Any, cast

from django.contrib.auth.models import User
from django.db.models import F
from django.db.models.functions import Abs

from eutely.engine import GOOD_FIT, Atlas, EutelyError, Notice
from eutely.formats import Table
from eutely.pipeline import Choice, usual_count, workflow
from eutely.pipeline.parts import other_part, stray_rois
from labeling import access
from labeling.exceptions import WrongState
from labeling.models import BUILTIN_SLUG, AtlasVersion, Context, Recording, Role

from .loading import load_atlas
from .names import annotation_of
from .rois import rois_of
from .runs import settings_of, stack_of

PENDING = {"pending": True}
MOST_OWN, MOST_OTHERS = 8, 4  # atlases beside the built-in ones; each must be opened
FEW_ROIS = 0.5  # of an atlas's usual cells: a sparse strain fits a full atlas, but not as well


def default_context(user: User) -> Context:
    """Where a recording waits until its atlas is chosen."""
    usable = _usable(user)
    context = usable.filter(slug=BUILTIN_SLUG).first() or usable.first()
    if context is None:
        raise WrongState("There is no atlas to choose from yet. Create one under Atlases.")
    return cast(Context, context)


def version_for(
    recording: Recording, queued: AtlasVersion, table: Table | None = None
) -> AtlasVersion:
    """The one that a job is to label with. This makes the choice, if that is still pending."""
    return version_and_choice(recording, queued, table)[0]


def version_and_choice(
    recording: Recording, queued: AtlasVersion, table: Table | None = None
) -> tuple[AtlasVersion, Choice | None]:
    """`version_for`, and the choice if it was made now and stands: labeling goes on from it."""
    row, choice = Recording.objects.filter(pk=recording.pk), None
    if recording.atlas_choice == PENDING:
        context, choice = _choose(recording, table or rois_of(recording).table)
        made = {"reason": choice.reason, "checked": context.current_version_id}
        made |= {"code": choice.warnings[0].code} if choice.warnings else {}
        # Its owner may have picked an atlas meanwhile.
        row.filter(atlas_choice=PENDING).update(context=context, atlas_choice=made)
        recording.context_id, recording.atlas_choice = row.values_list(
            "context", "atlas_choice"
        ).first() or (queued.context_id, {})
        choice = choice if recording.context_id == context.pk else None
    if "reason" in recording.atlas_choice and recording.context_id != queued.context_id:
        return recording.context.current_version or queued, choice
    return queued, choice


def look_for_better(recording: Recording) -> None:
    """Once for each version that labels it, and only if that leaves room for doubt."""
    run, after = recording.current_run, dict(recording.atlas_choice)
    if run is None or (after.get("checked") == run.version_id and "part" in after):
        return
    if after.get("checked") != run.version_id:  # a choice that was just made has checked it
        table, after["better"] = rois_of(recording).table, None
        usual = usual_count(load_atlas(run.version), len(table))
        if run.fit < GOOD_FIT or len(table) < FEW_ROIS * usual:
            with suppress(EutelyError):
                context, choice = _choose(recording, table)
                if context != recording.context and choice.fit >= GOOD_FIT:
                    after["better"] = context.pk
    after |= {"checked": run.version_id, "part": _other_part(recording)}
    Recording.objects.filter(pk=recording.pk, context=recording.context).update(atlas_choice=after)


def better_context(recording: Recording) -> Context | None:
    pk = recording.atlas_choice.get("better")
    return _usable(recording.owner).filter(pk=pk).first() if pk else None


def reason_of(recording: Recording) -> str:
    """Why its atlas was chosen: a warning if none fits, and empty if its owner chose."""
    made = recording.atlas_choice
    return Notice(made["code"], made["reason"]) if "code" in made else made.get("reason", "")


def _usable(user: User) -> Any:
    contexts = access.visible_contexts(user).filter(current_version__isnull=False)
    return contexts.select_related("current_version")


def _other_part(recording: Recording) -> dict[str, Any] | None:
    annotation = annotation_of(recording)
    if not (count := len(stray_rois(annotation))):
        return None
    contexts, atlases = _candidates(recording.owner, count)
    if (part := other_part(annotation, atlases)) is None:
        return None
    slots = rois_of(recording).slots
    return {"context": contexts[part.atlas].pk, "slots": [slots[row] for row in part.rows]}


def _candidates(owner: User, n_rois: int) -> tuple[dict[str, Context], dict[str, Atlas]]:
    gap = Abs(F("current_version__cell_count") - n_rois)
    usable = _usable(owner).order_by(gap, "id")
    labs, joined = (
        usable.filter(is_builtin=False),
        access.contexts_with_role(owner, Role.CONTRIBUTOR),
    )
    # In the order of trust: a stranger's copy of an atlas must not displace it.
    trusted = [*labs.filter(pk__in=joined)[:MOST_OWN], *usable.filter(is_builtin=True)]
    contexts = {each.slug: each for each in [*trusted, *labs.exclude(pk__in=joined)[:MOST_OTHERS]]}
    atlases: dict[str, Atlas] = {}
    for slug, context in contexts.items():
        with suppress(EutelyError):  # one damaged file must not stop every upload
            atlases[slug] = load_atlas(context.current_version)
    return contexts, atlases


def _choose(recording: Recording, table: Table) -> tuple[Context, Choice]:
    contexts, atlases = _candidates(recording.owner, len(table))
    titles = {slug: f"“{context.name}”" for slug, context in contexts.items()}
    choice = workflow.choose(
        table, atlases, settings_of(recording), stack=stack_of(recording), titles=titles
    )
    return contexts[choice.name], choice
