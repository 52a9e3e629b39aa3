"""The upload page, for a stack of several files and one whose axes are in doubt."""

from playwright.sync_api import expect

from tests.eutely.images.test_layouts import DATA, SETS, tiff


def test_a_stacks_files_are_one_upload_and_doubtful_axes_are_asked(page, live_site, sign_in):
    sign_in(page, live_site.add_user("exporter"))
    page.goto("/upload/")
    files = SETS["Leica's export"] | {"other.tif": tiff(DATA.T)}
    chosen = [{"name": name, "mimeType": "image/tiff", "buffer": files[name]} for name in files]
    page.locator("#files").set_input_files(chosen)
    expect(page.locator("article", has_text="Series001.zip")).to_contain_text("from 30 files")
    page.wait_for_load_state("networkidle")
    expect(page.locator(".htmx-request, .transfer")).to_have_count(0)
    other = page.locator("article", has_text="other.tif")
    other.get_by_label("It is").select_option("XYZC")
    other.get_by_role("button", name="Read it so").click()
    expect(other).to_contain_text("48 × 40 × 10 voxels")
    expect(page.locator("article")).to_have_count(2)
