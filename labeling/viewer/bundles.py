"""Dash's and plotly's JavaScript, which Dash itself would serve uncompressed and uncached."""

import gzip
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.views.decorators.http import require_safe

from labeling.exceptions import NotFound

YEAR = 365 * 24 * 3600
PLOTLY = "plotly/package_data/plotly.min.js"
DASH = (
    "dash/dash-renderer/build/dash_renderer.min.js",
    "dash/dcc/dash_core_components.js",
    "dash/dcc/dash_core_components-shared.js",
    "dash/html/dash_html_components.min.js",
)


def script_urls() -> list[str]:
    """What a page must load, in order."""
    return [reverse("viewer:bundle", args=[_release(), path]) for path in _scripts()]


def plotly_url() -> str:
    """The largest by far, so a page loads it only once it has something to plot."""
    return reverse("viewer:bundle", args=[_release(), PLOTLY])


def pack_all() -> None:
    for path in (*_scripts(), PLOTLY):
        _gzipped(path)


@require_safe
def serve(request: HttpRequest, release: str, path: str) -> HttpResponse:
    if path not in _served():
        raise NotFound
    packed = "gzip" in request.headers.get("Accept-Encoding", "")
    content = _gzipped(path) if packed else _file(path).read_bytes()
    response = HttpResponse(content, content_type="text/javascript; charset=utf-8")
    if packed:
        response["Content-Encoding"] = "gzip"
    response["Vary"] = "Accept-Encoding"
    # During an upgrade, a page from another web process may ask for another release.
    lasting = f"public, max-age={YEAR}, immutable"
    response["Cache-Control"] = lasting if release == _release() else "no-store"
    return response


@cache
def _release() -> str:
    return f"{version('dash')}-{version('plotly')}"


@cache
def _scripts() -> tuple[str, ...]:
    from dash._dash_renderer import _js_dist_dependencies

    react = _js_dist_dependencies[0]["relative_package_path"]["prod"]
    return (*(f"dash/{path}" for path in react), *DASH)


@cache
def _served() -> frozenset[str]:
    chunks = (f"dash/dcc/{chunk.name}" for chunk in _file("dash/dcc").glob("async-*.js"))
    return frozenset((*_scripts(), PLOTLY, *chunks))


@cache
def _gzipped(path: str) -> bytes:
    return gzip.compress(_file(path).read_bytes(), compresslevel=6, mtime=0)


def _file(path: str) -> Path:
    package = find_spec(path.partition("/")[0])
    assert package is not None and package.origin is not None
    return Path(package.origin).parent.parent / path
