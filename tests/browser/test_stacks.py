"""From a dropped stack, through an added cell, to a figure."""

import base64
import io
import re
import zlib
from xml.etree import ElementTree

import numpy as np
from PIL import Image, ImageFont
from playwright.sync_api import expect

from tests.browser.driving import ImageViewer, rows_of, saved

DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([Uint8Array.from(atob(text), (c) => c.charCodeAt())], name));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


def test_from_a_dropped_stack_through_an_added_cell_to_a_figure(page, live_site, sign_in):
    member = live_site.add_user("microscopist")
    sign_in(page, member)
    page.goto("/upload/")
    stack = member.api.get("/example/stack.tif").content
    page.evaluate(DROP, ["head.tif", base64.b64encode(stack).decode()])
    expect(page.locator(".thumbnails img")).to_have_count(4)
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator("article")).to_contain_text("Channels confirmed")
    page.get_by_label("Right-handed").check()
    page.get_by_role("button", name="Label 1 recording").click()
    viewer = ImageViewer(page)
    address = page.url.removeprefix(f"{live_site.url}/").partition("#")[0]

    def named():
        return {row["name"]: row for row in rows_of(member.api.get(f"{address}named.csv").text)}

    # With a warning showing, the image has the window, and every candidate is in sight.
    page.set_viewport_size({"width": 1280, "height": 720})
    member.api.post(f"/api/v1/{address}relabel/", json={"handedness": "left"})
    page.reload()
    viewer = ImageViewer(page)
    expect(page.locator("#notices .warning")).to_be_visible()
    assert page.locator("#image").bounding_box()["height"] >= 0.65 * 720
    for candidate in page.locator("#question .v-row").all():
        expect(candidate).to_be_in_viewport(ratio=1)
    page.get_by_role("button", name="Settle left and right").click()
    page.get_by_role("button", name="Swaps every L and R").click()
    expect(viewer.news).to_contain_text("Mirrored")

    # Looking asks nothing of the server.
    viewer.settle()
    page.wait_for_load_state("networkidle")
    requests, before = [], viewer.picture()
    page.on("request", lambda request: requests.append(request.url))
    for key in ("ArrowUp", ",", ";", ";", ","):
        page.keyboard.press(key)
        assert before != (before := viewer.picture())
    assert not [url for url in requests if "logo" not in url]  # the icon, for each new address

    # A sure cell is deleted, looked for where the atlas expects it, and added again.
    was = max(named().values(), key=lambda row: bool(row["name"]) * float(row["probability"]))
    name, place = was["name"], [float(was[axis]) for axis in "xyz"]
    viewer.find(name)
    expect(viewer.name).to_have_text(name)
    viewer.press("Delete", f"Deleted ROI {was['roi']}")
    viewer.find(name)
    expect(page.locator("#trouble")).to_contain_text(f"No ROI is likely to be {name}")
    page.keyboard.press(",")
    with viewer.menu("Edit"):
        page.get_by_role("button", name="Add a cell").click()
    x, y = viewer.spot_of(place)
    page.mouse.click(x + 5, y - 4)
    expect(viewer.news).to_contain_text("Added ROI")
    expect(viewer.name).to_have_text(name)
    added = named()[name]
    assert added["roi"] != was["roi"]
    assert np.linalg.norm(np.subtract([float(added[axis]) for axis in "xyz"], place)) < 0.6

    page.keyboard.press("Escape")
    viewer.drag((x, y), (x + 60, y), "Moved ROI")
    viewer.press("Control+z", "Undone")
    viewer.answer(name, f"is {name}.")
    with viewer.menu("Edit"):
        page.get_by_role("button", name="Crop").click()
    count, (x, y) = int(page.locator("#roi-count").inner_text()), viewer.spot_of(place)
    viewer.drag((x + (20 if x < 470 else -20), 200), (900 if x < 470 else 40, 700), f"is {name}.")
    expect(page.get_by_role("dialog")).to_contain_text(f"Outside the box: {name}.")
    assert len(member.api.get(f"{address}rois/").json()) == count
    page.get_by_role("button", name="Crop anyway").click()
    expect(viewer.news).to_contain_text("Cropped away")
    assert int(page.locator("#roi-count").inner_text()) < count
    viewer.press("Control+z", "Undone")
    page.locator(".v-tools summary", has_text="Edit").click()
    page.get_by_label("Detection threshold").press("Home")
    expect(viewer.news).to_contain_text("Set the threshold to 0.4")
    expect(page.locator("#threshold-controls output")).to_contain_text(
        f"{len(member.api.get(f'{address}rois/').json())} ROIs"
    )

    page.get_by_role("button", name="Figure", exact=True).click()
    page.get_by_label("Ground").select_option("White")
    svg = saved(page, "SVG")
    words = [text.text for text in ElementTree.fromstring(svg).findall("{*}text")]
    assert {name, "A", "P", "20 µm", "Left side", "Right side"} <= set(words) and len(words) > 60
    assert Image.open(io.BytesIO(saved(page, "PNG"))).getpixel((0, 0))[:3] == (255, 255, 255)
    drawing, font = re.findall(rb">\nstream\n(.*?)\nendstream", saved(page, "PDF"), re.DOTALL)[:2]
    assert ImageFont.truetype(io.BytesIO(zlib.decompress(font))).getname()[0] == "Arimo"
    assert f"<{name.encode().hex()}> Tj".encode() in zlib.decompress(drawing)
