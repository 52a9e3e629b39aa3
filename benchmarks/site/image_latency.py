"""How long a stack takes to appear, and to step through, in Chromium on a live site.

The baseline is the least that a step would cost if the server cut it: an empty round trip.
"""

import argparse
import io
import time
from typing import Any

import numpy as np

from benchmarks.printing import print_table
from benchmarks.site.browsing import signed_in_page
from eutely.formats import read
from eutely.images import Optics, render
from tests.browser.driving import EXAMPLES, ImageViewer, upload
from tests.fixtures.stacks import write_ome

VOXEL = (0.15, 0.15, 1.0)  # microns
SHAPE = (40, 300, 1000)

# Milliseconds from each key press until its picture is drawn.
STEPS = """async (repeats) => {
    const { on } = await import("/static/viewer/view.js");
    let drawn;
    on("image", () => drawn?.());
    const times = [];
    for (let step = 0; step < repeats; step++) {
        await new Promise((resolve) => setTimeout(resolve, 50));
        const start = performance.now(), key = step % 8 < 4 ? "ArrowUp" : "ArrowDown";
        await new Promise((resolve) => {
            drawn = resolve;
            document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
        });
        document.getElementById("image").getContext("2d").getImageData(0, 0, 1, 1);
        times.push(performance.now() - start);
    }
    return times;
}"""
ROUND_TRIP = """async () => {
    const start = performance.now();
    await fetch("/healthz");
    return performance.now() - start;
}"""


def row(page: Any, title: str, recording: int, repeats: int) -> list[str]:
    start = time.monotonic()
    page.goto(f"/recordings/{recording}/", wait_until="commit")
    page.wait_for_selector("#slices output:not(:empty)")
    first = time.monotonic() - start
    page.wait_for_selector("#image[data-whole]")
    whole = time.monotonic() - start
    ImageViewer(page)
    page.wait_for_load_state("networkidle")
    steps = []
    for depth in ("Slice", "Slab"):
        page.get_by_label("Depth").select_option(depth)
        steps.append(np.median(page.evaluate(STEPS, repeats)))
    steps.append(np.median([page.evaluate(ROUND_TRIP) for _ in range(repeats)]))
    return [title, f"{first:.1f} s", f"{whole:.1f} s", *(f"{ms:.0f} ms" for ms in steps)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=16)
    repeats = parser.parse_args().repeats
    image = render(read(EXAMPLES / "synthetic-head.csv").rois, Optics(VOXEL, shape=SHAPE))
    large = write_ome(io.BytesIO(), image.data, VOXEL, image.channel_names).getvalue()
    with signed_in_page(720) as (owner, page):
        stacks = {
            "The example, on a first visit": owner.api.get("/example/stack.tif").content,
            "1,000 by 300 by 40 by 4": large,
        }
        rows = [
            row(page, title, upload(owner, stack, name="head.tif"), repeats)
            for title, stack in stacks.items()
        ]
    header = ["Stack", "First picture", "Every voxel", "A z step", "A z step of a slab"]
    print_table([*header, "Baseline: an empty round trip"], rows)


if __name__ == "__main__":
    main()
