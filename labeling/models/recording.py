"""One uploaded animal."""

from django.conf import settings
from django.db import models
from django.db.models import Case, Q, Value, When
from django.urls import reverse

from eutely.engine import Notice, with_codes
from eutely.formats import as_notices
from labeling.jobs.models import Job

from .context import Context
from .lab import Lab, LabMember

MAX_TITLE_LENGTH = 200
STACK = "stack"  # the format of a recording whose ROIs are detected here


class Handedness(models.TextChoices):
    UNKNOWN = "unknown", "Not known"
    LEFT = "left", "Left-handed"
    RIGHT = "right", "Right-handed"


class Status(models.TextChoices):
    DRAFT = "draft", "Not started"
    QUEUED = "queued", "Queued"
    RUNNING = "running", "Running"
    LABELED = "labeled", "Labelled"
    FAILED = "failed", "Failed"
    STORED = "stored", "Stored"


class RecordingQuerySet(models.QuerySet["Recording"]):
    def with_status(self, *statuses: str) -> "RecordingQuerySet":
        """`Recording.status`, asked of the database."""
        status = Case(
            When(is_draft=True, then=Value(Status.DRAFT)),
            When(job__state=Job.State.QUEUED, then=Value(Status.QUEUED)),
            When(job__state=Job.State.RUNNING, then=Value(Status.RUNNING)),
            When(job__state=Job.State.FAILED, then=Value(Status.FAILED)),
            When(current_run__isnull=False, then=Value(Status.LABELED)),
            When(job__state=Job.State.CANCELLED, then=Value(Status.FAILED)),
            default=Value(Status.STORED),
            output_field=models.CharField(),
        )
        return self.alias(derived_status=status).filter(Q(derived_status__in=statuses))


class Recording(models.Model):
    owner = models.ForeignKey(
        settings.AUTH_USER_MODEL, on_delete=models.CASCADE, related_name="recordings"
    )
    context = models.ForeignKey(Context, on_delete=models.RESTRICT, related_name="recordings")
    lab = models.ForeignKey(
        Lab, null=True, blank=True, on_delete=models.SET_NULL, related_name="recordings"
    )
    stays_in_lab = models.BooleanField(
        default=False, help_text="It was put in a lab that keeps its recordings."
    )
    title = models.CharField(max_length=MAX_TITLE_LENGTH)
    provenance = models.JSONField(default=dict, blank=True, help_text="See `catalogue.describing`.")
    is_draft = models.BooleanField(default=False, help_text="Previewed, but not started yet.")
    is_example = models.BooleanField(default=False, help_text="Synthetic, shipped with Eutely.")

    # The upload, byte for byte. Checksums are SHA-256.
    filename = models.CharField(max_length=255)
    file = models.FileField(max_length=255)
    checksum = models.CharField(max_length=64, db_index=True)
    size = models.PositiveBigIntegerField()

    # The stack that came with a table or a label image.
    image_filename = models.CharField(max_length=255, blank=True)
    image = models.FileField(max_length=255, blank=True)
    image_checksum = models.CharField(max_length=64, blank=True)
    image_size = models.PositiveBigIntegerField(default=0)

    # Of that stack, or of the upload if it holds one: see `stacks.intake`.
    stack = models.JSONField(default=dict, blank=True, help_text="Its header, and what was chosen.")

    # The upload as it was read, kept so that a later reader cannot renumber ROIs under their
    # names. A draft whose columns are not mapped yet has none, nor a stack until it is searched.
    read_options = models.JSONField(default=dict, blank=True)
    table = models.FileField(max_length=255, blank=True)
    table_checksum = models.CharField(max_length=64, blank=True)
    table_size = models.PositiveBigIntegerField(default=0)
    format = models.CharField(max_length=40, blank=True)
    roi_count = models.PositiveIntegerField(default=0)
    notices = models.JSONField(default=list, blank=True, help_text="What was skipped or assumed.")
    notice_codes = models.JSONField(default=list, blank=True)

    # On top of that table: see `services.rois`.
    roi_edits = models.JSONField(default=dict, blank=True, help_text="Undo restores these.")
    placements = models.JSONField(
        default=list, blank=True, help_text="Each place where an ROI was ever put, as measured."
    )

    handedness = models.CharField(max_length=8, choices=Handedness, default=Handedness.UNKNOWN)
    usual_handedness = models.CharField(
        max_length=8,
        choices=Handedness,
        default=Handedness.UNKNOWN,
        help_text="Remembered, not stated: a default that is checked against the cells.",
    )
    batch = models.UUIDField(
        null=True, blank=True, db_index=True, help_text="Shared by files of one handedness."
    )
    batch_hand = models.JSONField(default=dict, blank=True, help_text="What the batch gave.")
    atlas_choice = models.JSONField(default=dict, blank=True, help_text="See `services.choosing`.")
    ignore_names = models.BooleanField(default=False, help_text="Set the file's names aside.")
    label_options = models.JSONField(default=dict, blank=True)
    revision = models.PositiveIntegerField(default=0, help_text="Rises with every edit.")
    skipped = models.JSONField(default=list, blank=True, help_text="ROIs put off until later.")

    job = models.ForeignKey(Job, null=True, blank=True, on_delete=models.SET_NULL, related_name="+")
    current_run = models.ForeignKey(
        "Run", null=True, blank=True, on_delete=models.SET_NULL, related_name="+"
    )
    created_at = models.DateTimeField(auto_now_add=True)

    objects = RecordingQuerySet.as_manager()
    is_practice = False  # see `proofreading.practice`
    editor_id: int | None = None  # who is editing it: see `proofreading.history`
    same_file_as: "Recording | None" = None  # see `catalogue.repeats`

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["owner", "created_at"], name="recordings_by_owner")]
        constraints = [
            models.CheckConstraint(
                condition=Q(is_draft=True) | ~Q(table="") | Q(format=STACK),
                name="started_recording_is_readable",
            ),
            models.CheckConstraint(
                condition=Q(handedness__in=Handedness.values), name="known_handedness"
            ),
        ]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("labeling:recording", args=[self.pk])

    @property
    def status(self) -> Status:
        """Derived from the job, so that the two can never disagree."""
        state = self.job.state if self.job else None
        if self.is_draft:
            return Status.DRAFT
        if state in (Job.State.QUEUED, Job.State.RUNNING, Job.State.FAILED):
            return Status(state)
        if self.current_run_id:
            return Status.LABELED
        return Status.FAILED if state == Job.State.CANCELLED else Status.STORED

    @property
    def heirs(self) -> "models.QuerySet[LabMember]":
        """Those to whom it can be handed over."""
        members = LabMember.objects.filter(lab=self.lab_id or 0, has_joined=True)
        return members.exclude(user=self.owner_id).select_related("user")

    @property
    def is_stack(self) -> bool:
        return self.format == STACK

    @property
    def has_batch_hand(self) -> bool:
        """Whether its handedness is the one that was estimated from its batch."""
        return self.batch_hand.get("handedness") == self.handedness

    @property
    def has_stack(self) -> bool:
        return self.is_stack or bool(self.image or self.stack)

    @property
    def has_traces(self) -> bool:
        return self.attachments.filter(kind="joined").exists()

    @property
    def has_movie_or_traces(self) -> bool:
        return self.attachments.exclude(kind="links").exists() or hasattr(self, "footage")

    @property
    def coded_notices(self) -> tuple[Notice, ...]:
        if self.notice_codes:
            return with_codes(self.notices, self.notice_codes)
        return as_notices(self.notices)

    @property
    def is_busy(self) -> bool:
        return self.status in (Status.QUEUED, Status.RUNNING)

    @property
    def error(self) -> str:
        if self.job is None or self.status != Status.FAILED:
            return ""
        return "You cancelled this labeling." if self.was_cancelled else self.job.error

    @property
    def was_cancelled(self) -> bool:
        return self.job is not None and self.job.state == Job.State.CANCELLED

    @property
    def is_outdated(self) -> bool:
        """Whether its context's current atlas is another than the one that labeled it."""
        run = self.current_run
        return run is not None and self.context.current_version_id not in (None, run.version_id)
