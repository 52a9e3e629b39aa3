"""From a stack and a movie, dropped together, to the activity page and the downloaded traces."""

import numpy as np
from playwright.sync_api import expect

import eutely
from tests.browser.driving import rows_of
from tests.fixtures.filming import Filming, film

VOLUMES = 12
STIMULI = {"name": "odour.csv", "mimeType": "text/csv", "buffer": b"start,stop,name\n1,2,butanone"}


def downloaded(page, button):
    page.locator("#downloads summary").click()
    with page.expect_download() as arrival:
        page.locator("#downloads").get_by_text(button).click()
    page.keyboard.press("Escape")
    return arrival.value.path().read_text(encoding="utf-8-sig")


def test_two_dropped_files_become_named_traces(page, sign_in, live_site, tmp_path, console_errors):
    truth = eutely.label(eutely.example(), handedness="right")
    made = film(truth.table.rois.positions, Filming(VOLUMES))
    movie, stack = made.write(tmp_path / "gcamp.ome.tif"), eutely.example("synthetic-head.tif")

    sign_in(page, live_site.add_user("filmer"))
    page.goto("/upload/")
    page.route("**/pieces/8388608/", lambda route: route.abort(), times=1)
    page.set_input_files("#files", [stack, movie])
    expect(page.locator("#movies")).to_contain_text(f"{VOLUMES} volumes, marker and signal")
    assert len(console_errors) == 1 and "pieces" in console_errors.pop()
    expect(page.locator("#movies option:checked")).to_have_text("synthetic-head")
    page.get_by_label("Right-handed").check()
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Label 1 recording").click()
    expect(page.locator("#traces")).to_contain_text("See the activity", timeout=300_000)
    page.locator("#stimuli [type=file]").set_input_files(STIMULI)
    page.get_by_role("button", name="Add the stimuli").click()
    page.get_by_role("link", name="Proofread the matches").click()
    expect(page.locator(".side-by-side image")).to_have_count(2)
    page.go_back()
    page.get_by_role("link", name="See the activity").click()

    rows = rows_of(downloaded(page, "Traces (CSV)"))
    assert [float(row["time"]) for row in rows] == [0.25 * time for time in range(VOLUMES)]
    right = [
        name
        for name, activity in zip(truth.names, made.activity, strict=True)
        if name in rows[0] and all(row[name] for row in rows)
        if np.corrcoef([float(row[name]) for row in rows], activity)[0, 1] > 0.8
    ]
    assert len(right) > 0.6 * sum(map(bool, truth.names))

    page.get_by_label("Order").select_option("clustered")
    page.get_by_label("Overlay a cell").fill(right[-1])
    page.keyboard.press("Enter")
    expect(page.locator("#plot .legend")).to_contain_text(right[-1])
    figure = downloaded(page, "Figure (SVG)")
    assert all(word in figure for word in ("Time (s)", "ΔR/R", "butanone", *right))

    page.get_by_label("Cells shown").select_option("confident")
    page.locator("#plot .nsewdrag").first.click()
    expect(page.locator("#close-up circle.own")).to_have_count(1)
    cell, _, volume = page.locator("#focus").inner_text().partition(", volume ")
    assert abs(int(volume) - VOLUMES / 2) <= 1
    page.get_by_role("button", name="It cannot be seen").click()
    expect(page.locator("#link")).to_contain_text("It was not found here")
    assert not rows_of(downloaded(page, "Traces (CSV)"))[int(volume)][cell]
    page.reload()
    expect(page.locator("#link")).to_contain_text("It was not found here")
    page.get_by_role("button", name="Undo the last correction").click()
    expect(page.locator("#close-up circle.own")).to_have_count(1)
    assert rows_of(downloaded(page, "Traces (CSV)")) == rows

    page.locator("#close-up circle.own").dispatch_event("click")
    page.get_by_role("button", name="It is this one").click()
    expect(page.locator("#link")).to_contain_text("100% likely")

    recording = page.url.split("/")[-3]
    page.goto(f"/recordings/compare/?ids={recording}&cell={right[0]}")
    page.get_by_role("link", name="export a figure").click()
    expect(page.locator("#chosen")).to_contain_text(f"synthetic-head: {right[0]}")
    assert "butanone" in downloaded(page, "Figure (SVG)")
