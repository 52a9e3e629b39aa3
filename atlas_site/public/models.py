from django.conf import settings
from django.db import models
from django.urls import reverse


class SitePage(models.Model):
    """Written by the site's operator. Eutely ships none."""

    class Kind(models.TextChoices):
        TERMS = "terms", "Terms of use"
        PRIVACY = "privacy", "Privacy"

    kind = models.CharField(max_length=16, choices=Kind, unique=True)
    markdown = models.TextField()
    updated_at = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["-kind"]

    def __str__(self) -> str:
        return self.get_kind_display()

    def get_absolute_url(self) -> str:
        return reverse(f"public:{self.kind}")


class PageReport(models.Model):
    """A visitor's complaint about a page. It is deleted once it is dealt with."""

    page = models.CharField(max_length=255, help_text="Its path on this site.")
    reason = models.TextField(max_length=2000)
    email = models.EmailField(blank=True, help_text="For an answer.")
    reporter = models.ForeignKey(
        settings.AUTH_USER_MODEL, null=True, on_delete=models.CASCADE, related_name="page_reports"
    )
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"Report on {self.page}"
