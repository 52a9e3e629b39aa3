"""What each ROI is called, and the edits that led there."""

from django.conf import settings
from django.db import models

from .recording import Recording


class Origin(models.TextChoices):
    UPLOADED = "uploaded", "In the uploaded file"
    CONFIRMED = "confirmed", "Confirmed by a person"
    MODEL = "model", "Proposed by a model"


class RoiName(models.Model):
    """A name given on the site. It overrides the file's, which comes back when the row goes."""

    class Kind(models.TextChoices):
        UNNAMED = "unnamed"
        SURE = "sure"
        DOUBTFUL = "doubtful"
        PARTIAL = "partial"
        NOT_A_CELL = "not_a_cell"

    recording = models.ForeignKey(Recording, on_delete=models.CASCADE, related_name="names")
    roi = models.PositiveIntegerField(help_text="The ROI's slot: see `services.rois`.")
    kind = models.CharField(max_length=16, choices=Kind, default=Kind.SURE)
    cells = models.JSONField(default=list, blank=True)
    origin = models.CharField(max_length=16, choices=Origin)
    probability = models.FloatField(
        null=True, blank=True, help_text="The model's, when the name was accepted."
    )
    disputed = models.TextField(
        blank=True, default="", help_text="What another person had said instead, until settled."
    )

    class Meta:
        ordering = ["roi"]
        constraints = [
            models.UniqueConstraint(fields=["recording", "roi"], name="one_name_per_roi"),
            models.CheckConstraint(
                condition=models.Q(origin__in=Origin.values), name="known_name_origin"
            ),
        ]

    def __str__(self) -> str:
        return " or ".join(self.cells) or self.kind


class EditStep(models.Model):
    """One step of proofreading, which may touch many ROIs and is taken back as a whole."""

    author = models.ForeignKey(
        settings.AUTH_USER_MODEL, null=True, blank=True, on_delete=models.SET_NULL, related_name="+"
    )
    action = models.CharField(max_length=20)
    summary = models.TextField(blank=True)
    roi = models.PositiveIntegerField(null=True, blank=True)
    before = models.JSONField(default=dict)
    reverts = models.JSONField(default=list, blank=True, help_text="The edits that it takes back.")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        abstract = True
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.summary or self.action

    @property
    def author_name(self) -> str:
        return self.author.get_username() if self.author else "a former member"


class Edit(EditStep):
    recording = models.ForeignKey(Recording, on_delete=models.CASCADE, related_name="edits")


class UndoneEdit(EditStep):
    """Taking this back is a redo. It is kept until its author's next edit."""

    recording = models.ForeignKey(Recording, on_delete=models.CASCADE, related_name="undone_edits")


class Hold(models.Model):
    """The ROIs that one of a lab's proofreaders is being asked about, so that no other is."""

    recording = models.ForeignKey(Recording, on_delete=models.CASCADE, related_name="holds")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, on_delete=models.CASCADE, related_name="+")
    slots = models.JSONField(default=list)
    renewed_at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["recording", "user"], name="one_hold_each")]

    def __str__(self) -> str:
        return f"{self.user} on recording {self.recording_id}"
