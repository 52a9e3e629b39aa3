"""Administrators take a public context out of sight. Its releases are withdrawn one by one."""

from django.db import transaction
from django.db.models import QuerySet

from labeling.access import Visitor, get_one, signed_in
from labeling.exceptions import InvalidInput, NotAllowed, WrongState
from labeling.models import Context

from ..models import Decision, Hiding
from .notifications import notify_curators
from .records import checked_comment, lock, record


def hidden_contexts(user: Visitor) -> QuerySet[Hiding]:
    if not signed_in(user).is_superuser:
        raise NotAllowed("Only the site's administrators can hide an atlas, or show it again.")
    return Hiding.objects.select_related("context")


@transaction.atomic
def hide(*, user: Visitor, slug: str, reason: str) -> Hiding:
    hidden = hidden_contexts(user)
    context = lock(get_one(Context.objects.filter(is_public=True), slug=slug))
    if context.is_builtin:
        raise WrongState("A built-in atlas is always public.")
    if not (reason := checked_comment(reason)):
        raise InvalidInput("Say why the atlas is hidden. Its curators are told.")
    _set_public(context, False)
    record(context, signed_in(user), Decision.Action.HIDE, comment=reason)
    text = f"An administrator has hidden {context.name} from all but its members."
    notify_curators(context, text, path=context.get_absolute_url())
    return hidden.update_or_create(context=context, defaults={"reason": reason})[0]


@transaction.atomic
def show(*, user: Visitor, slug: str) -> None:
    for hiding in hidden_contexts(user).filter(context__slug=slug.replace("\x00", "")):
        context = lock(hiding.context)
        hiding.delete()
        _set_public(context, True)
        record(context, signed_in(user), Decision.Action.SHOW)
        notify_curators(
            context, f"{context.name} is public again.", path=context.get_absolute_url()
        )


def _set_public(context: Context, is_public: bool) -> None:
    context.is_public = is_public
    context.save(update_fields=["is_public"])
