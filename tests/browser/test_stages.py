"""Stepping through an embryo's frames, and through its atlas's stages."""

from playwright.sync_api import expect

from eutely.pipeline import builtin_atlas
from tests.browser.driving import Viewer
from tests.eutely.pipeline.organs import as_csv
from tests.lab import Lab

COUNTS = (8, 15, 26, 28, 51)


def usual_embryo():
    atlas, rows = builtin_atlas("celegans-embryo"), []
    for frame, stage in enumerate(map(atlas.at, COUNTS), start=1):
        rows += [(frame, *place) for place in stage.gaussian.mean[stage.detection > 0.5].round(2)]
    return as_csv(dict(zip(("frame", "x", "y", "z"), zip(*rows, strict=True), strict=True)))


def test_a_slider_steps_through_frames_and_through_stages(page, live_site, sign_in):
    member = live_site.add_user("embryologist")
    lab = Lab(member.api, "auto")
    recording = lab.send(usual_embryo()).json()["id"]
    assert lab.outcome(recording)["context"] == "celegans-embryo"
    sign_in(page, member)
    viewer, summary = Viewer(page, f"/recordings/{recording}/#view=table"), page.locator("#summary")
    expect(summary).to_contain_text("26-cellstage")
    page.get_by_role("slider", name="Frame").fill("0")
    expect(summary).to_contain_text("8-cellstage")
    expect(page.locator("#table tr[data-index]")).to_have_count(8)
    viewer.row(2).click()
    viewer.expect_selected(2)
    name = viewer.name.inner_text()
    viewer.answer(name, f"is {name}.")
    expect(summary).to_contain_text("1named by people")
    page.get_by_role("button", name="Next frame").click()
    expect(summary).to_contain_text("0named by people")
    page.evaluate("location.hash = 'roi=3&view=table'")  # as a comment's link does
    expect(summary).to_contain_text("8-cellstage")
    expect(viewer.name).to_have_text(name)

    Viewer(page, "/contexts/celegans-embryo/versions/1/")
    page.get_by_role("slider", name="Stage").fill("5")
    expect(page.locator("#steps")).to_contain_text("about 8 cells")
    expect(page.locator("#table")).to_contain_text("P3")
    page.get_by_role("slider", name="Stage").fill("24")
    expect(page.locator("#table")).to_contain_text("ABalaa")
    expect(page.locator("#trouble")).to_be_empty()
