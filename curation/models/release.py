from django.conf import settings
from django.db import models
from django.urls import reverse

from labeling.models import AtlasVersion, Context


class Release(models.Model):
    """A version that its owner has named for citing. Its page stays, even if it is withdrawn."""

    # Protected, so that no way of deleting a context or a version can take a release along.
    context = models.ForeignKey(Context, on_delete=models.PROTECT, related_name="releases")
    version = models.OneToOneField(AtlasVersion, on_delete=models.PROTECT, related_name="release")
    name = models.CharField(max_length=60)
    authors = models.JSONField(help_text="[{name, orcid}, ...], in the order of citation.")
    doi = models.CharField(max_length=200, blank=True)
    doi_is_verified = models.BooleanField(default=False, help_text="By an administrator.")
    verified_orcids = models.JSONField(
        default=list, blank=True, help_text="Those whose holders signed in and confirmed it."
    )
    tables = models.JSONField(
        default=list, blank=True, help_text="The places, among its contributions, of those shared."
    )

    # The context's words as they were, since a citation must not change.
    title = models.CharField(max_length=120)
    description = models.TextField(blank=True)
    keywords = models.JSONField(default=list, blank=True)

    withdrawn_at = models.DateTimeField(null=True, blank=True)
    withdrawn_by = models.CharField(
        max_length=20, blank=True, default="", help_text="An owner or an administrator."
    )
    withdrawal_reason = models.TextField(blank=True, default="")

    created_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, null=True, blank=True, on_delete=models.SET_NULL, related_name="+"
    )
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(fields=["context", "name"], name="one_release_per_name")
        ]

    def __str__(self) -> str:
        return f"{self.title}, release {self.name}"

    def get_absolute_url(self) -> str:
        return reverse("curation:release", args=[self.context.slug, self.version.number])
