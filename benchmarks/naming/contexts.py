"""Every kind of animal beside its published peer, and how well an atlas is chosen among them.

No animal is in an atlas that labels it, or in one that it chooses among.
"""

import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from threadpoolctl import threadpool_limits

from benchmarks.naming.accuracy import with_interval
from benchmarks.naming.embryos import EMBALIGN, UNCOMPRESSED
from benchmarks.printing import MISSED_AIM, print_table, progress
from eutely.engine import Animal, Atlas, Handedness
from eutely.formats import Table, read
from eutely.formats.limits import FEWEST_ROIS
from eutely.pipeline import BUILTINS, builtin_atlas, choose_atlas, label_table, train_tables
from eutely.pipeline.builtin.make_atlas import fit_raw_and_aligned
from tests.fixtures.cases import Bench, hidden, part_of_head, without_colour, without_hand
from tests.fixtures.worms import (
    DATA,
    FOLDS,
    Score,
    Worm,
    calibration_error,
    load_detected,
    load_folder,
    load_glr1,
    split,
    top1,
    train_on,
)

MOST_CALIBRATION_ERROR = 0.04
LEAST_CHOSEN, MOST_TIME = 0.98, 2.0  # the share of right choices; times one labeling
EVERY = 4  # of an embryo's frames, and of the heads in the harder cases of the choice
COMPRESSED = ("murray0", "murray6")  # held out together, since training is slow
EVERY_FRAME = 8  # of those two
Held = list[tuple[Worm, Atlas]]  # each animal, and an atlas of its kind that has not seen it


@dataclass(frozen=True)
class Peer:
    figure: str
    differences: str
    aim: float = 0.0
    most_error: float = MOST_CALIBRATION_ERROR


PEERS = {
    "NeuroPAL heads": Peer(
        "CRF_ID 0.738", "The same heads and folds. The peer trained on one more fold"
    ),
    "Raw NeuroPAL tails": Peer(
        "None quoted",
        "We leave one out, of an atlas that has the aligned tails too, and give no handedness",
        aim=0.93,
        most_error=0.05,
    ),
    "Aligned NeuroPAL tails": Peer(
        "Yemini et al. 0.94",
        "We leave one out. The peer is semi-automated. The source had aligned these tails' "
        "positions and colours by their names, which flatters us",
        aim=0.93,
    ),
    "glr-1 heads": Peer(
        "None quoted",
        "We leave one out, and tuned on this set. We have no figure of CRF_ID 2.0 for these heads",
    ),
    "Embryos to 100 cells": Peer(
        f"EmbAlign {EMBALIGN}",
        f"Frames of the same uncompressed embryo, `{UNCOMPRESSED}`, one at a time. The peer "
        "trained on 11 other embryos, and we on compressed ones only. [All stages](#embryos)",
    ),
    "L1 larvae": Peer(
        "Karg et al. 0.964",
        "100 straightened larvae train and 30 are tested. The peer's figure is for other larvae "
        "of this set, and was read second-hand. No atlas of them ships",
        aim=0.975,
    ),
}


def one_left_out(worms: Sequence[Worm]) -> Held:
    return [(worm, train_on(each for each in worms if each is not worm)) for worm in worms]


def raw_tails() -> Held:
    """Each beside an atlas that is fitted as the built-in one is."""
    raw, options = load_folder("raw-tails", "left", "celegans"), BUILTINS["neuropal-tail"].options

    def named(worms: Iterable[Worm]) -> list[tuple[Table, Handedness]]:
        return [(read(worm.path), worm.animal.handedness) for worm in worms]

    aligned = named(load_folder("tails", "right", "celegans"))
    others = (named(each for each in raw if each is not worm) for worm in raw)
    atlases = (fit_raw_and_aligned(each, aligned, options) for each in others)
    return list(zip(map(without_hand, raw), atlases, strict=True))


def embryo_frames(held: Sequence[str], every: int) -> Held:
    paths = sorted((DATA / "embryos").glob("*.csv"))
    others = [read(path) for path in paths if path.stem not in held]
    atlas = train_tables(others, BUILTINS["celegans-embryo"].options, handedness="right")
    return [
        (Worm(path, Animal(still.rois, handedness="right"), still.names, {}), atlas)
        for path in paths
        if path.stem in held and (movie := read(path).movie)
        for still in map(movie.still, range(0, len(movie.frame_numbers), every))
        if len(still) >= FEWEST_ROIS
    ]


def larvae() -> Held:
    tables = [read(each.path) for each in load_folder("larvae/train", "left")]
    atlas = train_tables(tables, handedness="left")
    return [(larva, atlas) for larva in load_folder("larvae/test", "left")]


def beside_peers(scores: dict[str, list[Score]]) -> bool:
    header = ["Atlas", "Tested", "Top-1", "ECE", "Aim", "Published peer", "Differences in protocol"]
    rows, reached = [], True
    for title, each in scores.items():
        peer, error = PEERS[title], calibration_error(each)
        ours = [len(each), with_interval(each), f"{error:.3f}", f"{peer.aim or '-'}"]
        rows.append([title, *ours, peer.figure, peer.differences])
        reached &= not peer.aim or (top1(each) >= peer.aim and error <= peer.most_error)
    print_table(header, rows)
    return reached


def table_of(worm: Worm, template: Table) -> Table:
    """As a user's file without names."""
    blank = ("",) * len(worm.animal.rois)
    return replace(template, rois=worm.animal.rois, ids=blank, names=blank, model_names=blank)


def choices(held: Held, right: str | None) -> Counter[str]:
    """`right` is None for animals that no atlas describes."""
    shipped = {name: builtin_atlas(name) for name in BUILTINS}
    template, tally = read(BUILTINS["glr1-head"].example_path), Counter[str]()
    for worm, own in held:
        atlases = shipped | ({right: own} if right else {})
        table, hand = table_of(worm, template), worm.animal.handedness
        if right:
            label_table(table, own, handedness=hand)  # what an atlas works out once is not timed
        start = time.process_time()
        choice = choose_atlas(table, atlases, handedness=hand)
        label_table(table, choice.atlas, handedness=hand, appraisal=choice.appraisal)
        chosen = time.process_time()
        label_table(table, choice.atlas, handedness=hand)
        tally["labeling"] += round(1e6 * (time.process_time() - chosen))
        tally["both"] += round(1e6 * (chosen - start))
        tally["right"] += choice.name == right if right else bool(choice.warnings)
        tally["warned"] += bool(choice.warnings)
        tally["all"] += 1
    return tally


def choice_row(title: str, tally: Counter[str]) -> list[object]:
    right = f"{tally['right']} of {tally['all']}"
    return [title, right, tally["warned"], tally["both"] / tally["labeling"]]


def harder_cases(bench: Bench, heads: Held, tails: Held) -> Iterator[tuple[str, Held, str | None]]:
    some, head = heads[::EVERY], "neuropal-head"
    detected = [(w, bench.atlases[w.fold]) for w, _ in load_detected() if w.fold is not None]
    yield "Heads without colour", [(without_colour(w), atlas) for w, atlas in some], head
    yield "Heads as a detector gives them", detected[::EVERY], head
    yield "The front third of heads", [(part_of_head(w, 0, 1 / 3), a) for w, a in some], head
    yield "Tails without colour", [(without_colour(w), a) for w, a in tails], "neuropal-tail"
    others = load_folder("ascidians/112", "unknown")[:3] + load_folder("larvae/test", "left")[:1]
    yield "Ascidians and larvae: none fits", [(each, heads[0][1]) for each in others], None


def main() -> int:
    bench = Bench(FOLDS)
    heads = [(w, bench.atlases[fold]) for fold in FOLDS for w in split(bench.heads, fold)[1]]
    tails = one_left_out(load_folder("tails", "right", "celegans"))
    kinds = {
        "NeuroPAL heads": (heads, "neuropal-head"),
        "Raw NeuroPAL tails": (raw_tails(), "neuropal-tail"),
        "Aligned NeuroPAL tails": (tails, "neuropal-tail"),
        "glr-1 heads": (one_left_out(load_glr1()), "glr1-head"),
        "Embryos to 100 cells": (embryo_frames([UNCOMPRESSED], EVERY), "celegans-embryo"),
    }
    progress("The atlases are trained")
    tested = {title: held for title, (held, _) in kinds.items()} | {"L1 larvae": larvae()}
    reached = beside_peers(
        {title: [hidden(atlas, worm) for worm, atlas in held] for title, held in tested.items()}
    )
    kinds["Embryos to 360 cells"] = (embryo_frames(COMPRESSED, EVERY_FRAME), "celegans-embryo")
    tallies = {title: choices(held, right) for title, (held, right) in kinds.items()}
    total = sum(tallies.values(), Counter[str]())
    tallies["All of those"] = total
    harder = harder_cases(bench, heads, tails)
    tallies |= {title: choices(held, right) for title, held, right in harder}
    header = [
        "Choose for me",
        "Right",
        "With a warning",
        "Time with the labeling, over the labeling's alone",
    ]
    print_table(header, (choice_row(*each) for each in tallies.items()))
    reached &= total["right"] >= LEAST_CHOSEN * total["all"]
    reached &= total["both"] <= MOST_TIME * total["labeling"]
    return 0 if reached else MISSED_AIM


if __name__ == "__main__":
    with threadpool_limits(1):
        raise SystemExit(main())
