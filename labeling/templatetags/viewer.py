"""`{% viewer "recording" recording.pk %}` puts the viewer on a page."""

from functools import cache
from pathlib import Path
from typing import Any

from django import template
from django.contrib.staticfiles import finders
from django.middleware.csrf import get_token
from django.templatetags.static import static
from django.urls import reverse

from labeling.viewer.bundles import plotly_url, script_urls

register = template.Library()


@register.inclusion_tag("viewer/viewer.html", takes_context=True)
def viewer(context: template.RequestContext, kind: str, key: object) -> dict[str, Any]:
    from labeling.viewer.bridge import renderer_config  # only web processes load Dash

    get_token(context.request)  # sets the cookie that Dash sends back
    address = reverse("viewer:dash", args=[kind, key, "_dash-layout"])
    return {
        "config": renderer_config(address.removesuffix("_dash-layout")),
        "scripts": script_urls(),
        "plotly": plotly_url(),
        "modules": {name: static(f"viewer/{name}") for name in _modules()},
        "request": context.request,
    }


@cache
def _modules() -> list[str]:
    """They import each other by plain name; an import map leads to copies that browsers keep."""
    folder = Path(str(finders.find("viewer/main.js"))).parent
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.js"))
