"""An embryo's frame of about 300 cells, beside a release: `python -m benchmarks.embryo_speed`.

Both use one atlas, which the release fits to the other embryos.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.printing import MISSED_AIM, print_table
from tests.fixtures.worms import DATA

ROOT = Path(__file__).resolve().parents[2]
# Each frame meets an atlas that has worked nothing out yet, as one file on the command line does.
TIMING = """
import sys, time
from pathlib import Path
from eutely import engine, formats, pipeline

stored, folder = map(Path, sys.argv[1:])
tables = [formats.read(path) for path in sorted(folder.glob("*.csv"))]
if not stored.exists():
    options = pipeline.BUILTINS["celegans-embryo"].options
    atlas = pipeline.train_tables(tables[::2], options, handedness="right")
    stored.write_bytes(engine.atlas_to_bytes(atlas))
times = []
for movie, cells in [(tables[1].movie, 50)] + [(table.movie, 300) for table in tables[1::2]]:
    stills = map(movie.still, range(len(movie.frame_numbers)))
    still = min(stills, key=lambda each: abs(len(each) - cells))
    atlas, start = engine.atlas_from_bytes(stored.read_bytes()), time.process_time()
    pipeline.label_table(still, atlas, names=(), handedness="right")
    times.append(time.process_time() - start)
print(sum(times[1:]) / len(times[1:]))
"""


def seconds(code: Path, atlas: Path) -> float:
    environment = os.environ | {"PYTHONPATH": str(code), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", TIMING, atlas, DATA / "embryos"]
    return float(subprocess.check_output(command, cwd=code, env=environment))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", default="b945449", help="a commit of this repository")
    release = parser.parse_args().release
    with tempfile.TemporaryDirectory() as name:
        archive = subprocess.check_output(["git", "archive", release, "eutely"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", name], input=archive, check=True)
        before, now = (seconds(code, Path(name) / "atlas.npz") for code in (Path(name), ROOT))
    rows = [[release, f"{before:.1f} s", 1.0], ["This code", f"{now:.1f} s", now / before]]
    print_table(["A frame of about 300 cells", "Processor time", "Ratio"], rows)
    return 0 if now <= before / 2 else MISSED_AIM


if __name__ == "__main__":
    raise SystemExit(main())
