"""Making a recording of the ROIs that fit another atlas."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from labeling import access
from labeling.services import coverage


@require_POST
def split(request: HttpRequest, pk: int) -> HttpResponse:
    recording = access.get_recording(access.signed_in(request.user), pk)
    return redirect(coverage.split_off(user=request.user, recording=recording))
