"""What was accepted, and the publications that turn it into versions."""

from django.conf import settings
from django.db import models

from labeling.models import AtlasVersion, Context

from .submission import Submission


class Contribution(models.Model):
    # The primary key is what makes a submission count once.
    submission = models.OneToOneField(
        Submission, primary_key=True, on_delete=models.CASCADE, related_name="contribution"
    )
    weight = models.FloatField()
    cells = models.JSONField(null=True, blank=True, help_text="Null accepts every cell.")
    use_model_names = models.BooleanField(default=False)
    feature_checks = models.JSONField(
        default=dict, blank=True, help_text="By feature: used, doubted or set_aside."
    )

    doubts = models.JSONField(
        null=True, blank=True, help_text="What a version that has learnt from it finds wrong."
    )

    # The learning curve: how the atlas did on this animal before it was trained on it.
    measured_with = models.ForeignKey(
        AtlasVersion, null=True, blank=True, on_delete=models.SET_NULL, related_name="+"
    )
    accuracy = models.FloatField(null=True, blank=True)
    confidence = models.FloatField(null=True, blank=True)
    gain = models.JSONField(
        null=True,
        blank=True,
        help_text="Top-1 on it `before` and `after` its lab's others trained.",
    )

    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["created_at", "pk"]
        constraints = [
            models.CheckConstraint(
                condition=models.Q(weight__gt=0, weight__lte=1), name="weight_above_0_up_to_1"
            )
        ]

    def __str__(self) -> str:
        return f"Submission {self.pk} at weight {self.weight:g}"


class Publication(models.Model):
    """One change to a context's atlas. Published ones are numbered by `sequence`."""

    class Kind(models.TextChoices):
        ACCEPT = "accept", "Add a contribution"
        REINSTATE = "reinstate", "Put a contribution back"
        REWEIGHT = "reweight", "Change a weight"
        RETRACT = "retract", "Take a contribution out"
        REBUILD = "rebuild", "Rebuild the atlas"

    class State(models.TextChoices):
        WAITING = "waiting"
        PUBLISHED = "published"
        FAILED = "failed"
        OVERTAKEN = "overtaken"  # later changes left it nothing to do

    context = models.ForeignKey(Context, on_delete=models.CASCADE, related_name="publications")
    kind = models.CharField(max_length=16, choices=Kind)
    contribution = models.ForeignKey(
        Contribution, null=True, blank=True, on_delete=models.SET_NULL, related_name="publications"
    )
    weight = models.FloatField(default=0.0, help_text="The contribution's new weight; 0 is out.")
    # The acceptances of one bulk decision are parts of one publication, which has their version.
    part_of = models.ForeignKey(
        "self", null=True, blank=True, on_delete=models.CASCADE, related_name="parts"
    )
    # A model and features to adopt; the context takes them once the rebuild has worked.
    adopt = models.JSONField(default=dict, blank=True)
    note = models.TextField(blank=True)
    state = models.CharField(max_length=16, choices=State, default=State.WAITING)
    error = models.TextField(blank=True)

    sequence = models.PositiveIntegerField(null=True, blank=True)
    # Null once published if the last contribution was taken out, which leaves no atlas.
    version = models.OneToOneField(
        AtlasVersion, null=True, blank=True, on_delete=models.RESTRICT, related_name="publication"
    )
    refit_size = models.PositiveIntegerField(
        default=0, help_text="How many contributions the last full fit had."
    )
    base_checksum = models.CharField(max_length=64, blank=True)
    accuracy = models.FloatField(null=True, blank=True, help_text="The atlas's, held out.")
    # How the version was trained, since curators may change that later.
    terms = models.JSONField(
        null=True, blank=True, help_text="For each of the version's contributions, in order."
    )
    base_renamed = models.JSONField(default=dict, blank=True)

    created_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, null=True, blank=True, on_delete=models.SET_NULL, related_name="+"
    )
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint(fields=["context", "sequence"], name="one_writer_at_a_time"),
            models.UniqueConstraint(
                fields=["contribution"],
                condition=models.Q(kind="accept"),
                name="one_version_per_acceptance",
            ),
        ]

    def __str__(self) -> str:
        return self.note or self.get_kind_display()

    @property
    def outcome(self) -> "Publication":
        """The publication that holds this change's error or version."""
        return self.part_of or self


class HeldOutScore(models.Model):
    """How a version names a recording of the test set, which it has not learnt from."""

    version = models.ForeignKey(AtlasVersion, on_delete=models.CASCADE, related_name="+")
    submission = models.ForeignKey(Submission, on_delete=models.CASCADE, related_name="+")
    accuracy = models.FloatField()
    confidence = models.FloatField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["version", "submission"], name="scored_once")
        ]

    def __str__(self) -> str:
        return f"Score on submission {self.submission_id}"
