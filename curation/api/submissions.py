"""/submissions/: offering recordings, and deciding on them."""

from typing import Any

from django.db.models import Prefetch, QuerySet
from django.http import FileResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import mixins, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labeling.access import get_offerable_recording, require_role
from labeling.models import Recording, Role

from ..access import visible_submissions
from ..downloads import submission_download
from ..filters import SubmissionFilter
from ..models import Decision, Publication, Submission
from ..releases.consent import set_consent
from ..services import decisions, reports, revisions, submissions
from .base import SLUG, AnyContent, Comment, InContext, View
from .submission_serializers import (
    ConsentSerializer,
    DecisionSerializer,
    LeftOutSerializer,
    ManyOffersSerializer,
    ManyVerdictsSerializer,
    OfferSerializer,
    OffersSerializer,
    OneVerdictSerializer,
    OutcomesSerializer,
    SubmissionSerializer,
    WeightSerializer,
)


def _in_full(user: Any) -> QuerySet[Submission]:
    changes = Publication.objects.select_related("version", "part_of__version").defer(
        "terms", "version__contributions", "part_of__terms", "part_of__version__contributions"
    )
    return (
        visible_submissions(user)
        .select_related("report__version")
        .defer("report__version__contributions")
        .prefetch_related("decisions", Prefetch("contribution__publications", changes))
    )


def _listed(refused: dict[int, str]) -> list[dict[str, Any]]:
    return [{"id": pk, "detail": reason} for pk, reason in refused.items()]


@extend_schema(tags=["submissions"])
class Offers(View):
    queryset = Recording.objects.none()

    @extend_schema(
        summary="Offer a recording's names to its context's atlas",
        description=(
            "The recording is offered under the context's licence, and frozen as it is now. "
            "Offering the same names again gives the same submission, with status 200, and amends "
            "its credit and note. A new credit for an accepted one makes a new submission."
        ),
        request=OfferSerializer,
        responses={200: SubmissionSerializer, 201: SubmissionSerializer},
    )
    @action(methods=["post"], detail=True)
    def submit(self, request: Request, pk: str) -> Response:
        recording = get_offerable_recording(request.user, pk)
        fields = self.read(OfferSerializer)
        submission, is_new = submissions.submit(user=request.user, recording=recording, **fields)
        body = SubmissionSerializer(_in_full(request.user).get(pk=submission.pk)).data
        return Response(body, status.HTTP_201_CREATED if is_new else status.HTTP_200_OK)

    @extend_schema(
        summary="Offer many recordings at once",
        operation_id="recordings_submit_many",
        request=ManyOffersSerializer,
        responses=OffersSerializer,
    )
    @action(methods=["post"], detail=False, url_path="submit", url_name="submit-many")
    def submit_many(self, request: Request) -> Response:
        offer = self.read(ManyOffersSerializer)
        submitted, refused = submissions.submit_many(user=request.user, **offer)
        return Response({"submitted": [each.pk for each in submitted], "refused": _listed(refused)})


@extend_schema(tags=["submissions"])
@extend_schema_view(
    list=extend_schema(summary="List your submissions, and those of the contexts you curate"),
    retrieve=extend_schema(summary="Read a submission, with its report and decisions"),
)
class Submissions(mixins.ListModelMixin, mixins.RetrieveModelMixin, View):
    serializer_class = SubmissionSerializer
    filterset_class = SubmissionFilter

    def get_queryset(self) -> QuerySet[Submission]:
        return _in_full(self.request.user)

    @extend_schema(
        summary="Download the frozen table", responses={(200, "text/csv"): OpenApiTypes.BINARY}
    )
    @action(detail=True, content_negotiation_class=AnyContent)
    def download(self, request: Request, pk: str) -> FileResponse:
        return submission_download(self.get_object())

    @extend_schema(
        summary="Accept, ask for changes, or reject (curators)",
        description="The same decision twice counts once; a different one is refused with 409.",
        request=OneVerdictSerializer,
    )
    @action(methods=["post"], detail=True)
    def decision(self, request: Request, pk: str) -> Response:
        return self._curate(decisions.decide, OneVerdictSerializer)

    @extend_schema(
        summary="Decide on many at once (curators)",
        operation_id="submissions_decide_many",
        request=ManyVerdictsSerializer,
        responses=OutcomesSerializer,
    )
    @action(methods=["post"], detail=False, url_path="decisions", url_name="decisions")
    def decide_many(self, request: Request) -> Response:
        body = self.read(ManyVerdictsSerializer)
        refused = decisions.decide_many(user=request.user, **body)
        return Response(
            {
                "decided": sorted(set(body["ids"]) - set(refused)),
                "refused": _listed(refused),
            }
        )

    @extend_schema(summary="Take a contribution out of the atlas (curators)", request=Comment)
    @action(methods=["post"], detail=True)
    def retract(self, request: Request, pk: str) -> Response:
        return self._curate(decisions.retract, Comment)

    @extend_schema(summary="Change a contribution's weight (curators)", request=WeightSerializer)
    @action(methods=["post"], detail=True)
    def reweight(self, request: Request, pk: str) -> Response:
        return self._curate(decisions.reweight, WeightSerializer)

    @extend_schema(
        summary="Put a retracted one back, or return another to the queue (curators)",
        request=Comment,
    )
    @action(methods=["post"], detail=True)
    def reverse(self, request: Request, pk: str) -> Response:
        return self._curate(revisions.reverse_decision, Comment)

    @extend_schema(summary="Change which names are left out (curators)", request=LeftOutSerializer)
    @action(methods=["post"], detail=True)
    def cells(self, request: Request, pk: str) -> Response:
        return self._curate(revisions.change_cells, LeftOutSerializer)

    @extend_schema(summary="Move it to the test set (curators)", request=Comment)
    @action(methods=["post"], detail=True, url_path="set-aside")
    def set_aside(self, request: Request, pk: str) -> Response:
        return self._curate(revisions.set_aside, Comment)

    @extend_schema(
        summary="Say whether releases may hold the tables of your submissions",
        request=ConsentSerializer,
        responses={204: None},
    )
    @action(methods=["post"], detail=False)
    def consent(self, request: Request) -> Response:
        set_consent(user=request.user, **self.read(ConsentSerializer))
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(
        summary="Check it against the current atlas again (curators)",
        request=None,
        responses={202: None},
    )
    @action(methods=["post"], detail=True)
    def report(self, request: Request, pk: str) -> Response:
        reports.refresh_report(user=request.user, submission=self.get_object())
        return Response(status=status.HTTP_202_ACCEPTED)

    @extend_schema(summary="Take back your own waiting submission", request=None)
    @action(methods=["post"], detail=True)
    def withdraw(self, request: Request, pk: str) -> Response:
        submissions.withdraw(user=request.user, submission=self.get_object())
        return Response(self.get_serializer(self.get_object()).data)

    def _curate(self, service: Any, body: Any) -> Response:
        submission = self.get_object()
        require_role(self.request.user, submission.context, Role.CURATOR)
        service(user=self.request.user, submission=submission, **self.read(body))
        return Response(self.get_serializer(self.get_object()).data)


@extend_schema(tags=["submissions"], parameters=[SLUG])
@extend_schema_view(list=extend_schema(summary="Read the record: who, when, why (curators)"))
class Decisions(mixins.ListModelMixin, InContext):
    queryset = Decision.objects.all()
    serializer_class = DecisionSerializer
    filterset_fields = ["action", "automatic", "actor_name"]
    role = Role.CURATOR
