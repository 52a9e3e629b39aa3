"""A recording's movie, matches and traces, and many animals."""

from dataclasses import asdict
from typing import Any

import numpy as np
from django.http import FileResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import parsers, serializers, status, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from eutely.engine import code_of
from eutely.pipeline.movies import presence
from labeling import access, downloads
from labeling.exceptions import InvalidInput, WrongState
from labeling.footage.api import ReadingSerializer
from labeling.footage.pieces import Reading
from labeling.forms import ids_in
from labeling.models import Recording
from labeling.movies import matching, stimuli, traces
from labeling.movies.animals import ComparedAnimal, animals_of, holders_of, tidy_table
from labeling.movies.standing import TracesStanding, movie_standing, traces_standing
from labeling.services.files import attachment

from .rois import ROI

CHOSEN = [
    OpenApiParameter("ids", str, required=True, description="Recordings, separated by commas."),
    OpenApiParameter("cutoff", float, description="Leave out the model's names below this."),
    OpenApiParameter("traces", bool, description="False gives the recordings' own ROIs alone."),
]


def _numbers() -> serializers.ListField:
    return serializers.ListField(child=serializers.FloatField(allow_null=True))


class AddMovieSerializer(ReadingSerializer):
    file = serializers.FileField(help_text="Send a large one in pieces: see `movies/`.")
    ignore_names = serializers.BooleanField(default=False, help_text="Replace its own names.")


class MovieSerializer(serializers.Serializer[Any]):
    filename = serializers.CharField()
    status = serializers.CharField(
        help_text="arriving, queued, running, failed, cancelled or matched."
    )
    progress = serializers.FloatField()
    stage = serializers.CharField()
    error = serializers.CharField()
    roi_count = serializers.IntegerField()
    frame_count = serializers.IntegerField()
    warnings = serializers.ListField(child=serializers.CharField())
    warning_codes = serializers.ListField(child=serializers.CharField())


class MatchSerializer(serializers.Serializer[Any]):
    roi = serializers.CharField(read_only=True, help_text="Of the movie.")
    reference_roi = serializers.CharField(
        allow_blank=True, help_text="Of the recording; empty for none."
    )
    p_match = serializers.FloatField(read_only=True)
    is_confirmed = serializers.BooleanField(read_only=True)
    name = serializers.CharField(read_only=True)
    probability = serializers.FloatField(read_only=True, allow_null=True)
    origin = serializers.CharField(read_only=True)


class AddTracesSerializer(serializers.Serializer[Any]):
    file = serializers.FileField(default=None)
    join = serializers.CharField(default="", allow_blank=True, help_text="One of `choices`.")


class TracesSerializer(serializers.Serializer[Any]):
    status = serializers.CharField(help_text="none, asking or joined.")
    filename = serializers.CharField()
    explanation = serializers.CharField(help_text="How they were joined to the ROIs.")
    question = serializers.CharField()
    choices = serializers.DictField(child=serializers.CharField())
    summary = serializers.CharField(help_text="How many are named, and how many doubtfully.")
    doubtful_count = serializers.IntegerField(help_text="Names with a probability under 0.8.")
    warnings = serializers.ListField(child=serializers.CharField())
    warning_codes = serializers.ListField(child=serializers.CharField())


class AddStimuliSerializer(serializers.Serializer[Any]):
    file = serializers.FileField(help_text="A table of start, stop and name, or an NWB file.")


class StimulusSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    start = serializers.FloatField()
    stop = serializers.FloatField()
    in_frames = serializers.BooleanField(help_text="Otherwise in seconds.")


class HolderSerializer(serializers.Serializer[Any]):
    roi = serializers.CharField()
    times = _numbers()
    trace = _numbers()


class AnimalSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    animal = serializers.CharField()
    found = serializers.DictField(
        child=serializers.FloatField(allow_null=True), help_text="Each cell's probability."
    )
    rois = HolderSerializer(many=True, help_text="Those that bear the name `cell`.")


@extend_schema(tags=["movies"])
class MovieViews(viewsets.ViewSet):
    parser_classes = [parsers.JSONParser, parsers.MultiPartParser, parsers.FormParser]

    @extend_schema(responses=MovieSerializer)
    def movie(self, request: Request, pk: int) -> Response:
        """How the movie that was added to a recording stands."""
        return self._movie()

    @extend_schema(
        request={"multipart/form-data": AddMovieSerializer}, responses={202: MovieSerializer}
    )
    def add_movie(self, request: Request, pk: int) -> Response:
        """Add a movie of the same animal. It is linked if need be, and gets the names."""
        access.require_owner(request.user, self._recording())
        who, asked = self._who(), self._asked(AddMovieSerializer)
        given = {name: asked[name] for name in ("file", "ignore_names")}
        matching.add_movie(**who, **given, reading=Reading.typed(asked))
        return self._movie(status.HTTP_202_ACCEPTED)

    @extend_schema(responses={204: None})
    def remove_movie(self, request: Request, pk: int) -> Response:
        """Remove the movie, with its matches and traces."""
        matching.remove_movie(**self._who())
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(request=None, responses=MovieSerializer)
    def cancel(self, request: Request, pk: int) -> Response:
        """Stop linking and matching the movie."""
        matching.cancel(**self._who())
        return self._movie()

    @extend_schema(request=None, responses={202: MovieSerializer})
    def retry(self, request: Request, pk: int) -> Response:
        """Queue a failed or cancelled matching again."""
        matching.retry(**self._who())
        return self._movie(status.HTTP_202_ACCEPTED)

    @extend_schema(responses=MatchSerializer(many=True))
    def matches(self, request: Request, pk: int) -> Response:
        """The movie's ROIs, with their matches and names as they stand."""
        return Response(list(map(asdict, matching.matched_of(self._recording()).matches)))

    @extend_schema(parameters=ROI, request=MatchSerializer, responses=MatchSerializer)
    def correct(self, request: Request, pk: int, roi: str) -> Response:
        """Confirm which ROI of the recording this one of the movie is."""
        matching.correct(**self._who(), roi=roi, **self._asked(MatchSerializer))
        return self._match(roi)

    @extend_schema(parameters=ROI, responses={200: MatchSerializer})
    def uncorrect(self, request: Request, pk: int, roi: str) -> Response:
        """Leave the match to the model again."""
        matching.correct(**self._who(), roi=roi, reference_roi=None)
        return self._match(roi)

    @extend_schema(responses=TracesSerializer)
    def traces(self, request: Request, pk: int) -> Response:
        """How the traces were joined. `traces.csv` has them under their names."""
        return Response(_traces(traces_standing(self._recording())))

    @extend_schema(
        request={"multipart/form-data": AddTracesSerializer},
        responses={201: TracesSerializer, 409: TracesSerializer},
    )
    def add_traces(self, request: Request, pk: int) -> Response:
        """Add or replace the traces. Ambiguous ones answer 409: send `join` next."""
        traces.add_traces(**self._who(), **self._asked(AddTracesSerializer))
        now = traces_standing(self._recording())
        if now.question:
            refusal = {"detail": now.question, "code": "ambiguous_traces"}
            return Response(_traces(now) | refusal, status.HTTP_409_CONFLICT)
        return Response(_traces(now), status.HTTP_201_CREATED)

    @extend_schema(responses={204: None})
    def remove_traces(self, request: Request, pk: int) -> Response:
        """Remove the traces."""
        traces.remove_traces(**self._who())
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(request=None, responses={202: MovieSerializer})
    def use_own_movie(self, request: Request, pk: int) -> Response:
        """Take the calcium tracks in the recording's own NWB file as its movie."""
        matching.use_own_movie(**self._who())
        return self._movie(status.HTTP_202_ACCEPTED)

    @extend_schema(responses=StimulusSerializer(many=True))
    def list_stimuli(self, request: Request, pk: int) -> Response:
        """What was done to the animal during its movie."""
        return Response(list(map(asdict, stimuli.stimuli_of(self._recording()))))

    @extend_schema(
        request={"multipart/form-data": AddStimuliSerializer},
        responses=StimulusSerializer(many=True),
    )
    def add_stimuli(self, request: Request, pk: int) -> Response:
        """Add or replace the stimuli."""
        access.require_owner(request.user, self._recording())
        stimuli.add_stimuli(**self._who(), **self._asked(AddStimuliSerializer))
        return self.list_stimuli(request, pk)

    @extend_schema(responses={204: None})
    def remove_stimuli(self, request: Request, pk: int) -> Response:
        """Remove the stimuli that were added."""
        stimuli.remove_stimuli(**self._who())
        return Response(status=status.HTTP_204_NO_CONTENT)

    def _recording(self) -> Recording:
        return access.get_visible_recording(self.request.user, self.kwargs["pk"])

    def _who(self) -> dict[str, Any]:
        return {"user": self.request.user, "recording": self._recording()}

    def _asked(self, form: type[serializers.Serializer[Any]]) -> dict[str, Any]:
        asked = form(data=self.request.data)
        asked.is_valid(raise_exception=True)
        return dict(asked.validated_data)

    def _movie(self, code: int = status.HTTP_200_OK) -> Response:
        if (now := movie_standing(self._recording())) is None:
            raise WrongState("No movie was added to this recording.")
        return Response(vars(now) | {"warning_codes": list(map(code_of, now.warnings))}, code)

    def _match(self, roi: str) -> Response:
        matched = matching.matched_of(self._recording())
        return Response(asdict(matched.matches[matched.table.ids.index(roi)]))


@extend_schema(tags=["movies"])
class AnimalViews(viewsets.ViewSet):
    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        # A client may well ask for text/csv, which no renderer offers.
        return super().perform_content_negotiation(request, force=True)

    @extend_schema(
        parameters=[*CHOSEN, OpenApiParameter("cell", str, description="Also give its traces.")],
        responses=AnimalSerializer(many=True),
    )
    def compare(self, request: Request) -> Response:
        """Which cells were found in which animal, and one cell's traces across them."""
        cell = request.query_params.get("cell", "")
        return Response([_animal(each, cell) for each in self._animals()])

    @extend_schema(
        operation_id="recordings_compare_table",
        parameters=CHOSEN,
        responses={(200, "text/csv"): OpenApiTypes.BINARY},
    )
    def table(self, request: Request) -> FileResponse:
        """The tidy table that `eutely combine` writes."""
        return attachment(tidy_table(self._animals()), "animals.csv", downloads.CSV)

    def _animals(self) -> list[ComparedAnimal]:
        query = self.request.query_params
        texts = [text.strip() for text in ",".join(query.getlist("ids")).split(",")]
        if len(ids := ids_in(texts)) < len(texts):
            raise InvalidInput("Give `ids`: the recordings' numbers, separated by commas.")
        with_traces = query.get("traces", "").lower() not in ("false", "0")
        cutoff = downloads.cutoff_in(query)
        return animals_of(user=self.request.user, ids=ids, cutoff=cutoff, with_traces=with_traces)


def _traces(now: TracesStanding) -> dict[str, Any]:
    return vars(now) | {"warning_codes": list(map(code_of, now.warnings))}


def _animal(animal: ComparedAnimal, cell: str) -> dict[str, Any]:
    cells, chances = presence({animal.title: animal.names})
    holders, named = holders_of(animal, cell), animal.traces
    times = named.traces.times if named else np.zeros(0)
    values = named.values[holders] if named else np.zeros((len(holders), 0))
    return {
        "id": animal.recording.pk,
        "animal": animal.title,
        "found": dict(zip(cells, _listed(chances[0]), strict=True)),
        "rois": [
            {"roi": animal.names.ids[at], "times": _listed(times), "trace": _listed(trace)}
            for at, trace in zip(holders, values, strict=True)
        ],
    }


def _listed(values: Any) -> list[float | None]:
    return [float(value) if np.isfinite(value) else None for value in values]
