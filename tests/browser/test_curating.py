"""A curator's decision, and the version that it makes, in a context of flat data."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.driving import Viewer, contribute, new_context, offer, table_of
from tests.labeling.samples import CELLS, COLORS, PLACES
from tests.live import wait_until


def flat_table(seed, names=CELLS):
    values = np.hstack([PLACES[:, :2], COLORS])
    values = values + np.random.default_rng(seed).normal(0, 0.4, values.shape)
    columns = ("x", "y", "red", "green", "blue", "name")
    rows = ([*row, name] for row, name in zip(values, names, strict=True))
    return table_of([dict(zip(columns, row, strict=True)) for row in rows])


@pytest.fixture(scope="module")
def curator(live_site):
    member = live_site.add_user("curator")
    new_context(member, "leaf", "Leaf")
    for seed in range(2):
        contribute(member, flat_table(seed), "leaf")
    return member


def test_a_curator_sees_a_submission_beside_the_atlas_and_accepts(
    page, live_site, sign_in, curator
):
    swapped = [CELLS[1], CELLS[0], *CELLS[2:]]
    submission = offer(live_site.add_user("contributor"), flat_table(7, swapped), "leaf")
    address = f"submissions/{submission}/"
    wait_until(lambda: curator.api.get(address).json()["report"], "the quality report")
    sign_in(page, curator)
    viewer = Viewer(page, f"/{address}")
    expect(page.locator("#summary")).to_contain_text("12as the atlas names them")
    expect(page.locator("#question")).to_contain_text("implausible")
    expect(page.locator(".v-answers")).to_have_count(0)

    page.locator("#scene-area").scroll_into_view_if_needed()
    page.mouse.click(*viewer.spots()[5])
    expect(viewer.name).to_have_text(CELLS[5])

    page.fill("[name=weight]", "0.5")
    page.get_by_role("button", name="Accept", exact=True).click()
    expect(page.get_by_text("Published in")).to_be_visible()
    newest = curator.api.get("contexts/leaf/versions/").json()["results"][0]
    assert {"submission": submission, "weight": 0.5}.items() <= newest["contributions"][-1].items()


def test_a_visitor_compares_two_versions(page, curator):
    contribute(curator, flat_table(8, ["newcomer", *CELLS[1:]]), "leaf")
    number = curator.api.get("contexts/leaf/versions/").json()["results"][0]["number"]
    viewer = Viewer(page, f"/contexts/leaf/versions/{number}/")
    page.get_by_label("Compare with").select_option("1")
    expect(page.locator("#notes")).to_contain_text(f"Only in version {number}: newcomer")
    expect(page.locator("#space")).to_contain_text("Shift from version 1")
    viewer.find("cell3")
    expect(viewer.name).to_have_text("cell3")
    expect(page.locator("#inspector")).to_contain_text("(version 1: 1)")

    page.reload()
    expect(page.locator("#summary")).to_contain_text("14cells shared with version 1")
