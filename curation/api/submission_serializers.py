"""Submissions, reports and decisions as JSON."""

from typing import Any

from rest_framework import serializers

from ..assessment.features import left_out
from ..models import Decision, Publication, QualityReport, Submission
from ..services.contributions import cells_left_out, checks_on, known_cells, new_cells
from ..services.decisions import OUTCOMES, Verdict
from .base import Comment
from .fields import Flag, Number, Words

Action = Decision.Action
MAX_AT_ONCE = 1000


class ConcernSerializer(serializers.Serializer[Any]):
    code = serializers.CharField()
    message = serializers.CharField()


class ImplausibleNameSerializer(serializers.Serializer[Any]):
    roi = serializers.CharField(source="roi_id")
    name = serializers.CharField()
    probability = serializers.FloatField()
    suggestion = serializers.CharField(help_text="What the atlas would call it; empty for no cell.")
    suggestion_probability = serializers.FloatField()


class ReportSerializer(serializers.ModelSerializer[QualityReport]):
    version = serializers.IntegerField(source="version.number", allow_null=True)
    concerns = ConcernSerializer(many=True)
    notes = ConcernSerializer(many=True, allow_null=True, help_text="These flag nothing.")
    implausible = ImplausibleNameSerializer(many=True)

    class Meta:
        model = QualityReport
        fields = (
            "version", "flagged", "concerns", "fit", "agreement", "coverage", "implausible_share",
            "implausible", "mirrored", "duplicate_of", "accuracy_change", "referral", "error",
            "notes", "created_at",
        )  # fmt: skip


class DecisionSerializer(serializers.ModelSerializer[Decision]):
    actor = serializers.CharField(source="actor_name")

    class Meta:
        model = Decision
        fields = (
            "id", "submission", "action", "actor", "automatic", "weight", "detail", "comment",
            "created_at",
        )  # fmt: skip


class SubmissionSerializer(serializers.ModelSerializer[Submission]):
    context: Any = serializers.CharField(source="context.slug")
    weight = serializers.FloatField(
        source="contribution.weight", allow_null=True, help_text="Null until it is accepted."
    )
    version = serializers.SerializerMethodField(help_text="The first version that includes it.")
    new_cells = serializers.SerializerMethodField(help_text="Names that the current atlas lacks.")
    features_left_out = serializers.SerializerMethodField(
        help_text="Features that a check set aside, and that do not train."
    )
    left_out = serializers.SerializerMethodField(help_text="Names that curators left out.")
    report = ReportSerializer(allow_null=True, help_text="Null until its job has run.")
    decisions = DecisionSerializer(many=True)

    class Meta:
        model = Submission
        fields = (
            "id", "context", "recording", "title", "credit", "note", "licence", "state", "weight",
            "version", "handedness", "roi_count", "name_count", "model_name_count", "new_cells",
            "features_left_out", "left_out", "shares_table", "provenance", "report", "decisions",
            "created_at",
        )  # fmt: skip

    def get_version(self, submission: Submission) -> int | None:
        contribution = getattr(submission, "contribution", None)
        changes: list[Publication] = contribution.publications.all() if contribution else []
        versions = (change.outcome.version for change in changes if change.weight)
        return next((version.number for version in versions if version), None)

    def get_left_out(self, submission: Submission) -> list[str]:
        contribution = getattr(submission, "contribution", None)
        return cells_left_out(contribution) if contribution else []

    def get_features_left_out(self, submission: Submission) -> list[str]:
        return left_out(checks_on(submission))

    def get_new_cells(self, submission: Submission) -> list[str]:
        return new_cells(submission, known_cells(submission.context))


class OfferSerializer(serializers.Serializer[Any]):
    note = serializers.CharField(default="", allow_blank=True, help_text="For the curators.")
    credit = serializers.CharField(
        default="",
        allow_blank=True,
        max_length=200,
        help_text="Who to name in citations; by default, as in your last offer to this context.",
    )
    shares_table = Flag(default=False, help_text="Consents to releases holding its table.")


class IdsSerializer(serializers.Serializer[Any]):
    ids = Words(child=serializers.IntegerField(), allow_empty=False, max_length=MAX_AT_ONCE)


class ManyOffersSerializer(OfferSerializer, IdsSerializer):
    pass


class ConsentSerializer(IdsSerializer):
    consent = Flag(help_text="Whether releases may hold their tables.")


class LeftOutSerializer(Comment):
    leave_out = Words(help_text="All the names to leave out; empty brings every one back.")


class WeightSerializer(Comment):
    weight = Number(help_text="Above 0 and at most 1.")


class VerdictSerializer(Comment):
    accept = Flag(required=False, help_text="True accepts and false rejects. Or give `action`.")
    action = serializers.ChoiceField(list(OUTCOMES), required=False)
    weight = Number(default=1.0, allow_null=True, help_text="Above 0 and at most 1.")
    use_model_names = Flag(default=False, help_text="Train on a model's names too.")

    def validate(self, body: dict[str, Any]) -> dict[str, Any]:
        accept, action = body.pop("accept", None), body.get("action")
        if accept is None and action is None:
            raise serializers.ValidationError({"accept": "Give true or false, or give an action."})
        if action is None:
            body["action"] = Action.ACCEPT if accept else Action.REJECT
        elif accept is not None and accept != (action == Action.ACCEPT):
            raise serializers.ValidationError({"accept": f"This contradicts the action {action}."})
        if body["weight"] is None:
            del body["weight"]
        of_many = {key: body.pop(key) for key in ("ids", "one_version") if key in body}
        return {"verdict": Verdict(**body)} | of_many


class OneVerdictSerializer(VerdictSerializer):
    cells = Words(required=False, allow_null=True, help_text="Accept only these cells.")
    leave_out = Words(required=False, help_text="Accept all but these cells.")


class ManyVerdictsSerializer(VerdictSerializer, IdsSerializer):
    one_version = Flag(default=False, help_text="One version for all that are accepted.")


class RefusalSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    detail = serializers.CharField()


class OutcomesSerializer(serializers.Serializer[Any]):
    decided = serializers.ListField(child=serializers.IntegerField())
    refused = RefusalSerializer(many=True)


class OffersSerializer(serializers.Serializer[Any]):
    submitted = serializers.ListField(child=serializers.IntegerField(), help_text="Submissions.")
    refused = RefusalSerializer(many=True, help_text="Recordings.")
