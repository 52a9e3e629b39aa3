"""What a command costs, start-up included: `python -m benchmarks.start_up`.

The baseline is a process that only imports the libraries which labeling cannot do without.
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile

from benchmarks.printing import MISSED_AIM, print_table
from benchmarks.timing.reading import HEAD
from tests.fixtures.worms import DATA

BASELINE = "import numba, scipy.optimize, scipy.spatial"


def seconds(arguments: list[str], environment: dict[str, str]) -> float:
    """Processor time."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=environment)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=7)
    repeats = parser.parse_args().repeats
    head = min((DATA / "heads" / "scored").glob("*.csv"), default=HEAD)
    with tempfile.TemporaryDirectory() as folder:
        # The first round leaves compiled kernels and bytecode, as an installation has them.
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPYCACHEPREFIX": folder}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        label = ["label", str(head), "--ignore-names", "--out", f"{folder}/out"]
        cases = {
            f"`{BASELINE}`": (["-c", BASELINE], 1.0),
            "`eutely label`, on one head": (["-m", "atlas_site", *label], 2.2),
            "`eutely --help`": (["-m", "atlas_site", "--help"], 0.4),
        }
        rounds = [
            [seconds(arguments, environment) for arguments, _ in cases.values()]
            for _ in range(repeats + 1)
        ]
    times = [statistics.median(each) for each in zip(*rounds[1:], strict=True)]
    rows = [
        (title, f"{time:.2f} s", time / times[0], aim)
        for (title, (_, aim)), time in zip(cases.items(), times, strict=True)
    ]
    print_table(["Command", "Processor time", "Over the imports", "Aim"], rows)
    return 0 if all(ratio <= aim for *_, ratio, aim in rows) else MISSED_AIM


if __name__ == "__main__":
    raise SystemExit(main())
