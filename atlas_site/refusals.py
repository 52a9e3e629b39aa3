"""The one place where a refusal, or a failure of what the site stands on, becomes a response."""

import errno
import logging
import re
import smtplib
import socket
import sys
from collections.abc import Callable
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any

from botocore.exceptions import BotoCoreError, ClientError
from django.contrib.auth.views import redirect_to_login
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from requests import RequestException
from rest_framework.response import Response
from rest_framework.views import exception_handler

from eutely.engine import EutelyError
from eutely.moved.paths import moved_names

logger = logging.getLogger(__name__)

Handler = Callable[[HttpRequest], HttpResponse]

TITLES = {
    403: "Not allowed",
    404: "Not found",
    410: "No longer here",
    413: "Too large",
    429: "Too many requests",
    500: "Something went wrong",
    503: "Not available just now",
    507: "No room left",
}


@dataclass(frozen=True)
class ErrorReply:
    status: int
    code: str
    message: str
    retry_after: int | None = None

    @property
    def headers(self) -> dict[str, str]:
        return {"Retry-After": str(self.retry_after)} if self.retry_after else {}

    @property
    def body(self) -> dict[str, str]:
        return {"detail": self.message, "code": self.code}


DISK_FULL = ErrorReply(
    HTTPStatus.INSUFFICIENT_STORAGE,
    "storage_full",
    "The site has no room left, so this was not saved. What you saved before is safe. "
    "Tell the site's administrator, and then send it again.",
)
UNAVAILABLE = ErrorReply(
    HTTPStatus.SERVICE_UNAVAILABLE,
    "unavailable",
    "The site cannot reach its database, its file store or its mail server just now. "
    "What you saved before is safe. Try again in a minute.",
    retry_after=30,
)
NO_PROVIDER = ErrorReply(
    HTTPStatus.SERVICE_UNAVAILABLE,
    "unavailable",
    "The site that you sign in through does not answer. Try again in a minute, or use a password.",
)


def refusal_for(error: BaseException | None) -> ErrorReply | None:
    if isinstance(error, EutelyError):
        class_name = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", type(error).__name__).lower()
        code = getattr(error, "code", class_name)
        status, wait = getattr(error, "status", 400), getattr(error, "retry_after", None)
        return ErrorReply(status, code, str(error), wait)
    if _is_disk_full(error):
        logger.error("The disk is full", exc_info=error)
        return DISK_FULL
    if isinstance(error, RequestException):  # only signing in through a provider asks another site
        logger.error("A sign-in provider has failed", exc_info=error)
        return NO_PROVIDER
    outages = (OperationalError, InterfaceError, BotoCoreError, ClientError)
    if isinstance(
        error, (*outages, smtplib.SMTPException, ConnectionRefusedError, socket.gaierror)
    ):
        logger.error("A service that the site needs has failed", exc_info=error)
        return UNAVAILABLE
    return None


def _is_disk_full(error: BaseException | None) -> bool:
    if isinstance(error, OperationalError):
        cause = error.__cause__
        return (
            getattr(cause, "sqlite_errorname", "") == "SQLITE_FULL"
            or getattr(cause, "sqlstate", "") == "53100"  # PostgreSQL's disk_full
        )
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def respond(request: HttpRequest, refusal: ErrorReply) -> HttpResponse:
    status, headers = refusal.status, refusal.headers
    accepts = request.headers.get("Accept", "")
    if request.path.startswith("/api/") or accepts.startswith("application/json"):
        return JsonResponse(refusal.body, status=status, headers=headers)
    plain = HttpResponse(
        refusal.message, "text/plain; charset=utf-8", status=status, headers=headers
    )
    if request.headers.get("HX-Request"):
        return plain
    if status == HTTPStatus.UNAUTHORIZED:
        return redirect_to_login(request.get_full_path())
    title = TITLES.get(status, "That did not work")
    context = {"title": title, "message": refusal.message, "status": status}
    try:
        page = render(request, "refusal.html", context, status=status)
    except Exception:  # what failed may be what the page's header needs, such as the database
        return plain
    for name, value in headers.items():
        page[name] = value
    return page


class RefusalMiddleware:
    def __init__(self, get_response: Handler) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        return self.get_response(request)

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        refusal = refusal_for(error)
        return respond(request, refusal) if refusal else None


def api_exception_handler(error: Exception, context: dict[str, Any]) -> Response | None:
    if refusal := refusal_for(error):
        return Response(refusal.body, status=refusal.status, headers=refusal.headers)
    return exception_handler(error, context)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    message = (
        "The site could not read this request. It may be too large, hold too many files, "
        "or be sent to an address that is not the site's own (EUTELY_SITE_URL)."
    )
    if not hasattr(request, "user"):  # refused before the middleware that pages rely on
        return HttpResponse(message, "text/plain; charset=utf-8", status=400)
    return respond(request, ErrorReply(400, "bad_request", message))


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    message = str(exception) or "Your account is not allowed to do this."
    return respond(request, ErrorReply(403, "permission_denied", message))


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    message = "This form is out of date, or cookies are blocked. Reload the page and try again."
    return respond(request, ErrorReply(403, "stale_form", message))


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    message = "There is nothing at this address, or it is private to someone else."
    return respond(request, ErrorReply(404, "not_found", message))


def too_many_attempts(request: HttpRequest) -> HttpResponse:
    message = (
        "There have been too many attempts from your address in a short time. Wait a few minutes "
        "and try again. For a large group, the site's administrator can raise this limit."
    )
    return respond(request, ErrorReply(429, "too_many_requests", message, retry_after=60))


def server_error(request: HttpRequest) -> HttpResponse:
    """Also reached by failures in middleware, such as a full disk while an upload is read."""
    message = (
        "The site met an unexpected error, and has logged it. What you saved before is safe. "
        "Try again, and tell the site's administrator if it happens again."
    )
    return respond(
        request, refusal_for(sys.exception()) or ErrorReply(500, "server_error", message)
    )


__getattr__ = moved_names(__name__)
