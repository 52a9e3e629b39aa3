"""A proofreader who answers with the true names: our order of asking against a random one.

Each head is labelled by an atlas that was trained without its fold. ROIs that nobody named cannot
be answered; they are skipped, and counted apart.
"""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.printing import print_table, progress
from eutely import read
from eutely.engine import Atlas, Claim, Floats, label
from eutely.pipeline import Annotation
from labeling.proofreading.order import asking_order
from tests.fixtures.worms import FOLDS, Worm, load_heads, split, train_on

GOAL = 0.98
ORDERS = ("ours", "random")


@dataclass(frozen=True)
class Session:
    """An entry per number of answers given, from none until every name is right."""

    accuracy: list[float]
    skips: list[int]

    @property
    def answers_needed(self) -> int:
        return next(count for count, share in enumerate(self.accuracy) if share >= GOAL)


def play(atlas: Atlas, worm: Worm, order: str, rerun_every: int, seed: int) -> Session:
    """A re-run follows every correction, and every `rerun_every` answers that changed no name."""
    truth, count = np.array(worm.truth), len(worm.truth)
    shuffled = np.random.default_rng(seed).permutation(count).tolist()
    table, claims = read(worm.animal.rois.positions), [Claim()] * count
    skipped: set[int] = set()
    session = Session([], [])
    unworked = rerun_every
    while True:
        if unworked >= rerun_every:
            labeling, unworked = label(atlas, replace(worm.animal, claims=tuple(claims))), 0
        origins = tuple("confirmed" if claim.cells else "" for claim in claims)
        annotation = Annotation(table, tuple(claims), origins, atlas, labeling)
        session.accuracy.append(float(np.mean((np.array(annotation.names) == truth)[truth != ""])))
        session.skips.append(len(skipped))
        if session.accuracy[-1] == 1:
            return session
        # What is taken for clutter is never asked about, so it comes last.
        for roi in [*asking_order(annotation), *shuffled] if order == "ours" else shuffled:
            if not truth[roi]:
                skipped.add(roi)
            elif not annotation.decided[roi]:
                break
        claims[roi] = Claim.sure(worm.truth[roi])
        unworked += 1 if annotation.names[roi] == truth[roi] else rerun_every


def mean_curve(sessions: Sequence[Session], length: int) -> Floats:
    """A session ends when all is right, and is counted so from then on."""
    padded = [each.accuracy + [1.0] * (length - len(each.accuracy)) for each in sessions]
    return np.mean(padded, axis=0)


def plot(curves: dict[str, Floats], heads: int, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 3.4), layout="constrained")
    axes = figure.subplots()
    for (order, curve), color in zip(curves.items(), ("#0b6b74", "#d9600b"), strict=True):
        axes.plot(100 * curve, color=color, label={"ours": "Eutely's order"}.get(order, "Random"))
    axes.axhline(100 * GOAL, color="#8795a1", linewidth=0.8, linestyle="--")
    axes.set(xlabel="Answers given", ylabel=f"Names right (%), mean of {heads} heads", xlim=0)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower right")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folds", type=int, nargs="+", default=FOLDS)
    parser.add_argument("--stride", type=int, default=1, help="take every n-th head of a fold")
    parser.add_argument("--rerun-every", type=int, default=10, help="1 is what the viewer does")
    parser.add_argument("--plot", type=Path, help="where to write the curves, as PNG")
    arguments = parser.parse_args()

    worms = load_heads()
    sessions: dict[str, list[Session]] = {order: [] for order in ORDERS}
    for fold in arguments.folds:
        training, scored = split(worms, fold)
        atlas = train_on(training)
        for worm in scored[:: arguments.stride]:
            for order in ORDERS:
                played = play(atlas, worm, order, arguments.rerun_every, worms.index(worm))
                sessions[order].append(played)
            needed = ", ".join(f"{order} {sessions[order][-1].answers_needed}" for order in ORDERS)
            progress(f"{worm.path.stem}: from {played.accuracy[0]:.0%}, {needed}")

    length = max(len(each.accuracy) for played in sessions.values() for each in played)
    curves = {order: mean_curve(played, length) for order, played in sessions.items()}
    rows: dict[str, list[Any]] = {
        "Answers until a head is 98% right, mean": [
            np.mean([each.answers_needed for each in played]) for played in sessions.values()
        ],
        "The same, with skips counted as answers": [
            np.mean([each.answers_needed + each.skips[each.answers_needed] for each in played])
            for played in sessions.values()
        ],
        "Answers until the mean over heads is 98%": [
            np.argmax(curve >= GOAL) for curve in curves.values()
        ],
    }
    heads = len(sessions["ours"])
    print_table(
        [f"On {heads} heads", "Eutely's order", "Random", "Ratio"],
        (
            [title, f"{ours:.1f}", f"{random:.1f}", ours / max(random, 1e-9)]
            for title, (ours, random) in rows.items()
        ),
    )
    if arguments.plot:
        plot(curves, heads, arguments.plot)


if __name__ == "__main__":
    main()
