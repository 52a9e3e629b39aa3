"""Searching a user's recordings, for the list page and the API alike."""

from typing import Any

import django_filters
from django.db.models import Q

from .models import Recording, Status
from .models.recording import RecordingQuerySet


class RecordingFilter(django_filters.FilterSet):
    search = django_filters.CharFilter(method="_search", label="Part of the title or file name")
    status = django_filters.ChoiceFilter(method="_status", choices=Status.choices)
    context = django_filters.CharFilter(field_name="context__slug", label="The context's slug")

    class Meta:
        model = Recording
        fields = ["search", "status", "context"]

    def _search(self, recordings: RecordingQuerySet, name: str, text: str) -> Any:
        return recordings.filter(Q(title__icontains=text) | Q(filename__icontains=text))

    def _status(self, recordings: RecordingQuerySet, name: str, status: str) -> Any:
        return recordings.with_status(status)
