"""From a recording, through its movie and traces and a corrected name, to the download."""

import io

import numpy as np
from playwright.sync_api import expect

from tests.browser.driving import EXAMPLES, Viewer, rows_of, sure_left_name, table_of, upload
from tests.made_up_movies import posed

HEAD = (EXAMPLES / "synthetic-head.csv").read_text()
FRAMES, SAMPLES = 4, 120


def choose_file(page, label, name, content):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    page.get_by_label(label).set_input_files(file)


def test_a_corrected_name_and_match_reach_the_downloaded_traces(page, sign_in, live_site):
    member, random = live_site.add_user("imager"), np.random.default_rng(0)
    recording, other = upload(member, HEAD), upload(member, HEAD, name="second.csv")
    name = sure_left_name(member, recording)
    rois = member.api.get(f"recordings/{recording}/rois/").json()
    # The movie's ROI n is the recording's last but n - 1, and its trace starts at n.
    cells = np.array([roi["position"] for roi in rois])[::-1]
    number = [roi["name"] for roi in rois[::-1]].index(name) + 1
    movie = [
        {"roi": roi, "frame": frame, "x": x, "y": y, "z": z}
        for frame in range(FRAMES)
        for roi, (x, y, z) in enumerate(1.5 * posed(cells - cells.mean(0), 0.3, frame / 20), 1)
    ]
    waves = np.sin(np.arange(SAMPLES) * random.uniform(0.03, 0.3, (len(cells), 1)))
    traces = io.BytesIO()
    np.save(traces, np.arange(1, len(cells) + 1)[:, None] + waves)

    sign_in(page, member)
    page.goto(f"/recordings/{recording}/")
    page.get_by_role("link", name="Add a movie or traces").click()
    choose_file(page, "The movie's ROIs", "calcium.csv", table_of(movie).encode())
    page.get_by_role("button", name="Add the movie").click()
    expect(page.locator("#movie")).to_contain_text("Proofread the matches")
    choose_file(page, "The traces", "traces.npy", traces.getvalue())
    page.get_by_role("button", name="Add the traces").click()
    expect(page.locator("#traces")).to_contain_text("joined in the ROIs' order")

    page.get_by_role("link", name="Proofread the matches").click()
    page.get_by_role("link", name=f"ROI {number}", exact=True).click()
    expect(page.locator("#chosen h2")).to_contain_text(name)
    page.get_by_role("button", name=f"1. {name}").click()
    expect(page.get_by_role("cell", name="Confirmed")).to_have_count(1)

    viewer, title = (
        Viewer(page, f"/recordings/{recording}/?tab=traces"),
        page.locator("#trace-title"),
    )
    viewer.find(name)
    expect(title).to_contain_text(f"ROI {number} of the movie")
    page.get_by_role("button", name="Next frame").click()
    expect(page.locator("#frame-slider output")).to_have_text("Frame 2")
    viewer.answer("PLML", "is PLML.")
    viewer.open_tab("Table")
    viewer.row(len(rois) - number).click()
    viewer.open_tab("Traces")
    expect(title).to_contain_text("PLML 100%")

    page.get_by_text("Download", exact=True).click()
    page.locator("#cutoff").fill("100")
    with page.expect_download() as arrival:
        page.get_by_role("link", name="Traces (CSV)").click()
    first = rows_of(arrival.value.path().read_text(encoding="utf-8-sig"))[0]
    assert float(first["PLML"]) == number and name not in first

    page.goto(f"/recordings/compare/?ids={recording},{other}")
    page.get_by_role("link", name="PLML").click()
    expect(page.locator(".across .curve")).to_have_count(1)
    expect(page.locator(".across")).to_contain_text("Not found")
