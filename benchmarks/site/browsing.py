"""A live site with a browser on it, for the benchmarks that time pages."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from playwright.sync_api import sync_playwright

from tests.live import LiveSite, Member, launch_chromium, sign_in


@contextmanager
def signed_in_page(height: int) -> Iterator[tuple[Member, Any]]:
    with (
        tempfile.TemporaryDirectory() as folder,
        LiveSite(Path(folder) / "site", workers=1) as site,
        sync_playwright() as playwright,
    ):
        owner, browser = site.add_user("owner"), launch_chromium(playwright)
        page = browser.new_page(base_url=site.url, viewport={"width": 1280, "height": height})
        page.set_default_timeout(120_000)
        sign_in(page, owner)
        yield owner, page
        browser.close()
