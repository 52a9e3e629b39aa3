"""A live site and Chromium, as fixtures."""

import pytest

from tests import live

VIEWPORT = {"width": 1280, "height": 800}
# Milliseconds that Playwright waits for an element. WebGL is drawn in software here.
TIMEOUT = 60_000


@pytest.fixture(scope="session")
def live_site(tmp_path_factory):
    with live.LiveSite(tmp_path_factory.mktemp("live") / "site") as site:
        yield site


@pytest.fixture(scope="module")
def browser():
    # Not for the whole session: while Playwright's event loop runs, Django refuses queries.
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=TIMEOUT)
    with sync_playwright() as playwright:
        chromium = live.launch_chromium(playwright)
        yield chromium
        chromium.close()


@pytest.fixture
def console_errors():
    """What went wrong in the browser. A test that expects a refusal clears the list."""
    errors = []
    yield errors
    assert errors == []


@pytest.fixture
def new_page(browser, live_site, console_errors):
    """`new_page()` opens a window with cookies of its own."""
    contexts = []

    def on_console(message):
        if message.type == "error":
            console_errors.append(f"{message.text} ({message.location.get('url')})")

    def on_request(request):
        if not request.url.startswith((live_site.url, "data:", "blob:")):
            console_errors.append(f"A request to another host: {request.url}")

    def open_page():
        context = browser.new_context(base_url=live_site.url, viewport=VIEWPORT)
        contexts.append(context)
        context.set_default_timeout(TIMEOUT)
        context.on("console", on_console)
        context.on("request", on_request)
        context.on("weberror", lambda failure: console_errors.append(str(failure.error)))
        return context.new_page()

    yield open_page
    for context in contexts:
        context.close()


@pytest.fixture
def page(new_page):
    return new_page()


@pytest.fixture
def sign_in():
    return live.sign_in
