"""The pages' forms. They check types and lengths; the rules are the services'."""

import re
from typing import Any

from django import forms

from eutely.moved.paths import moved_names
from labeling.forms import HANDEDNESS_CHOICES
from labeling.models import FEATURES, Context, Licence, Role

from .models import Policy
from .models.comparison import MODEL_NAMES
from .services import contexts
from .services.decisions import OUTCOMES, Verdict
from .services.records import MAX_COMMENT_LENGTH

LABELS = {
    "slug": "Short name",
    "is_public": "Public",
    "shared_names": "Cell typing",
    "naming": "Names",
    "intensity": "Intensities",
}
MODEL_CHOICES = [
    ("fmv", f"{MODEL_NAMES['fmv']}: cells vary together"),
    ("cmv", f"{MODEL_NAMES['cmv']}: only a cell's own features vary together"),
    ("uv", f"{MODEL_NAMES['uv']}: each feature varies on its own"),
]
ORCID_BEGINS = re.compile(
    r"(?:ORCID(?: iD)?:? )?(?=(?:https?://)?(?:www\.)?orcid\.org/|\b\d{4}[- ]?\d{3})", re.IGNORECASE
)
ADVANCED = ("model", "naming", "intensity")
HELP = {
    "slug": "Part of every address, so it never changes. Left empty, it is made from the name.",
    "is_public": (
        "Anyone can browse and download the atlas, and anyone with an account can use it and "
        "submit to it. Otherwise only members can. Recordings are never public."
    ),
    "stage": "An offer of another strain, sex or stage waits for a curator.",
    "licence": "For the atlas and for everything offered to it. Fixed once either exists.",
    "shared_names": "Names are cell types that many ROIs share, not one name for each cell.",
    "stages": "The animals develop, as embryos do. Each file is one animal, with a frame column.",
    "model": "You can compare the models on your own contributions later, and switch.",
    "naming": "C. elegans rules read “avar”, “VB01” and “AVA?”, and know left from right.",
}


class FeaturesField(forms.MultipleChoiceField):
    widget = forms.CheckboxSelectMultiple

    def __init__(self, offered: Any = FEATURES, **options: Any) -> None:
        choices = [(key, FEATURES[key]) for key in offered if key != "position"]
        super().__init__(choices=choices, required=False, **options)

    def clean(self, value: Any) -> list[str]:
        return ["position", *super().clean([name for name in value or () if name != "position"])]


class CommentField(forms.CharField):
    def __init__(self, placeholder: str = "", rows: int = 2, **options: Any) -> None:
        widget = forms.Textarea({"rows": rows, "placeholder": placeholder})
        super().__init__(required=False, max_length=MAX_COMMENT_LENGTH, widget=widget, **options)


class WeightField(forms.FloatField):
    def __init__(self) -> None:
        widget = forms.NumberInput({"step": "any", "min": 0, "max": 1})
        super().__init__(initial=1, required=False, widget=widget)


class ContextForm(forms.ModelForm):
    features = FeaturesField(
        label="Features besides position",
        help_text="A recording that lacks one is still labelled, and still trains the others.",
    )

    class Meta:
        model = Context
        fields = (
            "name",
            "slug",
            *contexts.DESCRIPTION[1:],
            "licence",
            "is_public",
            *contexts.METHOD,
        )
        labels, help_texts = LABELS, HELP
        widgets = {"description": forms.Textarea({"rows": 3})}

    def __init__(self, *args: Any, without: Any = (), **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["slug"].required = False
        fields: Any = self.fields
        fields["naming"].choices = [("", "Decided from the names"), *fields["naming"].choices[1:]]
        fields["model"].choices = MODEL_CHOICES
        for name in without:
            del self.fields[name]

    def plain_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name not in ADVANCED]

    def advanced_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name in ADVANCED]

    def validate_unique(self) -> None:
        """Left to the service, which also holds when two people ask at once."""


class FileContextForm(ContextForm):
    atlas = forms.FileField(
        label="Atlas file",
        help_text=(
            "An .npz file from a version's page or from “eutely train”. It becomes version 1, and "
            "sets the model, the features and, if it states one, the licence."
        ),
        widget=forms.FileInput({"accept": ".npz"}),
    )
    field_order = ["atlas"]


class PolicyForm(forms.ModelForm):
    class Meta:
        model = Policy
        fields = ("automatic", *contexts.THRESHOLDS, "weight")


class NewMemberForm(forms.Form):
    address = forms.CharField(label="User name or email address", max_length=254)
    role = forms.ChoiceField(choices=Role.choices, initial=Role.CONTRIBUTOR)


class OfferForm(forms.Form):
    credit = forms.CharField(
        label="Credit",
        max_length=200,
        required=False,
        help_text="The person or lab that the atlas names in its citation, for good.",
    )
    note = CommentField(label="Note to the curators", rows=3)
    shares_table = forms.BooleanField(
        label="Releases of the atlas may publish the table of measurements and names",
        required=False,
        help_text="With its strain, sex and stage. Titles, files and images stay private.",
    )
    agree = forms.BooleanField(
        label="I may share these data, and offer them under this licence",
        error_messages={"required": "Agree to the licence to make the offer."},
    )

    def offer(self) -> dict[str, Any]:
        return {name: self.cleaned_data[name] for name in ("credit", "note", "shares_table")}


class FoundingForm(OfferForm):
    name = forms.CharField(label="Name of the atlas", max_length=120)
    licence = forms.ChoiceField(choices=Licence.choices, initial=Licence.CC_BY)
    is_public = forms.BooleanField(
        label="Public",
        required=False,
        help_text="Anyone can use and cite it. You can decide later.",
    )
    handedness = forms.ChoiceField(
        choices=HANDEDNESS_CHOICES,
        initial="unknown",
        required=False,
        help_text="For a worm's head it is read from the names.",
    )
    voxel_size = forms.CharField(
        label="Voxel size in µm",
        required=False,
        help_text="If the files count voxels: 0.3, 0.3, 1.5",
    )
    shared_names = forms.BooleanField(
        label=LABELS["shared_names"], required=False, help_text=HELP["shared_names"]
    )
    stages = forms.BooleanField(required=False, help_text=HELP["stages"])
    note = None  # type: ignore[assignment]
    field_order = ["name", "credit", "licence", "is_public", "stages", "shares_table", "agree"]

    def plain_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name in self.field_order]

    def advanced_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name not in self.field_order]


class RenameForm(forms.Form):
    old = forms.CharField(label="Cell", widget=forms.TextInput({"list": "cells"}))
    new = forms.CharField(
        label="Its new name, or the cell to merge it into",
        widget=forms.TextInput({"list": "cells"}),
    )
    comment = CommentField("For the record", label="Why")


class ReleaseForm(forms.Form):
    name = forms.CharField(max_length=60, help_text="Such as 1.0. It never changes.")
    authors = forms.CharField(
        widget=forms.Textarea({"rows": 8}),
        help_text=(
            "One on each line, in the order of citation, as “Family name, Given names”, with the "
            "ORCID iD after it if there is one. Name only people who have agreed to it."
        ),
    )

    def clean_authors(self) -> list[dict[str, str]]:
        lines = filter(None, map(str.strip, self.cleaned_data["authors"].splitlines()))
        parts = ([*ORCID_BEGINS.split(line, maxsplit=1), ""] for line in lines)
        return [
            {"name": name.rstrip(" \t,;(["), "orcid": orcid.rstrip(")]")}
            for name, orcid, *_ in parts
        ]


class ReweightForm(forms.Form):
    weight = WeightField()
    comment = CommentField("Why? The contributor is told.")


class VerdictForm(ReweightForm):
    action = forms.ChoiceField(choices=[(action, action) for action in OUTCOMES])
    use_model_names = forms.BooleanField(required=False)

    def verdict(self) -> Verdict:
        fields = self.cleaned_data
        return Verdict(
            fields["action"],
            fields["comment"],
            1.0 if fields["weight"] is None else fields["weight"],
            leave_out=self.data.getlist("leave_out"),  # type: ignore[attr-defined]
            use_model_names=fields["use_model_names"],
        )


__getattr__ = moved_names(__name__)
