from django.conf import settings
from django.db import models

from labeling.models import Context

from .submission import Submission


class Decision(models.Model):
    """Who did what to a context or a submission, when and why. Rows are only ever added."""

    class Action(models.TextChoices):
        ACCEPT = "accept", "Accepted"
        REQUEST_CHANGES = "request_changes", "Asked for changes"
        REJECT = "reject", "Rejected"
        WITHDRAW = "withdraw", "Withdrew"
        REPLACE = "replace", "Replaced"
        AMEND = "amend", "Amended"
        RETRACT = "retract", "Retracted"
        REWEIGHT = "reweight", "Reweighted"
        REVERSE = "reverse", "Reversed the decision"
        CHANGE_CELLS = "change_cells", "Changed the cells left out"
        SET_ASIDE = "set_aside", "Set aside for testing"
        RENAME_CELL = "rename_cell", "Renamed a cell"
        MERGE_CELLS = "merge_cells", "Merged two cells"
        CONSENT = "consent", "Changed consent"
        RELEASE = "release", "Made a release"
        ENTER_DOI = "enter_doi", "Entered a DOI"
        WITHDRAW_RELEASE = "withdraw_release", "Withdrew a release"
        HIDE = "hide", "Hid the atlas"
        SHOW = "show", "Showed the atlas again"
        CHOOSE_VERSION = "choose_version", "Chose the current version"
        REBUILD = "rebuild", "Rebuilt the atlas"
        ADOPT_MODEL = "adopt_model", "Adopted a model"
        CHANGE_SETTINGS = "change_settings", "Changed settings"
        CHANGE_MEMBERS = "change_members", "Changed members"

    context = models.ForeignKey(Context, on_delete=models.CASCADE, related_name="decisions")
    submission = models.ForeignKey(
        Submission, null=True, blank=True, on_delete=models.CASCADE, related_name="decisions"
    )
    action = models.CharField(max_length=20, choices=Action)
    actor = models.ForeignKey(
        settings.AUTH_USER_MODEL, null=True, blank=True, on_delete=models.SET_NULL, related_name="+"
    )
    actor_name = models.CharField(max_length=200, help_text="Outlives the account.")
    automatic = models.BooleanField(default=False)
    weight = models.FloatField(null=True, blank=True)
    detail = models.TextField(blank=True, help_text="What changed, in the site's words.")
    comment = models.TextField(blank=True, help_text="Why, in the actor's words.")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.actor_name}: {self.get_action_display()}"
