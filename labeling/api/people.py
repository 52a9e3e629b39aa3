"""The people on a recording: their edits, their comments, and whose it is."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers, status, viewsets
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from eutely.engine import EutelyError
from labeling import access
from labeling.catalogue.keeping import hand_over
from labeling.models import Edit, Recording, RoiComment
from labeling.proofreading import comments, edits, rerun, reverting
from labeling.proofreading.together import reverted_among
from labeling.services.rois import rois_of

from .rois import EditSerializer
from .serializers import BatchSerializer, checked


class _OfRoi(serializers.Serializer[Any]):
    id = serializers.IntegerField(read_only=True)
    roi = serializers.SerializerMethodField(help_text="Null for none, or for a deleted one.")
    author = serializers.CharField(read_only=True, allow_null=True)
    created_at = serializers.DateTimeField(read_only=True)

    def get_roi(self, row: Edit | RoiComment) -> str | None:
        ids: dict[int | None, str] = self.context["ids"]
        return ids.get(row.roi)


class EditRecordSerializer(_OfRoi):
    action = serializers.CharField()
    summary = serializers.CharField()
    is_reverted = serializers.SerializerMethodField()

    def get_is_reverted(self, edit: Edit) -> bool:
        return edit.pk in self.context["reverted"]


class RoiCommentSerializer(_OfRoi):
    text = serializers.CharField()


class NewCommentSerializer(serializers.Serializer[Any]):
    roi = serializers.CharField(help_text="As in `labels.csv`.")
    text = serializers.CharField()


class _OfRecording(mixins.ListModelMixin, viewsets.GenericViewSet[Any]):
    def get_serializer_context(self) -> dict[str, Any]:
        if getattr(self, "swagger_fake_view", False) or not (recording := self._recording()).table:
            return {"ids": {}}
        rois = rois_of(recording)
        return {"ids": dict(zip(rois.slots, rois.table.ids, strict=True))}

    def _recording(self) -> Recording:
        return access.get_visible_recording(self.request.user, self.kwargs["pk"])


@extend_schema(tags=["recordings"])
class EditViews(_OfRecording):
    """The edits that were not undone, newest first, with who made each."""

    serializer_class = EditRecordSerializer
    queryset = Edit.objects.none()

    def get_queryset(self) -> QuerySet[Edit]:
        return self._recording().edits.select_related("author")

    def get_serializer_context(self) -> dict[str, Any]:
        reverts = () if getattr(self, "swagger_fake_view", False) else self._recording().edits.all()
        return super().get_serializer_context() | {"reverted": reverted_among(reverts)}

    @extend_schema(request=None, responses=EditSerializer)
    def revert(self, request: Request, pk: int, edit: int) -> Response:
        """Take back anyone's edit, and keep the later ones. For the owner and lab managers."""
        return self._take_back(reverting.revert, edit)

    @extend_schema(request=None, responses=EditSerializer)
    def go_back(self, request: Request, pk: int, edit: int) -> Response:
        """Take back this edit and all later ones. For the owner and lab managers."""
        return self._take_back(reverting.go_back, edit)

    def _take_back(self, service: Callable[..., Edit], edit_id: int) -> Response:
        recording = self._recording()
        step = service(user=self.request.user, recording=recording, edit_id=edit_id)
        with suppress(EutelyError):  # the edit is saved, whatever becomes of the other names
            rerun.rerun(user=self.request.user, recording=recording)
        return Response({"summary": step.summary, "roi_count": recording.roi_count})


@extend_schema(tags=["recordings"])
class CommentViews(_OfRecording):
    """The comments on a recording's ROIs, oldest first."""

    serializer_class = RoiCommentSerializer
    queryset = RoiComment.objects.none()

    def get_queryset(self) -> QuerySet[RoiComment]:
        return self._recording().comments.select_related("author")

    @extend_schema(request=NewCommentSerializer, responses={201: RoiCommentSerializer})
    def create(self, request: Request, pk: int) -> Response:
        """Pin a comment to an ROI."""
        who: dict[str, Any] = {"user": request.user, "recording": self._recording()}
        asked = checked(NewCommentSerializer, request)
        with edits.pointing_at(asked["roi"], **who) as place:
            assert place is not None
            comment = comments.add_comment(**who, roi=place, text=asked["text"])
        return Response(self.get_serializer(comment).data, status.HTTP_201_CREATED)

    def destroy(self, request: Request, pk: int, comment: int) -> Response:
        """Delete a comment: your own, or any on your recording."""
        comments.delete_comment(user=request.user, recording=self._recording(), comment_id=comment)
        return Response(status=status.HTTP_204_NO_CONTENT)


class HandOverSerializer(BatchSerializer):
    to = serializers.CharField(help_text="The user name of another member of their lab.")


class HandOver(APIView):
    @extend_schema(tags=["recordings"], request=HandOverSerializer, responses={204: None})
    def post(self, request: Request) -> Response:
        """Give recordings of yours to another member of their lab."""
        hand_over(user=request.user, **checked(HandOverSerializer, request))
        return Response(status=status.HTTP_204_NO_CONTENT)
