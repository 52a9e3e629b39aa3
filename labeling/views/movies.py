"""A recording's movie and traces, and the proofreading of their matches."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import urlencode
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods, require_safe
from django_htmx.http import HttpResponseClientRefresh

from eutely.engine import EutelyError
from eutely.pipeline import CONFIDENT
from eutely.pipeline.movies import RoiNames
from eutely.pipeline.movies.traces import LIKELY
from labeling import access, downloads
from labeling.exceptions import InvalidInput
from labeling.footage import comparing, transfers
from labeling.footage.pictures import has_images
from labeling.footage.pieces import PIECE_BYTES, Reading
from labeling.models import Recording
from labeling.movies import matching, pictures, stimuli, traces
from labeling.movies.attachments import Kind, attached
from labeling.movies.matching import Match, Matched
from labeling.movies.standing import movie_standing, traces_standing
from labeling.proofreading import edits, rerun

PLAIN_ACTIONS: dict[str, Callable[..., None]] = {
    "cancel": matching.cancel,
    "retry": matching.retry,
    "own-movie": matching.use_own_movie,
    "remove-movie": matching.remove_movie,
    "remove-stimuli": stimuli.remove_stimuli,
    "remove-traces": traces.remove_traces,
}


@require_http_methods(["GET", "POST"])
@never_cache
def page(request: HttpRequest, pk: int) -> HttpResponse:
    recording = _recording(request, pk)
    if request.method == "POST":
        access.require_owner(request.user, recording)
        _attempt(_act, request, recording)
        return redirect("labeling:movie", pk)
    footage = matching.footage_of(recording)
    if recording.is_draft or not (recording.current_run or footage or attached(recording)):
        return redirect(recording)
    movie, offered = movie_standing(recording), downloads.downloads_of(recording)
    standing = traces_standing(recording)
    context = {
        "recording": recording,
        "movie": movie,
        "footage": footage,
        "reading": Reading(**footage.reading).as_typed() if footage else {},
        "piece_bytes": PIECE_BYTES,
        "traces": standing,
        "choices": list(standing.choices.items()),
        "formats": [name for name in ("traces.zip", "traces.csv", "traces.nwb") if name in offered],
        "likely": LIKELY,
        "stimuli": stimuli.stimuli_of(recording),
        "has_stimulus_file": "original-stimuli" in offered,
        "has_links": "movie.tracks.csv" in offered,
        "is_owner": access.own_recordings(request.user).filter(pk=pk).exists(),
    }
    if movie and movie.status == "matched":
        context |= _counts(matching.matched_of(recording))
    return render(request, "labeling/movies/page.html", context)


@require_safe
@never_cache
def progress(request: HttpRequest, pk: int) -> HttpResponse:
    movie = movie_standing(recording := _recording(request, pk))
    if movie is None or not movie.is_busy:
        return HttpResponseClientRefresh()
    return render(
        request, "labeling/movies/progress.html", {"movie": movie, "recording": recording}
    )


@require_http_methods(["GET", "POST"])
@never_cache
def matches(request: HttpRequest, pk: int) -> HttpResponse:
    recording = _recording(request, pk)
    if request.method == "POST":
        stays = not _attempt(_answer, request, recording) or "reference_roi" not in request.POST
        query = urlencode({"roi": request.POST.get("roi", "")}) if stays else ""
        return redirect(f"{reverse('labeling:matches', args=[pk])}?{query}")
    if Kind.MATCHES not in attached(recording):
        return redirect("labeling:movie", pk)
    matched = matching.matched_of(recording)
    listed = sorted(matched.matches, key=lambda match: (match.is_confirmed, match.p_match))
    chosen = next((each for each in listed if each.roi == request.GET.get("roi")), listed[0])
    context = {
        "recording": recording,
        "matches": listed,
        "chosen": chosen,
        "next": listed[(listed.index(chosen) + 1) % len(listed)],
        "size": pictures.SIDE_SIZE,
        **_counts(matched),
        **_beside(recording, matched, chosen, request.GET.get("with", "")),
    }
    if Kind.JOINED in attached(recording):
        named = traces.named_traces(recording)
        trace = named.values[matched.table.ids.index(chosen.roi)]
        context["curve"] = pictures.curve(named.traces.times, trace)
    return render(request, "labeling/movies/matches.html", context)


def _recording(request: HttpRequest, pk: int) -> Recording:
    return access.get_visible_recording(access.signed_in(request.user), pk)


def _attempt(act: Callable[..., None], request: HttpRequest, recording: Recording) -> bool:
    """A refusal is shown on the page that it came from."""
    try:
        act(request, {"user": request.user, "recording": recording})
    except EutelyError as refusal:
        messages.error(request, str(refusal))
        return False
    return True


def _act(request: HttpRequest, who: dict[str, Any]) -> None:
    asked, file = request.POST, request.FILES.get("file")
    action = asked.get("action", "")
    if action in PLAIN_ACTIONS:
        PLAIN_ACTIONS[action](**who)
    elif action == "add-traces":
        traces.add_traces(**who, file=file, join=asked.get("join", ""))
    elif action == "add-stimuli" and file is not None:
        stimuli.add_stimuli(**who, file=file)
    elif action == "add-movie" and file is not None:
        reading, ignored = Reading.typed(asked), "ignore_names" in asked
        matching.add_movie(**who, file=file, reading=reading, ignore_names=ignored)
    elif action == "read-movie" and (footage := matching.footage_of(who["recording"])):
        transfers.change(user=request.user, footage=footage, reading=Reading.typed(asked))
    else:
        raise InvalidInput("Choose a file first.")


def _answer(request: HttpRequest, who: dict[str, Any]) -> None:
    asked = request.POST
    if "name" in asked:
        with edits.pointing_at(asked.get("of", ""), **who) as place:
            given: Any = {"roi": place, "name": asked["name"], "known_only": True}
            step = edits.give_name(**who, **given)
        with suppress(EutelyError):  # the name is saved, whatever becomes of the others
            rerun.rerun(**who)
        messages.success(request, f"In the recording, {step.summary}")
    else:
        roi, partner = asked.get("roi", ""), asked.get("reference_roi")
        matching.correct(**who, roi=roi, reference_roi=partner)
        said = {None: "is left to the model", "": "has no match"}
        outcome = said.get(partner, f"is ROI {partner} of the recording")
        messages.success(request, f"ROI {roi} of the movie {outcome}.")


def _counts(matched: Matched) -> dict[str, Any]:
    return {
        "matched_count": sum(bool(each.reference_roi) for each in matched.matches),
        "doubtful_count": sum(each.p_match < CONFIDENT for each in matched.matches),
        "named_count": sum(bool(each.name) for each in matched.matches),
        "doubtful_names": sum(
            bool(each.name) and (each.probability or 0) < LIKELY for each in matched.matches
        ),
    }


def _beside(recording: Recording, matched: Matched, chosen: Match, pointed: str) -> dict[str, Any]:
    """The two pictures, and the recording's ROIs that are offered as the match."""
    known = RoiNames.of(matched.reference)
    places = {roi: at for at, roi in enumerate(known.ids)}
    chances = matched.candidates(matched.table.ids.index(chosen.roi))
    shown = pointed if pointed in places else chosen.reference_roi
    offers = [
        {"roi": roi, "name": known.names[places[roi]], "chance": chances.get(roi)}
        for roi in dict.fromkeys([*chances, chosen.reference_roi, shown])
        if roi
    ]
    ranks = {str(offer["roi"]): rank for rank, offer in enumerate(offers, 1)}
    tones = {each.reference_roi: _tone(each) for each in matched.matches}
    own, other = pictures.side_by_side(matched)
    left = [
        {"roi": roi, "name": name, "tone": tones.get(roi, "none"), "rank": ranks.get(roi)}
        | {"spots": own[:, at].tolist(), "is_chosen": roi == shown}
        for at, (roi, name) in enumerate(zip(known.ids, known.names, strict=True))
    ]
    right = [
        {"roi": each.roi, "name": each.name, "tone": _tone(each)}
        | {"spots": other[:, at].tolist(), "is_chosen": each is chosen}
        for at, each in enumerate(matched.matches)
    ]
    for dots in (left, right):  # the last lie on top
        dots.sort(key=lambda dot: (dot["is_chosen"], bool(dot.get("rank"))))
    partner, drawn = places.get(chosen.reference_roi), dict[str, Any](left=left, right=right)
    if has_images(recording, attached(recording)):
        stack, movie, close = comparing.side_by_side(recording, matched, chosen.roi, shown, ranks)
        drawn = {"left": _on(stack, left), "right": _on(movie, right), "stack": stack}
        drawn |= {"movie": movie, "close": close, "reach": comparing.REACH}
    return drawn | {
        "offers": offers,
        "shown": shown,
        "partner_name": "" if partner is None else known.names[partner],
        "cells": matched.reference.labeling.cells if matched.reference.labeling else (),
    }


def _on(picture: comparing.Picture, dots: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [
        dot | {"spot": picture.spots[dot["roi"]]} for dot in dots if dot["roi"] in picture.spots
    ]


def _tone(match: Match) -> str:
    if match.is_confirmed:
        return "confirmed"
    return "doubtful" if match.p_match < CONFIDENT else "sure" if match.reference_roi else "none"
