"""Accuracy and calibration on real worms: `python -m benchmarks.accuracy [CASE ...]`.

Without cases it runs the published protocol. `all` runs every case, and `parts` the ablations.
"""

import argparse
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.printing import print_table, progress
from eutely.engine import POOR_FIT
from eutely.formats import cell_class
from tests.fixtures.cases import CASES, PARTS, Bench
from tests.fixtures.worms import (
    BINS,
    FOLDS,
    Score,
    calibration_error,
    changed_share,
    pooled,
    top1,
    top5,
)

HEADER = (
    "| Case | Top-1 | Downloaded name | Of names given, right | Top-5 | ECE "
    "| Share given 0.95 or more | Of those, right | Poor fit |\n|" + "---|" * 9
)
BY_REGION = (
    "Top-1, over all names",
    "Crowded ventral cells",
    "The others",
    "All",
    "Share of the names that are ventral",
    "Share of the errors",
)
TITLES = {
    "protocol": "The protocol",
    "moved": "Turned, shifted, rescaled and shuffled",
    "no-colour": "Colour removed",
    "unknown-hand": "Handedness not given, and four heads' swapped sides mended",
    "unknown-hand-mirrored": "The same, with every file mirrored",
    "damaged": "20% of ROIs dropped, 10% false ones added",
    "five-heads": "An atlas of 5 random heads",
    "ten-heads": "An atlas of 10",
    "glr1": "glr-1: 17 animals, position only, leaving one out",
    "raw": "Raw tables: every ROI, raw colours, names as typed",
    "hard": "The 11 bent or flawed heads, none in training",
    "lab-left-out": "The head's whole lab left out of training",
    "new-lab": "Only NP's heads, which are fully named, with that lab left out",
    "wrong-names": "10% of training names wrong",
    "uv": "UV, with a generic warp",
    "cmv": "CMV, with a generic warp",
    "plain-prior": "FMV with the paper's plain prior",
    "no-mirror": "No sharing between left and right partners",
    "no-patterns": "No patterns of missing cells",
    "no-side-doubt": "No doubt about a name's side",
    "uncalibrated": "No calibration on held-out animals",
    "rigid": "Rigid registration, with the learned warp",
    "cpd": "pycpd's warp after our pose search",
    "normal-cost": "The normal cost",
}
PEERS = {
    "CRF_ID": "crfid_top1",
    "CRF_ID top-5": "crfid_top5",
    "Statistical atlas": "statatlas_top1",
    "fDNC": "fdnc_top1",
    "CPD": "cpd_top1",
}
# The classes of the ventral and retrovesicular ganglia, and of the cord's motor neurons.
VENTRAL = re.compile(
    r"AI[AMY]|AV[FGKL]|RI[FGHRS]|RM[FH]|RMDD|SAAD|SAB[DV]|SIA[DV]|SIBV|SMB[DV]|SMDD"
    r"|(AS|D[ABD]|V[ABCD])\d+"
)
SURE = 0.95
RESAMPLES = 2000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=", ".join([*CASES, *PARTS]))
    parser.add_argument("--folds", type=int, nargs="+", default=FOLDS, choices=FOLDS)
    parser.add_argument("--plot", type=Path, help="where to draw the reliability diagram")
    arguments = parser.parse_args()
    known, groups = CASES | PARTS, {"all": list(CASES), "parts": list(PARTS)}
    names = [each for name in arguments.cases or ["protocol"] for each in groups.get(name, [name])]
    if unknown := set(names) - set(known):
        parser.error(f"there is no case called {', '.join(sorted(unknown))}")

    bench, results = Bench(tuple(arguments.folds)), {}
    with threadpool_limits(1):
        for name in names:
            results[name] = known[name](bench)
            progress(summary(name, results[name]))
    if "protocol" in results:
        beside_peers(results["protocol"])
    print(HEADER, *(summary(TITLES[name], scores) for name, scores in results.items()), sep="\n")
    if notes := list(notes_on(results)):
        print("", *(f"- {note}" for note in notes), sep="\n")
    if cases := [name for name in ("protocol", "new-lab") if name in results]:
        print()
        print_table(BY_REGION, (by_region(TITLES[name], results[name]) for name in cases))
    if arguments.plot:
        draw_reliability(results, arguments.plot)


def notes_on(results: dict[str, list[Score]]) -> Iterator[str]:
    for name in ("unknown-hand", "unknown-hand-mirrored"):
        if scores := results.get(name):
            found = sum(each.labeling.handedness == each.worm.animal.handedness for each in scores)
            how = " in mirrored files" * name.endswith("mirrored")
            yield f"A hand that is not given is found{how} for {found} of {len(scores)} heads."
    if "protocol" in results:
        ceiling = np.mean([share_in_atlas(each) for each in results["protocol"]])
        yield f"The share of names that are a cell of the atlas is {ceiling:.3f}."
    if {"protocol", "moved"} <= set(results):
        changed = changed_share(results["protocol"], results["moved"])
        yield f"Moving a head changes at most {changed:.1%} of its names."


def summary(name: str, scores: Sequence[Score]) -> str:
    confidence, right = pooled(scores)
    sure = confidence >= SURE
    precision = f"{right[sure].mean():.3f}" if sure.any() else "-"
    named, of_given = downloaded(scores)
    warned = sum(each.labeling.fit < POOR_FIT for each in scores)
    return (
        f"| {name} | {with_interval(scores)} | {named:.3f} | {of_given:.3f} | {top5(scores):.3f} "
        f"| {calibration_error(scores):.3f} | {sure.mean():.3f} | {precision} "
        f"| {warned} of {len(scores)} |"
    )


def by_region(title: str, scores: Sequence[Score]) -> list[object]:
    names = (name for each in scores for name in each.worm.truth if name)
    ventral = np.array([bool(VENTRAL.fullmatch(cell_class(name))) for name in names])
    right = pooled(scores)[1]
    parts = (right[ventral], right[~ventral], right, ventral, ventral[~right])
    return [title, *(float(part.mean()) for part in parts)]


def downloaded(scores: Sequence[Score]) -> tuple[float, float]:
    """The `name` column, which is one to one and may be empty: the mean share of true names that
    it has, and the share of the names that it gives those ROIs which are right."""
    shares, given = [], []
    for each in scores:
        names, truth = np.array(each.labeling.names), np.array(each.worm.truth)
        shares.append(np.mean((names == truth)[truth != ""]))
        given += [*(names == truth)[(truth != "") & (names != "")]]
    return float(np.mean(shares)), float(np.mean(given or [0]))


def with_interval(scores: Sequence[Score]) -> str:
    """The mean over animals, with a bootstrap over them."""
    each = np.array([score.first.mean() for score in scores])
    means = np.random.default_rng(0).choice(each, (RESAMPLES, len(each))).mean(axis=1)
    low, high = np.percentile(means, [2.5, 97.5])
    return f"{top1(scores):.3f} ({low:.3f} to {high:.3f})"


def beside_peers(scores: Sequence[Score]) -> None:
    print(
        f"| Dataset | Heads | Top-1 | Top-5 | {' | '.join(PEERS)} |\n|{'---|' * (4 + len(PEERS))}"
    )
    datasets = sorted({each.worm.dataset for each in scores})
    groups = {name: [each for each in scores if each.worm.dataset == name] for name in datasets}
    folds = sorted({each.worm.fold or 0 for each in scores})
    groups |= {f"Fold {k}": [each for each in scores if each.worm.fold == k] for k in folds}
    for name, some in {**groups, "All": list(scores)}.items():
        peers = [np.mean([float(each.worm.index[key]) for each in some]) for key in PEERS.values()]
        ours = f"{len(some)} | {with_interval(some)} | {top5(some):.3f}"
        print(f"| {name} | {ours} | {' | '.join(f'{peer:.3f}' for peer in peers)} |")
    print()


def share_in_atlas(score: Score) -> float:
    return float(np.mean([name in score.labeling.cells for name in score.worm.truth if name]))


def draw_reliability(results: dict[str, list[Score]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5, 4.6), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color="0.7", linestyle="--")
    for name in ("protocol", "no-colour", "unknown-hand", "five-heads"):
        if name in results:
            confidence, right = pooled(results[name])
            bins = np.minimum((confidence * BINS).astype(int), BINS - 1)
            full = [bins == k for k in range(BINS) if (bins == k).sum() >= 30]
            stated, found = ([part[each].mean() for each in full] for part in (confidence, right))
            axes.plot(stated, found, marker="o", label=name)
    axes.set(xlabel="Probability of the first candidate", ylabel="Share that is right")
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    main()
