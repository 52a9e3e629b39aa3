"""How long the viewer takes to show a selection, an answer and its re-run, on a live site.

The baseline is a redraw of the scene in the same page, which is what a selection would cost if it
went through the figure.
"""

import argparse
from typing import Any

import numpy as np

from benchmarks.printing import print_table, progress
from benchmarks.site.browsing import signed_in_page
from tests.browser.driving import EXAMPLES, Viewer, contribute, new_context, table_of, upload

SPACING = 5.0  # between neighbouring cells
JITTER = 0.8  # of a cell from animal to animal, in the same unit
TRAINING_ANIMALS = 2

# Seconds from an action until the frame after its effect, and how often the scene was redrawn.
TIMED = """async (action) => {
    const { view } = await import("/static/viewer/view.js");
    const plot = document.querySelector("#space .js-plotly-plot");
    const frame = () => new Promise(requestAnimationFrame);
    const press = (key) =>
        document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
    const inspected = () => document.querySelector(`.v-eyebrow[data-index="${view.selected}"]`);
    let redraws = 0, drawnVersion = view.version;
    const count = () => ([redraws, drawnVersion] = [redraws + 1, view.version]);
    plot.on("plotly_afterplot", count);
    const { version } = view, start = performance.now();
    let isDone = inspected;
    if (action === "select") press("PageDown");
    else if (action === "redraw") {
        const menu = document.querySelector("[name=coloring]");
        menu.value = menu.value === "confidence" ? "measured" : "confidence";
        menu.dispatchEvent(new Event("change"));
        isDone = () => redraws > 0;
    } else {
        press("1");
        const isWorkedIn = () => drawnVersion === view.version && !view.marks.stale;
        isDone = () => view.version > version && (action === "answer" || isWorkedIn());
    }
    while (!isDone()) await frame();
    await frame();
    plot.removeListener("plotly_afterplot", count);
    return [(performance.now() - start) / 1000, redraws];
}"""


def organ_table(count: int, seed: int, named: bool) -> str:
    """An animal whose cells fill a long box, each with its own colour."""
    plan, noise = np.random.default_rng(count), np.random.default_rng(seed)
    sides = np.array([3.0, 1.0, 0.6])
    sides *= SPACING * (count / sides.prod()) ** (1 / 3)
    places = plan.random((count, 3)) ** 1.3 * sides + noise.normal(0, JITTER, (count, 3))
    colors = plan.uniform(100, 4000, (count, 3)) * noise.lognormal(0, 0.3, (count, 3))
    columns = ("x", "y", "z", "red", "green", "blue")
    return table_of(
        [
            dict(zip(columns, values, strict=True), name=f"cell{cell}" if named else "")
            for cell, values in enumerate(np.hstack([places, colors]))
        ]
    )


def measure(page: Any, action: str, repeats: int) -> tuple[float, int]:
    """The median seconds and the most redraws. A first try warms up, and is not counted."""
    tries = []
    for _ in range(repeats + 1):
        Viewer(page).settle()
        page.wait_for_timeout(300)
        tries.append(page.evaluate(TIMED, action))
    seconds, redraws = np.array(tries[1:]).T
    return float(np.median(seconds)), int(redraws.max())


def row(page: Any, title: str, recording: int, repeats: int) -> list[str]:
    Viewer(page, f"/recordings/{recording}/")
    baseline, _ = measure(page, "redraw", repeats)
    select, redraws = measure(page, "select", repeats)
    answer, rerun = (measure(page, each, max(repeats // 2, 1))[0] for each in ("answer", "rerun"))
    progress(f"{title}: a selection redrew the scene {redraws} times")
    return [title, *(f"{seconds:.2f} s" for seconds in (select, baseline, answer, rerun))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rois", type=int, nargs="+", default=[200, 2000])
    parser.add_argument("--repeats", type=int, default=9)
    arguments = parser.parse_args()

    with signed_in_page(800) as (owner, page):
        head = upload(owner, (EXAMPLES / "synthetic-head.csv").read_text())
        rows = [row(page, "Example head", head, arguments.repeats)]
        for count in arguments.rois:
            slug = f"organ-{count}"
            new_context(owner, slug, slug)
            for seed in range(TRAINING_ANIMALS):
                contribute(owner, organ_table(count, seed, named=True), slug)
            recording = upload(owner, organ_table(count, 99, named=False), context=slug)
            rows.append(row(page, f"{count:,} ROIs", recording, arguments.repeats))
    header = [
        "Recording",
        "Selection",
        "Baseline: a redraw of the scene",
        "An answer",
        "With its re-run",
    ]
    print_table(header, rows)


if __name__ == "__main__":
    main()
