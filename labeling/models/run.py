from django.db import models

from eutely.engine import POOR_FIT, Code, Notice, with_codes

from .recording import Recording
from .version import AtlasVersion


class HandSource(models.TextChoices):
    STATED = "stated", "as you said"
    NAMES = "names", "as its names say"
    REMEMBERED = "remembered", "remembered from before"
    CELLS = "cells", "estimated from the cells"
    BATCH = "batch", "estimated from the whole upload"


class Run(models.Model):
    """One finished labeling of a recording by one atlas version."""

    recording = models.ForeignKey(Recording, on_delete=models.CASCADE, related_name="runs")
    version = models.ForeignKey(AtlasVersion, on_delete=models.RESTRICT, related_name="runs")

    # What went in.
    handedness = models.CharField(max_length=8)
    options = models.JSONField(default=dict, blank=True)
    revision = models.PositiveIntegerField(default=0, help_text="The revision that it saw.")
    slots = models.JSONField(null=True, blank=True, help_text="Its ROIs, if they were edited.")
    inputs = models.CharField(
        max_length=64, blank=True, help_text="Of a first run: see `services.first_runs`."
    )

    file = models.FileField(max_length=255)
    checksum = models.CharField(max_length=64)
    size = models.PositiveBigIntegerField()

    fit = models.FloatField()
    changes = models.JSONField(default=list, blank=True, help_text="Against the run before.")
    implausible = models.JSONField(
        null=True, blank=True, help_text="The file's names that the atlas doubts, once checked."
    )

    # Copied from the annotation, so that lists need not open files: see `services.summaries`.
    summary_revision = models.PositiveIntegerField(null=True, blank=True)
    confident_count = models.PositiveIntegerField(default=0)
    doubted_count = models.PositiveIntegerField(default=0)
    answered_count = models.PositiveIntegerField(default=0)
    open_count = models.PositiveIntegerField(null=True, blank=True, help_text="Need an answer.")
    expected_wrong = models.FloatField(default=0)
    warnings = models.JSONField(default=list, blank=True)
    warning_codes = models.JSONField(default=list, blank=True)
    labeled_handedness = models.CharField(max_length=8, blank=True)
    handedness_source = models.CharField(max_length=16, choices=HandSource, blank=True)

    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"Run {self.pk} of recording {self.recording_id}"

    @property
    def fits_badly(self) -> bool:
        return self.fit < POOR_FIT

    @property
    def asked_count(self) -> int:
        return self.answered_count + (self.open_count or 0)

    @property
    def coded_warnings(self) -> tuple[Notice, ...]:
        return with_codes(self.warnings, self.warning_codes)

    @property
    def is_hand_in_doubt(self) -> bool:
        doubts = {
            Code.HAND_NOT_GIVEN,
            Code.HAND_UNUSUAL,
            Code.HAND_CONTRADICTED,
            Code.HAND_DISSENTS,
        }
        settled = self.handedness_source == HandSource.NAMES
        return not settled and not doubts.isdisjoint(self.warning_codes)
