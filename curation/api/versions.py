"""/contexts/{slug}/versions/ and /publications/: what was published, and what is on its way."""

from typing import Any

from django.http import FileResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_field, extend_schema_view
from rest_framework import mixins, serializers, status
from rest_framework.decorators import action
from rest_framework.permissions import IsAuthenticatedOrReadOnly
from rest_framework.request import Request
from rest_framework.response import Response

from labeling.access import require_role
from labeling.models import AtlasVersion, Role

from ..access import get_downloadable
from ..downloads import atlas_download
from ..models import Publication
from ..services import versions
from ..services.notifications import absolute
from ..services.standing import retracted_from, standing_of
from .base import SLUG, AnyContent, Comment, InContext


class ContributionSerializer(serializers.Serializer[Any]):
    submission = serializers.IntegerField()
    contributor = serializers.CharField()
    weight = serializers.FloatField()


class StandingSerializer(serializers.Serializer[Any]):
    accuracy = serializers.FloatField(allow_null=True, help_text="Held out; null if unknown.")
    accuracy_basis = serializers.CharField(help_text="What that figure is of.")
    warnings = serializers.ListField(child=serializers.CharField())
    retracted = serializers.ListField(
        child=serializers.IntegerField(), help_text="Its submissions that were later retracted."
    )


class VersionSerializer(StandingSerializer, serializers.ModelSerializer[AtlasVersion]):
    is_current = serializers.SerializerMethodField()
    features = serializers.ListField(child=serializers.CharField())
    contributors = serializers.ListField(child=serializers.CharField())
    contributions = ContributionSerializer(many=True)
    citation = serializers.CharField(source="cited_as")
    address = serializers.SerializerMethodField(help_text="The version's permanent address.")
    _retracted: set[int] | None = None

    class Meta:
        model = AtlasVersion
        fields = (
            "number", "is_current", "source", "note", "checksum", "size", "model", "features",
            "cell_count", "total_weight", "contributors", "contributions", "licence", "credit",
            "citation", "address", "accuracy", "accuracy_basis", "warnings", "retracted",
            "created_at",
        )  # fmt: skip

    def to_representation(self, version: AtlasVersion) -> dict[str, Any]:
        if self._retracted is None:  # once for a whole list
            self._retracted = retracted_from(version.context)
        vars(version).update(vars(standing_of(version, self._retracted)))
        return super().to_representation(version)

    def get_is_current(self, version: AtlasVersion) -> bool:
        return version.context.current_version_id == version.pk

    @extend_schema_field(OpenApiTypes.URI)
    def get_address(self, version: AtlasVersion) -> str:
        return absolute(version.get_absolute_url())


class PublicationSerializer(serializers.ModelSerializer[Publication]):
    submission = serializers.IntegerField(source="contribution_id", allow_null=True)
    version = serializers.IntegerField(source="version.number", allow_null=True)

    class Meta:
        model = Publication
        fields = ("id", "kind", "note", "submission", "state", "error", "version", "created_at")


@extend_schema(tags=["versions"], parameters=[SLUG])
@extend_schema_view(
    list=extend_schema(summary="List a context's versions, newest first"),
    retrieve=extend_schema(summary="Read a version"),
)
class Versions(mixins.ListModelMixin, mixins.RetrieveModelMixin, InContext):
    queryset = AtlasVersion.objects.select_related("context", "publication").defer(
        "publication__terms"
    )
    serializer_class = VersionSerializer
    permission_classes = [IsAuthenticatedOrReadOnly]
    filterset_fields = ["source", "model", "checksum"]
    lookup_field = "number"

    @extend_schema(
        summary="Download the atlas file",
        responses={(200, "application/octet-stream"): OpenApiTypes.BINARY},
    )
    @action(detail=True, content_negotiation_class=AnyContent)
    def download(self, request: Request, slug: str, number: str) -> FileResponse:
        return atlas_download(get_downloadable(request.user, slug, number))

    @extend_schema(summary="Make this the version that labels (curators)", request=Comment)
    @action(methods=["post"], detail=True, url_path="make-current")
    def make_current(self, request: Request, slug: str, number: str) -> Response:
        require_role(request.user, self.context, Role.CURATOR)
        versions.choose_current(user=request.user, version=self.get_object(), **self.read(Comment))
        return Response(self.get_serializer(self.get_object()).data)


@extend_schema(tags=["versions"], parameters=[SLUG])
@extend_schema_view(
    list=extend_schema(summary="List the atlas's updates: waiting, published or failed (curators)"),
    retrieve=extend_schema(summary="Follow an update (curators)"),
)
class Publications(mixins.ListModelMixin, mixins.RetrieveModelMixin, InContext):
    queryset = (
        Publication.objects.filter(part_of=None)
        .select_related("version")
        .defer("terms", "version__contributions")
        .order_by("-id")
    )
    serializer_class = PublicationSerializer
    filterset_fields = ["state", "kind"]
    role = Role.CURATOR

    @extend_schema(
        summary="Retry a failed update (curators)",
        request=None,
        responses={202: PublicationSerializer},
    )
    @action(methods=["post"], detail=True)
    def retry(self, request: Request, slug: str, pk: str) -> Response:
        publication = self.get_object()
        versions.retry(user=request.user, publication=publication)
        return Response(self.get_serializer(publication).data, status.HTTP_202_ACCEPTED)
