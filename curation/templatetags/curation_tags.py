from collections.abc import Iterable, Mapping
from typing import Any

from django import template
from django.contrib.auth.models import User
from django.urls import reverse
from django.utils.html import format_html

from eutely.engine import Notice
from labeling import access
from labeling.help import HELP_TEXT, help_url
from labeling.models import FEATURES, Recording, Role

from ..access import curated_submissions
from ..assessment.quality import Finding
from ..models import Notification, Submission
from ..models.comparison import MODEL_NAMES
from ..services.own_atlas import suggested_for

register = template.Library()
register.simple_tag(suggested_for, name="own_atlas_for")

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
        "curates": access.contexts_with_role(user, Role.CURATOR).exists(),
        "waiting": curated_submissions(user).filter(state=State.PENDING).count(),
        "unread": Notification.objects.filter(user=user, is_read=False).count(),
    }


@register.simple_tag
def latest_submission(recording: Recording) -> Submission | None:
    here = recording.submissions.filter(context=recording.context_id)
    return here.exclude(state=State.WITHDRAWN).only("state", "contributor").first()


@register.filter
def may_offer(user: User, recording: Recording) -> bool:
    return access.may_offer(user.pk, recording)


@register.filter
def tone(state: str) -> str:
    return TONES.get(state, "")


@register.filter
def concern_name(code: str) -> str:
    return code.replace("_", " ").replace("-", " ").capitalize().replace("Rois", "ROIs")


@register.filter
def help_link(concern: Mapping[str, str]) -> str:
    """The report's own findings are explained with it, and a run's warnings with all the others."""
    address = help_url(Notice(concern["code"], concern["message"]))
    if concern["code"] in set(Finding):
        address = reverse("manual:page", args=["curating"]) + "#the-report"
    return format_html('<a class="nowrap" href="{}">{}</a>', address, HELP_TEXT)


@register.filter
def model_name(model: str) -> str:
    return MODEL_NAMES.get(model, model)


@register.filter
def feature_names(features: Iterable[str]) -> str:
    return ", ".join(FEATURES.get(name, name).lower() for name in features).capitalize()


@register.filter
def points(change: float | None) -> str:
    """A change of accuracy, in percentage points."""
    if not isinstance(change, float):
        return "–"
    return f"{100 * change:+.1f}".replace("-", "−") if round(change, 3) else "0.0"
