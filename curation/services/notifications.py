"""Tell people what happened: on the site always, and by mail where it is configured."""

from django.conf import settings
from django.contrib.auth.models import User
from django.core.mail import send_mail
from django.db.models import Q

from labeling import jobs
from labeling.access import Visitor, signed_in
from labeling.models import Context, Role

from ..models import Notification


def notify(user: User | None, text: str, *, path: str, comment: str = "") -> None:
    if user is None:  # the account was deleted
        return
    by_mail = settings.EUTELY_MAIL_CONFIGURED and bool(user.email)
    Notification.objects.create(
        user=user, text=text, comment=comment, path=path, is_mailed=not by_mail
    )
    if by_mail:
        # One queued job takes all that has gathered, so a bulk decision makes one message.
        jobs.enqueue(
            "mail_notifications", {"user_id": user.pk}, serial_key=f"mail:{user.pk}", once=True
        )


def notify_curators(context: Context, text: str, *, path: str) -> None:
    curators = context.memberships.filter(role__in=[Role.OWNER, Role.CURATOR])
    wanted = Q(pk__in=curators.values("user_id"))
    if context.is_builtin:
        wanted |= Q(is_superuser=True)
    for user in User.objects.filter(wanted, is_active=True):
        notify(user, text, path=path)


def mark_read(*, user: Visitor, up_to: int | None = None) -> None:
    unread = Notification.objects.filter(user=signed_in(user), is_read=False)
    (unread if up_to is None else unread.filter(pk__lte=up_to)).update(is_read=True)


def mail_notifications(user_id: int) -> None:
    waiting = list(Notification.objects.filter(user_id=user_id, is_mailed=False).order_by("id"))
    if not waiting:
        return
    subject = waiting[0].text if len(waiting) == 1 else f"{len(waiting)} notifications"
    paragraphs = [
        "\n".join(filter(None, [item.text, item.comment, absolute(item.path)])) for item in waiting
    ]
    mail(waiting[0].user.email, subject, "\n\n".join(paragraphs))
    Notification.objects.filter(pk__in=[item.pk for item in waiting]).update(is_mailed=True)


def mail(address: str, subject: str, body: str) -> None:
    send_mail("[Eutely] " + " ".join(subject.split())[:150], body, None, [address])


def absolute(path: str) -> str:
    return f"{settings.EUTELY_SITE_URL.rstrip('/')}{path}"
