from collections.abc import Iterable
from typing import Any

from django import template
from django.contrib.auth.models import User

from labeling.access import contexts_with_role
from labeling.models import FEATURES, Recording, Role

from ..access import curated_submissions
from ..models import Notification, Submission

register = template.Library()

State = Submission.State
TONES: dict[str, str] = {
    State.PENDING: "info",
    State.ACCEPTED: "success",
    State.CHANGES_REQUESTED: "warning",
    State.REJECTED: "error",
}


@register.simple_tag
def curation_counts(user: User) -> dict[str, Any]:
    return {
        "curates": contexts_with_role(user, Role.CURATOR).exists(),
        "waiting": curated_submissions(user).filter(state=State.PENDING).count(),
        "unread": Notification.objects.filter(user=user, is_read=False).count(),
    }


@register.simple_tag
def latest_submission(recording: Recording) -> Submission | None:
    return recording.submissions.exclude(state=State.WITHDRAWN).only("state").first()


@register.filter
def tone(state: str) -> str:
    return TONES.get(state, "")


@register.filter
def concern_name(code: str) -> str:
    return code.replace("_", " ").capitalize()


@register.filter
def feature_names(features: Iterable[str]) -> str:
    return ", ".join(FEATURES.get(name, name).lower() for name in features).capitalize()


@register.filter
def points(change: float | None) -> str:
    """A change of accuracy, in percentage points."""
    if not isinstance(change, float):
        return "–"
    return f"{100 * change:+.1f}".replace("-", "−") if round(change, 3) else "0.0"
