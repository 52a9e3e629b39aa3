"""A recording's ROIs: listing them, naming them and editing them."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers, status, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from eutely.engine import EutelyError
from eutely.pipeline import Annotation
from labeling import access
from labeling.models import EditStep, Recording
from labeling.proofreading import edits, handedness, history, placing, rerun, sheet, wanted
from labeling.proofreading.order import asking_order, likely_clutter
from labeling.proofreading.together import own_order
from labeling.services.names import annotation_of
from labeling.services.rois import rois_of

from .serializers import RoiNameSerializer, checked

ROI = [OpenApiParameter("roi", str, OpenApiParameter.PATH)]


def _numbers(**options: Any) -> serializers.ListField:
    number = serializers.FloatField(min_value=-1e12, max_value=1e12)
    return serializers.ListField(child=number, min_length=1, max_length=3, **options)


class RoiSerializer(serializers.Serializer[Any]):
    roi = serializers.CharField(help_text="It stays the same through every edit.")
    position = _numbers(help_text="x, y and z, as in `named.csv`.")
    name = serializers.CharField()
    probability = serializers.FloatField(allow_null=True)
    origin = serializers.CharField()
    likely_clutter = serializers.BooleanField()
    is_disputed = serializers.BooleanField(help_text="Two people gave different answers.")


class PlaceSerializer(serializers.Serializer[Any]):
    position = _numbers(help_text="x, y and z, as in `named.csv`.")
    snap = serializers.BooleanField(
        required=False, help_text="Go to the nucleus's centre. A new ROI does by default."
    )


class BoxSerializer(serializers.Serializer[Any]):
    low = _numbers(help_text="One corner. With x and y only, every z is inside.")
    high = _numbers(help_text="The opposite corner.")
    axes = serializers.ListField(
        child=_numbers(), required=False, max_length=3, help_text="Of a box that is turned."
    )


class ThresholdSerializer(serializers.Serializer[Any]):
    threshold = serializers.FloatField(help_text="The least score of a nucleus; 1 by default.")


class AcceptSerializer(serializers.Serializer[Any]):
    threshold = serializers.FloatField(help_text="The least probability, such as 0.95.")


class ConfirmSerializer(serializers.Serializer[Any]):
    names = serializers.DictField(child=serializers.CharField(), help_text="By `roi`.")


class WantedSerializer(serializers.Serializer[Any]):
    names = serializers.ListField(
        child=serializers.CharField(), default=list, help_text="Such as AVAL, AVA or RM*."
    )
    traced = serializers.BooleanField(default=False, help_text="Also the ROIs that have a trace.")


class HandSerializer(serializers.Serializer[Any]):
    handedness = serializers.CharField(help_text="left or right")


class SideSerializer(serializers.Serializer[Any]):
    side = serializers.CharField(help_text="The animal's left or right.")


class EditSerializer(serializers.Serializer[Any]):
    summary = serializers.CharField()
    roi_count = serializers.IntegerField()


@extend_schema(tags=["recordings"])
class RoiViews(viewsets.ViewSet):
    """Each edit is saved at once, labelled again, and can be undone."""

    @extend_schema(responses=RoiSerializer(many=True))
    def list(self, request: Request, pk: int) -> Response:
        """The ROIs as they stand."""
        now = annotation_of(self._recording())
        return Response(_rows(now, range(len(now))))

    @extend_schema(request=PlaceSerializer, responses={201: RoiSerializer})
    def create(self, request: Request, pk: int) -> Response:
        """Add an ROI, which is measured in the recording's stack."""
        edit = self._edit(placing.add_roi, PlaceSerializer)
        return Response(self._roi(edit), status.HTTP_201_CREATED)

    @extend_schema(parameters=ROI, request=PlaceSerializer, responses=RoiSerializer)
    def move(self, request: Request, pk: int, roi: str) -> Response:
        """Move an ROI. It keeps its number and any name that a person gave it."""
        return Response(self._roi(self._edit(placing.move_roi, PlaceSerializer, roi)))

    @extend_schema(parameters=ROI, responses={204: None})
    def destroy(self, request: Request, pk: int, roi: str) -> Response:
        """Delete an ROI. The others keep their numbers."""
        self._edit(placing.delete_roi, None, roi)
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(parameters=ROI, request=RoiNameSerializer, responses=RoiNameSerializer)
    def name_roi(self, request: Request, pk: int, roi: str) -> Response:
        """Confirm any name for an ROI of `labels.csv`. Another ROI that has it gives it up."""
        self._edit(edits.give_name, RoiNameSerializer, roi, take=True)
        recording = self._recording()
        now, index = annotation_of(recording), edits.roi_called(recording, roi)
        name, origin, hint = now.names[index], now.origins[index], now.hints[index]
        return Response({"roi": now.id_of(index), "name": name, "origin": origin, "hint": hint})

    @extend_schema(parameters=ROI, responses={204: None})
    def clear_name(self, request: Request, pk: int, roi: str) -> Response:
        """Leave an ROI to the model again, whatever the file or a person called it."""
        self._edit(edits.clear_name, None, roi)
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(parameters=ROI, request=None, responses=EditSerializer)
    def not_a_cell(self, request: Request, pk: int, roi: str) -> Response:
        """Confirm that an ROI is no cell."""
        return self._said(self._edit(edits.mark_not_a_cell, None, roi))

    @extend_schema(parameters=ROI, request=None, responses=EditSerializer)
    def skip(self, request: Request, pk: int, roi: str) -> Response:
        """Put an ROI at the end of the queue."""
        return self._said(self._edit(edits.skip, None, roi))

    @extend_schema(parameters=ROI, request=SideSerializer, responses=EditSerializer)
    def side(self, request: Request, pk: int, roi: str) -> Response:
        """Settle the handedness by saying on which side of the animal an ROI lies."""
        return self._said(self._edit(handedness.tell_side, SideSerializer, roi))

    @extend_schema(request=HandSerializer, responses=EditSerializer)
    def set_handedness(self, request: Request, pk: int) -> Response:
        """State the handedness. If the run took the other, this mirrors the result."""
        return self._said(self._edit(handedness.set_handedness, HandSerializer))

    @extend_schema(responses=RoiSerializer(many=True))
    def queue(self, request: Request, pk: int) -> Response:
        """The ROIs that need an answer, in the order in which the viewer offers them."""
        recording = self._recording()
        now, skipped = annotation_of(recording), rois_of(recording).places_of(recording.skipped)
        order = asking_order(now, skipped, wanted.wanted_of(recording, now))
        return Response(_rows(now, own_order(recording, request.user.pk, order)))

    @extend_schema(responses=WantedSerializer)
    def wanted_cells(self, request: Request, pk: int) -> Response:
        """The cells that the queue asks about; all, if none are chosen."""
        return Response(WantedSerializer(wanted.choice_of(self._recording())).data)

    @extend_schema(request=WantedSerializer, responses=WantedSerializer)
    def choose_cells(self, request: Request, pk: int) -> Response:
        """Choose them for the recording's lab, or without one for its owner's recordings."""
        recording, asked = self._recording(), checked(WantedSerializer, request)
        choice = wanted.choose_cells(user=request.user, recording=recording, **asked)
        return Response(WantedSerializer(choice).data)

    @extend_schema(request=ConfirmSerializer, responses=EditSerializer)
    def confirm(self, request: Request, pk: int) -> Response:
        """Confirm several of the model's names as your own, in one edit."""
        return self._said(self._edit(sheet.confirm_names, ConfirmSerializer))

    @extend_schema(request=AcceptSerializer, responses=EditSerializer)
    def accept(self, request: Request, pk: int) -> Response:
        """Record the open names from this probability up, as the model's."""
        rerun.catch_up(user=request.user, recording=self._recording())
        return self._said(self._edit(edits.accept_above, AcceptSerializer))

    @extend_schema(request=BoxSerializer, responses=EditSerializer)
    def crop(self, request: Request, pk: int) -> Response:
        """Delete the ROIs outside a box."""
        return self._said(self._edit(placing.crop, BoxSerializer))

    @extend_schema(request=ThresholdSerializer, responses=EditSerializer)
    def threshold(self, request: Request, pk: int) -> Response:
        """Keep a stack's nuclei from this score up, and those that a person named or placed."""
        return self._said(self._edit(placing.set_threshold, ThresholdSerializer))

    @extend_schema(request=None, responses=EditSerializer)
    def dismiss_clutter(self, request: Request, pk: int) -> Response:
        """Record all likely clutter as no cells."""
        rerun.catch_up(user=request.user, recording=self._recording())
        return self._said(self._edit(edits.dismiss_clutter))

    @extend_schema(request=None, responses=EditSerializer)
    def undo(self, request: Request, pk: int) -> Response:
        """Take back your last edit or answer, never someone else's."""
        return self._said(self._edit(history.undo))

    @extend_schema(request=None, responses=EditSerializer)
    def redo(self, request: Request, pk: int) -> Response:
        """Make your last undone edit again."""
        return self._said(self._edit(history.redo))

    def _recording(self) -> Recording:
        return self._fetched

    @cached_property
    def _fetched(self) -> Recording:
        """Once for a request: edits and re-runs keep it up to date."""
        return access.get_visible_recording(self.request.user, self.kwargs["pk"])

    def _edit(
        self,
        service: Callable[..., EditStep],
        form: type[serializers.Serializer[Any]] | None = None,
        roi: str | None = None,
        **arguments: Any,
    ) -> EditStep:
        recording = self._recording()
        if form is not None:
            arguments |= checked(form, self.request)
        who: dict[str, Any] = {"user": self.request.user, "recording": recording}
        with edits.pointing_at(roi, **who) as place:
            step = service(**who, **arguments, **({} if roi is None else {"roi": place}))
        with suppress(EutelyError):  # the edit is saved, whatever becomes of the other names
            rerun.rerun(**who)
        return step

    def _roi(self, step: EditStep) -> dict[str, Any]:
        recording = self._recording()
        return _rows(annotation_of(recording), rois_of(recording).places_of([step.roi]))[0]

    def _said(self, step: EditStep) -> Response:
        return Response({"summary": step.summary, "roi_count": self._recording().roi_count})


def _rows(now: Annotation, places: Any) -> list[dict[str, Any]]:
    clutter, chances = likely_clutter(now).tolist(), now.probabilities.tolist()
    return [
        {
            "roi": now.id_of(roi),
            "position": now.rois.positions[roi].tolist(),
            "name": now.names[roi],
            "probability": None if math.isnan(chances[roi]) else chances[roi],
            "origin": now.origins[roi],
            "likely_clutter": clutter[roi],
            "is_disputed": roi in now.disputed,
        }
        for roi in places
    ]
