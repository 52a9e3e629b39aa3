"""Renew the figures and plots of docs/benchmarks.md. Run it on an idle machine."""

import argparse
import os
import platform
import re
import subprocess
import sys
from pathlib import Path

from .printing import MISSED_AIM, progress

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "benchmarks.md"

# What each command prints goes between <!-- NAME --> and <!-- /NAME --> on the page.
BLOCKS = {
    "accuracy": "benchmarks.accuracy all --plot docs/images/reliability.png",
    "hardships": "benchmarks.hardships",
    "contexts": "benchmarks.contexts",
    "embryos": "benchmarks.embryos --every 4",
    "detection": "benchmarks.detection --every 5",
    "matching": "benchmarks.journeys.matching",
    "movies": "benchmarks.journeys.movies --every 5",
    "tracking": "benchmarks.tracking",
    "wanted_cells": "benchmarks.wanted_cells",
    "speed": "benchmarks.speed",
    "embryo_speed": "benchmarks.embryo_speed",
    "start_up": "benchmarks.start_up",
    "image_latency": "benchmarks.image_latency",
    "load": "benchmarks.load --quick",
}


def renew(page: Path, name: str, command: str) -> int:
    """Gives the benchmark's exit status. One that crashes leaves its block as it was."""
    block = re.compile(rf"(?<=<!-- {name} -->\n).*?(?=<!-- /{name} -->)", re.DOTALL)
    if not block.search(page.read_text(encoding="utf-8")):
        raise SystemExit(f"{page} lacks the lines <!-- {name} --> and <!-- /{name} -->.")
    done = subprocess.run(
        [sys.executable, "-X", "utf8", "-m", *command.split()],
        cwd=ROOT,
        env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
        stdout=subprocess.PIPE,
        encoding="utf-8",
    )
    if done.returncode in (0, MISSED_AIM):
        figures = f"\n{done.stdout.strip()}\n\n*From `python -m {command}`, on {processor()}.*\n\n"
        renewed = block.sub(lambda _: figures, page.read_text(encoding="utf-8"))
        page.write_text(renewed, encoding="utf-8")
    return done.returncode


def processor() -> str:
    listing = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", listing.read_text()) if listing.exists() else None
    return f"{named[1] if named else platform.machine()}, {os.cpu_count()} cores"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: {', '.join(BLOCKS)}")
    names = parser.parse_args().names or list(BLOCKS)
    if unknown := set(names) - set(BLOCKS):
        parser.error(f"there is no benchmark called {', '.join(sorted(unknown))}")
    statuses = {}
    for name in names:
        progress(f"== {name}")
        statuses[name] = renew(PAGE, name, BLOCKS[name])
    for name, status in statuses.items():
        outcomes = {0: "renewed", MISSED_AIM: "renewed, but it missed its aim"}
        print(f"{name}: {outcomes.get(status, 'failed, and its figures are the old ones')}")
    return int(any(statuses.values()))


if __name__ == "__main__":
    raise SystemExit(main())
