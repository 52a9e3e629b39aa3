"""How often a stated handedness is doubted, rightly or not: `python -m benchmarks.stated_hand`."""

from threadpoolctl import threadpool_limits

from tests.fixtures.cases import Bench
from tests.fixtures.hands import count_doubts
from tests.fixtures.worms import FOLDS

NAME_COUNTS = (0, 1, 3, 10)


def main() -> None:
    bench = Bench(FOLDS)
    print("| Names in the file | Warned, hand as listed | Warned, the other hand |\n|---|---|---|")
    with threadpool_limits(1):
        for names in NAME_COUNTS:
            own, other, heads = count_doubts(bench, names)
            print(f"| {names} | {own} of {heads} | {other} of {heads} |", flush=True)


if __name__ == "__main__":
    main()
