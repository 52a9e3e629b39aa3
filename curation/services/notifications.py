"""Tell people what happened: on the site always, and by mail where it is configured and wanted."""

from datetime import timedelta
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.core.mail import send_mail
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone

from labeling import jobs
from labeling.access import Visitor, signed_in
from labeling.models import Context, Role

from ..models import Digest, Notification

DIGEST_INTERVAL = timedelta(hours=1)


def notify(
    user: User | None,
    text: str,
    *,
    path: str,
    comment: str = "",
    topic: str = "",
    of_many: str = "",
) -> None:
    """News with a `topic` comes often, so it waits for the user's next digest.

    While it is unread, more of that topic is counted into it, and `of_many` follows the count.
    """
    if user is None:  # the account was deleted
        return
    digest, count = digest_of(user), 1
    by_mail = settings.EUTELY_MAIL_CONFIGURED and bool(user.email) and digest.is_wanted
    if topic and (earlier := user.notifications.filter(topic=topic, is_read=False).first()):
        count = earlier.count + 1
        text = f"{count:,} {of_many}"
        earlier.delete()
    user.notifications.create(
        text=text, comment=comment, path=path, topic=topic, count=count, is_mailed=not by_mail
    )
    is_due = digest.sent_at is None or digest.sent_at < timezone.now() - DIGEST_INTERVAL
    if by_mail and (is_due or not topic):
        _enqueue_mail(user.pk)


def pass_on(signal: Any, sender: Any, **news: Any) -> None:
    """Receives `labeling.services.telling.news`."""
    notify(**news)


def notify_curators(
    context: Context, text: str, *, path: str, but: User | None = None, **gathering: str
) -> None:
    curators = context.memberships.filter(role__in=[Role.OWNER, Role.CURATOR])
    wanted = Q(pk__in=curators.values("user_id"))
    if context.is_builtin:
        wanted |= Q(is_superuser=True)
    for user in User.objects.filter(wanted, is_active=True):
        if user != but:
            notify(user, text, path=path, **gathering)


def digest_of(user: User) -> Digest:
    return Digest.objects.filter(user=user).first() or Digest(user_id=user.pk)


def choose_mail(*, user: Visitor, by_mail: bool) -> None:
    """Turned off, notifications still appear on the site."""
    user = signed_in(user)
    Digest.objects.update_or_create(user=user, defaults={"is_wanted": by_mail})
    if not by_mail:
        user.notifications.update(is_mailed=True)


def schedule_digests() -> None:
    """For those whose news has waited out the interval. Any number of machines may ask."""
    waited = Q(user__digest__sent_at__lt=timezone.now() - DIGEST_INTERVAL)
    waiting = Notification.objects.filter(waited, is_mailed=False, is_read=False)
    for user_id in set(waiting.values_list("user_id", flat=True)):
        _enqueue_mail(user_id)


def _enqueue_mail(user_id: int) -> None:
    # One queued job takes all that has gathered, so a bulk decision makes one message.
    jobs.enqueue(
        "mail_notifications", {"user_id": user_id}, serial_key=f"mail:{user_id}", once=True
    )


def mark_read(*, user: Visitor, up_to: int | None = None) -> None:
    unread = Notification.objects.filter(user=signed_in(user), is_read=False)
    (unread if up_to is None else unread.filter(pk__lte=up_to)).update(is_read=True)


def mail_notifications(user_id: int) -> None:
    unsent = Notification.objects.filter(user_id=user_id, is_mailed=False, is_read=False)
    if not (waiting := list(unsent.order_by("id"))):
        return
    # Before sending, so that a mail server that is down is asked once an interval.
    Digest.objects.update_or_create(user_id=user_id, defaults={"sent_at": timezone.now()})
    subject = waiting[0].text if len(waiting) == 1 else f"{len(waiting)} notifications"
    paragraphs = [
        "\n".join(filter(None, [item.text, item.comment, absolute(item.path)])) for item in waiting
    ]
    paragraphs.append(f"To turn these mails off: {absolute(reverse('curation:notifications'))}")
    mail(waiting[0].user.email, subject, "\n\n".join(paragraphs))
    Notification.objects.filter(pk__in=[item.pk for item in waiting]).update(is_mailed=True)


def mail(address: str, subject: str, body: str) -> None:
    send_mail("[Eutely] " + " ".join(subject.split())[:150], body, None, [address])


def absolute(path: str) -> str:
    return f"{settings.EUTELY_SITE_URL.rstrip('/')}{path}"
