"""The upload page. Files become drafts at once, so that a reload loses nothing."""

from dataclasses import replace
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.models import User
from django.core.files import File
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.template.defaultfilters import pluralize
from django.template.loader import render_to_string
from django.views.decorators.http import require_http_methods, require_POST

from eutely.engine import EutelyError
from eutely.formats import Table, parse_voxel_size
from labeling import access
from labeling.catalogue.repeats import mark_repeats
from labeling.exceptions import InvalidInput, WrongState
from labeling.footage.pairing import pair_with_drafts
from labeling.footage.views import files_in, kept_as_movie, on_upload_page
from labeling.forms import ReadingHints, UploadChoices, answers, ids_in
from labeling.models import Context, Recording
from labeling.services import drafts, preferences, recordings, uploads
from labeling.stacks import bundles

from . import mapping, stacks
from .columns import columns_page
from .describing import DescriptionForm
from .preview import preview_of

PREVIEWED_DRAFTS = 200  # of a larger batch the rest are only counted, to keep the page light
SHOWN_REFUSALS = 5  # of files that were sent together
PICKED_HAND = "picked_handedness"  # in the session: what was picked for the files now waiting


@require_http_methods(["GET", "HEAD", "POST"])
def page(request: HttpRequest) -> HttpResponse:
    user = access.signed_in(request.user)
    if request.method == "POST":
        return _receive(request, user)
    context = _chosen_context(user, request.GET.get("context"))
    hand = preferences.preferences_of(user).handedness
    initial = {"context": context, "handedness": hand}
    shown = {
        "choices": UploadChoices(user, initial=initial),
        "remembered_hand": "" if hand == "unknown" or _is_stated(request, user, hand) else hand,
        "describing": DescriptionForm(user),
        "hints": ReadingHints(),
        "max_upload_bytes": settings.EUTELY_MAX_UPLOAD_BYTES,
        **on_upload_page(user),
    }
    return render(request, "labeling/upload.html", shown | _drafts(user, context))


@require_POST
def choices(request: HttpRequest) -> HttpResponse:
    """Remember the atlas and handedness, and preview the drafts against that atlas."""
    user = access.signed_in(request.user)
    chosen = answers(UploadChoices(user, request.POST))
    preferences.remember_context(user, chosen["context"])
    if _is_stated(request, user, chosen["handedness"]):
        request.session[PICKED_HAND] = chosen["handedness"]
    preferences.remember_handedness(user, chosen["handedness"])
    return render(request, "labeling/upload/drafts.html", _drafts(user, chosen["context"]))


@require_POST
def adjust(request: HttpRequest, pk: int) -> HttpResponse:
    user, draft = _draft(request, pk)
    problem = {}
    try:
        _apply(request, user, draft)
    except EutelyError as error:
        problem = {"problem": str(error), "problem_id": pk}
    context = _chosen_context(user, request.POST.get("context"))
    return render(request, "labeling/upload/drafts.html", _drafts(user, context) | problem)


@require_http_methods(["GET", "HEAD", "POST"])
def columns(request: HttpRequest, pk: int) -> HttpResponse:
    user, draft = _draft(request, pk)
    if draft.is_stack:
        raise WrongState("A stack has no columns to map.")
    return columns_page(request, user, draft)


@require_POST
def start(request: HttpRequest) -> HttpResponse:
    user = access.signed_in(request.user)
    ids = ids_in(request.POST.getlist("ids"))
    if request.POST.get("discard"):
        request.session.pop(PICKED_HAND, None)
        for draft in drafts.drafts_of(user).filter(pk__in=ids):
            recordings.delete(user=user, recording=draft)
        return redirect("labeling:upload")
    chosen = answers(UploadChoices(user, request.POST))
    is_stated = _is_stated(request, user, chosen["handedness"])
    description = DescriptionForm(user, request.POST).description()
    pair_with_drafts(user, ids)
    uploads.start(user=user, ids=ids, is_stated=is_stated, description=description, **chosen)
    request.session.pop(PICKED_HAND, None)
    # Asked of the database, so that the second click of a double click leads to the same page.
    started = list(access.own_recordings(user).filter(pk__in=ids, is_draft=False)[:2])
    if unmapped := drafts.drafts_of(user).filter(pk__in=ids).count():
        messages.warning(
            request,
            f"{unmapped} file{pluralize(unmapped, ' is,s are')} still waiting on the upload page "
            "for an answer.",
        )
    if not started:
        return redirect("labeling:upload")
    if len(started) == 1 and hasattr(started[0], "footage"):
        return redirect("labeling:movie", started[0].pk)
    return redirect(started[0] if len(started) == 1 else "labeling:recordings")


def _receive(request: HttpRequest, user: User) -> HttpResponse:
    with files_in(request, user) as files:
        return _as_drafts(request, user, files)


def _as_drafts(request: HttpRequest, user: User, files: "list[File[Any]]") -> HttpResponse:
    chosen = answers(UploadChoices(user, request.POST))
    del chosen["one_microscope"]
    image, options = request.FILES.get("image"), ReadingHints(request.POST).options()
    cards, refusals = [], []
    for file in [bundles.as_one(files)] if image else bundles.as_recordings(files):
        try:
            if image is None and kept_as_movie(user, file):
                continue
            draft = uploads.upload(
                user=user, file=file, image=image, options=options, draft=True, **chosen
            )
        except EutelyError as refusal:
            if len(files) == 1:
                raise
            refusals.append(f"{file.name}: {refusal}")
        else:
            cards.append(_card(request, user, draft, chosen["context"]))
    if refusals:
        raise InvalidInput(" ".join(refusals[:SHOWN_REFUSALS]))
    preferences.remember_context(user, chosen["context"])
    return HttpResponse("".join(cards), status=201)


def _card(request: HttpRequest, user: User, draft: Recording, context: Context | None) -> str:
    mark_repeats(user, [draft])
    if drafts.drafts_of(user).count() > PREVIEWED_DRAFTS and draft.table:
        return render_to_string("labeling/upload/line.html", {"recording": draft}, request)
    shown = {"preview": preview_of(draft, context)} | _remembered(user)
    return render_to_string("labeling/upload/card.html", shown, request)


def _apply(request: HttpRequest, user: User, draft: Recording) -> None:
    posted = request.POST
    if "remove" in posted:
        recordings.delete(user=user, recording=draft)
    elif "stack" in posted:
        stacks.apply_answers(user, draft, posted)
    elif image := request.FILES.get("image"):
        recordings.attach_image(user=user, recording=draft, image=image)
    elif "voxel_x" in posted:
        sizes = [posted.get(f"voxel_{axis}", "1").replace(",", ".").strip() for axis in "xyz"]
        drafts.set_voxel_size(
            user=user,
            recording=draft,
            voxel_size=parse_voxel_size(sizes) if any(sizes[:2]) else None,
            everywhere="everywhere" in posted,
        )
    elif "channel-0" in posted and isinstance(table := drafts.inspect(draft), Table):
        channels = mapping.channel_answers(table.channels, posted)
        options = replace(drafts.options_of(draft), channels=channels)
        drafts.map_columns(user=user, recording=draft, options=options)


def _is_stated(request: HttpRequest, user: User, hand: str) -> bool:
    """Whether the user picked this hand for these files, and did not just leave it as it was."""
    remembered = preferences.preferences_of(user).handedness
    return hand != remembered or hand == request.session.get(PICKED_HAND)


def _draft(request: HttpRequest, pk: int) -> tuple[User, Recording]:
    user = access.signed_in(request.user)
    recording = access.get_recording(user, pk)
    if not recording.is_draft:
        raise WrongState("This recording is started already. You will find it in My recordings.")
    return user, recording


def _chosen_context(user: User, slug: str | None) -> Context | None:
    """None leaves the choice to Eutely."""
    if slug:
        return access.get_context(user, slug)
    visible = access.visible_contexts(user)
    if not visible.exists():
        raise WrongState("There is no atlas to upload to yet. Create one under Atlases.")
    remembered = preferences.preferences_of(user).context_id if slug is None else None
    context = visible.filter(pk=remembered or 0).first()
    has_choice = visible.filter(current_version__isnull=False).exists()
    return context or (None if has_choice else visible.first())


def _drafts(user: User, context: Context | None) -> dict[str, Any]:
    waiting = list(drafts.drafts_of(user))
    mark_repeats(user, waiting)
    shown = [d for at, d in enumerate(waiting) if at < PREVIEWED_DRAFTS or not d.table]
    return _remembered(user) | {
        "previews": [preview_of(draft, context) for draft in shown],
        "others": [draft for draft in waiting[PREVIEWED_DRAFTS:] if draft.table],
        "context": context,
    }


def _remembered(user: User) -> dict[str, Any]:
    return {"last_voxel_size": preferences.preferences_of(user).voxel_size}
