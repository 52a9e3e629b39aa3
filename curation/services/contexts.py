"""Starting a context from nothing, a file or another context, and changing its settings."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import timedelta
from typing import Any

from django.contrib.auth.models import User
from django.core.files import File
from django.db import IntegrityError, transaction
from django.utils import timezone
from django.utils.text import slugify

from eutely.engine import Atlas, atlas_from_bytes, atlas_to_bytes, derive
from eutely.engine.features import canonical_features
from eutely.formats import Limits
from eutely.moved.paths import moved_names
from eutely.pipeline import BUILTINS
from labeling.access import Visitor, require_role, signed_in
from labeling.catalogue.describing import covered_by
from labeling.exceptions import InvalidInput, TooLarge, TooManyRequests, WrongState
from labeling.models import AtlasVersion, Context, Licence, Membership, Role
from labeling.models.context import FEATURES
from labeling.services import quota
from labeling.services.loading import load_atlas
from labeling.services.versions import store_version

from ..models import Decision, Hiding, Policy
from ..models.comparison import MODEL_NAMES
from .addresses import is_taken
from .publications import base_of, makers_behind
from .records import checked_weight, lock, policy_of, record

Source = AtlasVersion.Source

DESCRIPTION = ("name", "description", "organism", "strain", "body_part", "sex", "stage")
METHOD = ("features", "model", "naming", "intensity", "shared_names", "stages")
THRESHOLDS = ("min_fit", "min_coverage", "max_implausible", "max_accuracy_loss")
NOT_TEXT = re.compile("[\x00\ud800-\udfff]")  # what a database cannot store
# Cyrillic and Greek letters, and digits, that pass for Latin ones; i and l pass for each other.
LOOKALIKES = str.maketrans("аеорсухнтмвοαρνετ0i1і", "aeopcyxhtmboapnetolll")
CONTEXTS_A_DAY = 200


def checked_features(names: Iterable[str]) -> list[str]:
    return list(canonical_features(list(names)))


def create(
    *, user: Visitor, fields: Mapping[str, Any], atlas_file: "File[Any] | None" = None
) -> Context:
    """With an atlas file, that is version 1, and it settles the model and the features."""
    owner = signed_in(user)
    if atlas_file is None:
        return _create(owner, fields)
    limits = Limits.from_environment()
    if atlas_file.size > limits.max_file_bytes:
        raise TooLarge(f"An atlas file may have at most {limits.max_file_bytes:,} bytes here.")
    data = atlas_file.read()
    atlas = atlas_from_bytes(data)
    if len(atlas.cells) > limits.max_cells:
        raise TooLarge(
            f"This atlas has {len(atlas.cells):,} cells, and the limit is {limits.max_cells:,}."
        )
    words = "".join([*atlas.cells, str(atlas.metadata.get("credit", ""))])
    if atlas.options.naming not in Context.Naming.values or NOT_TEXT.search(words):
        raise InvalidInput("This atlas's names or credit are damaged. Train or download it again.")
    fields = _under_licence(fields, str(atlas.metadata.get("licence", "")))
    return _create_with(owner, fields, atlas, Source.FILE, "Uploaded as a file.", data=data)


def require_may_fork(user: Visitor, context: Context) -> None:
    signed_in(user)
    if not context.is_public:  # else any member could publish what its owner keeps private
        require_role(user, context, Role.CURATOR)


def subject_of(context: Context) -> dict[str, str]:
    """What a fork starts with."""
    own = {name: getattr(context, name) for name in DESCRIPTION[2:]}
    return own | covered_by(context) | {"strain": context.strain}


def fork(
    *,
    user: Visitor,
    version: AtlasVersion,
    fields: Mapping[str, Any],
    features: Iterable[str] | None = None,
) -> Context:
    """A context that starts from a version's parameters, with all or some of its features."""
    owner, source = signed_in(user), version.context
    require_may_fork(owner, source)
    atlas = load_atlas(version)
    kept = checked_features(atlas.features if features is None else features)
    if lacking := [feature for feature in kept if feature not in atlas.features]:
        raise InvalidInput(
            f"That atlas has no {lacking[0]}. A fork can keep only what it has: "
            f"{', '.join(atlas.features)}."
        )
    kind, note = Source.FORK, f"Forked from {version}."
    if set(kept) != set(atlas.features):
        atlas = derive(atlas, tuple(kept))
        kind, note = Source.DERIVED, f"Derived from {version}, keeping {', '.join(kept)}."
    inherited = subject_of(source)
    given = {name: value for name, value in fields.items() if value != ""}
    fields = _under_licence({**inherited, **given, "forked_from": version}, version.licence)
    credit = f"{atlas.metadata.get('credit', '')} Based on: {version.cited_as.rstrip('.')}.".strip()
    metadata = {**atlas.metadata, "title": fields.get("name", ""), "credit": credit}
    metadata["makers"] = makers_behind(base_of(source), version.contributions)
    return _create_with(owner, fields, replace(atlas, metadata=metadata), kind, note)


@transaction.atomic
def change(*, user: Visitor, context: Context, fields: Mapping[str, Any]) -> Context:
    require_role(user, context, Role.OWNER)
    context = lock(context)
    if "features" in fields:
        fields = {**fields, "features": checked_features(fields["features"])}
    changed = [name for name, value in fields.items() if value != getattr(context, name)]
    fixed = fixed_settings(context)
    for name in changed:
        if name in fixed:
            raise WrongState(fixed[name])
        setattr(context, name, fields[name])
    if {"name", "is_public", "licence"} & set(changed):
        check_visibility(context)
    _check_kind(context)
    context.save(update_fields=changed)
    _record_changes(context, signed_in(user), {name: fields[name] for name in changed})
    return context


def fixed_settings(context: Context) -> dict[str, str]:
    """The settings that can no longer change, each with the reason."""
    fixed = {"slug": "An atlas's address is cited, so it never changes. Fork the atlas."}
    if context.is_builtin:
        fixed["is_public"] = "A built-in atlas is always public."
    elif Hiding.objects.filter(context=context).exists():
        fixed["is_public"] = "An administrator has hidden this atlas. Ask them to show it again."
    elif context.releases.filter(withdrawn_at=None).exists():
        fixed["is_public"] = "This atlas has a release, which may be cited, so it stays public."
    if context.versions.exists() or context.submissions.exists():
        fixed["licence"] = "Work has been offered under this licence, so it cannot change."
        fixed["naming"] = fixed["shared_names"] = (
            "Names have been read by these rules. Start a new atlas to use others."
        )
    if context.versions.exists() or context.recordings.exists() or context.submissions.exists():
        fixed["stages"] = "Recordings have been read this way. Start a new atlas to change it."
    if context.versions.exists() or context.publications.exists():
        fixed["intensity"] = "The atlas was fitted this way. Start a new atlas to use another."
        fixed["model"] = fixed["features"] = (
            "The atlas was fitted with these. To change them, compare models and adopt one."
        )
    return fixed


@transaction.atomic
def change_policy(*, user: Visitor, context: Context, fields: Mapping[str, Any]) -> Policy:
    require_role(user, context, Role.CURATOR)
    policy = policy_of(lock(context))
    changed = {name: value for name, value in fields.items() if value != getattr(policy, name)}
    for name, value in changed.items():
        if name in THRESHOLDS and not 0 <= value <= 1:
            raise InvalidInput(f"The threshold {name} must be from 0 to 1, not {value:g}.")
        setattr(policy, name, checked_weight(value) if name == "weight" else value)
    policy.save()
    _record_changes(context, signed_in(user), changed)
    return policy


def can_delete(context: Context) -> bool:
    depending = (context.recordings, context.submissions, context.releases)
    return not (context.is_builtin or any(rows.exists() for rows in depending))


@transaction.atomic
def delete(*, user: Visitor, context: Context) -> None:
    require_role(user, context, Role.OWNER)
    if lock(context).releases.exists():
        raise WrongState("This atlas has a release, which may be cited, so it is never deleted.")
    if not can_delete(context):
        raise WrongState(
            "Recordings or submissions depend on this atlas, so it stays. Make it private."
        )
    context.delete()


def _create(owner: User, fields: Mapping[str, Any]) -> Context:
    yesterday = timezone.now() - timedelta(days=1)
    if Context.objects.filter(created_by=owner, created_at__gt=yesterday).count() >= CONTEXTS_A_DAY:
        raise TooManyRequests(
            "You have started many atlases today. Start the next tomorrow.", retry_after=86400
        )
    context = Context(**fields, created_by=owner)
    context.slug = context.slug or slugify(context.name)[:64]
    context.features = checked_features(context.features)
    if not context.slug:
        raise InvalidInput("Give a short name for the address, in letters, digits and hyphens.")
    check_visibility(context)
    _check_kind(context)
    taken = InvalidInput(f"The short name “{context.slug}” is taken. Choose another.")
    if is_taken(context.slug):
        raise taken
    try:
        with transaction.atomic():
            context.save()
            Membership.objects.create(context=context, user=owner, role=Role.OWNER)
    except IntegrityError:
        raise taken from None
    return context


@transaction.atomic
def _create_with(
    owner: User,
    fields: Mapping[str, Any],
    atlas: Atlas,
    source: str,
    note: str,
    data: bytes | None = None,
) -> Context:
    method = {
        "features": atlas.features,
        "model": atlas.model,
        "naming": atlas.options.naming,
        "intensity": atlas.options.intensity,
        "shared_names": atlas.options.shared_names,
        "stages": atlas.options.staged,
    }
    data = data or atlas_to_bytes(atlas)
    quota.check_bytes(owner, len(data))
    context = _create(owner, {**fields, **method})
    context.current_version = store_version(
        context, atlas, source=source, note=note, created_by=owner, data=data
    )
    context.save(update_fields=["current_version"])
    return context


def _check_kind(context: Context) -> None:
    if context.stages and context.shared_names:
        raise InvalidInput(
            "An atlas with stages follows cells that have a name each, so it cannot also be of "
            "cell types. Choose one of the two."
        )


def _under_licence(fields: Mapping[str, Any], licence: str) -> Mapping[str, Any]:
    """What builds on an atlas keeps its licence, unless that asks for nothing or is unknown."""
    if licence not in Licence.values:
        return fields
    return (
        {"licence": licence, **fields} if licence == Licence.CC0 else {**fields, "licence": licence}
    )


def check_visibility(context: Context) -> None:
    if context.is_public and context.licence == Licence.MEMBERS_ONLY:
        raise InvalidInput(
            "An atlas whose licence is for members only cannot be public. "
            "Keep it private, or use an open licence."
        )
    if not context.is_public or context.is_builtin:
        return
    if (look := _look_of(context.name)).endswith(_look_of("built in")):
        raise InvalidInput(
            f"“{context.name}” could be taken for a built-in atlas. Leave those words out."
        )
    if look in (_look_of(builtin.title) for builtin in BUILTINS.values()):
        raise InvalidInput(
            f"A built-in atlas is called “{context.name}”. Add your lab's name, or choose another."
        )


def _look_of(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).casefold().translate(LOOKALIKES)
    return "".join(filter(str.isalnum, letters))


def _record_changes(context: Context, actor: User, changes: Mapping[str, Any]) -> None:
    if changes:
        detail = "; ".join(_in_words(name, value) for name, value in changes.items())
        record(context, actor, Decision.Action.CHANGE_SETTINGS, detail=detail)


def _in_words(setting: str, value: Any) -> str:
    if isinstance(value, bool):
        value = "yes" if value else "no"
    elif setting == "features":
        value = ", ".join(FEATURES[feature].lower() for feature in value)
    elif setting == "model":
        value = MODEL_NAMES[value or "fmv"].lower()
    return f"{setting.removeprefix('is_').replace('_', ' ')}: {str(value)[:80]}"


__getattr__ = moved_names(__name__)
