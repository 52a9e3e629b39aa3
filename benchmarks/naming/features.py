"""What each feature adds where position cannot decide, and what cell typing reaches.

python -m benchmarks.features
"""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.printing import print_table
from eutely.engine import Model, TrainOptions, derive, train
from eutely.engine.features import FEATURES
from tests.fixtures.tissues import TYPES, tissue
from tests.fixtures.twins import accuracy, twins, with_noise

MODELS: tuple[Model, ...] = ("uv", "cmv", "fmv")
FIRST_TEST_SEED = 1000
TISSUES = {"markers and regions": (True, True), "markers": (True, False), "regions": (False, True)}


def twin_rows(seeds: Sequence[range]) -> Iterator[list[object]]:
    cases = {
        feature.replace("color", "colour").capitalize(): partial(twins, feature)
        for feature in FEATURES[1:]
    }
    cases["Colour, with the other six as pure noise"] = lambda s: with_noise(twins("color", s), s)
    for title, make in cases.items():
        training, test = ([make(seed) for seed in some] for some in seeds)
        atlases = [train(training, TrainOptions(model=model)) for model in MODELS]
        by_position = derive(atlases[1], ("position",))
        yield [title, *(accuracy(atlas, test) for atlas in (by_position, *atlases))]


def type_rows(seeds: Sequence[range]) -> Iterator[list[object]]:
    for title, (markers, regions) in TISSUES.items():
        training, test = (
            [tissue(s, markers=markers, regions=regions) for s in some] for some in seeds
        )
        best = np.mean(
            [np.array(TYPES)[t.best.argmax(axis=1)] == t.animal.sure_names for t in test]
        )
        options = TrainOptions(shared_names=True)
        atlases = [train([t.animal for t in training], replace(options, model=m)) for m in MODELS]
        scores = (accuracy(atlas, [t.animal for t in test]) for atlas in atlases)
        yield [title.capitalize(), best, *scores]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--train", type=int, default=12, help="recordings to train on")
    parser.add_argument("--test", type=int, default=10, help="recordings to label")
    counts = parser.parse_args()
    seeds = range(counts.train), range(FIRST_TEST_SEED, FIRST_TEST_SEED + counts.test)
    models = [model.upper() for model in MODELS]
    print_table(["Twins differ in", "Position only", *models], twin_rows(seeds))
    print_table(["Types differ in", "True model", *models], type_rows(seeds))


if __name__ == "__main__":
    main()
