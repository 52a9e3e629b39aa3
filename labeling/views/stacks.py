"""The questions about a stack, on the upload page and on a recording's own."""

from dataclasses import dataclass
from typing import Any

from django import forms
from django.http import FileResponse, HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect
from django.views.decorators.cache import cache_control
from django.views.decorators.http import require_POST, require_safe

from eutely.formats import parse_voxel_size
from eutely.images import ROLES, StackInfo, StackOptions, guess_roles
from eutely.images.roles import numbered
from labeling import access, downloads
from labeling.forms import answers
from labeling.models import Recording
from labeling.services import drafts, examples
from labeling.services.files import attachment
from labeling.stacks import choices, display, intake

from .mapping import Question

HOUR = 3600


class StackForm(forms.Form):
    scene = forms.IntegerField(label="Scene", min_value=1, required=False)
    time = forms.IntegerField(label="Time point", min_value=1, required=False)
    diameter = forms.FloatField(label="Diameter of a nucleus", required=False)
    threshold = forms.FloatField(label="Threshold", required=False)
    axes = forms.CharField(label="Axes", max_length=40, required=False, empty_value=None)
    voxel_size = forms.CharField(label="Voxel size", required=False)


@dataclass(frozen=True)
class StackQuestions:
    info: StackInfo
    options: StackOptions
    scene_count: int
    scenes: tuple[tuple[int, str], ...]  # empty where there are too many to list
    voxel_size: str
    channels: tuple[Question, ...]
    is_confirmed: bool
    is_guessed: bool  # from dyes and lasers
    axes_question: dict[str, Any] | None = None

    @property
    def asks_which(self) -> bool:
        scene_is_open = self.scene_count > 1 and self.options.scene is None
        return scene_is_open or (self.info.times > 1 and self.options.time is None)


def questions_of(recording: Recording) -> StackQuestions | None:
    if not (stack := recording.stack):
        return None
    info, options = intake.info_of(stack), drafts.options_of(recording)
    roles, unnamed = intake.roles_of(stack, options) if recording.is_stack else (), _unnamed(info)
    channels = tuple(
        Question(
            f"role-{number}",
            channel.name or f"Channel {number}",
            role,
            [*((r, r.capitalize()) for r in ROLES), (other, "Other, or not sure"), ("", "Not used")]
            + [(role, role)] * (role not in (*ROLES, other, "")),
        )
        for number, (channel, role, other) in enumerate(
            zip(info.channels, roles, unnamed, strict=False), start=1
        )
    )
    names = stack["scene_names"] if len(stack["scene_names"]) == stack["scene_count"] else ()
    return StackQuestions(
        info,
        intake.options_of(recording),
        stack["scene_count"],
        tuple(enumerate(names, start=1)),
        ", ".join(f"{size:.4g}" for size in options.voxel_size or info.voxel_size or ()),
        channels,
        is_confirmed=bool(options.channels),
        is_guessed=guess_roles(info.channels) != numbered(info.channels),
        axes_question=stack.get("question"),
    )


def roles_in(posted: QueryDict) -> dict[str, str] | None:
    prefix = "role-"
    return {
        key[len(prefix) :]: str(posted[key]) for key in posted if key.startswith(prefix)
    } or None


def apply_answers(user: access.Visitor, recording: Recording, posted: QueryDict) -> None:
    given: dict[str, Any] = answers(StackForm(posted))
    typed, shown = given.pop("voxel_size"), questions_of(recording)
    # What is shown is rounded, and must not replace the file's own.
    size = parse_voxel_size(typed) if typed and shown and typed != shown.voxel_size else None
    choices.choose(
        user=user, recording=recording, voxel_size=size, channels=roles_in(posted), **given
    )


@require_POST
def detect(request: HttpRequest, pk: int) -> HttpResponse:
    recording = access.get_recording(access.signed_in(request.user), pk)
    apply_answers(request.user, recording, request.POST)
    return redirect(recording)


@require_safe
@cache_control(private=True, max_age=HOUR)
def thumbnail(request: HttpRequest, pk: int, channel: int) -> HttpResponse:
    recording = access.get_visible_recording(access.signed_in(request.user), pk)
    return HttpResponse(display.thumbnail(recording, channel), "image/png")


@require_safe
def example_file(request: HttpRequest) -> FileResponse:
    return attachment(examples.example_stack(), f"{examples.FIRST_EXAMPLE}.tif", downloads.BINARY)


def _unnamed(info: StackInfo) -> list[str]:
    return [role or f"intensity_ch{n}" for n, role in enumerate(numbered(info.channels), start=1)]
