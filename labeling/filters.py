"""Searching recordings, for the list page and the API alike."""

from typing import Any

import django_filters
from django.db.models import Q

from .catalogue.describing import PROVENANCE
from .models import Recording, Status, Tag
from .models.recording import RecordingQuerySet


class RecordingFilter(django_filters.FilterSet):
    search = django_filters.CharFilter(
        method="_search", label="Part of the title, file name, a tag or the provenance"
    )
    status = django_filters.ChoiceFilter(method="_status", choices=Status.choices)
    context = django_filters.CharFilter(field_name="context__slug", label="The context's slug")
    tag = django_filters.CharFilter(field_name="tags__name", label="A tag")
    lab = django_filters.NumberFilter(
        field_name="lab_id", min_value=1, max_value=2**62, label="A lab's id"
    )
    owner = django_filters.CharFilter(field_name="owner__username", label="The owner's user name")
    strain = django_filters.CharFilter("provenance__strain", "iexact", label="The strain")
    sex = django_filters.CharFilter("provenance__sex", "iexact", label="The sex")
    stage = django_filters.CharFilter("provenance__stage", "iexact", label="The stage")

    class Meta:
        model = Recording
        fields = ["search", "status", "context", "tag", "lab", "owner", "strain", "sex", "stage"]

    def _search(self, recordings: RecordingQuerySet, name: str, text: str) -> Any:
        found = Q(pk__in=Tag.objects.filter(name__icontains=text).values("recording_id"))
        for field in ("title", "filename", *(f"provenance__{each}" for each in PROVENANCE)):
            found |= Q(**{f"{field}__icontains": text})
        return recordings.filter(found)

    def _status(self, recordings: RecordingQuerySet, name: str, status: str) -> Any:
        return recordings.with_status(status)
