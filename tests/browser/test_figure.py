"""Figures for a paper, checked from the saved files: on real heads, and on a worm on its back."""

import base64
import io
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image, ImageFont
from scipy.spatial.transform import Rotation

from eutely.engine import Rois
from eutely.formats import read
from eutely.images import Optics, render
from eutely.pipeline import body_axes_of
from tests.browser.driving import EXAMPLES, ImageViewer, Viewer, saved, upload
from tests.fixtures.stacks import write_ome
from tests.fixtures.worms import DATA
from tests.live import ROOT

FONT = ImageFont.truetype(ROOT / "static" / "viewer" / "figure" / "Arimo.ttf", 1000)
VOXEL = (0.5, 0.5, 1.5)


@pytest.fixture
def member(page, live_site, sign_in):
    sign_in(page, member := live_site.add_user("author"))
    return member


def numbers(node, *names):
    return [float(node.get(name)) for name in names]


def faults_in(svg):
    """How many pairs cross: of two leaders, of a leader and a name, and of two names."""
    drawing, names = ElementTree.fromstring(svg), []
    lines = [line for line in drawing.findall("{*}line") if line.get("stroke-width") == "0.7"]
    leaders = [np.reshape(numbers(line, "x1", "y1", "x2", "y2"), (2, 2)) for line in lines]
    for text in drawing.findall("{*}text"):
        x, y, size = numbers(text, "x", "y", "font-size")
        box = np.reshape(FONT.getbbox(text.text, anchor="ls"), (2, 2)) * size / 1000
        names.append(np.sort(box @ [[0, -1], [1, 0]] if text.get("transform") else box, 0) + (x, y))

    def cross(one, other):
        matrix = np.column_stack([one[1] - one[0], other[0] - other[1]])
        shares = np.linalg.solve(matrix, other[0] - one[0]) if np.linalg.det(matrix) else np.inf
        return np.all((shares >= 0) & (shares <= 1))

    along = np.concatenate([np.linspace(*leader, 300) for leader in leaders])
    return len(leaders), [
        sum(cross(*pair) for pair in combinations(leaders, 2)),
        sum(((along > low) & (along < high)).all(axis=1).any() for low, high in names),
        sum((np.maximum(a, b)[0] < np.minimum(a, b)[1]).all() for a, b in combinations(names, 2)),
    ]


def figure(page, layout=None):
    page.get_by_role("button", name="Figure", exact=True).click()
    page.get_by_label("Name", exact=True).select_option("All cells")
    if layout:
        page.get_by_label("As", exact=True).select_option(layout)
    svg, note = saved(page, "SVG"), page.locator("#figure [role=status]").inner_text()
    page.keyboard.press("Escape")
    return svg, note


def test_the_count_of_crossings_can_fail():
    line = '<line x1="0" y1="{}" x2="40" y2="{}" stroke-width="0.7"/>'
    text = '<text x="10" y="24" font-size="12">AVAL</text>'
    svg = f"<svg>{line.format(0, 40)}{line.format(40, 0)}{text * 2}</svg>"
    assert faults_in(svg) == (2, [1, 2, 1])


@pytest.mark.skipif(not DATA.exists(), reason="the real worms are not at hand")
def test_no_leader_crosses_another_or_a_name_on_real_heads_in_several_poses(page, member):
    heads = sorted((DATA / "heads" / "scored").glob("*.csv"))
    for path, poses in zip(heads[:: len(heads) // 2], [("Dorsal", "Anterior"), ()], strict=False):
        Viewer(page, f"/recordings/{upload(member, path.read_text(), handedness='unknown')}/")
        svg, note = figure(page, "Two sides")
        count, faults = faults_in(svg)
        assert (faults, "no room" in note) == ([0, 0, 0], False) and count > 60
        for pose in poses:
            page.get_by_role("button", name=pose, exact=True).click()
            count, faults = faults_in(figure(page, "One panel")[0])
            assert faults == [0, 0, 0] and count > 60


def test_each_named_ring_has_its_nucleus_on_a_worm_that_lies_on_its_back(page, member):
    head = read(EXAMPLES / "synthetic-head-named.csv")
    axes = body_axes_of(head.names, head.rois.positions)
    places = head.rois.positions @ np.array([-axes.anterior, axes.left, axes.dorsal]).T
    places = Rotation.from_euler("x", 10, degrees=True).apply(places)
    places += 6 - places.min(axis=0)
    optics = Optics(VOXEL, diameter=2.6, granules=0, dimming=1)
    image = render(Rois(places, head.rois.columns), optics)
    stack = write_ome(io.BytesIO(), image.data, VOXEL, image.channel_names).getvalue()
    recording = upload(member, stack, name="back.tif", handedness="unknown")
    ImageViewer(page, f"/recordings/{recording}/")
    svg, _ = figure(page)
    assert faults_in(svg)[1] == [0, 0, 0]

    drawing, lit = ElementTree.fromstring(svg), []
    assert len(panels := drawing.findall("{*}image")) == 2
    for panel in panels:
        left, top, width, height = numbers(panel, "x", "y", "width", "height")
        encoded = panel.get("{http://www.w3.org/1999/xlink}href").partition(",")[2]
        picture = Image.open(io.BytesIO(base64.b64decode(encoded))).convert("RGB")
        pixels = np.array(picture.resize((int(width), int(height)))).max(axis=2)
        rings = [numbers(ring, "cx", "cy") for ring in drawing.findall("{*}circle")]
        lit += [pixels[int(y - top), int(x - left)] for x, y in rings if top < y < top + height]
        assert (pixels == 0).mean() > 0.1  # the other side is left out
    assert len(lit) > 120 and min(lit) > 0  # some are faint, but only what is left out is black
