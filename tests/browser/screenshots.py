"""The manual's screenshots, taken from the example recordings on a temporary site."""

import argparse
import io
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect, sync_playwright

from eutely.formats import mirror_name
from tests.browser.driving import (
    EXAMPLES,
    ImageViewer,
    Viewer,
    contribute,
    offer,
    rows_of,
    table_of,
)
from tests.live import ROOT, LiveSite, launch_chromium, sign_in, wait_until

HEAD = EXAMPLES / "synthetic-head.csv"
NAMED = EXAMPLES / "synthetic-head-named.csv"
CONTEXT = "neuropal-head"
SETTLE_MS = 2500  # WebGL may be drawn in software


def save(page, path, **options):
    """With 256 colours, which keeps a picture near 60 kB."""
    page.mouse.move(0, 0)
    page.wait_for_load_state("networkidle")
    page.wait_for_timeout(SETTLE_MS)
    picture = Image.open(io.BytesIO(page.screenshot(**options))).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3, dither=Image.Dither.NONE).save(
        path, optimize=True
    )
    print(path)


def upload_page(page, folder):
    page.goto("/upload/")
    page.get_by_label("Right-handed").check()
    stack = page.request.get("/example/stack.tif").body()
    page.set_input_files("#files", {"name": "head.tif", "mimeType": "image/tiff", "buffer": stack})
    expect(page.locator(".thumbnails img").last).to_have_js_property("complete", True)
    page.set_input_files("#files", HEAD)
    expect(page.locator("article img.plot")).to_be_visible()
    save(page, folder / "upload.png")


def recording_pages(page, folder):
    page.goto("/")
    page.get_by_role("button", name="Try an example").click()
    viewer = ImageViewer(page)
    viewer.press("1", " is ")
    save(page, folder / "viewer.png")

    for opener, name in (
        ("Confirm many", "sheet"),
        ("Right-handed", "sides"),
        ("Figure", "figure"),
    ):
        page.get_by_role("button", name=opener, exact=True).click()
        save(page, folder / f"{name}.png")
        page.keyboard.press("Escape")

    page.keyboard.press(".")
    page.keyboard.press(";")
    save(page, folder / "image.png")


def submission_page(page, site, owner, folder):
    rows = rows_of(NAMED.read_text())
    for row in [row for row in rows if mirror_name(row["name"]) != row["name"]][:6]:
        row["name"] = mirror_name(row["name"])
    submission = offer(site.add_user("contributor"), table_of(rows), CONTEXT, name=NAMED.name)
    address = f"submissions/{submission}/"
    wait_until(lambda: owner.api.get(address).json()["report"], "the quality report")
    Viewer(page, f"/{address}").color_by("Status")
    save(page, folder / "submission.png", full_page=True)


def atlas_pages(page, owner, folder):
    contribute(owner, NAMED.read_text(), CONTEXT)
    viewer = Viewer(page, f"/contexts/{CONTEXT}/versions/2/")
    viewer.find("RMDL")
    with viewer.menu("View"):
        page.get_by_label("Ellipsoids").check()
    save(page, folder / "atlas.png")
    with viewer.menu("View"):
        page.get_by_label("Ellipsoids").uncheck()
    page.get_by_label("Compare with").select_option("1")
    expect(page.locator("#space")).to_contain_text("Shift from version 1")
    save(page, folder / "versions.png")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=ROOT / "docs" / "images")
    folder = parser.parse_args().out
    folder.mkdir(parents=True, exist_ok=True)
    expect.set_options(timeout=120_000)
    with (
        tempfile.TemporaryDirectory() as data,
        LiveSite(Path(data) / "site", workers=1) as site,
        sync_playwright() as playwright,
    ):
        owner, browser = site.add_user("owner", admin=True), launch_chromium(playwright)
        page = browser.new_page(base_url=site.url, viewport={"width": 1280, "height": 800})
        page.set_default_timeout(120_000)
        sign_in(page, owner)
        upload_page(page, folder)
        recording_pages(page, folder)
        submission_page(page, site, owner, folder)
        atlas_pages(page, owner, folder)
        browser.close()


if __name__ == "__main__":
    main()
