"""Movies of images: sending one in pieces, and correcting its links."""

from dataclasses import asdict
from typing import Any

from django.urls import reverse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from labeling import access
from labeling.models import Footage, Recording
from labeling.movies.attachments import attached
from labeling.movies.tracks import corrections_in, tracked_in

from . import correcting, transfers
from .pieces import PIECE_BYTES, Reading


class ReadingSerializer(serializers.Serializer[Any]):
    voxel_size = serializers.CharField(required=False, allow_blank=True, help_text="x,y,z microns.")
    channels = serializers.CharField(
        required=False, allow_blank=True, help_text="Such as 1=marker,2=signal."
    )
    diameter = serializers.CharField(required=False, allow_blank=True, help_text="In microns.")
    axes = serializers.CharField(required=False, allow_blank=True, help_text="Such as TZCYX.")


class ChangeFootageSerializer(ReadingSerializer):
    recording = serializers.IntegerField(required=False, help_text="Whose movie it is.")


class BeginFootageSerializer(ChangeFootageSerializer):
    filename = serializers.CharField()
    size = serializers.IntegerField(help_text="In bytes.")
    stamp = serializers.CharField(
        default="",
        max_length=100,
        help_text="Such as its date. With the same name, size and stamp, a transfer goes on.",
    )


class FootageSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    url = serializers.CharField()
    filename = serializers.CharField()
    size = serializers.IntegerField()
    received = serializers.IntegerField(help_text="Where the next piece starts.")
    piece_bytes = serializers.IntegerField(help_text="The size of every piece but the last.")
    state = serializers.ChoiceField(Footage.State.values)
    recording = serializers.IntegerField(allow_null=True)
    reading = serializers.DictField()


class MadeDraftSerializer(serializers.Serializer[Any]):
    recording = serializers.IntegerField()


class CorrectionSerializer(serializers.Serializer[Any]):
    roi = serializers.CharField(help_text="Of the movie.")
    frame = serializers.IntegerField(help_text="From 0.")
    position = serializers.ListField(
        child=serializers.FloatField(),
        min_length=3,
        max_length=3,
        allow_null=True,
        help_text="Where the nucleus is, as x, y, z in microns; null if it cannot be seen.",
    )


class StretchSerializer(serializers.Serializer[Any]):
    roi = serializers.CharField()
    first = serializers.IntegerField()
    last = serializers.IntegerField()


class LinksSerializer(serializers.Serializer[Any]):
    doubtful = StretchSerializer(many=True, help_text="The longest first.")
    corrections = CorrectionSerializer(many=True)


def _asked(request: Request, form: type[serializers.Serializer[Any]]) -> dict[str, Any]:
    asked = form(data=request.data)
    asked.is_valid(raise_exception=True)
    return dict(asked.validated_data)


@extend_schema(tags=["movies"])
class FootageViews(viewsets.ViewSet):
    @extend_schema(responses=FootageSerializer(many=True))
    def list(self, request: Request) -> Response:
        """Your movies of images, whole or not."""
        return Response([_described(each) for each in transfers.own_footage(request.user)])

    @extend_schema(request=BeginFootageSerializer, responses={201: FootageSerializer})
    def create(self, request: Request) -> Response:
        """Begin to send a movie, or go on with one. One that has no room is refused here."""
        asked = _asked(request, BeginFootageSerializer)
        file = {name: asked[name] for name in ("filename", "size", "stamp")}
        footage = transfers.begin(user=request.user, **file, **self._changes(asked, Reading()))
        return Response(_described(footage), status.HTTP_201_CREATED)

    @extend_schema(responses=FootageSerializer)
    def retrieve(self, request: Request, pk: int) -> Response:
        """How much of it has arrived."""
        return Response(_described(transfers.get_footage(request.user, pk)))

    @extend_schema(
        request={"application/octet-stream": OpenApiTypes.BINARY}, responses=FootageSerializer
    )
    def add_piece(self, request: Request, pk: int, start: int) -> Response:
        """Send the piece that begins at the byte `start`. After the last, tracking begins."""
        footage = transfers.get_footage(request.user, pk)
        data = request.stream.read(PIECE_BYTES + 1) if request.stream else b""
        transfers.add_piece(user=request.user, footage=footage, start=start, data=data)
        return Response(_described(footage))

    @extend_schema(request=ChangeFootageSerializer, responses=FootageSerializer)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Say whose movie it is, or how to read it. Read another way, it is tracked anew."""
        footage = transfers.get_footage(request.user, pk)
        changes = self._changes(
            _asked(request, ChangeFootageSerializer), Reading(**footage.reading)
        )
        transfers.change(user=request.user, footage=footage, **changes)
        return Response(_described(footage))

    @extend_schema(request=None, responses={201: MadeDraftSerializer})
    def make_draft(self, request: Request, pk: int) -> Response:
        """Take the file as a recording of its own, and not as a movie."""
        footage = transfers.get_footage(request.user, pk)
        draft = transfers.make_draft(user=request.user, footage=footage)
        return Response({"recording": draft.pk}, status.HTTP_201_CREATED)

    @extend_schema(responses={204: None})
    def destroy(self, request: Request, pk: int) -> Response:
        """Remove it, with its tracks and traces."""
        transfers.remove(user=request.user, footage=transfers.get_footage(request.user, pk))
        return Response(status=status.HTTP_204_NO_CONTENT)

    def _changes(self, asked: dict[str, Any], before: Reading) -> dict[str, Any]:
        changes: dict[str, Any] = {}
        if "recording" in asked:
            changes["recording"] = access.get_recording(self.request.user, asked["recording"])
        if asked.keys() & asdict(before).keys():
            changes["reading"] = Reading.typed(before.as_typed() | asked)
        return changes


@extend_schema(tags=["movies"])
class LinkViews(viewsets.ViewSet):
    @extend_schema(responses=LinksSerializer)
    def links(self, request: Request, pk: int) -> Response:
        """The stretches in which a track is doubtful, and the corrections so far."""
        rows = attached(self._recording())
        stretches = tracked.doubtful_stretches() if (tracked := tracked_in(rows)) else []
        doubtful = [{"roi": roi, "first": first, "last": last} for roi, first, last in stretches]
        return Response({"doubtful": doubtful, "corrections": corrections_in(rows)})

    @extend_schema(request=CorrectionSerializer, responses=LinksSerializer)
    def correct(self, request: Request, pk: int) -> Response:
        """Say where a track's nucleus is in one volume. Those around it are mended too."""
        who: Any = {"user": request.user, "recording": self._recording()}
        correcting.correct_link(**who, **_asked(request, CorrectionSerializer))
        return self.links(request, pk)

    @extend_schema(responses={200: LinksSerializer})
    def undo(self, request: Request, pk: int) -> Response:
        """Take back the last correction."""
        correcting.undo_correction(user=request.user, recording=self._recording())
        return self.links(request, pk)

    def _recording(self) -> Recording:
        return access.get_visible_recording(self.request.user, self.kwargs["pk"])


def _described(footage: Footage) -> dict[str, Any]:
    return {
        "id": footage.pk,
        "url": reverse("labeling-api:footage", args=[footage.pk]),
        **{name: getattr(footage, name) for name in ("filename", "size", "received", "state")},
        "piece_bytes": PIECE_BYTES,
        "recording": footage.recording_id,
        "reading": footage.reading,
    }
