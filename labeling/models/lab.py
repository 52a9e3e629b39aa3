"""People who share recordings, and what they attach to one."""

from django.conf import settings
from django.db import models
from django.urls import reverse

MAX_LAB_NAME_LENGTH = 100
MAX_TAG_LENGTH = 50


class Lab(models.Model):
    name = models.CharField(max_length=MAX_LAB_NAME_LENGTH)
    wanted_cells = models.JSONField(default=dict, blank=True, help_text="Those to proofread.")
    keeps_recordings = models.BooleanField(
        default=False, help_text="What is put in it passes to a manager when its owner leaves."
    )
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["name", "id"]

    def __str__(self) -> str:
        return self.name


class LabMember(models.Model):
    lab = models.ForeignKey(Lab, on_delete=models.CASCADE, related_name="members")
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, on_delete=models.CASCADE, related_name="lab_memberships"
    )
    is_manager = models.BooleanField(default=False, help_text="Invites and removes people.")
    has_joined = models.BooleanField(default=False, help_text="Until then, only invited.")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["lab", "user"], name="once_in_a_lab")]

    def __str__(self) -> str:
        return f"{self.user} in {self.lab}"


class ShareLink(models.Model):
    """Lets whoever holds it look at one recording. It is kept whole, to be copied again."""

    recording = models.OneToOneField("Recording", on_delete=models.CASCADE, related_name="link")
    secret = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"Link to recording {self.recording_id}"

    @property
    def url(self) -> str:
        path = reverse("labeling:shared", args=[self.secret])
        return str(settings.EUTELY_SITE_URL).rstrip("/") + path


class Tag(models.Model):
    recording = models.ForeignKey("Recording", on_delete=models.CASCADE, related_name="tags")
    name = models.CharField(max_length=MAX_TAG_LENGTH, db_index=True)

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(fields=["recording", "name"], name="each_tag_once")]

    def __str__(self) -> str:
        return self.name


class RoiComment(models.Model):
    recording = models.ForeignKey("Recording", on_delete=models.CASCADE, related_name="comments")
    roi = models.PositiveIntegerField(help_text="The ROI's slot: see `services.rois`.")
    author = models.ForeignKey(
        settings.AUTH_USER_MODEL, on_delete=models.CASCADE, related_name="roi_comments"
    )
    text = models.TextField()
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.text
