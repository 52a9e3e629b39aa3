"""Fit a built-in atlas: `python -m eutely.pipeline.builtin.make_atlas FOLDER [--atlas NAME]`.

FOLDER holds a table for each animal, and may have an `index.csv` with each `file`'s `handedness`,
and a 1 under `sides_swapped` where left and right were named the wrong way round. The WormND
benchmark's heads have their tables in `scored/`.
"""

import argparse
import csv
from dataclasses import replace
from pathlib import Path
from typing import cast

from eutely.engine import OTHER_HAND, Atlas, Handedness, TrainOptions, atlas_to_bytes
from eutely.formats import Table, read
from eutely.formats.naming.worm import mirror_name
from eutely.pipeline import train_tables

from .registry import BUILTINS, DANDISETS, DEFAULT_ATLAS, Builtin

__all__ = ["CREDIT", "DANDISETS", "MOST_BYTES", "fit_builtin", "main"]

MOST_BYTES = 4_000_000
CREDIT = BUILTINS[DEFAULT_ATLAS].credit

Named = tuple[Table, Handedness]


def fit_builtin(builtin: Builtin, folder: Path, raw: Path | None = None) -> Atlas:
    """With a folder of `raw` animals, the others are taken to have been aligned by their names."""
    animals = _animals_in(folder, builtin.handedness)
    if raw is None:
        atlas = fit_raw_and_aligned(animals, [], builtin.options)
    else:
        atlas = fit_raw_and_aligned(_animals_in(raw, "unknown"), animals, builtin.options)
    about = {"title": builtin.title, "licence": builtin.licence, "credit": builtin.credit}
    return replace(atlas, metadata=about)


def fit_raw_and_aligned(raw: list[Named], aligned: list[Named], options: TrainOptions) -> Atlas:
    """Every raw animal is held out in turn. The aligned ones together never outweigh them."""
    tables, hands = zip(*raw, *aligned, strict=True)
    weight = len(raw) / max(len(aligned), len(raw))
    return train_tables(
        tables,
        options,
        naming=options.naming,
        handedness=hands,
        weights=[1.0] * len(raw) + [weight] * len(aligned),
        representative=range(len(raw)),
    )


def _animals_in(folder: Path, handedness: Handedness) -> list[Named]:
    if not (folder / "index.csv").exists():
        return [(read(path), handedness) for path in sorted(folder.glob("*.csv"))]
    index = csv.DictReader((folder / "index.csv").read_text().splitlines())
    tables = folder / "scored" if (folder / "scored").is_dir() else folder
    animals = []
    for row in index:
        table, hand = read(tables / row["file"]), cast(Handedness, row["handedness"])
        if row.get("sides_swapped") == "1":  # its hand was derived from those names
            table = replace(table, names=tuple(map(mirror_name, table.names)))
            hand = OTHER_HAND[hand]
        animals.append((table, hand))
    return animals


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--atlas", choices=BUILTINS, default=DEFAULT_ATLAS)
    parser.add_argument("--raw", type=Path, help="animals as recorded, if FOLDER's were aligned")
    arguments = parser.parse_args()
    builtin = BUILTINS[arguments.atlas]
    atlas = fit_builtin(builtin, arguments.folder, arguments.raw)
    data = atlas_to_bytes(atlas)
    if len(data) > MOST_BYTES:
        raise SystemExit(f"The atlas takes {len(data):,} bytes; the limit is {MOST_BYTES:,}.")
    builtin.path.write_bytes(data)
    print(f"{len(atlas.cells)} cells from {atlas.recordings:g} animals, in {len(data):,} bytes")


if __name__ == "__main__":
    main()
