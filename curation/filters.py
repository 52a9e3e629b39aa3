"""Filtering and sorting, the same on pages and in the API."""

from typing import Any

import django_filters as filters
from django.db.models import F, Q, QuerySet

from eutely.pipeline.provenance import ANIMAL
from labeling.access import contexts_with_role
from labeling.models import Context, Role

from .models import Submission

SORT_KEYS = {
    "created_at": "id",
    "title": "title",
    "contributor": "credit",
    "names": "name_count",
    "fit": "report__fit",
    "coverage": "report__coverage",
    "implausible": "report__implausible_share",
    "accuracy_change": "report__accuracy_change",
}


class SubmissionFilter(filters.FilterSet):
    search = filters.CharFilter(method="by_text", label="In the title, credit, note or provenance")
    context = filters.CharFilter("context__slug", label="A context's slug")
    state = filters.ChoiceFilter(choices=Submission.State.choices)
    contributor = filters.CharFilter("contributor__username", label="A user name")
    strain = filters.CharFilter("provenance__strain", "iexact", label="The strain")
    sex = filters.CharFilter("provenance__sex", "iexact", label="The sex")
    stage = filters.CharFilter("provenance__stage", "iexact", label="The stage")
    flagged = filters.BooleanFilter("report__flagged", label="Whether the report has concerns")
    ordering = filters.ChoiceFilter(
        method="sort",
        choices=[(sign + key, sign + key) for key in SORT_KEYS for sign in ("", "-")],
        label="What to sort by; a leading minus puts the largest first",
    )

    def by_text(self, rows: QuerySet[Submission], _: str, text: str) -> QuerySet[Submission]:
        animal = (f"provenance__{name}" for name in ANIMAL)
        return rows.filter(_contains(text, "title", "credit", "note", *animal))

    def sort(self, rows: QuerySet[Submission], _: str, key: str) -> QuerySet[Submission]:
        column = F(SORT_KEYS[key.removeprefix("-")])
        direction = column.desc if key.startswith("-") else column.asc
        return rows.order_by(direction(nulls_last=True), "id")


class ContextFilter(filters.FilterSet):
    search = filters.CharFilter(method="by_text", label="In the name, description or subject")
    organism = filters.CharFilter(lookup_expr="iexact")
    is_public = filters.BooleanFilter()
    role = filters.ChoiceFilter(
        method="by_role", choices=Role.choices, label="Where you hold at least this role"
    )

    def by_text(self, rows: QuerySet[Context], _: str, text: str) -> QuerySet[Context]:
        fields = ("slug", "name", "description", "organism", "strain", "body_part")
        return rows.filter(_contains(text, *fields))

    def by_role(self, rows: QuerySet[Context], _: str, role: str) -> QuerySet[Context]:
        request: Any = self.request
        return rows.filter(pk__in=contexts_with_role(request.user, Role(role)))


def _contains(text: str, *fields: str) -> Q:
    return Q(*((f"{field}__icontains", text) for field in fields), _connector=Q.OR)
