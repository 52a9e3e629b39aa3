"""A frozen copy of a recording, offered for training, and what a job found out about it."""

import uuid

from django.conf import settings
from django.db import models
from django.urls import reverse

from labeling.models import AtlasVersion, Context, Handedness, Recording


class Submission(models.Model):
    class State(models.TextChoices):
        PENDING = "pending", "Waiting for a curator"
        ACCEPTED = "accepted", "Accepted"
        CHANGES_REQUESTED = "changes_requested", "Changes requested"
        REJECTED = "rejected", "Rejected"
        RETRACTED = "retracted", "Retracted"
        WITHDRAWN = "withdrawn", "Withdrawn"
        REPLACED = "replaced", "Replaced by a later one"
        TEST_SET = "test_set", "In the test set"

    context = models.ForeignKey(Context, on_delete=models.CASCADE, related_name="submissions")
    recording = models.ForeignKey(
        Recording, null=True, blank=True, on_delete=models.SET_NULL, related_name="submissions"
    )
    contributor = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        null=True,
        blank=True,
        on_delete=models.SET_NULL,
        related_name="submissions",
    )
    animal = models.UUIDField(
        default=uuid.uuid4,
        db_index=True,
        help_text="Shared by the submissions of one recording, even once that is deleted.",
    )
    credit = models.CharField(max_length=200, help_text="Who is named in the atlas's citation.")
    title = models.CharField(max_length=255)
    note = models.TextField(blank=True)
    provenance = models.JSONField(
        default=dict, blank=True, help_text="The animal's strain, sex and stage, as far as stated."
    )
    licence = models.CharField(max_length=32)
    shares_table = models.BooleanField(
        default=False, help_text="The contributor consents to releases holding its table."
    )
    is_example = models.BooleanField(default=False, help_text="Synthetic, shipped with Eutely.")
    state = models.CharField(max_length=20, choices=State, default=State.PENDING)

    file = models.FileField(max_length=255, help_text="The parsed table.")
    checksum = models.CharField(max_length=64)
    size = models.PositiveBigIntegerField()
    names = models.JSONField(help_text="[kind, cells, origin] for each ROI.")
    renamed = models.JSONField(
        default=dict, blank=True, help_text="What curators have since called those cells."
    )
    handedness = models.CharField(max_length=8, choices=Handedness)
    digest = models.CharField(max_length=64, help_text="Of the table, names and handedness.")

    # Worked out from the above, so that lists and reports need not open every file.
    fingerprint = models.JSONField()
    cells = models.JSONField(help_text="The distinct sure names, as renamed.")
    roi_count = models.PositiveIntegerField()
    name_count = models.PositiveIntegerField(help_text="Sure names from people.")
    model_name_count = models.PositiveIntegerField(help_text="Sure names from a model.")

    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["context", "state"])]
        constraints = [
            models.UniqueConstraint(
                fields=["context", "animal", "state"],
                condition=models.Q(state__in=["pending", "accepted"]),
                name="an_animal_waits_once_and_counts_once",
            )
        ]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("curation:submission", args=[self.pk])

    @property
    def is_pending(self) -> bool:
        return self.state == self.State.PENDING


class QualityReport(models.Model):
    """Measures are null where they cannot be had, as in a context with no atlas yet."""

    submission = models.OneToOneField(Submission, on_delete=models.CASCADE, related_name="report")
    version = models.ForeignKey(
        AtlasVersion, null=True, blank=True, on_delete=models.SET_NULL, related_name="+"
    )
    error = models.TextField(blank=True, help_text="Why the report could not be made.")

    fit = models.FloatField(null=True, help_text="1 fits like a training animal, 0 like noise.")
    agreement = models.FloatField(null=True, help_text="Share of names that the atlas gives too.")
    coverage = models.FloatField(null=True, help_text="Share of the atlas's cells that are named.")
    implausible_share = models.FloatField(null=True)
    implausible = models.JSONField(default=list, blank=True)
    mirrored = models.BooleanField(null=True)
    duplicate_of = models.ForeignKey(
        Submission, null=True, blank=True, on_delete=models.SET_NULL, related_name="+"
    )
    accuracy_change = models.FloatField(null=True, help_text="Top-1, on earlier contributions.")
    concerns = models.JSONField(default=list, blank=True, help_text="[{code, message}, ...]")
    # Null in a report of a release that did not look at the run's warnings.
    notes = models.JSONField(null=True, blank=True, help_text="Like concerns, but flag nothing.")
    feature_checks = models.JSONField(
        default=dict, blank=True, help_text="By feature: used, doubted or set_aside."
    )
    flagged = models.BooleanField(default=False)
    referral = models.TextField(blank=True, help_text="Why automatic curation left it to people.")

    # The labeling with the names hidden, for the viewer. Blank if there is none.
    file = models.FileField(max_length=255, blank=True)
    checksum = models.CharField(max_length=64, blank=True)
    size = models.PositiveBigIntegerField(default=0)

    created_at = models.DateTimeField(auto_now=True)

    def __str__(self) -> str:
        return f"Report on submission {self.submission_id}"
