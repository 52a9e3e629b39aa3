"""Two people on one recording, a link's holder, and a large upload."""

from playwright.sync_api import expect

from tests.browser.driving import EXAMPLES, Viewer, upload

HEAD = (EXAMPLES / "synthetic-head.csv").read_text()


def test_two_people_proofread_one_recording_until_one_is_removed(
    new_page, live_site, sign_in, console_errors
):
    first, second = (live_site.add_user(name) for name in ("manager", "student"))
    recording, one, other = upload(first, HEAD), new_page(), new_page()
    sign_in(one, first)
    sign_in(other, second)
    one.goto("/labs/")
    one.get_by_label("Name", exact=True).fill("Worm room")
    one.get_by_role("button", name="Form it").click()
    one.get_by_label("User name").fill("student")
    one.get_by_role("button", name="Invite").click()
    expect(one.get_by_text("student is invited")).to_be_visible()
    other.goto("/labs/")
    other.get_by_role("button", name="Join").click()
    one.goto(f"/recordings/{recording}/details/")
    one.get_by_label("Lab", exact=True).select_option(label="Worm room")
    one.get_by_label("Tags").fill("day 1, control")
    one.get_by_label("Strain").fill("OH16230")
    one.get_by_role("button", name="Save").click()
    one.get_by_role("button", name="Make a link").click()
    link = one.get_by_label("The link").input_value()

    mine, theirs = (Viewer(page, f"/recordings/{recording}/#view=table") for page in (one, other))
    my_roi = mine.selected
    mine.press("0", "is not a cell")
    expect(theirs.news).to_contain_text("manager: ROI")
    expect(theirs.row(my_roi)).to_contain_text("Not a cell")
    other.keyboard.press("Home")
    their_roi = theirs.selected
    other.get_by_label("Comment").fill("Two <b>nuclei</b>?")
    theirs.press("Enter", "pinned")
    theirs.answer("PLML", " is ")
    expect(mine.row(their_roi)).to_contain_text("ConfirmedTwo <b>nuclei</b>?")
    mine.press("Control+z", "Undone")
    expect(theirs.row(my_roi)).not_to_contain_text("Not a cell")
    expect(mine.row(their_roi)).to_contain_text("Confirmed")
    mine.row(their_roi).click()
    expect(one.locator("#inspector")).to_contain_text("Last changed by student")

    one.goto("/labs/")
    one.get_by_role("link", name="Remove…").click()
    one.get_by_role("button", name="Remove").click()
    expect(other.get_by_role("heading", name="Not found")).to_be_visible()

    other.context.clear_cookies()
    referrers = []
    other.on("request", lambda request: referrers.append(request.headers.get("referer", "")))
    holder = Viewer(other, link)
    expect(holder.row(holder.selected)).to_have_count(1)
    expect(other.get_by_role("button", name="Skip")).to_have_count(0)
    assert any(referrers) and link.split("/")[-2] not in "".join(referrers) + live_site.log()
    console_errors[:] = [
        error for error in console_errors if "404" not in error and "Callback error" not in error
    ]


def test_a_hundred_previews_fit_on_a_screen_and_only_a_repeat_is_open(page, live_site, sign_in):
    sign_in(page, live_site.add_user("batcher"))
    page.goto("/upload/")
    lines = HEAD.splitlines()
    texts = ["\n".join(lines[:count]) for count in (*range(60, 160), 60)]
    files = [
        {"name": f"worm-{at}.csv", "mimeType": "text/csv", "buffer": text.encode()}
        for at, text in enumerate(texts)
    ]
    page.set_input_files("#files", files)
    expect(page.get_by_role("button", name="Label 101 recordings")).to_be_enabled(timeout=180_000)
    tiles, repeat = page.locator(".draft.folded"), page.locator(".draft:not(.folded)")
    expect(tiles).to_have_count(100)
    expect(repeat).to_contain_text("the same file as “worm-0”")
    repeat.get_by_role("button", name="Remove").click()
    expect(repeat).to_have_count(0)
    expect(tiles.last).to_be_in_viewport(ratio=1)
    expect(tiles.first).to_be_in_viewport(ratio=1)
    tiles.first.click()
    expect(repeat).to_contain_text("Read as")
