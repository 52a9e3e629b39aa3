import re
from typing import Any

from django.conf import settings
from django.db import models

from .context import Context

PROJECT = "The Eutely project"  # the author of the built-in atlases
DATA_CREDIT = ". With data from "


class AtlasVersion(models.Model):
    """A numbered atlas of a context. It is cited, so it never changes once saved."""

    class Source(models.TextChoices):
        SHIPPED = "shipped", "Shipped with Eutely"
        FILE = "file", "From an atlas file"
        FORK = "fork", "Forked from another context"
        DERIVED = "derived", "Derived from another context"
        UPDATE = "update", "A contribution was accepted"
        REBUILD = "rebuild", "Rebuilt from the contributions"

    context = models.ForeignKey(Context, on_delete=models.CASCADE, related_name="versions")
    number = models.PositiveIntegerField()
    source = models.CharField(max_length=16, choices=Source)
    parent = models.ForeignKey(
        "self", null=True, blank=True, on_delete=models.SET_NULL, related_name="+"
    )
    note = models.TextField(blank=True)

    file = models.FileField(max_length=255)
    checksum = models.CharField(max_length=64, help_text="SHA-256 of the file.")
    size = models.PositiveBigIntegerField()

    # Copied from the atlas, so that lists need not open the file.
    model = models.CharField(max_length=8)
    features = models.JSONField(default=list)
    cell_count = models.PositiveIntegerField()
    total_weight = models.FloatField(help_text="How many recordings the atlas has learnt from.")

    # A frozen record that outlives accounts: [{"submission", "contributor", "weight"}, ...].
    contributions = models.JSONField(default=list, blank=True)
    licence = models.CharField(max_length=32)
    credit = models.TextField(blank=True)
    citation = models.TextField(blank=True)

    created_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, null=True, blank=True, on_delete=models.SET_NULL, related_name="+"
    )
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["context_id", "-number"]
        constraints = [
            models.UniqueConstraint(fields=["context", "number"], name="one_version_per_number"),
            models.CheckConstraint(condition=models.Q(number__gte=1), name="versions_count_from_1"),
        ]

    def __str__(self) -> str:
        return f"{self.context.name}, version {self.number}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            raise TypeError("An atlas version never changes; publish a new one.")
        super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return f"{self.context.get_absolute_url()}versions/{self.number}/"

    @property
    def contributors(self) -> list[str]:
        return list(dict.fromkeys(entry["contributor"] for entry in self.contributions))

    @property
    def cited_as(self) -> str:
        """`citation`, corrected where an earlier release took the data's makers for its authors."""
        old = re.fullmatch(r"(.+?) (\(\d{4}\)\. .*)", self.citation)
        if not old or self.citation.startswith(PROJECT) or DATA_CREDIT in self.citation:
            return self.citation
        if self.context.is_builtin:
            return f"{PROJECT} {old[2]}{DATA_CREDIT}{old[1]}"
        if self.source in (self.Source.FORK, self.Source.DERIVED):
            return f"{self.created_by or 'Anonymous'} {old[2]}{DATA_CREDIT}{old[1]}"
        return self.citation
