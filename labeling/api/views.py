from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.http import FileResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import mixins, parsers, status, viewsets
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from eutely.pipeline import AUTO
from labeling import access, downloads
from labeling.catalogue import describing
from labeling.exceptions import InvalidInput, NotFound
from labeling.filters import RecordingFilter
from labeling.models import Context, Recording
from labeling.services import batches, coverage, links, recordings, runs, uploads
from labeling.stacks import bundles, choices

from .serializers import (
    BatchSerializer,
    DescribeManySerializer,
    DetectSerializer,
    LinkSerializer,
    RecordingSerializer,
    RelabelSerializer,
    RenameSerializer,
    UploadSerializer,
    checked,
    shown,
)


@extend_schema(tags=["recordings"])
class RecordingViews(
    mixins.ListModelMixin, mixins.RetrieveModelMixin, viewsets.GenericViewSet[Recording]
):
    """Your recordings, and those of your labs. Only its owner changes or deletes one."""

    serializer_class = RecordingSerializer
    filterset_class = RecordingFilter
    parser_classes = [parsers.JSONParser, parsers.MultiPartParser, parsers.FormParser]

    def get_queryset(self) -> QuerySet[Recording]:
        return access.visible_recordings(self.request.user)

    def get_object(self) -> Recording:
        return access.get_recording(self.request.user, self.kwargs["pk"])

    def list(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        page = self.paginate_queryset(self.filter_queryset(self.get_queryset()))
        return self.get_paginated_response(shown(request, page or []))

    def retrieve(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        return self._as_it_stands()

    @extend_schema(
        request={"multipart/form-data": UploadSerializer}, responses={201: RecordingSerializer}
    )
    def create(self, request: Request) -> Response:
        """Upload a table or a stack, and queue its labeling. What cannot be read is refused."""
        form = UploadSerializer(data=request.data)
        form.is_valid(raise_exception=True)
        asked = form.validated_data
        description = describing.Description.of(asked)
        recording = uploads.upload(
            user=request.user,
            context=context_or_auto(request, asked["context"]),
            file=bundles.as_one(request.FILES.getlist("file")),
            image=asked.get("image"),
            handedness=asked["handedness"],
            title=asked["title"],
            ignore_names=asked["ignore_names"],
            options=form.read_options(),
            stack=form.stack_options(),
            draft=asked["draft"],
            description=description,
        )
        return Response(shown(request, [recording])[0], status.HTTP_201_CREATED)

    @extend_schema(request=RenameSerializer, responses=RecordingSerializer)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Change a recording's title, tags, provenance or lab."""
        recording, asked = self.get_object(), checked(RenameSerializer, request)
        description = describing.Description.of(asked)
        with transaction.atomic():
            describing.describe(user=request.user, ids=[pk], description=description)
            if "title" in asked:
                recordings.rename(user=request.user, recording=recording, title=asked["title"])
        return self._as_it_stands()

    @extend_schema(request=DescribeManySerializer, responses={204: None})
    def describe(self, request: Request) -> Response:
        """Add tags to many recordings, or set their provenance or lab: of all, or of none."""
        asked = checked(DescribeManySerializer, request)
        description, ids = describing.Description.of(asked), asked["ids"]
        describing.describe(user=request.user, ids=ids, description=description, keep_tags=True)
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(request=None, responses={201: LinkSerializer})
    def share(self, request: Request, pk: int) -> Response:
        """Give a read-only link that needs no account. It stays the same until it is revoked."""
        link = links.share(user=request.user, recording=self.get_object())
        return Response({"url": link.url}, status.HTTP_201_CREATED)

    @extend_schema(responses={204: None})
    def revoke(self, request: Request, pk: int) -> Response:
        """Revoke the link."""
        links.revoke(user=request.user, recording=self.get_object())
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(
        operation_id="recordings_archive",
        filters=True,
        responses={(200, "application/zip"): OpenApiTypes.BINARY},
    )
    def archive(self, request: Request) -> FileResponse:
        """The `labels.csv` of all labelled recordings that the filters match."""
        return downloads.labels_archive(self.filter_queryset(self.get_queryset()))

    def destroy(self, request: Request, pk: int) -> Response:
        """Delete a recording with its files and names. What you submitted is a copy, and stays."""
        recordings.delete(user=request.user, recording=self.get_object())
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(request=None, responses={201: RecordingSerializer})
    def split(self, request: Request, pk: int) -> Response:
        """Make a new recording of the ROIs that fit another atlas, after an `other-part` doubt."""
        made = coverage.split_off(user=request.user, recording=self.get_object())
        return Response(shown(request, [made])[0], status.HTTP_201_CREATED)

    @extend_schema(request=RelabelSerializer, responses={202: RecordingSerializer})
    def relabel(self, request: Request, pk: int) -> Response:
        """Label again, by the current atlas unless told. Confirmed names anchor the new run."""
        recording, form = self.get_object(), RelabelSerializer(data=request.data)
        form.is_valid(raise_exception=True)
        asked = dict(form.validated_data)
        asked["version_number"] = asked.pop("version")
        asked["context"] = asked["context"] and _context(request, asked["context"])
        if asked.pop("reorder_channels"):
            asked["channels"] = recordings.reordered_channels(recording)
        recordings.correct_and_relabel(user=request.user, recording=recording, **asked)
        return self._as_it_stands(status.HTTP_202_ACCEPTED)

    @extend_schema(request=BatchSerializer, responses={202: RecordingSerializer(many=True)})
    def share_handedness(self, request: Request) -> Response:
        """Estimate one handedness from recordings of one microscope, and label all with it."""
        form = BatchSerializer(data=request.data)
        form.is_valid(raise_exception=True)
        members = batches.share_handedness(user=request.user, **form.validated_data)
        return Response(shown(request, members), status.HTTP_202_ACCEPTED)

    @extend_schema(request=DetectSerializer, responses={202: RecordingSerializer})
    def detect(self, request: Request, pk: int) -> Response:
        """Find a stack's nuclei again, with other choices. Only before it is proofread."""
        recording, form = self.get_object(), DetectSerializer(data=request.data)
        form.is_valid(raise_exception=True)
        choices.choose(user=request.user, recording=recording, **form.validated_data)
        return self._as_it_stands(status.HTTP_202_ACCEPTED)

    @extend_schema(request=None, responses=RecordingSerializer)
    def cancel(self, request: Request, pk: int) -> Response:
        """Stop a labeling that is queued or running. An earlier result is kept."""
        runs.cancel(user=request.user, recording=self.get_object())
        return self._as_it_stands()

    @extend_schema(request=None, responses={202: RecordingSerializer})
    def retry(self, request: Request, pk: int) -> Response:
        """Queue a failed or cancelled labeling again."""
        runs.retry(user=request.user, recording=self.get_object())
        return self._as_it_stands(status.HTTP_202_ACCEPTED)

    def _as_it_stands(self, code: int = status.HTTP_200_OK) -> Response:
        recording = access.get_visible_recording(self.request.user, self.kwargs["pk"])
        return Response(shown(self.request, [recording])[0], code)


def context_or_auto(request: Request, slug: str) -> Context | None:
    is_auto = slug == AUTO and not access.visible_contexts(request.user).filter(slug=slug)
    return None if is_auto else _context(request, slug)


def _context(request: Request, slug: str) -> Context:
    try:
        return access.get_context(request.user, slug)
    except NotFound:
        raise InvalidInput(
            f"There is no context “{slug}” that is open to you. "
            "GET /api/v1/contexts/ lists those that are."
        ) from None


class RecordingDownload(APIView):
    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        # A client may well ask for text/csv, which no renderer offers: they serve only errors here.
        return super().perform_content_negotiation(request, force=True)

    @extend_schema(
        tags=["recordings"],
        operation_id="recordings_download",
        parameters=[
            OpenApiParameter("name", str, OpenApiParameter.PATH, enum=list(downloads.DOWNLOADS)),
            OpenApiParameter(
                "cutoff", float, description="Leave out the model's names below this."
            ),
        ],
        responses={(200, downloads.BINARY): OpenApiTypes.BINARY},
    )
    def get(self, request: Request, pk: int, name: str) -> FileResponse:
        """One of a recording's files. `labels.csv` is the table that `eutely label` writes."""
        recording = access.get_visible_recording(request.user, pk)
        return downloads.download(recording, name, downloads.cutoff_in(request.query_params))
