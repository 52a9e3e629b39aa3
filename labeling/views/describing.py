"""The form for tags, provenance and lab: of one recording, of the ticked ones, or of an upload."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render
from django.template.defaultfilters import pluralize
from django.views.decorators.http import require_POST

from labeling import access
from labeling.catalogue.describing import MAX_PROVENANCE_LENGTH, PROVENANCE, Description, describe
from labeling.catalogue.keeping import hand_over
from labeling.forms import answers, ids_in
from labeling.models import Recording

NO_LAB = "none"
KEEPS = " (keeps it)"
HINTS = {
    "stage": "such as L4 or adult",
    "sex": "such as hermaphrodite",
    "source": "who imaged it, or a DOI",
}


class DescriptionForm(forms.Form):
    """Of one recording, an empty field clears. Of many, it leaves each as it is."""

    lab = forms.ChoiceField(required=False, help_text="Its members can look and proofread.")
    tags = forms.CharField(
        required=False, widget=forms.TextInput({"placeholder": "with commas between"})
    )

    def __init__(
        self,
        user: access.Visitor,
        data: QueryDict | None = None,
        recording: Recording | None = None,
        unchanged: str = "",
    ) -> None:
        self.recording, initial = recording, dict[str, Any]()
        if recording is not None:
            tags = ", ".join(tag.name for tag in recording.tags.all())
            initial = {**recording.provenance, "tags": tags, "lab": recording.lab_id or NO_LAB}
        super().__init__(data, initial=initial)
        labs = [(lab.pk, lab.name + KEEPS * lab.keeps_recordings) for lab in access.labs_of(user)]
        if any(name.endswith(KEEPS) for _, name in labs):
            self.fields["lab"].help_text += " A lab that keeps it still has it after you leave."
        choices = [("", unchanged)] * bool(unchanged) + [(NO_LAB, "None: only me"), *labs]
        self.fields["lab"].choices = choices  # type: ignore[attr-defined]
        self.has_labs = bool(labs)
        for name in PROVENANCE:
            widget = forms.TextInput({"placeholder": HINTS.get(name, "")})
            self.fields[name] = forms.CharField(
                required=False, max_length=MAX_PROVENANCE_LENGTH, widget=widget
            )

    def text_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in ("tags", *PROVENANCE)]

    def description(self) -> Description:
        given = {name: text for name, text in answers(self).items() if text or self.recording}
        if lab := given.pop("lab", ""):
            given["lab"] = None if lab == NO_LAB else int(lab)
        return Description.of(given)


@require_POST
def one(request: HttpRequest, pk: int) -> HttpResponse:
    recording = access.get_recording(access.signed_in(request.user), pk)
    description = DescriptionForm(request.user, request.POST, recording).description()
    describe(user=request.user, ids=[pk], description=description)
    messages.success(request, "Saved.")
    return redirect("labeling:details", pk)


@require_POST
def give(request: HttpRequest, pk: int) -> HttpResponse:
    heir = hand_over(user=access.signed_in(request.user), ids=[pk], to=request.POST.get("to", ""))
    messages.success(request, f"The recording is now {heir}'s.")
    return redirect("labeling:details", pk)


@require_POST
def many(request: HttpRequest) -> HttpResponse:
    user, ticked = access.signed_in(request.user), ids_in(request.POST.getlist("ids"))
    ids = list(access.own_recordings(user).filter(pk__in=ticked).values_list("pk", flat=True))
    if not ids:
        messages.info(request, "Tick some of your own recordings first.")
    elif "save" not in request.POST:
        form = DescriptionForm(user, unchanged="Leave as it is")
        context = {"ids": ids, "others": len(set(ticked)) - len(ids), "describing": form}
        return render(request, "labeling/describe.html", context)
    else:
        description = DescriptionForm(user, request.POST).description()
        describe(user=user, ids=ids, description=description, keep_tags=True)
        messages.success(request, f"Saved for {len(ids)} recording{pluralize(len(ids))}.")
    return redirect("labeling:recordings")
