"""A movie of images, from its first piece until its nuclei are tracked."""

from django.conf import settings
from django.db import models

from .recording import Recording


class Footage(models.Model):
    """It is as private as its recording, and without one it is its owner's alone."""

    class State(models.TextChoices):
        ARRIVING = "arriving"
        WAITING = "waiting"  # for a recording, or for that one's names
        TRACKING = "tracking"
        FAILED = "failed"
        CANCELLED = "cancelled"
        TRACKED = "tracked"  # the result is among the recording's attachments

    owner = models.ForeignKey(
        settings.AUTH_USER_MODEL, on_delete=models.CASCADE, related_name="footage"
    )
    recording = models.OneToOneField(
        Recording, null=True, blank=True, on_delete=models.CASCADE, related_name="footage"
    )
    filename = models.CharField(max_length=255)
    size = models.PositiveBigIntegerField()
    stamp = models.CharField(
        max_length=100, blank=True, help_text="Tells it from another of its name and size."
    )
    received = models.PositiveBigIntegerField(default=0)
    state = models.CharField(max_length=10, choices=State, default=State.ARRIVING)
    reading = models.JSONField(default=dict, blank=True, help_text="See `footage.pieces.Reading`.")
    plan = models.JSONField(default=list, blank=True, help_text="The stretches of volumes.")
    attempt = models.PositiveIntegerField(default=0, help_text="Jobs of an earlier one are void.")
    error = models.TextField(blank=True)
    touched_at = models.DateTimeField(auto_now_add=True, help_text="When its last piece came.")

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.filename

    def row(self) -> models.QuerySet["Footage"]:
        return Footage.objects.filter(pk=self.pk)


class FootagePart(models.Model):
    """A piece of the file, as it was sent, or what one job made of it."""

    class Kind(models.TextChoices):
        PIECE = "piece"
        FOUND = "found"
        LINKED = "linked"
        MEASURED = "measured"

    footage = models.ForeignKey(Footage, on_delete=models.CASCADE, related_name="parts")
    kind = models.CharField(max_length=10, choices=Kind)
    start = models.PositiveBigIntegerField(help_text="A piece's first byte, or else a volume.")
    file = models.FileField(max_length=255)
    checksum = models.CharField(max_length=64)
    size = models.PositiveBigIntegerField()

    class Meta:
        ordering = ["start"]
        constraints = [
            models.UniqueConstraint(fields=["footage", "kind", "start"], name="one_part_at_a_start")
        ]

    def __str__(self) -> str:
        return f"{self.kind} at {self.start} of footage {self.footage_id}"
