from django.conf import settings
from django.db import models

from labeling.models import Context, Role


class Invitation(models.Model):
    """An offer of a role. It is deleted when it is answered or cancelled."""

    context = models.ForeignKey(Context, on_delete=models.CASCADE, related_name="invitations")
    role = models.CharField(max_length=16, choices=Role)
    address = models.CharField(max_length=254, help_text="A user name or an email address.")
    # Set for a user name. An email address proves nothing, so there the link is the proof.
    invitee = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        null=True,
        blank=True,
        on_delete=models.CASCADE,
        related_name="invitations",
    )
    invited_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, null=True, on_delete=models.SET_NULL, related_name="+"
    )
    expires_at = models.DateTimeField()

    class Meta:
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint(fields=["context", "address"], name="one_invitation_a_person")
        ]

    def __str__(self) -> str:
        return f"{self.address} as {self.role}"


class Notification(models.Model):
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, on_delete=models.CASCADE, related_name="notifications"
    )
    text = models.TextField()
    comment = models.TextField(blank=True)
    path = models.CharField(max_length=255, help_text="The page that it is about.")
    topic = models.CharField(
        max_length=100, blank=True, default="", help_text="Unread news of one topic is one row."
    )
    count = models.PositiveIntegerField(default=1, help_text="How many events it stands for.")
    is_read = models.BooleanField(default=False)
    is_mailed = models.BooleanField(default=False)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.text


class Digest(models.Model):
    """Whether a user's notifications are mailed, and when they last were."""

    user = models.OneToOneField(
        settings.AUTH_USER_MODEL, primary_key=True, on_delete=models.CASCADE, related_name="digest"
    )
    is_wanted = models.BooleanField(default=True)
    sent_at = models.DateTimeField(null=True, blank=True)

    def __str__(self) -> str:
        return f"Digest for {self.user}"
