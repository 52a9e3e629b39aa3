"""Movies on the upload page, and the pictures that pages fetch."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from django.contrib.auth.models import User
from django.core.files import File
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe
from django_htmx.http import HttpResponseClientRedirect, HttpResponseClientRefresh

from eutely.engine import EutelyError
from eutely.formats.errors import counted
from labeling import access
from labeling.exceptions import InvalidInput
from labeling.models import Footage
from labeling.movies.attachments import OF_MOVIE, OF_TRACES
from labeling.services import preferences

from . import pairing, pictures, sorting, transfers
from .pieces import PIECE_BYTES, Reading, volumes_of, whole_file

OFFERED_RECORDINGS = 30  # the latest; an older one takes its movie on its own page


def on_upload_page(user: User) -> dict[str, Any]:
    movies = pairing.waiting_movies(user)
    paired = pairing.drafts_for(user, movies)
    free = access.own_recordings(user).filter(footage=None)
    free = free.exclude(attachments__kind__in=[*OF_MOVIE, *OF_TRACES])
    recent = list(free[:OFFERED_RECORDINGS]) if movies else []
    cards = [
        _card(movie)
        | {"recording": (own := paired.get(movie.pk))}
        | {"choices": list(dict.fromkeys(filter(None, [own, *recent])))}
        for movie in movies
    ]
    return {"movie_cards": cards, "piece_bytes": PIECE_BYTES}


@contextmanager
def files_in(request: HttpRequest, user: User) -> Iterator["list[File[Any]]"]:
    """What the upload page has sent, to be made drafts. A movie in pieces stays as it is."""
    if "sent" in request.POST:
        footage = transfers.get_footage(user, request.POST["sent"])
        if footage.recording or sorting.is_movie(whole_file(footage)):
            yield []
        else:
            with transfers.as_other_file(footage) as file:
                yield [file]
        return
    if not (files := request.FILES.getlist("file")):
        raise InvalidInput("Choose a file to send.")
    yield list(files)


def kept_as_movie(user: User, file: "File[Any]") -> bool:
    """A small movie comes whole, and perhaps together with its stack."""
    if is_movie := sorting.is_movie(file):
        transfers.add_whole(user=user, file=file)
    return is_movie


@require_safe
@never_cache
def waiting(request: HttpRequest) -> HttpResponse:
    return _list(request, access.signed_in(request.user))


@require_POST
def adjust(request: HttpRequest, pk: int) -> HttpResponse:
    user, asked = access.signed_in(request.user), request.POST
    footage, action = transfers.get_footage(user, pk), asked.get("action")
    try:
        if action == "remove":
            transfers.remove(user=user, footage=footage)
        elif action == "read":
            transfers.change(user=user, footage=footage, reading=Reading.typed(asked))
        elif action == "stack":
            context = preferences.preferences_of(user).context
            transfers.make_draft(user=user, footage=footage, context=context)
            return HttpResponseClientRefresh()
        elif asked.get("recording"):
            recording = access.get_recording(user, asked["recording"])
            transfers.change(user=user, footage=footage, recording=recording)
            if not recording.is_draft:
                return HttpResponseClientRedirect(reverse("labeling:movie", args=[recording.pk]))
    except EutelyError as refusal:
        return _list(request, user, str(refusal))
    return _list(request, user)


@require_safe
@never_cache
def close_up(request: HttpRequest, pk: int) -> HttpResponse:
    recording = access.get_visible_recording(access.signed_in(request.user), pk)
    return JsonResponse(
        pictures.close_up(recording, request.GET.get("roi", ""), _frame(request.GET))
    )


def _frame(query: Mapping[str, Any]) -> int:
    try:
        return int(query.get("frame", ""))
    except ValueError:
        raise InvalidInput("Give `frame`: the volume's number, from 0.") from None


def _list(request: HttpRequest, user: User, problem: str = "") -> HttpResponse:
    shown = on_upload_page(user) | {"movie_problem": problem}
    return render(request, "labeling/footage/waiting.html", shown)


def _card(footage: Footage) -> dict[str, Any]:
    card = {"footage": footage, "reading": Reading(**footage.reading).as_typed()}
    if footage.state == Footage.State.ARRIVING:
        return card
    try:
        with volumes_of(footage) as volumes:
            channels = " and ".join(name.removeprefix("intensity_") for name in volumes.channels)
            summary = f"{counted(len(volumes), 'volume')}, {channels}"
            return card | {"summary": summary, "notices": volumes.notices}
    except EutelyError as refusal:
        return card | {"problem": str(refusal)}
