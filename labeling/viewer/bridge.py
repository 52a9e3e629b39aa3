"""Dash inside Django: a view hands over requests that have passed CSRF and access checks.

The subject is part of the address, so no callback can be reached without its check, and none
takes an object's id from the browser. Nothing is kept between requests.
"""

import json
from functools import cache
from typing import Any

from dash import Dash
from django.conf import settings
from django.http import HttpRequest, HttpResponse
from werkzeug.test import create_environ, run_wsgi_app

from labeling.exceptions import InvalidInput, NotFound

from . import bundles, callbacks
from .layout import layout
from .visit import ENVIRON_KEY, Visit

__all__ = ["Visit", "hand_to_dash", "renderer_config", "warm_up"]

UPDATE = "_dash-update-component"
ENDPOINTS = {"_dash-layout": "GET", "_dash-dependencies": "GET", UPDATE: "POST"}
MALFORMED = "The viewer did not understand this request. Reload the page."


@cache
def _app() -> Dash:
    app = Dash(
        __name__,
        csrf_token_name=settings.CSRF_COOKIE_NAME,
        include_assets_files=False,
        suppress_callback_exceptions=True,
        update_title=None,
        add_log_handler=False,
        on_error=_pass_on,
        use_async=False,  # callbacks use the database, and stay in the request's thread
    )
    app.server.config["PROPAGATE_EXCEPTIONS"] = True  # Django words refusals and logs faults
    app.layout = layout
    callbacks.attach(app)
    return app


def warm_up() -> None:
    """What a web process's first visitor to the viewer would otherwise wait for."""
    run_wsgi_app(_app().server, create_environ("/_dash-dependencies"), buffered=True)
    bundles.pack_all()


def _pass_on(error: Exception) -> None:
    """Without a handler, Dash would also print the error into the structured log."""
    raise error


def renderer_config(prefix: str) -> dict[str, Any]:
    """What Dash's own index page would tell its renderer, for a subject at this address."""
    config = _app()._config()
    for key in ("python_version", "dash_version_url", "websocket"):
        config.pop(key, None)
    return {**config, "requests_pathname_prefix": prefix}


def hand_to_dash(request: HttpRequest, endpoint: str, visit: Visit) -> HttpResponse:
    if ENDPOINTS.get(endpoint) != request.method:
        raise NotFound
    call = _checked_call(request.body) if endpoint == UPDATE else None
    environ = create_environ(f"/{endpoint}", method=ENDPOINTS[endpoint], json=call)
    environ[ENVIRON_KEY] = visit
    body, status, headers = run_wsgi_app(_app().server, environ, buffered=True)
    return HttpResponse(
        b"".join(body), status=int(status[:3]), content_type=headers["Content-Type"]
    )


def _checked_call(body: bytes) -> dict[str, Any]:
    """The call rebuilt from the callback's own signature, with only its values from the browser."""
    try:
        sent = json.loads(body)
        signature = _app().callback_map[sent["output"]]
        if "callback" not in signature:  # it runs in the browser
            raise InvalidInput(MALFORMED)
        call = {
            part: [
                {**wanted, "value": given.get("value")}
                for wanted, given in zip(signature[part], sent.get(part, []), strict=True)
            ]
            for part in ("inputs", "state")
        }
        known = [f"{wanted['id']}.{wanted['property']}" for wanted in signature["inputs"]]
        changed = [name for name in known if name in sent.get("changedPropIds", [])]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InvalidInput(MALFORMED) from None
    output = signature["output"]
    outputs = [one.to_dict() for one in output] if isinstance(output, list) else output.to_dict()
    return {**call, "output": sent["output"], "outputs": outputs, "changedPropIds": changed}
