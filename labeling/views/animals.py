"""Many animals: which cells were found in which, and one cell's traces across them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from django.contrib import messages
from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods, require_safe

from eutely.pipeline import CONFIDENT
from eutely.pipeline.movies import presence
from eutely.pipeline.movies.traces import LIKELY
from labeling import access, downloads
from labeling.forms import ids_in
from labeling.movies import pictures
from labeling.movies.animals import ComparedAnimal, animals_of, holders_of, tidy_table
from labeling.services.files import attachment

CELLS_IN_A_BAND = 64  # as many as fit across the page with their names
MOST_CURVES = 8  # of one type in one animal


@require_http_methods(["GET", "POST"])
@never_cache
def page(request: HttpRequest) -> HttpResponse:
    access.signed_in(request.user)
    if ticked := ids_in(request.POST.getlist("ids")):
        return redirect(f"{reverse('labeling:compare')}?ids={','.join(map(str, ticked))}")
    if not request.GET.get("ids"):
        messages.info(request, "Tick the recordings first.")
        return redirect("labeling:recordings")
    animals = _animals(request)
    cells, chances = presence({each.title: each.names for each in animals})
    cell = request.GET.get("cell", "")
    context = {
        "animals": animals,
        "cells": cells,
        "in_all": int((chances != 0).all(axis=0).sum()),
        "bands": list(_bands(animals, cells, chances)),
        "cell": cell if cell in cells else "",
        "across": [_across(each, cell) for each in animals],
        "has_traces": any(each.traces for each in animals),
        "cutoff": f"{downloads.cutoff_in(request.GET, LIKELY):g}",
        "confident": CONFIDENT,
    }
    return render(request, "labeling/movies/animals.html", context)


@require_safe
@never_cache
def table(request: HttpRequest) -> FileResponse:
    return attachment(tidy_table(_animals(request)), "animals.csv", downloads.CSV)


def _animals(request: HttpRequest) -> list[ComparedAnimal]:
    return animals_of(
        user=request.user,
        ids=ids_in(request.GET.get("ids", "").split(",")),
        cutoff=downloads.cutoff_in(request.GET, LIKELY),
        with_traces=request.GET.get("traces") != "false",
    )


def _bands(animals: Sequence[ComparedAnimal], cells: Sequence[str], chances: Any) -> Iterator[Any]:
    tones = np.select([chances == 0, chances >= CONFIDENT], ["absent", "sure"], "doubtful")
    for start in range(0, len(cells), CELLS_IN_A_BAND):
        band = slice(start, start + CELLS_IN_A_BAND)
        rows = [(each, tones[at, band].tolist()) for at, each in enumerate(animals)]
        yield cells[band], rows


def _across(animal: ComparedAnimal, cell: str) -> dict[str, Any]:
    holders = holders_of(animal, cell)
    chances = animal.names.probabilities[holders]
    found = {"animal": animal, "rois": [animal.names.ids[at] for at in holders]}
    if np.isfinite(chances).any():
        found["chance"] = float(np.nanmax(chances))
    if animal.traces and holders:
        joined, values = animal.traces.traces, animal.traces.values
        found["curves"] = [
            {
                "path": pictures.curve(joined.times, trace),
                "values": f"{np.nanmin(trace):.4g} to {np.nanmax(trace):.4g}",
                "times": f"{joined.time_title} {joined.times[0]:g} to {joined.times[-1]:g}",
            }
            for trace in values[holders[:MOST_CURVES]]
            if np.isfinite(trace).any()
        ]
    return found
