"""How reading grows with the rows, and what files cost beside the labeling of a head.

python -m benchmarks.reading
"""

import argparse
import io
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
import tifffile

from benchmarks.printing import MISSED_AIM, print_table
from eutely.formats import labels_csv, probabilities_csv, read
from eutely.pipeline import BUILTIN_ATLAS_PATH, builtin_atlas, label_table

GROWTH = 10
ALLOWED_GROWTH = 12
HEAD = BUILTIN_ATLAS_PATH.parent / "examples" / "synthetic-head.csv"


def plain_table(rows: int) -> bytes:
    values = np.random.default_rng(0).uniform(0, 100, (rows, 6))
    lines = (",".join(f"{v:.3f}" for v in row) + f",cell{n}\n" for n, row in enumerate(values))
    return ("x,y,z,red,green,blue,name\n" + "".join(lines)).encode()


def european_table(rows: int) -> bytes:
    return plain_table(rows).decode().replace(",", ";").replace(".", ",").encode("utf-16")


def tracks(rows: int) -> bytes:
    values = np.random.default_rng(0).uniform(0, 100, (rows, 4))
    lines = (
        f"{n % 200},{n // 200}," + ",".join(f"{v:.3f}" for v in row) + "\n"
        for n, row in enumerate(values)
    )
    return ("roi,frame,x,y,z,intensity\n" + "".join(lines)).encode()


def label_image(rows: int) -> bytes:
    numbers = np.arange(1, rows + 1, dtype=np.uint16).reshape(-1, 10, 10)
    stream = io.BytesIO()
    tifffile.imwrite(stream, np.kron(numbers, np.pad(np.ones((3, 5, 5), np.uint16), 1)))
    return stream.getvalue()


CASES = {
    "Plain table": (plain_table, 500),
    "UTF-16, decimal commas": (european_table, 500),
    "200 tracks": (tracks, 10_000),
    "Label image": (label_image, 500),
}


def seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def peak_bytes(call: Callable[[], object]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def report_growth(repeats: int) -> bool:
    worst, table = 0.0, []
    for title, (make, rows) in CASES.items():
        calls = [partial(read, make(count)) for count in (rows, GROWTH * rows)]
        # The two sizes take turns, so that a busy moment falls on both.
        short, long = np.min([[seconds(call) for call in calls] for _ in range(repeats)], axis=0)
        small, large = (peak_bytes(call) / 1e6 for call in calls)
        worst = max(worst, long / short, large / small)
        sizes = f"{rows:,} to {GROWTH * rows:,}"
        table.append([title, sizes, f"{long / short:.1f}", f"{large / small:.1f}"])
    print_table(["File", "Rows", "Time, as a ratio", "Peak memory, as a ratio"], table)
    return worst <= ALLOWED_GROWTH


def report_head(repeats: int) -> None:
    table, atlas = read(HEAD), builtin_atlas()
    labeling = label_table(table, atlas, handedness="right")
    steps = {
        "read": lambda: read(HEAD),
        "labels": lambda: labels_csv(table.ids, labeling, classes=True),
        "matrix": lambda: probabilities_csv(table.ids, labeling),
        "labeling": lambda: label_table(table, atlas, handedness="right"),
    }
    taken = {name: min(seconds(step) for _ in range(repeats)) for name, step in steps.items()}
    files = sum(taken.values()) - taken["labeling"]
    print(
        f"For a head of {len(table)} ROIs, reading and formatting both result tables take "
        f"{1e3 * files:.1f} ms, which is {files / taken['labeling']:.2f} times the labeling."
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, help="the fastest counts")
    repeats = parser.parse_args().repeats
    is_linear = report_growth(repeats)
    report_head(repeats)
    return 0 if is_linear else MISSED_AIM


if __name__ == "__main__":
    raise SystemExit(main())
