"""Seeing a result: the scene, the heatmap, and who may."""

import io

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect
from scipy.spatial import KDTree

from tests.browser.driving import EXAMPLES, Viewer, rows_of, sure_left_name, upload
from tests.live import wait_until

HEAD = EXAMPLES / "synthetic-head.csv"
CAMERA = "document.querySelector('#space .js-plotly-plot')._fullLayout.scene._scene.getCamera()"


@pytest.fixture(scope="module")
def looker(live_site):
    return live_site.add_user("looker")


@pytest.fixture(scope="module")
def recording(looker):
    return upload(looker, HEAD.read_text())


@pytest.fixture(scope="module")
def labels(looker, recording):
    return rows_of(looker.api.get(f"recordings/{recording}/labels.csv").text)


@pytest.fixture
def viewer(page, sign_in, looker, recording):
    sign_in(page, looker)
    return Viewer(page, f"/recordings/{recording}/")


def pixels(png):
    return np.array(Image.open(io.BytesIO(png)).convert("RGB")).astype(int)


def test_the_example_is_labeled_and_searched(page, sign_in, looker, recording):
    name = sure_left_name(looker, recording)
    sign_in(page, looker)
    page.goto("/")
    page.get_by_role("button", name="Try an example").click()
    viewer = Viewer(page)
    page.wait_for_selector("#image[data-whole]")
    expect(page.locator("#summary")).to_contain_text("expected wrong")

    viewer.find(name.lower())
    expect(viewer.name).to_have_text(name)
    expect(page.locator("#inspector")).to_contain_text(f"Class {name[:-1]},")
    viewer.open_tab("3D scene")
    viewer.color_by("Chance of being a cell")
    expect(page.locator("#space")).to_contain_text(f"Chance of being {name}")


def test_a_click_on_a_3d_point_selects_it_and_no_update_moves_the_camera(viewer, page, labels):
    with viewer.menu("View"):
        page.get_by_role("checkbox", name="Names").uncheck()
    page.mouse.move(500, 250)
    page.mouse.down()
    page.mouse.move(540, 290, steps=3)
    page.mouse.up()
    page.wait_for_timeout(500)
    camera, spots = page.evaluate(CAMERA), np.array(viewer.spots())

    # Plotly really draws its dots where the viewer takes them to be.
    screen = pixels(page.screenshot())
    area = page.locator("#scene-area").bounding_box()
    corner, size = np.array([area["x"], area["y"]]), np.array([area["width"], area["height"]])
    inside = np.all((spots > corner + 40) & (spots < corner + size - 40), axis=1)
    columns, rows = spots[inside].round().astype(int).T
    assert np.mean(screen[rows, columns].sum(axis=1) > 250) > 0.9

    loneliest = int(np.argmax(KDTree(spots).query(spots, 2)[0][:, 1] * inside))
    page.mouse.move(*spots[loneliest])
    expect(page.locator("#tip")).to_contain_text(f"ROI {labels[loneliest]['roi']} ")
    page.mouse.click(*spots[loneliest])
    viewer.expect_selected(loneliest)
    assert viewer.selected == loneliest

    with viewer.menu("View"):
        for overlay in ("Ellipsoids", "Lines", "Not found"):
            page.get_by_label(overlay).check()
    expect(page.locator("#space")).to_contain_text("Expected, not found")
    assert page.evaluate(CAMERA)["eye"] == pytest.approx(camera["eye"], abs=1e-6)
    page.keyboard.press(".")
    page.keyboard.press("PageDown")
    middle = corner + size / 2
    wait_until(
        lambda: np.allclose(viewer.spots()[viewer.selected], middle, atol=2), "a close-up", 60
    )
    page.get_by_role("button", name="Dorsal").click()
    page.wait_for_function(f"() => Math.abs({CAMERA}.eye.y) < 1e-6 && {CAMERA}.eye.z > 0")


def test_the_heatmap_and_the_table_select_the_same_roi(viewer, page, labels):
    uncertain = [roi for roi, row in enumerate(labels) if float(row["probability"]) < 0.9]
    viewer.open_tab("Table")
    page.get_by_label("Uncertain only").check()
    expect(page.locator("#table tbody tr")).to_have_count(len(uncertain))
    viewer.row(uncertain[1]).click()
    viewer.open_tab("Heatmap")
    band = page.locator("#heatmap-row")
    expect(band).to_have_attribute("data-index", str(uncertain[1]))

    page.wait_for_timeout(500)  # for the pane to take its size
    rois = page.evaluate("document.querySelector('#heatmap .js-plotly-plot').layout.meta.rois")
    assert sorted(rois) == uncertain
    box = page.locator("#heatmap .nsewdrag").bounding_box()
    row = (rois.index(uncertain[1]) + 3) % len(rois)
    page.mouse.click(box["x"] + 50, box["y"] + (row + 0.5) / len(rois) * box["height"], delay=100)
    viewer.expect_selected(rois[row])
    expect(band).to_have_attribute("data-index", str(rois[row]))
    assert viewer.selected == rois[row]


def test_an_outsider_is_refused(page, live_site, sign_in, recording, console_errors):
    sign_in(page, live_site.add_user("outsider"))
    assert page.goto(f"/recordings/{recording}/").status == 404
    expect(page.locator("#viewer")).to_have_count(0)
    statuses = page.evaluate(
        """async (address) => {
            const headers = { "X-CSRFToken": document.cookie.match(/csrftoken=(\\w+)/)[1] };
            const asked = [
                fetch(address + "_dash-layout"),
                fetch(address + "names.csv"),
                fetch(address + "_dash-update-component", { method: "POST", body: "{}", headers }),
            ];
            return (await Promise.all(asked)).map((response) => response.status);
        }""",
        f"/viewer/recording/{recording}/",
    )
    assert statuses == [404] * 3
    page.close()
    assert all("404" in error for error in console_errors)
    console_errors.clear()
