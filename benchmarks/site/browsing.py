"""A live site with a browser on it, for the benchmarks that time pages."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from playwright.sync_api import sync_playwright

from tests.live import EUTELY, LiveSite, Member, launch_chromium, sign_in


@contextmanager
def signed_in_page(height: int, checkout: Path | None = None) -> Iterator[tuple[Member, Any]]:
    """The site is this one, or that of another `checkout`."""
    other = {"program": ("env", "-C", str(checkout), *EUTELY), "PYTHONPATH": str(checkout)}
    with (
        tempfile.TemporaryDirectory() as folder,
        LiveSite(Path(folder) / "site", workers=1, **(other if checkout else {})) as site,
        sync_playwright() as playwright,
    ):
        owner, browser = site.add_user("owner"), launch_chromium(playwright)
        page = browser.new_page(base_url=site.url, viewport={"width": 1280, "height": height})
        page.set_default_timeout(120_000)
        sign_in(page, owner)
        yield owner, page
        browser.close()
