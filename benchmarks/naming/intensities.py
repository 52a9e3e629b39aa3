"""The four ways of making intensities comparable, on one fold of the real heads' raw tables.

python -m benchmarks.intensities
"""

import argparse
from typing import get_args

from benchmarks.printing import print_table
from eutely.engine import Intensity, TrainOptions, label
from tests.fixtures.worms import FOLDS, load_heads, score, split, top1, top5, train_on


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fold", type=int, choices=FOLDS, default=1)
    training, test = split(load_heads("raw"), parser.parse_args().fold)
    rows = []
    for intensity in get_args(Intensity):
        atlas = train_on(training, TrainOptions(intensity=intensity))
        scores = [score(worm, label(atlas, worm.animal.without_names())) for worm in test]
        rows.append([f"`{intensity}`", top1(scores), top5(scores)])
    print_table([f"Method, on {len(test)} heads", "Top-1", "Top-5"], rows)


if __name__ == "__main__":
    main()
