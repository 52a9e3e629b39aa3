"""/healthz: 200 once the database and a worker answer."""

from collections.abc import Callable

from django.db import Error
from django.http import HttpRequest, HttpResponse, JsonResponse

from labeling.jobs.models import Worker

Handler = Callable[[HttpRequest], HttpResponse]


def healthz(request: HttpRequest) -> HttpResponse:
    try:
        database, workers = True, Worker.alive().count()
    except Error:
        database, workers = False, 0
    response = JsonResponse(
        {"status": "ok" if workers else "unavailable", "database": database, "workers": workers},
        status=200 if workers else 503,
        headers={"Cache-Control": "no-store"},
    )
    response._has_been_logged = True  # type: ignore[attr-defined]  # a 503 here is an answer
    return response


def answer_health_checks(get_response: Handler) -> Handler:
    """Load balancers ask by address and over plain HTTP, which later middleware would refuse."""

    def middleware(request: HttpRequest) -> HttpResponse:
        return healthz(request) if request.path == "/healthz" else get_response(request)

    return middleware
