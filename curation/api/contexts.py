"""/contexts/: starting, finding and setting up contexts."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import mixins, status
from rest_framework.decorators import action
from rest_framework.permissions import IsAuthenticatedOrReadOnly
from rest_framework.request import Request
from rest_framework.response import Response

from eutely.formats import ReadOptions, parse_voxel_size
from labeling.access import require_role, visible_contexts
from labeling.exceptions import WrongState
from labeling.models import Context, Role

from ..access import get_context, get_version
from ..filters import ContextFilter
from ..services import contexts, founding, held_out, own_atlas, renaming, versions
from ..services.doubts import doubts_in, request_review, review_job, reviewed_in, typos_in
from ..services.records import policy_of
from .base import Comment, View
from .context_serializers import (
    OF_FILES,
    ContextSerializer,
    CurvePointSerializer,
    DoubtsSerializer,
    ForkSerializer,
    FoundedSerializer,
    FoundingSerializer,
    GainSerializer,
    NewContextSerializer,
    OwnAtlasSerializer,
    PolicySerializer,
    RenamingSerializer,
    VersionScoreSerializer,
)
from .versions import PublicationSerializer


@extend_schema(tags=["contexts"])
@extend_schema_view(
    list=extend_schema(summary="List the public contexts and your own"),
    retrieve=extend_schema(summary="Read a context"),
)
class Contexts(mixins.ListModelMixin, mixins.RetrieveModelMixin, View):
    serializer_class = ContextSerializer
    filterset_class = ContextFilter
    permission_classes = [IsAuthenticatedOrReadOnly]
    lookup_field = "slug"
    lookup_value_regex = "[-a-zA-Z0-9_]+"

    def get_queryset(self) -> QuerySet[Context]:
        contexts = visible_contexts(self.request.user).select_related("current_version")
        return contexts.defer("current_version__contributions")

    def get_object(self) -> Context:
        return get_context(self.request.user, self.kwargs["slug"])

    @extend_schema(
        summary="Start a context, from nothing or from an atlas file",
        request=NewContextSerializer,
        responses={201: ContextSerializer},
    )
    def create(self, request: Request) -> Response:
        fields = self.read(NewContextSerializer)
        atlas_file = fields.pop("atlas", None)
        context = contexts.create(user=request.user, fields=fields, atlas_file=atlas_file)
        return Response(self.get_serializer(context).data, status.HTTP_201_CREATED)

    @extend_schema(
        summary="Start a context from the files of named animals, as one version",
        request={"multipart/form-data": FoundingSerializer},
        responses={202: FoundedSerializer},
    )
    @action(methods=["post"], detail=False, url_path="new")
    def from_animals(self, request: Request) -> Response:
        fields = self.read(FoundingSerializer)
        given = {name: fields.pop(name) for name in OF_FILES if name in fields}
        if sizes := fields.pop("voxel_size", ""):
            given["options"] = ReadOptions(voxel_size=parse_voxel_size(sizes))
        return self._founded(founding.start_from_animals(user=request.user, fields=fields, **given))

    @extend_schema(
        summary="Make a private fork with your proofread recordings added",
        request=OwnAtlasSerializer,
        responses={202: FoundedSerializer},
    )
    @action(methods=["post"], detail=True)
    def own(self, request: Request, slug: str) -> Response:
        source = self.get_object()
        contexts.require_may_fork(request.user, source)
        ids = self.read(OwnAtlasSerializer).get("ids") or None
        return self._founded(own_atlas.start(user=request.user, context=source, ids=ids))

    @extend_schema(summary="What such a fork gains on each animal, left out in turn (curators)")
    @action(detail=True, serializer_class=GainSerializer)
    def gain(self, request: Request, slug: str) -> Response:
        return Response(GainSerializer(own_atlas.gain_of(self._as(Role.CURATOR))).data)

    def _founded(self, made: founding.Founding) -> Response:
        refused = [{"file": name, "detail": reason} for name, reason in made.refused]
        body = {"slug": made.context.slug, "accepted": made.accepted, "refused": refused}
        return Response(body, status.HTTP_202_ACCEPTED)

    @extend_schema(summary="Change a context's settings (owners)")
    def partial_update(self, request: Request, slug: str) -> Response:
        context = self._as(Role.OWNER)
        fields = self.read(ContextSerializer, partial=True)
        context = contexts.change(user=request.user, context=context, fields=fields)
        return Response(self.get_serializer(context).data)

    @extend_schema(summary="Delete a context that nothing depends on (owners)")
    def destroy(self, request: Request, slug: str) -> Response:
        contexts.delete(user=request.user, context=self.get_object())
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(
        summary="Fork a context, or derive one with fewer features",
        request=ForkSerializer,
        responses={201: ContextSerializer},
    )
    @action(methods=["post"], detail=True)
    def fork(self, request: Request, slug: str) -> Response:
        source = self.get_object()
        contexts.require_may_fork(request.user, source)
        fields = self.read(ForkSerializer)
        number, features = fields.pop("version", None), fields.pop("features", None)
        version = source.current_version
        if number is not None:
            version = get_version(request.user, slug, number)
        if version is None:
            raise WrongState("This atlas has no version yet, so there is nothing to fork.")
        fork = contexts.fork(user=request.user, version=version, fields=fields, features=features)
        return Response(self.get_serializer(fork).data, status.HTTP_201_CREATED)

    @extend_schema(summary="Read the settings of automatic curation (curators)")
    @action(detail=True, serializer_class=PolicySerializer)
    def policy(self, request: Request, slug: str) -> Response:
        return Response(PolicySerializer(policy_of(self._as(Role.CURATOR))).data)

    @extend_schema(summary="Change the settings of automatic curation (curators)")
    @policy.mapping.patch
    def change_policy(self, request: Request, slug: str) -> Response:
        context = self._as(Role.CURATOR)
        fields = self.read(PolicySerializer, partial=True)
        policy = contexts.change_policy(user=request.user, context=context, fields=fields)
        return Response(PolicySerializer(policy).data)

    @extend_schema(
        summary="Accuracy and confidence on each contribution, before it was trained on",
        responses=CurvePointSerializer(many=True),
        filters=False,
    )
    @action(detail=True, url_path="learning-curve")
    def learning_curve(self, request: Request, slug: str) -> Response:
        points: Any = versions.learning_curve(self.get_object())
        return self.get_paginated_response(self.paginate_queryset(points))

    @extend_schema(
        summary="Fit the atlas anew from its stored contributions (curators)",
        request=Comment,
        responses={202: PublicationSerializer},
    )
    @action(methods=["post"], detail=True)
    def rebuild(self, request: Request, slug: str) -> Response:
        context = self._as(Role.CURATOR)
        publication = versions.rebuild(user=request.user, context=context, **self.read(Comment))
        return Response(PublicationSerializer(publication).data, status.HTTP_202_ACCEPTED)

    @extend_schema(
        summary="Each version's accuracy on the test set",
        responses=VersionScoreSerializer(many=True),
        filters=False,
    )
    @action(detail=True, url_path="test-set")
    def test_set(self, request: Request, slug: str) -> Response:
        points: Any = held_out.accuracy_by_version(self.get_object())
        return self.get_paginated_response(self.paginate_queryset(points))

    @extend_schema(
        summary="Rename a cell, or merge it into another (curators)",
        request=RenamingSerializer,
        responses={202: PublicationSerializer},
    )
    @action(methods=["post"], detail=True, url_path="rename-cell")
    def rename_cell(self, request: Request, slug: str) -> Response:
        context = self._as(Role.CURATOR)
        names = self.read(RenamingSerializer)
        publication = renaming.rename_cell(user=request.user, context=context, **names)
        return Response(PublicationSerializer(publication).data, status.HTTP_202_ACCEPTED)

    @extend_schema(summary="Which animals and names look wrong (curators)")
    @action(detail=True, serializer_class=DoubtsSerializer)
    def doubts(self, request: Request, slug: str) -> Response:
        context = self._as(Role.CURATOR)
        job, checked = review_job(context), reviewed_in(context).count()
        found = {"is_running": bool(job and job.is_active), "checked": checked}
        wrong = {"doubts": doubts_in(context), "typos": typos_in(context)}
        return Response(DoubtsSerializer(found | wrong).data)

    @extend_schema(summary="Check for them (curators)", request=None, responses={202: None})
    @doubts.mapping.post
    def review(self, request: Request, slug: str) -> Response:
        request_review(user=request.user, context=self.get_object())
        return Response(status=status.HTTP_202_ACCEPTED)

    def _as(self, role: Role) -> Context:
        context: Context = self.get_object()
        require_role(self.request.user, context, role)
        return context
