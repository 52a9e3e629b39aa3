"""How much faster `eutely label` is on two cores than on one, start-up included.

python -m benchmarks.batch    (on an idle machine, since this is time on the clock)
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.printing import MISSED_AIM, print_table
from benchmarks.timing.reading import HEAD
from tests.fixtures.worms import DATA

WANTED_SPEEDUP = 1.7


def label(files: list[Path], out: Path, jobs: int) -> float:
    """Seconds on the clock."""
    command = [sys.executable, "-m", "atlas_site", "label", *map(str, files), "--out", str(out)]
    start = time.perf_counter()
    subprocess.run(
        [*command, "--ignore-names", "--jobs", str(jobs)], check=True, capture_output=True
    )
    return time.perf_counter() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=97, help="heads in the batch")
    count = parser.parse_args().files
    heads = sorted((DATA / "heads" / "scored").glob("*.csv")) or [HEAD]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = [
            Path(shutil.copy(heads[n % len(heads)], folder / f"{n}.csv")) for n in range(count)
        ]
        label(files[:1], folder / "warm", 1)  # compiles the kernels if need be
        times = {jobs: label(files, folder / f"out-{jobs}", jobs) for jobs in (1, 2)}
    rows = ((jobs, f"{clock:.1f} s", times[1] / clock) for jobs, clock in times.items())
    kind = "synthetic" if heads == [HEAD] else "real"
    print_table([f"Cores, for {count} {kind} heads", "Time", "Times as fast"], rows)
    return 0 if times[1] / times[2] >= WANTED_SPEEDUP else MISSED_AIM


if __name__ == "__main__":
    raise SystemExit(main())
