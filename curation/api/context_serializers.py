"""Contexts, and what is asked and said of them, as JSON."""

from typing import Any

from rest_framework import serializers

from labeling.access import role_of
from labeling.models import Context, Handedness

from ..models import Policy
from ..services import contexts
from .base import Comment
from .fields import Flag, Number, Words
from .submission_serializers import ImplausibleNameSerializer

SETTINGS = ("slug", *contexts.DESCRIPTION, "licence", "is_public")
OF_FILES = ("files", "handedness", "credit", "shares_table")


class ContextSerializer(serializers.ModelSerializer[Context]):
    slug = serializers.SlugField(
        max_length=64, required=False, help_text="The short name in addresses; never changes."
    )
    features = Words(
        required=False,
        help_text="Of position, color, size, orientation, genes, shape, activity and motion.",
    )
    is_public = Flag(required=False, help_text="False unless given.")
    shared_names = Flag(required=False, help_text="Names are cell types, which many ROIs share.")
    stages = Flag(required=False, help_text="The animals develop, and their tables have frames.")
    current_version = serializers.IntegerField(
        source="current_version.number", read_only=True, allow_null=True
    )
    role = serializers.SerializerMethodField(help_text="Yours, or null.")

    class Meta:
        model = Context
        fields = [
            *SETTINGS, *contexts.METHOD, "is_builtin", "current_version", "role", "created_at"
        ]  # fmt: skip
        read_only_fields = ["is_builtin"]

    def get_role(self, context: Context) -> str | None:
        return role_of(self.context["request"].user, context)


class NewContextSerializer(ContextSerializer):
    atlas = serializers.FileField(
        required=False, write_only=True, help_text="An atlas file, which becomes version 1."
    )

    class Meta(ContextSerializer.Meta):
        fields = [*SETTINGS, *contexts.METHOD, "atlas"]


class ForkSerializer(ContextSerializer):
    version = serializers.IntegerField(required=False, help_text="By default the current one.")
    features = Words(required=False, help_text='Those to keep; ["position"] drops all others.')

    class Meta(ContextSerializer.Meta):
        fields = [*SETTINGS, "version", "features"]


class FoundingSerializer(ContextSerializer):
    files = serializers.ListField(child=serializers.FileField(allow_empty_file=True))
    handedness = serializers.ChoiceField(Handedness.choices, required=False)
    voxel_size = serializers.CharField(required=False, help_text="In microns, as 0.3,0.3,1.5.")
    credit = serializers.CharField(required=False, max_length=200)
    shares_table = Flag(required=False, help_text="Consents to releases holding the tables.")

    class Meta(ContextSerializer.Meta):
        fields = [*SETTINGS, *contexts.METHOD, *OF_FILES, "voxel_size"]


class UnusedFileSerializer(serializers.Serializer[Any]):
    file = serializers.CharField()
    detail = serializers.CharField()


class FoundedSerializer(serializers.Serializer[Any]):
    slug = serializers.CharField()
    accepted = serializers.ListField(child=serializers.IntegerField(), help_text="Submissions.")
    refused = UnusedFileSerializer(many=True)


class RenamingSerializer(Comment):
    old = serializers.CharField()
    new = serializers.CharField()
    merge = Flag(default=False, help_text="True if `new` is a cell already.")


class DoubtSerializer(serializers.Serializer[Any]):
    submission = serializers.IntegerField(source="submission.pk")
    version = serializers.IntegerField(help_text="The version that checked it.")
    problems = serializers.ListField(child=serializers.CharField())
    names = ImplausibleNameSerializer(many=True)


class TypoSerializer(serializers.Serializer[Any]):
    name = serializers.CharField(help_text="Given in only one animal.")
    like = serializers.CharField(help_text="The cell that it resembles, or empty.")


class DoubtsSerializer(serializers.Serializer[Any]):
    is_running = serializers.BooleanField()
    checked = serializers.IntegerField(help_text="How many contributions have been.")
    doubts = DoubtSerializer(many=True)
    typos = TypoSerializer(many=True)


class VersionScoreSerializer(serializers.Serializer[Any]):
    version = serializers.IntegerField()
    recordings = serializers.IntegerField(help_text="Those of the set that it has not learnt from.")
    accuracy = serializers.FloatField()
    confidence = serializers.FloatField()


class PolicySerializer(serializers.ModelSerializer[Policy]):
    automatic = Flag(required=False)
    weight = Number(required=False)

    class Meta:
        model = Policy
        fields = ("automatic", *contexts.THRESHOLDS, "weight")


class CurvePointSerializer(serializers.Serializer[Any]):
    submission = serializers.IntegerField()
    version = serializers.IntegerField(help_text="The version that labelled it.")
    recordings = serializers.FloatField(help_text="The weight that this version had learnt from.")
    accuracy = serializers.FloatField()
    confidence = serializers.FloatField()


class OwnAtlasSerializer(serializers.Serializer[Any]):
    ids = Words(
        child=serializers.IntegerField(min_value=1, max_value=2**63 - 1),
        required=False,
        max_length=1000,
        help_text="Your recordings. By default, those that you have proofread.",
    )


class AnimalGainSerializer(serializers.Serializer[Any]):
    submission = serializers.IntegerField()
    title = serializers.CharField()
    before = serializers.FloatField(help_text="Top-1 by the atlas that this one started from.")
    after = serializers.FloatField(help_text="With the other animals added.")


class GainSerializer(serializers.Serializer[Any]):
    is_measuring = serializers.BooleanField()
    before = serializers.FloatField(allow_null=True)
    after = serializers.FloatField(allow_null=True)
    animals = AnimalGainSerializer(many=True)
