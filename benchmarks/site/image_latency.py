"""How long a stack takes to appear, and to step through, in Chromium on a live site.

The baseline is the least that a step would cost if the server cut it: an empty round trip. With
`--against`, another checkout's site is timed in the same run.
"""

import argparse
import io
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.printing import print_table
from benchmarks.site.browsing import signed_in_page
from eutely.formats import read
from eutely.images import Optics, render
from tests.browser.driving import EXAMPLES, upload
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


CHOOSE_DEPTH = """(depth) => {
    const menu = Object.assign(document.querySelector("[name=depth]"), { value: depth });
    menu.dispatchEvent(new Event("change"));
}"""
IDLE_MS = 3000  # for what a page does after its picture


def timed(page: Any, address: str, repeats: int) -> list[float]:
    start = time.monotonic()
    page.goto(address, wait_until="commit")
    page.wait_for_selector("#slices output:not(:empty)")
    first = time.monotonic() - start
    page.wait_for_selector("#image[data-whole]")
    whole = time.monotonic() - start
    page.wait_for_selector("#viewer[data-state=ready]")
    page.wait_for_load_state("networkidle")
    page.wait_for_timeout(IDLE_MS)
    steps = []
    for depth in ("slice", "slab"):
        page.evaluate(CHOOSE_DEPTH, depth)
        steps.append(np.median(page.evaluate(STEPS, repeats)))
    steps.append(np.median([page.evaluate(ROUND_TRIP) for _ in range(repeats)]))
    return [first, whole, *steps]


def times_of(checkout: Path | None, large: bytes, repeats: int) -> dict[str, list[float]]:
    with signed_in_page(720, checkout) as (owner, page):
        stacks = {
            "The example, on a first visit": owner.api.get("/example/stack.tif").content,
            "1,000 by 300 by 40 by 4": large,
        }
        return {
            title: timed(page, f"/recordings/{upload(owner, stack, name='head.tif')}/", repeats)
            for title, stack in stacks.items()
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=16)
    parser.add_argument("--against", type=Path, help="a checkout of an earlier release")
    arguments = parser.parse_args()
    image = render(read(EXAMPLES / "synthetic-head.csv").rois, Optics(VOXEL, shape=SHAPE))
    large = write_ome(io.BytesIO(), image.data, VOXEL, image.channel_names).getvalue()
    ours, rows = times_of(None, large, arguments.repeats), []
    theirs = times_of(arguments.against, large, arguments.repeats) if arguments.against else {}
    for title, times in ours.items():
        cells = [*(f"{s:.1f} s" for s in times[:2]), *(f"{ms:.0f} ms" for ms in times[2:])]
        rows.append([title, *cells])
        if theirs:
            ratios = np.divide(times, theirs[title])
            rows.append(["Over the earlier release", *(f"{ratio:.2f}" for ratio in ratios)])
    header = ["Stack", "First picture", "Every voxel", "A z step", "A z step of a slab"]
    print_table([*header, "Baseline: an empty round trip"], rows)


if __name__ == "__main__":
    main()
