"""The only way that pages, the API and callbacks get hold of an object.

| To a recording                          | Who                  | Ask                     |
|-----------------------------------------|----------------------|-------------------------|
| look, download                          | whoever has its link | `get_linked_recording`  |
| also list, proofread, comment           | its lab's members    | `get_visible_recording` |
| also revert anyone's edit               | its lab's managers   | `has_last_word`         |
| also change, delete, share, offer       | its owner            | `get_recording`         |

Services check again, with `require_proofreader` or `require_owner`. Nothing here is remembered
between requests, so access ends at once.
"""

from typing import Any

from django.contrib.auth.models import AnonymousUser, User
from django.db.models import Q, QuerySet

from .exceptions import NotAllowed, NotFound, SignInRequired
from .models import AtlasVersion, Context, Lab, LabMember, Membership, Recording, Role

Visitor = User | AnonymousUser

_RANK = {Role.CONTRIBUTOR: 1, Role.CURATOR: 2, Role.OWNER: 3}


def signed_in(user: Any) -> User:
    if not isinstance(user, User):
        raise SignInRequired
    return user


def role_of(user: Visitor, context: Context) -> Role | None:
    if not isinstance(user, User):
        return None
    if context.is_builtin and user.is_superuser:
        return Role.OWNER
    membership = Membership.objects.filter(context=context, user=user).first()
    return Role(membership.role) if membership else None


def has_role(user: Visitor, context: Context, at_least: Role) -> bool:
    role = role_of(user, context)
    return role is not None and _RANK[role] >= _RANK[at_least]


def require_role(user: Visitor, context: Context, at_least: Role) -> None:
    if not has_role(signed_in(user), context, at_least):
        raise NotAllowed(
            f"Only {'an owner' if at_least == Role.OWNER else f'a {at_least}'} of "
            f"“{context.name}” can do this."
        )


def contexts_with_role(user: Visitor, at_least: Role) -> QuerySet[Context]:
    if not isinstance(user, User):
        return Context.objects.none()
    return Context.objects.filter(_holds(user, at_least))


def visible_contexts(user: Visitor) -> QuerySet[Context]:
    """Those that the user may browse and, if signed in, upload and submit to."""
    visible = Q(is_public=True)
    if isinstance(user, User):
        visible |= _holds(user, Role.CONTRIBUTOR)
    return Context.objects.filter(visible)


def get_context(user: Visitor, slug: str) -> Context:
    return get_one(visible_contexts(user).select_related("current_version"), slug=slug)


def visible_versions(user: Visitor) -> QuerySet[AtlasVersion]:
    return AtlasVersion.objects.filter(context__in=visible_contexts(user)).select_related("context")


def get_version(user: Visitor, slug: str, number: int | str) -> AtlasVersion:
    return get_one(visible_versions(user), context__slug=slug, number=number)


def get_version_by_id(user: Visitor, pk: int | str) -> AtlasVersion:
    return get_one(visible_versions(user), pk=pk)


def labs_of(user: Visitor) -> QuerySet[Lab]:
    if not isinstance(user, User):
        return Lab.objects.none()
    joined = LabMember.objects.filter(user=user, has_joined=True)
    return Lab.objects.filter(pk__in=joined.values("lab_id"))


def get_lab(user: Visitor, pk: int | str) -> Lab:
    return get_one(labs_of(user), pk=pk)


def own_recordings(user: Visitor) -> QuerySet[Recording]:
    if not isinstance(user, User):
        return Recording.objects.none()
    return _recordings().filter(owner=user)


def visible_recordings(user: Visitor) -> QuerySet[Recording]:
    """The user's own and their labs'. Curators and administrators see no others."""
    if not isinstance(user, User):
        return Recording.objects.none()
    return _recordings().filter(Q(owner=user) | Q(lab__in=labs_of(user), is_draft=False))


def get_visible_recording(user: Visitor, pk: int | str) -> Recording:
    return get_one(visible_recordings(user), pk=pk)


def get_recording(user: Visitor, pk: int | str) -> Recording:
    """One of the user's own."""
    recording = get_visible_recording(user, pk)
    require_owner(user, recording)
    return recording


def get_linked_recording(secret: str) -> Recording:
    return get_one(_recordings(), link__secret=secret, is_draft=False, owner__is_active=True)


def require_proofreader(user: Visitor, recording: Recording) -> None:
    if recording.is_practice or recording.owner_id == signed_in(user).pk:
        return
    if not visible_recordings(user).filter(pk=recording.pk).exists():
        raise NotFound


def require_owner(user: Visitor, recording: Recording) -> None:
    require_proofreader(user, recording)
    if not recording.is_practice and recording.owner_id != user.pk:
        raise NotAllowed(f"Only {recording.owner}, who owns this recording, can do this.")


def manages(user_id: int | None, lab_id: int | None) -> bool:
    managers = LabMember.objects.filter(is_manager=True)
    return bool(user_id and lab_id) and managers.filter(user=user_id, lab=lab_id).exists()


def has_last_word(user_id: int | None, recording: Recording) -> bool:
    return user_id == recording.owner_id or manages(user_id, recording.lab_id)


def may_offer(user_id: int | None, recording: Recording) -> bool:
    """Managers can too, where the lab keeps the recording."""
    if recording.stays_in_lab:
        return has_last_word(user_id, recording)
    return user_id == recording.owner_id


def get_offerable_recording(user: Visitor, pk: int | str) -> Recording:
    recording = get_visible_recording(user, pk)
    if not may_offer(user.pk, recording):
        require_owner(user, recording)
    return recording


def _recordings() -> QuerySet[Recording]:
    return Recording.objects.select_related(
        "context__current_version", "current_run__version", "job", "lab", "owner"
    )


def _holds(user: User, at_least: Role) -> Q:
    roles = [role for role, rank in _RANK.items() if rank >= _RANK[at_least]]
    held = Q(pk__in=Membership.objects.filter(user=user, role__in=roles).values("context_id"))
    return held | Q(is_builtin=True) if user.is_superuser else held


def get_one(objects: QuerySet[Any], **lookup: object) -> Any:
    if any("\x00" in str(value) for value in lookup.values()):  # PostgreSQL would raise
        raise NotFound
    try:
        return objects.get(**lookup)
    except (objects.model.DoesNotExist, ValueError, TypeError, OverflowError):
        raise NotFound from None
