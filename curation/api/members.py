"""Members, invitations and notifications."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_view
from rest_framework import mixins, serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labeling.access import require_role, signed_in
from labeling.models import Membership, Role

from ..models import Invitation, Notification
from ..services import members, notifications
from .base import SLUG, InContext, View
from .fields import Flag


class MemberSerializer(serializers.ModelSerializer[Membership]):
    user = serializers.CharField(source="user.username", read_only=True)
    role = serializers.ChoiceField(Role.choices)

    class Meta:
        model = Membership
        fields = ("id", "user", "role", "created_at")


class InvitationSerializer(serializers.ModelSerializer[Invitation]):
    role = serializers.ChoiceField(Role.choices, default=Role.CONTRIBUTOR.value)
    link = serializers.SerializerMethodField(help_text="Its last part is the token.")

    class Meta:
        model = Invitation
        fields = ("id", "address", "role", "link", "expires_at")
        read_only_fields = ("expires_at",)

    def get_link(self, invitation: Invitation) -> str:
        return notifications.absolute(members.path_of(invitation))


class AnswerSerializer(serializers.Serializer[Any]):
    accept = Flag(default=True)


class MailSerializer(serializers.Serializer[Any]):
    by_mail = Flag(help_text="Whether notifications are also mailed, where the site has mail.")


class NotificationSerializer(serializers.ModelSerializer[Notification]):
    class Meta:
        model = Notification
        fields = ("id", "text", "comment", "path", "is_read", "created_at")


@extend_schema(tags=["members"], parameters=[SLUG])
@extend_schema_view(list=extend_schema(summary="List a context's members (members)"))
class Members(mixins.ListModelMixin, InContext):
    queryset = Membership.objects.select_related("user", "context")
    serializer_class = MemberSerializer
    filterset_fields = ["role"]
    role = Role.CONTRIBUTOR

    @extend_schema(summary="Change a member's role (owners)")
    def partial_update(self, request: Request, slug: str, pk: str) -> Response:
        require_role(request.user, self.context, Role.OWNER)
        membership = self.get_object()
        members.change_role(user=request.user, membership=membership, **self.read(MemberSerializer))
        return Response(self.get_serializer(membership).data)

    @extend_schema(summary="Remove a member (owners), or leave")
    def destroy(self, request: Request, slug: str, pk: str) -> Response:
        members.remove(user=request.user, membership=self.get_object())
        return Response(status=status.HTTP_204_NO_CONTENT)


@extend_schema(tags=["members"], parameters=[SLUG])
@extend_schema_view(list=extend_schema(summary="List open invitations (owners)"))
class Invitations(mixins.ListModelMixin, InContext):
    queryset = Invitation.objects.all()
    serializer_class = InvitationSerializer
    role = Role.OWNER

    @extend_schema(summary="Invite someone by user name or email (owners)")
    def create(self, request: Request, slug: str) -> Response:
        context = self.context
        fields = self.read(InvitationSerializer)
        invitation = members.invite(user=request.user, context=context, **fields)
        return Response(self.get_serializer(invitation).data, status.HTTP_201_CREATED)

    @extend_schema(summary="Cancel an invitation (owners)")
    def destroy(self, request: Request, slug: str, pk: str) -> Response:
        members.cancel_invitation(user=request.user, invitation=self.get_object())
        return Response(status=status.HTTP_204_NO_CONTENT)


@extend_schema(tags=["members"])
class Answers(View):
    lookup_field = "token"
    lookup_value_regex = "[^/]+"

    @extend_schema(
        summary="Accept or decline an invitation",
        parameters=[OpenApiParameter("token", str, OpenApiParameter.PATH)],
        request=AnswerSerializer,
        responses={204: None},
    )
    @action(methods=["post"], detail=True)
    def answer(self, request: Request, token: str) -> Response:
        members.answer(user=request.user, token=token, **self.read(AnswerSerializer))
        return Response(status=status.HTTP_204_NO_CONTENT)


@extend_schema(tags=["notifications"])
@extend_schema_view(list=extend_schema(summary="List your notifications, newest first"))
class Notifications(mixins.ListModelMixin, View):
    serializer_class = NotificationSerializer
    filterset_fields = ["is_read"]

    def get_queryset(self) -> QuerySet[Notification]:
        return Notification.objects.filter(user_id=self.request.user.pk or 0)

    @extend_schema(summary="Mark them all as read", request=None, responses={204: None})
    @action(methods=["post"], detail=False, url_path="read", url_name="read")
    def mark_read(self, request: Request) -> Response:
        notifications.mark_read(user=request.user)
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(
        summary="Turn the mails on or off", request=MailSerializer, responses=MailSerializer
    )
    @action(methods=["get", "put"], detail=False)
    def mail(self, request: Request) -> Response:
        if request.method == "PUT":
            notifications.choose_mail(user=request.user, **self.read(MailSerializer))
        return Response({"by_mail": notifications.digest_of(signed_in(request.user)).is_wanted})
