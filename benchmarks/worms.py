"""The real worms, which are not part of this project, and the protocol by which they are scored."""

import csv
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

import numpy as np

from labeling.engine import Animal, Atlas, Handedness, Labeling, TrainOptions
from labeling.engine.arrays import Flags, Floats
from labeling.formats import read, read_names
from labeling.pipeline import animal_from, train_animals

DATA = Path(os.environ.get("EUTELY_WORMS", Path(__file__).parents[2] / "shared" / "data"))
FOLDS = (0, 1, 2, 3)
BINS = 10


@dataclass(frozen=True, eq=False)
class Worm:
    path: Path
    animal: Animal  # with its names and handedness
    truth: tuple[str, ...]  # a name per ROI; empty for those that are not scored
    index: Mapping[str, str]  # its row of index.csv

    @property
    def dataset(self) -> str:
        return self.index.get("dataset", "")

    @property
    def role(self) -> str:
        return self.index.get("role", "benchmark")

    @property
    def fold(self) -> int | None:
        return int(self.index["fold"]) if self.index.get("fold") else None


@dataclass(frozen=True, eq=False)
class Score:
    """One worm's result, over its named ROIs."""

    worm: Worm
    first: Flags  # the first candidate is right
    among_five: Flags
    confidence: Floats  # of the first candidate
    labeling: Labeling


def load_heads(tables: str = "scored", data: Path = DATA) -> list[Worm]:
    """In the scored tables every name counts as typed; in the raw ones, those of one cell."""
    return _load(data / "heads" / "index.csv", data / "heads" / tables, verbatim=tables == "scored")


def load_glr1(data: Path = DATA) -> list[Worm]:
    return _load(data / "glr1" / "index.csv", data / "glr1", verbatim=True)


def split(worms: Sequence[Worm], fold: int) -> tuple[list[Worm], list[Worm]]:
    """The worms to train on, and those to score. The hard ones are in neither."""
    usable = [worm for worm in worms if worm.role != "hard"]
    return [w for w in usable if w.fold != fold], [w for w in usable if w.fold == fold]


def train_on(worms: Iterable[Worm], options: TrainOptions | None = None) -> Atlas:
    options = replace(options or TrainOptions(), naming="celegans")
    return train_animals([worm.animal for worm in worms], options)


def score(worm: Worm, labeling: Labeling) -> Score:
    named = np.flatnonzero([bool(name) for name in worm.truth])
    candidates = labeling.candidates(5)[named]
    right = np.array(labeling.cells)[candidates] == np.array(worm.truth)[named, None]
    confidence = labeling.probabilities[named, candidates[:, 0]]
    return Score(worm, right[:, 0], right.any(axis=1), confidence, labeling)


def top1(scores: Sequence[Score]) -> float:
    return float(np.mean([each.first.mean() for each in scores]))


def top5(scores: Sequence[Score]) -> float:
    return float(np.mean([each.among_five.mean() for each in scores]))


def pooled(scores: Sequence[Score]) -> tuple[Floats, Flags]:
    """Every named ROI's confidence, and whether its first candidate is right."""
    return (
        np.concatenate([each.confidence for each in scores]),
        np.concatenate([each.first for each in scores]),
    )


def calibration_error(scores: Sequence[Score]) -> float:
    confidence, right = pooled(scores)
    bins = np.minimum((confidence * BINS).astype(int), BINS - 1)
    return float(np.abs(np.bincount(bins, confidence - right)).sum() / len(right))


def _load(index: Path, folder: Path, *, verbatim: bool) -> list[Worm]:
    if not index.exists():
        raise SystemExit(f"The real worms are not in {folder}. Set EUTELY_WORMS to their folder.")
    worms = []
    for row in csv.DictReader(index.read_text().splitlines()):
        table = read(folder / row["file"])
        hand = cast(Handedness, row["handedness"])
        animal = animal_from(table, naming="celegans", handedness=hand)
        claims = read_names(table.names, naming="celegans").claims
        single = tuple(claim.cells[0] if len(claim.cells) == 1 else "" for claim in claims)
        worms.append(Worm(folder / row["file"], animal, table.names if verbatim else single, row))
    return worms
