"""An experimental setting, and who belongs to it."""

from django.conf import settings
from django.db import models

BUILTIN_SLUG = "neuropal-head"

FEATURES = {
    "position": "Position",
    "color": "Colour or intensity",
    "size": "Size",
    "orientation": "Orientation",
    "genes": "Gene expression",
    "shape": "Morphology",
    "activity": "Fluorescence time series",
    "motion": "Trajectories",
}


def position_only() -> list[str]:
    return ["position"]


class Licence(models.TextChoices):
    CC_BY = "CC-BY-4.0", "Creative Commons Attribution 4.0"
    CC0 = "CC0-1.0", "Creative Commons Zero (public domain)"
    CC_BY_SA = "CC-BY-SA-4.0", "Creative Commons Attribution-ShareAlike 4.0"
    CC_BY_NC = "CC-BY-NC-4.0", "Creative Commons Attribution-NonCommercial 4.0"
    CC_BY_NC_SA = "CC-BY-NC-SA-4.0", "Creative Commons Attribution-NonCommercial-ShareAlike 4.0"
    MEMBERS_ONLY = "members-only", "For members only"


class Role(models.TextChoices):
    OWNER = "owner"
    CURATOR = "curator"
    CONTRIBUTOR = "contributor"


class Context(models.Model):
    class AtlasModel(models.TextChoices):
        UV = "uv", "UV: each feature varies on its own"
        CMV = "cmv", "CMV: a cell's features vary together"
        FMV = "fmv", "FMV: cells also vary together"

    class Naming(models.TextChoices):
        CELEGANS = "celegans", "C. elegans neuron names"
        VERBATIM = "verbatim", "Names exactly as typed"

    class Intensity(models.TextChoices):
        NORMALISE = "normalise", "Normalise each recording"
        HISTOGRAM = "histogram", "Match histograms"
        TRANSFORM = "transform", "Fit a colour-space transformation"
        NONE = "none", "Use values as measured"

    slug = models.SlugField(max_length=64, unique=True)
    name = models.CharField(max_length=120)
    description = models.TextField(blank=True, max_length=4000)
    organism = models.CharField(max_length=120, blank=True)
    strain = models.CharField(max_length=120, blank=True)
    sex = models.CharField(max_length=120, blank=True, default="")
    stage = models.CharField(max_length=120, blank=True, default="")
    body_part = models.CharField(max_length=120, blank=True)
    licence = models.CharField(max_length=32, choices=Licence, default=Licence.CC_BY)
    is_public = models.BooleanField(default=False)
    is_builtin = models.BooleanField(default=False, help_text="Owned by the administrators.")

    features = models.JSONField(default=position_only)
    # A blank model is the full one; blank naming rules are chosen from the names.
    model = models.CharField(max_length=8, choices=AtlasModel, blank=True)
    naming = models.CharField(max_length=16, choices=Naming, blank=True)
    intensity = models.CharField(max_length=16, choices=Intensity, default=Intensity.NORMALISE)
    shared_names = models.BooleanField(
        default=False, help_text="Names are cell types, which many ROIs share."
    )
    stages = models.BooleanField(
        default=False, help_text="The animals develop: which cells exist depends on a stage."
    )

    current_version = models.ForeignKey(
        "AtlasVersion", null=True, blank=True, on_delete=models.SET_NULL, related_name="+"
    )
    forked_from = models.ForeignKey(
        "AtlasVersion", null=True, blank=True, on_delete=models.SET_NULL, related_name="forks"
    )

    created_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, null=True, blank=True, on_delete=models.SET_NULL, related_name="+"
    )
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-is_builtin", "name", "id"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        # Spelled out because the page belongs to `curation`, and the address is cited for ever.
        return f"/contexts/{self.slug}/"


class Membership(models.Model):
    context = models.ForeignKey(Context, on_delete=models.CASCADE, related_name="memberships")
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, on_delete=models.CASCADE, related_name="memberships"
    )
    role = models.CharField(max_length=16, choices=Role, default=Role.CONTRIBUTOR)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint(fields=["context", "user"], name="one_role_per_member"),
            models.CheckConstraint(condition=models.Q(role__in=Role.values), name="known_role"),
        ]

    def __str__(self) -> str:
        return f"{self.user}, {self.role} of {self.context}"
