"""/contexts/{slug}/releases/: the versions that are named for citing."""

from typing import Any

from django.db.models import QuerySet
from django.http import FileResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_view
from rest_framework import mixins, serializers, status
from rest_framework.decorators import action
from rest_framework.permissions import IsAuthenticatedOrReadOnly
from rest_framework.request import Request
from rest_framework.response import Response

from labeling.access import get_one, require_role
from labeling.exceptions import InvalidInput
from labeling.models import Role

from ..access import get_context_as, get_version
from ..models import Release
from ..releases import citing, releasing
from ..releases.bundle import bundle_download
from .base import SLUG, AnyContent, View

NUMBER = [OpenApiParameter("number", int, OpenApiParameter.PATH, description="Its version's.")]


class AuthorSerializer(serializers.Serializer[Any]):
    name = serializers.CharField(help_text="Best as “Family name, Given names”.")
    orcid = serializers.CharField(required=False, allow_blank=True, allow_null=True)


class NewReleaseSerializer(serializers.Serializer[Any]):
    version = serializers.IntegerField(min_value=1, max_value=2**31 - 1)
    name = serializers.CharField()
    authors = AuthorSerializer(many=True, help_text="In the order of citation.")


class DoiSerializer(serializers.Serializer[Any]):
    doi = serializers.CharField()


class WithdrawalSerializer(serializers.Serializer[Any]):
    reason = serializers.CharField(help_text="Its page shows this.")


class ReleaseSerializer(serializers.ModelSerializer[Release]):
    version = serializers.IntegerField(source="version.number")
    checksum = serializers.CharField(source="version.checksum")
    licence = serializers.CharField(source="version.licence")
    authors = AuthorSerializer(many=True)
    citation = serializers.SerializerMethodField()
    bibtex = serializers.SerializerMethodField()
    address = serializers.SerializerMethodField(help_text="Its permanent address.")
    table_count = serializers.SerializerMethodField(help_text="Training tables in its bundle.")
    awaiting_consent = serializers.SerializerMethodField(
        help_text="Your submissions whose tables it could still gain."
    )
    verified_orcids = serializers.ListField(child=serializers.CharField())
    warnings = serializers.SerializerMethodField(help_text="Such as that its address is local.")

    class Meta:
        model = Release
        fields = (
            "version", "name", "title", "authors", "doi", "checksum", "licence", "citation",
            "bibtex", "address", "table_count", "awaiting_consent", "verified_orcids",
            "doi_is_verified", "warnings", "withdrawn_at", "withdrawal_reason", "created_at",
        )  # fmt: skip

    def to_representation(self, release: Release) -> dict[str, Any]:
        shown = super().to_representation(release)
        if release.withdrawn_at:  # these may be the very thing that was false
            shown |= {"authors": [], "verified_orcids": [], "doi": "", "citation": "", "bibtex": ""}
        return shown

    def get_warnings(self, release: Release) -> list[str]:
        return list(filter(None, [citing.local_address_warning()]))

    def get_citation(self, release: Release) -> str:
        return citing.citation(release)

    def get_bibtex(self, release: Release) -> str:
        return citing.bibtex(release)

    def get_address(self, release: Release) -> str:
        return citing.address_of(release)

    def get_table_count(self, release: Release) -> int:
        return len(release.tables)

    def get_awaiting_consent(self, release: Release) -> list[int]:
        own = releasing.unshared_in(release).filter(
            contributor=self.context["request"].user.pk or 0
        )
        return list(own.values_list("pk", flat=True))


@extend_schema(tags=["releases"], parameters=[SLUG])
@extend_schema_view(
    list=extend_schema(summary="List a context's releases, newest first"),
    retrieve=extend_schema(summary="Read a release", parameters=NUMBER),
)
class Releases(mixins.ListModelMixin, mixins.RetrieveModelMixin, View):
    serializer_class = ReleaseSerializer
    permission_classes = [IsAuthenticatedOrReadOnly]
    lookup_field = "number"

    def get_queryset(self) -> QuerySet[Release]:
        if getattr(self, "swagger_fake_view", False):
            return Release.objects.none()
        return releasing.releases_at(self.request.user, self.kwargs["slug"])

    def get_object(self) -> Any:
        return get_one(self.get_queryset(), version__number=self.kwargs["number"])

    @extend_schema(
        summary="Name a version for citing, for good (owners)",
        request=NewReleaseSerializer,
        responses={201: ReleaseSerializer},
    )
    def create(self, request: Request, slug: str) -> Response:
        context = get_context_as(request.user, slug, Role.OWNER)
        body = self.read(NewReleaseSerializer)
        version = context.versions.filter(number=body.pop("version")).first()
        if version is None:
            raise InvalidInput(
                "This atlas has no such version. Give the number of one that it has."
            )
        release = releasing.release(user=request.user, version=version, **body)
        return Response(self.get_serializer(release).data, status.HTTP_201_CREATED)

    @extend_schema(
        summary="The people behind a version, those with the most recordings first",
        parameters=[OpenApiParameter("version", int, default=1)],
        responses=AuthorSerializer(many=True),
    )
    @action(detail=False, pagination_class=None)
    def authors(self, request: Request, slug: str) -> Response:
        version = get_version(request.user, slug, request.query_params.get("version", "1"))
        return Response(releasing.suggested_authors(version))

    @extend_schema(summary="Enter its DOI (owners)", request=DoiSerializer, parameters=NUMBER)
    def partial_update(self, request: Request, slug: str, number: str) -> Response:
        release = self.get_object()
        require_role(request.user, release.context, Role.OWNER)
        releasing.enter_doi(user=request.user, release=release, **self.read(DoiSerializer))
        return Response(self.get_serializer(release).data)

    @extend_schema(
        summary="Download the bundle for Zenodo",
        parameters=NUMBER,
        responses={(200, "application/zip"): OpenApiTypes.BINARY},
    )
    @action(detail=True, content_negotiation_class=AnyContent)
    def bundle(self, request: Request, slug: str, number: str) -> FileResponse:
        return bundle_download(self.get_object())

    @extend_schema(
        summary="Withdraw it, for good (owners and administrators)",
        request=WithdrawalSerializer,
        parameters=NUMBER,
    )
    @action(methods=["post"], detail=True)
    def withdraw(self, request: Request, slug: str, number: str) -> Response:
        release = self.get_object()
        releasing.require_may_withdraw(request.user, release)
        releasing.withdraw(user=request.user, release=release, **self.read(WithdrawalSerializer))
        return Response(self.get_serializer(release).data)

    @extend_schema(summary="Confirm your ORCID iD on it (authors)", request=None, parameters=NUMBER)
    @action(methods=["post"], detail=True)
    def confirm(self, request: Request, slug: str, number: str) -> Response:
        releasing.confirm_authorship(user=request.user, release=(release := self.get_object()))
        return Response(self.get_serializer(release).data)

    @extend_schema(
        summary="Mark its DOI verified (administrators)", request=None, parameters=NUMBER
    )
    @action(methods=["post"], detail=True, url_path="verify-doi", url_name="verify-doi")
    def verify_doi(self, request: Request, slug: str, number: str) -> Response:
        releasing.verify_doi(user=request.user, release=(release := self.get_object()))
        return Response(self.get_serializer(release).data)
