from django.conf import settings
from django.db import models


class Quota(models.Model):
    """The room that an administrator gave one account, in place of the site's default."""

    user = models.OneToOneField(
        settings.AUTH_USER_MODEL, primary_key=True, on_delete=models.CASCADE, related_name="quota"
    )
    size = models.PositiveBigIntegerField(help_text="In bytes.")

    def __str__(self) -> str:
        return f"Quota of {self.user}"
