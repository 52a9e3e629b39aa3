"""Answers that a user should have to give only once."""

from django.conf import settings
from django.db import models

from .context import Context
from .recording import Handedness


class Preferences(models.Model):
    user = models.OneToOneField(
        settings.AUTH_USER_MODEL, on_delete=models.CASCADE, related_name="preferences"
    )
    handedness = models.CharField(max_length=8, choices=Handedness, default=Handedness.UNKNOWN)
    context = models.ForeignKey(
        Context, null=True, blank=True, on_delete=models.SET_NULL, related_name="+"
    )
    voxel_size = models.JSONField(default=list, blank=True)
    wanted_cells = models.JSONField(default=dict, blank=True, help_text="Those to proofread.")

    def __str__(self) -> str:
        return f"Preferences of {self.user}"


class ColumnMapping(models.Model):
    """How a user's tables with one set of headers are read."""

    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, on_delete=models.CASCADE, related_name="column_mappings"
    )
    signature = models.CharField(max_length=128, help_text="A digest of the headers.")
    columns = models.JSONField(default=dict)
    channels = models.JSONField(default=dict)
    updated_at = models.DateTimeField(auto_now=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["user", "signature"], name="one_mapping_per_set_of_headers"
            )
        ]

    def __str__(self) -> str:
        return f"Column mapping of {self.user}"
