"""Proofreading from the keyboard, and taking the result home."""

import re
import string

import numpy as np
import pytest
from playwright.sync_api import expect

from eutely.formats import mirror_name
from eutely.pipeline import builtin_atlas
from tests.browser.driving import EXAMPLES, Viewer, rows_of, sure_left_name, table_of, upload

MARKUP = "<img src=x><b>=1+1"


@pytest.fixture
def member(page, live_site, sign_in):
    member = live_site.add_user("proofreader")
    sign_in(page, member)
    return member


def exported(page, cutoff):
    page.get_by_text("Download", exact=True).click()
    page.get_by_label("Leave out names below").fill(str(cutoff))
    with page.expect_download() as arrival:
        page.get_by_role("link", name="Names (CSV)").click()
    return rows_of(arrival.value.path().read_text())


def test_every_letter_starts_a_name_and_nothing_else_is_recorded(page, member):
    recording = upload(member, (EXAMPLES / "synthetic-head.csv").read_text())
    viewer, cells = Viewer(page, f"/recordings/{recording}/#view=table"), builtin_atlas().cells
    ids = [row["roi"] for row in member.api.get(f"recordings/{recording}/rois/").json()]
    meant = {}
    for at, letter in enumerate(string.ascii_uppercase):
        # Where no cell begins so, a name with the other former shortcuts in it.
        name = next((cell for cell in cells if cell.startswith(letter)), f"{letter}uxs1")
        typed = name.lower() if at % 2 else name
        page.evaluate("id => (location.hash = `roi=${id}&view=table`)", ids[at])
        viewer.expect_selected(at)
        page.keyboard.type(f"{typed}\n")
        if name in cells:
            meant[ids[at]] = name
            expect(viewer.news).to_contain_text(f"ROI {ids[at]} is {name}.")
        else:
            expect(viewer.news).to_contain_text(f"No cell is called “{typed}”")
    rois = member.api.get(f"recordings/{recording}/rois/").json()
    assert {row["roi"]: row["name"] for row in rois if row["origin"] == "confirmed"} == meant
    edits = member.api.get(f"recordings/{recording}/edits/").json()
    assert edits["count"] == len(meant) > 10 and len(rois) == len(ids)


def test_keyboard_proofreading_with_undo_survives_a_reload(page, member):
    recording = upload(member, (EXAMPLES / "synthetic-head.csv").read_text())
    viewer = Viewer(page, f"/recordings/{recording}/#view=table")
    page.keyboard.press("?")
    expect(page.get_by_role("dialog")).to_contain_text("Pick that candidate")
    page.keyboard.press("Escape")

    # The first question is an open one: nothing is favoured, and Enter records nothing.
    first, choices = viewer.selected, page.locator("#question [data-name]")
    expect(page.locator("#question")).to_contain_text("Choose, or type")
    expect(page.locator(".v-favoured")).to_have_count(0)
    page.keyboard.press("Enter")
    names = [choice.get_attribute("data-name") for choice in choices.all()]
    rank, chosen = [(rank, name) for rank, name in enumerate(names, 1) if name][1]
    page.keyboard.type(f"{rank}{rank}", delay=120)  # the second press was not meant
    expect(viewer.news).to_contain_text(f"is {chosen}.")
    second = viewer.selected
    assert second != first
    assert member.api.get(f"recordings/{recording}/edits/").json()["count"] == 1

    viewer.answer(chosen.lower(), f"{chosen} is already the name of ROI")
    viewer.press("Control+Enter", "gave up that name")
    expect(viewer.row(second)).to_contain_text(f"{chosen}Confirmed")
    viewer.press("Control+z", "Undone")
    assert viewer.selected == second
    expect(viewer.row(first)).to_contain_text(f"{chosen}Confirmed")

    viewer.press("0", "is not a cell")
    skipped = viewer.selected
    viewer.press("ArrowRight", "Skipped")
    assert viewer.selected != skipped
    name = sure_left_name(member, recording)
    viewer.find(name)
    accepted = viewer.selected
    expect(page.locator(".v-favoured")).to_contain_text(name)
    viewer.press("Enter", f"is {name}.")

    page.reload()
    viewer = Viewer(page)
    expect(viewer.row(accepted)).to_contain_text(f"{name}Confirmed")
    viewer.press("Control+z", "Undone")
    page.get_by_role("button", name="Confirm many").click()
    page.get_by_role("button", name="Accept all").click()
    expect(viewer.news).to_contain_text("as the model's")

    rows = exported(page, 80)
    assert (rows[first]["name"], rows[first]["origin"]) == (chosen, "confirmed")
    assert rows[second]["status"] == "not_a_cell"
    assert (rows[accepted]["origin"], rows[accepted]["status"]) == ("model", "accepted")
    assert all(float(row["probability"]) >= 0.8 for row in rows if row["name"])


def test_the_chosen_cells_are_confirmed_from_a_sheet(page, live_site, sign_in):
    sign_in(page, member := live_site.add_user("chooser"))
    recording = upload(member, (EXAMPLES / "synthetic-head.csv").read_text())
    viewer = Viewer(page, f"/recordings/{recording}/#view=table")
    page.get_by_role("button", name="all cells").click()
    page.get_by_label("Cells or classes").fill("AS*, AVXQ")
    page.get_by_role("button", name="Keep this choice").click()
    expect(page.locator("#wanted")).to_contain_text("No cell or class is called")
    page.get_by_label("Cells or classes").fill("AS*")
    page.get_by_role("button", name="Keep this choice").click()
    expect(page.locator("#summary")).to_contain_text(re.compile(r"among \d+ cells"))
    page.get_by_role("button", name="Confirm many").click()
    shown = page.locator(".v-sheet strong").all_inner_texts()
    page.locator(".v-sheet canvas").first.click()
    page.get_by_role("button", name=f"Confirm these {len(shown) - 1}").click()
    expect(viewer.news).to_contain_text(f"Confirmed {len(shown) - 1} names")
    rois = member.api.get(f"recordings/{recording}/rois/").json()
    assert sorted(row["name"] for row in rois if row["origin"] == "confirmed") == shown[1:]
    assert all(name.startswith("AS") for name in shown)


def settled(viewer):
    """The first ROI's place on the screen, once the scene has stopped turning and resizing."""
    places = [viewer.spots()[0]]
    while len(places) < 4 or places[-1] != pytest.approx(places[-4]):
        assert len(places) < 60, "the scene keeps moving"
        viewer.page.wait_for_timeout(300)
        places.append(viewer.spots()[0])
    return places[-1]


def test_typed_names_redo_and_choices_of_view_on_a_small_screen(page, member):
    page.set_viewport_size({"width": 1280, "height": 720})
    recording = upload(member, (EXAMPLES / "synthetic-head.csv").read_text())
    viewer = Viewer(page, f"/recordings/{recording}/")
    expect(page.locator("#hand")).to_have_text("Right-handed, as you said")
    roi = viewer.selected
    viewer.answer("AVXQ", "Nothing was saved. Did you mean")
    expect(page.get_by_role("button", name="Use it as typed")).to_be_in_viewport(ratio=1)
    assert (viewer.selected, page.locator(".v-saved").count()) == (roi, 0)
    viewer.answer("AVA", "is AVAL or AVAR.")
    expect(viewer.row(roi).locator("td.name")).to_contain_text("AVA")
    viewer.press("Control+z", "Undone")
    viewer.press("Control+Shift+z", "Redone")
    expect(page.locator("#inspector")).to_contain_text("On record: AVAL or AVAR")

    viewer.color_by("Status")
    with viewer.menu("View"):
        page.get_by_label("Lines").check()
    page.get_by_role("button", name="Dorsal").click()
    before = settled(viewer)
    viewer.open_tab("Table")
    page.get_by_label("Uncertain only").check()
    viewer.open_tab("3D scene")
    page.reload()
    viewer = Viewer(page)
    expect(page.get_by_label("Colour by")).to_have_value("status")
    expect(page.locator("#space .legend")).to_contain_text("Uncertain")
    expect(page.locator("#overlays [value=lines]")).to_be_checked()
    expect(page.locator("#doubtful-only input")).to_be_checked()
    viewer.expect_selected(roi)
    assert settled(viewer) == pytest.approx(before, abs=5)
    assert page.evaluate("document.documentElement.scrollHeight") <= 720


def test_a_doubted_hand_is_settled_by_a_picture_and_remembered(page, member):
    table = (EXAMPLES / "synthetic-head-left-handed.csv").read_text()
    recording = upload(member, table, handedness="right")
    name = sure_left_name(member, recording)
    viewer = Viewer(page, f"/recordings/{recording}/#view=table&cell={name}")
    expect(viewer.name).to_have_text(name)
    question = page.get_by_text("stated right-handed, but looks left-handed")
    page.get_by_role("button", name="Dismiss", exact=True).first.click()
    page.reload()
    viewer = Viewer(page)
    expect(question).to_be_hidden()
    page.get_by_role("button", name="Show dismissed notices").click()
    page.get_by_role("button", name="Settle left and right").click()
    # The end of the file that has the cells now named L is truly the right.
    rois = member.api.get(f"recordings/{recording}/rois/").json()
    left, right = ([row["position"] for row in rois if row["name"][-1:] == end] for end in "LR")
    leftward = np.mean(left, axis=0) - np.mean(right, axis=0)
    axis = np.abs(leftward).argmax()
    end = f"{'High' if leftward[axis] > 0 else 'Low'} {'xyz'[axis]}"
    page.get_by_label(re.compile(rf"{end}: [^.]*\. The animal's right")).click()
    expect(viewer.news).to_contain_text("Mirrored: the file is left-handed")
    expect(viewer.name).to_have_text(mirror_name(name))
    expect(question).to_have_count(0)
    page.goto("/upload/")
    expect(page.get_by_label("Left-handed")).to_be_checked()


def test_names_overrule_the_stated_hand_and_are_kept_when_it_is_mended(page, member):
    table = (EXAMPLES / "synthetic-head-left-handed.csv").read_text()
    first = upload(member, table, handedness="left")
    truth = rows_of(member.api.get(f"recordings/{first}/labels.csv").text)
    named = [row | {"name": own["name"]} for row, own in zip(rows_of(table), truth, strict=True)]
    recording = upload(member, table_of(named), handedness="right")
    page.goto(f"/recordings/{recording}/details/")
    expect(page.get_by_text("Left, as its names say")).to_be_visible()
    viewer = Viewer(page, f"/recordings/{recording}/#view=table")
    name = sure_left_name(member, recording)
    warning = page.get_by_text("The names contradict the stated handedness")
    expect(warning).to_be_visible()
    viewer.find(name)
    expect(viewer.name).to_have_text(name)
    page.locator("#hand button").click()
    page.get_by_role("button", name="As it is named now").click()
    expect(viewer.news).to_contain_text("The file is left-handed")
    expect(warning).to_have_count(0)
    expect(viewer.name).to_have_text(name)


def test_a_name_stays_text_and_an_unsaved_answer_is_reported(page, member, console_errors):
    recording = upload(member, (EXAMPLES / "synthetic-head.csv").read_text())
    viewer = Viewer(page, f"/recordings/{recording}/#view=table")
    roi = viewer.selected
    page.get_by_label("Type a name").click()
    viewer.answer(MARKUP, MARKUP)
    page.get_by_role("button", name="Use it as typed").click()
    expect(viewer.news).to_contain_text("The atlas has no such cell")
    viewer.settle()
    viewer.row(roi).click()
    expect(viewer.name).to_have_text(MARKUP)
    viewer.open_tab("Heatmap")
    page.locator("#heatmap-row").wait_for()
    assert page.locator("#viewer :is(img, b)").count() == 0
    assert console_errors == []

    page.context.set_offline(True)
    page.keyboard.press("0")
    expect(page.locator("#trouble")).to_contain_text("may not have been saved")
    page.context.set_offline(False)
    viewer.press("0", "is not a cell")
    expect(page.locator("#trouble")).to_be_empty()
    console_errors.clear()  # of the request that failed
