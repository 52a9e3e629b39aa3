"""Driving the viewer and the community loop, for tests, benchmarks and screenshots."""

import csv
import io
from contextlib import contextmanager

from playwright.sync_api import expect

from eutely.pipeline import BUILTIN_ATLAS_PATH
from tests.live import wait_until

EXAMPLES = BUILTIN_ATLAS_PATH.parent / "examples"

SPOTS = """async () => {
    const { view } = await import("/static/viewer/view.js");
    const { projector } = await import("/static/viewer/camera.js");
    const { left, top } = document.getElementById("scene-area").getBoundingClientRect();
    return view.marks.points.map(projector()).map((at) => at && [left + at[0], top + at[1]]);
}"""


class Viewer:
    """The viewer on the page at `address`, or on the one that is loading."""

    def __init__(self, page, address=None):
        self.page = page
        self.name = page.locator("#selected-name")
        self.news = page.locator("#said")
        if address:
            page.goto(address)
        page.wait_for_selector("#viewer[data-state=ready]")
        self.name.wait_for()
        if page.locator("#viewer[data-tab=scene]").count():
            page.wait_for_selector("#space[data-drawn]")

    @property
    def selected(self):
        """The selected item's index, once the panel shows it too."""
        self.settle()
        index = int(self.page.locator("#table tr[aria-current]").get_attribute("data-index"))
        self.expect_selected(index)
        return index

    def expect_selected(self, index):
        expect(self.page.locator(".v-eyebrow")).to_have_attribute("data-index", str(index))

    def settle(self):
        """Waits for the last answer's re-run, and until the keys are heard again."""
        self.page.wait_for_selector("#viewer[data-working=false]:not(:has([data-fresh]))")

    def row(self, index):
        """It can be read while another tab is open, but not clicked."""
        return self.page.locator(f"#table tr[data-index='{index}']")

    def select_in_table(self, index):
        self.open_tab("Table")
        self.row(index).click()
        self.expect_selected(index)

    def spots(self):
        """Where each item is in the window, in pixels."""
        return self.page.evaluate(SPOTS)

    def press(self, key, news):
        self.settle()
        self.page.keyboard.press(key)
        expect(self.news).to_contain_text(news)
        self.settle()

    def answer(self, name, news):
        self.page.keyboard.type(name)
        self.press("Enter", news)

    def find(self, name):
        self.page.keyboard.type(f"/{name}\n")

    def open_tab(self, title):
        self.page.get_by_role("tab", name=title).click()
        if "scene" in title:
            self.page.wait_for_selector("#space[data-drawn]")

    def color_by(self, title):
        self.page.get_by_label("Colour by").select_option(label=title)

    @contextmanager
    def menu(self, title):
        self.page.locator(".v-tools summary", has_text=title).click()
        yield
        self.page.evaluate("document.querySelector('.v-tools [open]')?.removeAttribute('open')")


class ImageViewer(Viewer):
    """The viewer of a recording with a stack."""

    def __init__(self, page, address=None):
        super().__init__(page, address)
        page.wait_for_selector("#image[data-whole]")

    def picture(self):
        return self.page.evaluate(
            """async () => {
                await new Promise(requestAnimationFrame);
                return document.getElementById("image").toDataURL();
            }"""
        )

    def spot_of(self, position):
        """Steps to this position's slice, and says where it is in the window."""
        return self.page.evaluate(
            """async (position) => {
                const { panes, showSlice } = await import("/static/viewer/image/stage.js");
                const { placeOf, sliceOf } = await import("/static/viewer/image/space.js");
                showSlice(sliceOf(position[2]));
                const [x, y] = panes()[0].spot(placeOf(position));
                const { left, top } = document.getElementById("image").getBoundingClientRect();
                return [left + x, top + y];
            }""",
            position,
        )

    def drag(self, start, end, news):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=3)
        self.page.mouse.up()
        expect(self.news).to_contain_text(news)


def saved(page, suffix):
    with page.expect_download() as arrival:
        page.get_by_role("button", name=suffix, exact=True).click()
    return arrival.value.path().read_bytes()


def sure_left_name(member, recording):
    """A lateral cell on the left that the run is sure of; the examples lack some cells."""
    labels = rows_of(member.api.get(f"recordings/{recording}/labels.csv").text)
    lateral = [row for row in labels if row["name"] in ("ASEL", "AVAL", "AWBL", "ASHL", "AVEL")]
    return max(lateral, key=lambda row: float(row["probability"]))["name"]


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def table_of(rows):
    stream = io.StringIO()
    writer = csv.DictWriter(stream, rows[0])
    writer.writeheader()
    writer.writerows(rows)
    return stream.getvalue()


def upload(member, table, *, context="neuropal-head", handedness="right", name="head.csv", **files):
    """The recording's id, once the workers have done with it."""
    fields = {"context": context, "handedness": handedness}
    answer = member.api.post("recordings/", data=fields, files={"file": (name, table), **files})
    assert answer.ok, answer.text
    address = f"recordings/{answer.json()['id']}/"
    wait_until(
        lambda: member.api.get(address).json()["status"] not in ("queued", "running"), address
    )
    return answer.json()["id"]


def new_context(member, slug, name, features=("position", "color"), **fields):
    fields = {"slug": slug, "name": name, "features": features, "is_public": True} | fields
    answer = member.api.post("contexts/", json=fields)
    assert answer.ok, answer.text


def offer(member, table, context, **upload_arguments):
    """The submission's id."""
    recording = upload(member, table, context=context, **upload_arguments)
    return member.api.post(f"recordings/{recording}/submit/").json()["id"]


def contribute(curator, table, context):
    """Uploads, offers and accepts a table, and waits for the version that this makes."""

    def versions():
        return curator.api.get(f"contexts/{context}/versions/").json()["count"]

    before, submission = versions(), offer(curator, table, context)
    answer = curator.api.post(
        f"submissions/{submission}/decision/", json={"accept": True, "weight": 1}
    )
    assert answer.ok, answer.text
    wait_until(lambda: versions() > before, "a new version")
