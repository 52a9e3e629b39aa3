from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from django.db.models import prefetch_related_objects
from rest_framework import serializers
from rest_framework.request import Request

from eutely.formats import ReadOptions, parse_voxel_size
from eutely.images import StackOptions
from eutely.pipeline import CONFIDENT, METHOD_VALUES
from labeling.catalogue.describing import MAX_PROVENANCE_LENGTH, PROVENANCE
from labeling.catalogue.repeats import mark_repeats
from labeling.models import BUILTIN_SLUG, Handedness, Recording, Run, Status
from labeling.models.recording import MAX_TITLE_LENGTH
from labeling.services import choosing, coverage
from labeling.services.summaries import bring_up_to_date

MAX_VERSION_NUMBER = 2**31 - 1  # what the database's column holds


def checked(form: type[serializers.Serializer[Any]], request: Request) -> dict[str, Any]:
    asked = form(data=request.data)
    asked.is_valid(raise_exception=True)
    return dict(asked.validated_data)


def shown(request: Request, recordings: Sequence[Recording]) -> Any:
    prefetch_related_objects(recordings, "tags")
    mark_repeats(request.user, recordings)
    return RecordingSerializer(recordings, many=True).data


class RunSerializer(serializers.ModelSerializer[Run]):
    version = serializers.IntegerField(source="version.number")
    confident_count = serializers.IntegerField(
        help_text=f"People's undoubted names, and others of {CONFIDENT} or more."
    )
    options = serializers.DictField(child=serializers.CharField())
    warnings = serializers.ListField(child=serializers.CharField())
    warning_codes = serializers.SerializerMethodField(help_text="One for each warning.")

    class Meta:
        model = Run
        fields = [
            "version",
            "options",
            "confident_count",
            "doubted_count",
            "answered_count",
            "open_count",
            "expected_wrong",
            "fit",
            "labeled_handedness",
            "handedness_source",
            "warnings",
            "warning_codes",
            "created_at",
        ]

    def get_warning_codes(self, run: Run) -> list[str]:
        return [warning.code for warning in run.coded_warnings]


class RecordingSerializer(serializers.ModelSerializer[Recording]):
    status = serializers.ChoiceField(Status.choices)
    error = serializers.CharField(help_text="Why it failed; otherwise empty.")
    progress = serializers.SerializerMethodField(help_text="From 0 to 1, while it is running.")
    stage = serializers.SerializerMethodField(help_text="What is being done, in words.")
    context = serializers.SlugField(source="context.slug")  # type: ignore[assignment]
    notices = serializers.ListField(
        child=serializers.CharField(), help_text="What the reader skipped or assumed."
    )
    notice_codes = serializers.SerializerMethodField(help_text="One for each notice.")
    context_reason = serializers.SerializerMethodField(
        help_text="After an upload to `auto`: why this context was chosen, or that none fits."
    )
    better_context = serializers.SerializerMethodField(
        help_text="One that it fits much better, to relabel with; otherwise null."
    )
    not_covered = serializers.SerializerMethodField(
        help_text="By code, what its atlas does not describe: its sex or stage, or another part."
    )
    owner = serializers.CharField()
    tags = serializers.SerializerMethodField()
    provenance = serializers.SerializerMethodField(help_text=", ".join(PROVENANCE))
    same_file_as = serializers.IntegerField(
        source="same_file_as.pk", allow_null=True, help_text="An earlier upload of this file."
    )
    run = RunSerializer(source="current_run", allow_null=True)
    is_outdated = serializers.BooleanField(
        help_text="The context's current atlas is not the one that labelled this."
    )

    class Meta:
        model = Recording
        fields = [
            "id",
            "status",
            "error",
            "progress",
            "stage",
            "title",
            "context",
            "context_reason",
            "better_context",
            "not_covered",
            "owner",
            "lab",
            "stays_in_lab",
            "tags",
            "provenance",
            "same_file_as",
            "handedness",
            "filename",
            "checksum",
            "format",
            "roi_count",
            "notices",
            "notice_codes",
            "run",
            "is_outdated",
            "created_at",
        ]
        read_only_fields = fields

    def get_progress(self, recording: Recording) -> float | None:
        return recording.job.progress if recording.job and recording.is_busy else None

    def get_stage(self, recording: Recording) -> str:
        return recording.job.message if recording.job and recording.is_busy else ""

    def get_context_reason(self, recording: Recording) -> str:
        return choosing.reason_of(recording)

    def get_better_context(self, recording: Recording) -> str | None:
        better = choosing.better_context(recording)
        return better.slug if better else None

    def get_not_covered(self, recording: Recording) -> dict[str, str]:
        offer = coverage.offer_of(recording, recording.owner)
        found = [*coverage.uncovered(recording), *([offer.warning] if offer else [])]
        return {each.code: each for each in found}

    def get_tags(self, recording: Recording) -> list[str]:
        return [tag.name for tag in recording.tags.all()]

    def get_provenance(self, recording: Recording) -> dict[str, str]:
        return {name: recording.provenance.get(name, "") for name in PROVENANCE}

    def get_notice_codes(self, recording: Recording) -> list[str]:
        return [notice.code for notice in recording.coded_notices]

    def to_representation(self, instance: Recording) -> dict[str, Any]:
        bring_up_to_date([instance])
        return super().to_representation(instance)


def text_mapping(mapping: object) -> None:
    if not isinstance(mapping, dict) or not all(isinstance(v, str) for v in mapping.values()):
        raise serializers.ValidationError("Give a JSON object whose values are text.")


class StackSerializer(serializers.Serializer[Any]):
    diameter = serializers.FloatField(
        required=False, help_text="Of a nucleus, in µm; 3 by default."
    )
    threshold = serializers.FloatField(required=False, help_text="Its least score; 1 by default.")
    scene = serializers.IntegerField(required=False, help_text="Of a stack with several, from 1.")
    time = serializers.IntegerField(required=False, help_text="Of a stack with several, from 1.")
    axes = serializers.CharField(
        required=False,
        max_length=40,
        help_text="Their order, such as ZYXC, where a TIFF does not state it.",
    )
    register = serializers.BooleanField(
        required=False,
        allow_null=True,
        default=None,
        help_text="False leaves channels that lie apart as they are.",
    )

    def stack_options(self) -> StackOptions:
        asked = self.validated_data
        return StackOptions(
            **{f.name: asked[f.name] for f in fields(StackOptions) if asked.get(f.name) is not None}
        )


class DetectSerializer(StackSerializer):
    voxel_size = serializers.CharField(default=None, help_text="As for an upload.")
    channels = serializers.JSONField(
        default=None, validators=[text_mapping], help_text="As for an upload."
    )

    def validate_voxel_size(self, text: str | None) -> object:
        return text and parse_voxel_size(text)


class DescriptionSerializer(serializers.Serializer[Any]):
    lab = serializers.IntegerField(
        required=False,
        allow_null=True,
        min_value=1,
        max_value=2**63 - 1,
        help_text="Null for none.",
    )
    tags = serializers.ListField(child=serializers.CharField(allow_blank=True), required=False)

    def get_fields(self) -> dict[str, Any]:
        text: Any = {"required": False, "allow_blank": True, "max_length": MAX_PROVENANCE_LENGTH}
        return super().get_fields() | {name: serializers.CharField(**text) for name in PROVENANCE}


class UploadSerializer(StackSerializer, DescriptionSerializer):
    # An empty file goes on to the reader, whose message is the same everywhere.
    file = serializers.FileField(
        allow_empty_file=True,
        help_text="Repeat it for the files of one stack, or send them as a zip.",
    )
    context = serializers.SlugField(  # type: ignore[assignment]
        default=BUILTIN_SLUG, help_text="With `auto`, the one that the recording fits best."
    )
    handedness = serializers.ChoiceField(Handedness.choices, default=Handedness.UNKNOWN)
    title = serializers.CharField(max_length=MAX_TITLE_LENGTH, default="", allow_blank=True)
    image = serializers.FileField(
        required=False, help_text="The stack in which a table or a label image was made."
    )
    ignore_names = serializers.BooleanField(default=False)
    draft = serializers.BooleanField(default=False, help_text="Read it, and wait to be started.")
    voxel_size = serializers.CharField(
        required=False, help_text="X,Y,Z. Scales coordinates whose unit the file does not state."
    )
    columns = serializers.JSONField(
        required=False, binary=True, help_text='The file\'s headers to plain ones: {"east": "x"}.'
    )
    channels = serializers.JSONField(
        required=False, binary=True, help_text='Channels to colours: {"intensity_ch1": "red"}.'
    )
    encoding = serializers.CharField(required=False)
    decimal = serializers.CharField(required=False, help_text="The decimal mark: . or ,")
    sheet = serializers.CharField(required=False, help_text="A workbook's sheet.")
    recording = serializers.CharField(required=False, help_text="One animal of a table of several.")

    def validate_columns(self, mapping: object) -> object:
        text_mapping(mapping)
        return mapping

    validate_channels = validate_columns

    def read_options(self) -> ReadOptions:
        asked = self.validated_data
        names = ("columns", "channels", "encoding", "decimal", "sheet", "recording")
        options = {name: asked[name] for name in names if name in asked}
        if "voxel_size" in asked:
            options["voxel_size"] = parse_voxel_size(asked["voxel_size"])
        return ReadOptions(**options)


class BatchSerializer(serializers.Serializer[Any]):
    ids = serializers.ListField(
        child=serializers.IntegerField(min_value=1, max_value=2**63 - 1), max_length=1000
    )


class DescribeManySerializer(BatchSerializer, DescriptionSerializer):
    pass


class RenameSerializer(DescriptionSerializer):
    title = serializers.CharField(max_length=MAX_TITLE_LENGTH, required=False)

    def validate(self, asked: dict[str, Any]) -> dict[str, Any]:
        if not asked:
            raise serializers.ValidationError({"title": ["Give a title, or another field."]})
        return asked


class LinkSerializer(serializers.Serializer[Any]):
    url = serializers.URLField()


class RoiNameSerializer(serializers.Serializer[Any]):
    roi = serializers.CharField(read_only=True)
    name = serializers.CharField(help_text="Read as in a file: AVA is either side.")
    origin = serializers.CharField(read_only=True)
    hint = serializers.CharField(
        read_only=True, help_text="A doubtful or partial answer, or “not a cell”."
    )


class RelabelSerializer(serializers.Serializer[Any]):
    context = serializers.SlugField(default=None, help_text="Moves it to this context.")  # type: ignore[assignment]
    voxel_size = serializers.CharField(default=None, help_text="As for an upload.")
    channels = serializers.JSONField(
        default=None, validators=[text_mapping], help_text="As for an upload."
    )
    reorder_channels = serializers.BooleanField(
        default=False, help_text="Take the order that the warning `channels-reordered` gives."
    )
    version = serializers.IntegerField(
        default=None,
        min_value=1,
        max_value=MAX_VERSION_NUMBER,
        help_text="By default, the context's current version.",
    )
    handedness = serializers.ChoiceField(Handedness.choices, default=None)
    ignore_names = serializers.BooleanField(default=None, allow_null=True)
    options = serializers.JSONField(
        default=None,
        help_text="; ".join(f"{name}: {', '.join(v)}" for name, v in METHOD_VALUES.items()),
    )

    def validate_voxel_size(self, text: str | None) -> object:
        return text and parse_voxel_size(text)

    def validate_options(self, options: object) -> object:
        if options is not None and not isinstance(options, dict):
            raise serializers.ValidationError("Give a JSON object.")
        return options
