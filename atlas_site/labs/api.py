"""Labs and their members, over the API."""

from typing import Any

from django.db.models import QuerySet
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers, status, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from atlas_site.accounts.models import SignupInvitation
from labeling import access
from labeling.api.serializers import checked
from labeling.models import Lab, LabMember

from . import services


class LabSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField(source="lab.pk", read_only=True)
    name = serializers.CharField(source="lab.name")
    member_id = serializers.IntegerField(source="pk", read_only=True, help_text="Your own.")
    is_manager = serializers.BooleanField(read_only=True)
    has_joined = serializers.BooleanField(read_only=True, help_text="False for an invitation.")
    keeps_recordings = serializers.BooleanField(source="lab.keeps_recordings", read_only=True)


class KeepingSerializer(serializers.Serializer[Any]):
    keeps_recordings = serializers.BooleanField(help_text="Binds what is put in it from now on.")


class LabInvitationSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField(read_only=True)
    email = serializers.CharField()
    expires_at = serializers.DateTimeField(read_only=True)


class SentInvitationSerializer(serializers.Serializer[Any]):
    link = serializers.URLField(help_text="Its last part is the token. It is given only once.")
    is_mailed = serializers.BooleanField()


class LabTokenSerializer(serializers.Serializer[Any]):
    token = serializers.CharField()


class LeavingSerializer(serializers.Serializer[Any]):
    hand_over_to = serializers.CharField(default="", help_text="Who gets your recordings.")


class OwnedSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    title = serializers.CharField()
    stays = serializers.BooleanField(help_text="Whether the lab keeps it if the member leaves.")
    colleagues_work = serializers.DictField(
        child=serializers.IntegerField(), help_text="The edits and comments that would go with it."
    )


class LabMemberSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField(read_only=True)
    username = serializers.CharField(source="user.username")
    is_manager = serializers.BooleanField(read_only=True)
    has_joined = serializers.BooleanField(read_only=True)


@extend_schema(tags=["labs"])
class LabViews(mixins.ListModelMixin, viewsets.GenericViewSet[LabMember]):
    """Your labs, and those that you are invited to."""

    serializer_class = LabSerializer
    queryset = LabMember.objects.none()

    def get_queryset(self) -> QuerySet[LabMember]:
        return services.memberships_of(self.request.user)

    def create(self, request: Request) -> Response:
        """Form a lab, with yourself as its manager."""
        lab = services.create(user=request.user, **checked(LabSerializer, request)["lab"])
        return Response(LabSerializer(lab.members.get()).data, status.HTTP_201_CREATED)

    @extend_schema(request=None)
    def join(self, request: Request, lab: int) -> Response:
        """Accept an invitation."""
        return Response(LabSerializer(services.join(user=request.user, lab_id=lab)).data)

    @extend_schema(request=LabTokenSerializer, operation_id="labs_join_by_link")
    def join_by_link(self, request: Request) -> Response:
        """Accept an invitation that came by email."""
        secret = checked(LabTokenSerializer, request)["token"]
        return Response(LabSerializer(services.join_by_link(user=request.user, secret=secret)).data)

    @extend_schema(request=KeepingSerializer)
    def partial_update(self, request: Request, lab: int) -> Response:
        """Say whether the lab keeps its recordings when their owners leave. Managers only."""
        found = _managed(request, lab)
        services.set_keeping(user=request.user, lab=found, **checked(KeepingSerializer, request))
        return Response(LabSerializer(self.get_queryset().get(lab=found)).data)


@extend_schema(tags=["labs"])
class LabInvitationViews(mixins.ListModelMixin, viewsets.GenericViewSet[SignupInvitation]):
    """A lab's open invitations by email. Managers only."""

    serializer_class = LabInvitationSerializer
    queryset = SignupInvitation.objects.none()

    def get_queryset(self) -> QuerySet[SignupInvitation]:
        return _managed(self.request, self.kwargs["lab"]).invitations.all()

    @extend_schema(responses={201: SentInvitationSerializer})
    def create(self, request: Request, lab: int) -> Response:
        """Invite whoever has this address, with or without an account."""
        found = _managed(request, lab)
        asked = checked(LabInvitationSerializer, request)
        link, is_mailed = services.invite_by_email(user=request.user, lab=found, **asked)
        return Response({"link": link, "is_mailed": is_mailed}, status.HTTP_201_CREATED)

    def destroy(self, request: Request, lab: int, pk: int) -> Response:
        """Cancel one."""
        services.cancel_invitation(user=request.user, lab=_managed(request, lab), pk=pk)
        return Response(status=status.HTTP_204_NO_CONTENT)


@extend_schema(tags=["labs"])
class LabMemberViews(mixins.ListModelMixin, viewsets.GenericViewSet[LabMember]):
    """A lab's members, and those who are invited."""

    serializer_class = LabMemberSerializer
    queryset = LabMember.objects.none()

    def get_queryset(self) -> QuerySet[LabMember]:
        return access.get_lab(self.request.user, self.kwargs["lab"]).members.select_related("user")

    def create(self, request: Request, lab: int) -> Response:
        """Invite a user. Managers only."""
        found = _managed(request, lab)
        asked = checked(LabMemberSerializer, request)["user"]
        member = services.invite(user=request.user, lab=found, **asked)
        return Response(LabMemberSerializer(member).data, status.HTTP_201_CREATED)

    @extend_schema(request=None)
    def make_manager(self, request: Request, lab: int, pk: int) -> Response:
        """Let a member invite and remove people too."""
        member = services.get_member(request.user, lab, pk)
        services.make_manager(user=request.user, member=member)
        return Response(LabMemberSerializer(member).data)

    @extend_schema(responses=OwnedSerializer(many=True))
    def recordings(self, request: Request, lab: int, pk: int) -> Response:
        """What would become of a member's recordings if they left. For them, and for managers."""
        member = services.get_member(request.user, lab, pk)
        services.require_may_remove(request.user, member)
        parting = services.parting_of(member)
        owned = [*((each, None) for each in parting.staying), *parting.going]
        return Response(
            [
                {
                    "id": one.pk,
                    "title": one.title,
                    "stays": work is None,
                    "colleagues_work": work or {},
                }
                for one, work in owned
                if not one.is_draft
            ]
        )

    @extend_schema(parameters=[LeavingSerializer])
    def destroy(self, request: Request, lab: int, pk: int) -> Response:
        """Leave, decline an invitation, or as a manager remove someone."""
        member = services.get_member(request.user, lab, pk)
        heir = request.query_params.get("hand_over_to", "")
        services.remove(user=request.user, member=member, hand_over_to=heir)
        return Response(status=status.HTTP_204_NO_CONTENT)


def _managed(request: Request, pk: int) -> Lab:
    lab = access.get_lab(request.user, pk)
    services.require_manager(request.user, lab)
    return lab


_labs, _members = LabViews.as_view, LabMemberViews.as_view
_invitations = LabInvitationViews.as_view
app_name = "labs-api"
urlpatterns = [
    path("", _labs({"get": "list", "post": "create"}), name="labs"),
    path("join/", _labs({"post": "join_by_link"}), name="join-by-link"),
    path("<int:lab>/", _labs({"patch": "partial_update"}), name="lab"),
    path(
        "<int:lab>/invitations/",
        _invitations({"get": "list", "post": "create"}),
        name="invitations",
    ),
    path(
        "<int:lab>/invitations/<int:pk>/",
        _invitations({"delete": "destroy"}),
        name="cancel-invitation",
    ),
    path("<int:lab>/members/<int:pk>/recordings/", _members({"get": "recordings"}), name="parting"),
    path("<int:lab>/join/", _labs({"post": "join"}), name="join"),
    path("<int:lab>/members/", _members({"get": "list", "post": "create"}), name="members"),
    path("<int:lab>/members/<int:pk>/", _members({"delete": "destroy"}), name="remove"),
    path(
        "<int:lab>/members/<int:pk>/manager/",
        _members({"post": "make_manager"}),
        name="make-manager",
    ),
]
