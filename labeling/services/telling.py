"""News for the people on a recording. `curation` keeps the notifications, and listens here."""

from collections.abc import Iterable

from django.contrib.auth.models import User
from django.db.models import Q
from django.dispatch import Signal

from labeling.models import Recording

# Sent with the arguments of `curation.services.notifications.notify`.
news = Signal()


def tell(
    recording: Recording,
    user_ids: Iterable[int | None],
    text: str,
    *,
    but: int | None,
    path: str = "",
    **gathering: str,
) -> None:
    """Only those who can still see the recording, and never `but`, who did the thing."""
    members = recording.lab.members.filter(has_joined=True) if recording.lab else None
    may_see = Q(pk=recording.owner_id) | Q(pk__in=members.values("user_id") if members else [])
    others = {pk for pk in user_ids if pk is not None and pk != but}
    for user in User.objects.filter(may_see, pk__in=others, is_active=True):
        news.send(
            Recording, user=user, text=text, path=path or recording.get_absolute_url(), **gathering
        )


def who_worked_on(recording: Recording) -> set[int]:
    rows = (recording.edits.exclude(action="skip"), recording.comments.all())
    return {pk for each in rows for pk in each.values_list("author_id", flat=True) if pk}
