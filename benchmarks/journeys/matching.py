"""From one recording's names to another's: `python -m benchmarks.journeys.matching`.

All are real. The other recording is turned, mirrored at random, rescaled and has no names.
"""

import argparse
import contextlib
import io
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation
from threadpoolctl import threadpool_limits

from atlas_site.cli import main as command
from benchmarks.printing import MISSED_AIM, print_table
from eutely.engine import Animal, Rois, atlas_to_bytes
from tests.fixtures import hardships
from tests.fixtures.cases import Bench
from tests.fixtures.worms import DATA, FOLDS, load_detected

XYZ = ["x", "y", "z"]
FAR_PAIRS, BENDS = 12, (0, 60, 90, 120)  # of the crawling worm's frames; degrees, in turn
Row = tuple[str, list[float], float, float]  # each pair's share, and the aims for mean and worst


def read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype={"name": str}, keep_default_na=False)


def run(*arguments: object) -> str:
    """Gives the command's warnings."""
    with (
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()) as said,
    ):
        status = command([*map(str, arguments), "--jobs", "1"])
    assert status == 0, said.getvalue()
    return said.getvalue()


def posed(table: pd.DataFrame, random: np.random.Generator, degrees: float = 0) -> pd.DataFrame:
    bent = hardships.bent(Animal(Rois(table[XYZ].to_numpy(float))), degrees, random.uniform(0, 7))
    points = Rotation.random(rng=random).apply(bent.rois.positions) * [1, 1, random.choice([-1, 1])]
    points = points * 10 ** random.uniform(-0.5, 0.5) + random.normal(0, 100, 3)
    return table.assign(**dict(zip(XYZ, points.T, strict=True)))


def matched(
    folder: Path, reference: Path | pd.DataFrame, other: pd.DataFrame
) -> tuple[np.ndarray, str]:
    """The names that `match` gives the other's rows, and its warnings."""
    if isinstance(reference, pd.DataFrame):
        reference.drop(columns=["frame", "marked"], errors="ignore").to_csv(
            reference := folder / "reference.csv", index=False
        )
    other.drop(columns=["frame", "marked", "name"], errors="ignore").to_csv(
        folder / "other.csv", index=False
    )
    warnings = run("match", reference, folder / "other.csv", "--out", folder / "matched")
    return read(folder / "matched" / "other.csv").name.to_numpy(), warnings


def carried(folder: Path, reference: pd.DataFrame, other: pd.DataFrame) -> float:
    """Of the names that both have."""
    both = other.name.isin(set(reference.name) - {""})
    return float((matched(folder, reference, other)[0] == other.name)[both].mean())


def stacks(folder: Path, random: np.random.Generator) -> Iterator[Row]:
    bench, true, back, chained = Bench(FOLDS), [], [], []
    for fold, atlas in bench.atlases.items():
        (folder / f"{fold}.npz").write_bytes(atlas_to_bytes(atlas))
    for worm, _ in load_detected():
        if worm.fold is None or not (path := DATA / "heads/calcium" / worm.path.name).exists():
            continue
        stack, calcium = read(worm.path), posed(read(path), random)
        true.append(carried(folder, stack, calcium))
        back.append(carried(folder, calcium, stack))
        stack.drop(columns=["name", "marked"]).to_csv(folder / "stack.csv", index=False)
        how = "--atlas", folder / f"{worm.fold}.npz", "--handedness", worm.animal.handedness
        run("label", folder / "stack.csv", *how, "--out", folder / "named", "--export", "table")
        alone = (read(folder / "named/stack.csv").name == stack.name)[stack.name != ""].mean()
        names, _ = matched(folder, folder / "named/stack.named.csv", calcium)
        both = calcium.name.isin(set(stack.name) - {""})
        chained.append((names == calcium.name)[both].mean() / alone)
    yield "A detector's stack with its true names, to the calcium ROIs", true, 0.88, 0.75
    yield "The other way", back, 0.88, 0.75
    yield "`label`, then `match`, over `label` alone", chained, 0.9, 0


def postures(folder: Path, random: np.random.Generator) -> Iterator[Row]:
    def each_way(pairs: list[tuple[pd.DataFrame, pd.DataFrame]]) -> list[float]:
        shares = []
        for k, (one, other) in enumerate(pairs):
            other = posed(other, random, BENDS[k % len(BENDS)])
            shares += [carried(folder, one, other), carried(folder, other, one)]
        return shares

    first, second = (frame for _, frame in read(DATA / "postures/marks.csv").groupby("frame"))
    yield "Two postures' marks, bent further", each_way([(first, second)] * len(BENDS)), 0.9, 0.7
    frames = [frame for _, frame in read(DATA / "moving/worm.csv").groupby("frame")]
    half = len(frames) // 2
    pairs = [(frames[t], frames[t + half]) for t in range(0, half, half // FAR_PAIRS)][:FAR_PAIRS]
    marks = [(one[one.name != ""], other[other.name != ""]) for one, other in pairs]
    yield "A crawling worm's marks, 300 frames apart, bent further", each_way(marks), 0.9, 0.7
    yield "The same with all ROIs, of which many are pieces of nuclei", each_way(pairs), 0.9, 0.7


def strangers(folder: Path, random: np.random.Generator) -> Iterator[Row]:
    heads = [read(path) for path in sorted((DATA / "heads/calcium").glob("*.csv"))[:3]]
    others = [read(min((DATA / each).glob("*.csv"))) for each in ("raw-tails", "ascidians/112")]
    others.append(pd.DataFrame(random.normal(0, [25, 8, 6], (150, 3)), columns=XYZ))
    pairs = [*zip(heads, others, strict=True), (heads[0], heads[1])]
    warned = [float("one animal" in " ".join(matched(folder, *p)[1].split())) for p in pairs]
    yield 'Another organ, random points or another head: "not one animal"', warned, 1, 1


def main(arguments: list[str] | None = None) -> int:
    parts = {each.__name__: each for each in (stacks, postures, strangers)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; default: all")
    chosen = parser.parse_args(arguments).parts or parts
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
        rows = [r for name in chosen for r in parts[name](Path(folder), np.random.default_rng(0))]
    print_table(
        ["Names carried", "Pairs", "Mean", "Worst"],
        ([what, len(each), f"{np.mean(each):.3f}", f"{min(each):.3f}"] for what, each, *_ in rows),
    )
    missed = any(np.mean(each) < mean or min(each) < worst for _, each, mean, worst in rows)
    return MISSED_AIM if missed else 0


if __name__ == "__main__":
    raise SystemExit(main())
