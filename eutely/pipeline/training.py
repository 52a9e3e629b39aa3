"""Training, with what the worm's names add: mirror pairs, lineage and handedness."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import reduce

from eutely import engine
from eutely.engine import Animal, Handedness, Progress, TrainOptions
from eutely.formats import Table, guess_naming, lineage_of, mirror_pairs
from eutely.formats.limits import FEWEST_ROIS

from .anatomy import infer_handedness
from .animals import animal_from, count_axes, without_z
from .atlases import check_cell_count

MISNAMED_SHARE = 0.15  # well-named heads stay under 0.05


def train_tables(
    tables: Sequence[Table],
    options: TrainOptions | None = None,
    *,
    naming: str | None = None,
    handedness: Handedness | Sequence[Handedness] = "unknown",
    weights: Sequence[float] | None = None,
    progress: Progress | None = None,
    base: "engine.Atlas | None" = None,
    representative: Collection[int] = (),
) -> "engine.Atlas":
    """`naming` replaces the options' own, and is guessed from the names if not given.

    A `base` learns from the tables in turn, by its own options. `representative` has the places
    of the tables that are as raw as those to come, if others were aligned or tidied. Each of them
    is held out in turn, and they alone set the accuracy and the probabilities.
    """
    if (base.options if base else options or TrainOptions()).staged:
        tables = [table.frame_by_frame() for table in tables]
    naming = naming or guess_naming(name for table in tables for name in table.names)
    options = replace(options or TrainOptions(), naming=naming)
    hands = [handedness] * len(tables) if isinstance(handedness, str) else handedness
    weights = [1.0] * len(tables) if weights is None else weights
    animals = [
        animal_from(
            table,
            atlas=base,
            naming=naming,
            shared_names=options.shared_names,
            handedness=hand,
            weight=weight,
        )
        for table, hand, weight in zip(tables, hands, weights, strict=True)
    ]
    for place in representative:
        animals[place] = replace(animals[place], representative=True)
    return (
        reduce(update_atlas, animals, base) if base else train_animals(animals, options, progress)
    )


def train_animals(
    animals: Sequence[Animal], options: TrainOptions, progress: Progress | None = None
) -> "engine.Atlas":
    cells = {name for animal in animals for name in animal.sure_names} - {""}
    check_cell_count(len(cells))
    if all(count_axes(animal.rois) == 2 for animal in animals):
        animals = [replace(animal, rois=without_z(animal.rois)) for animal in animals]
    else:
        animals = [_flat_if_so(animal) for animal in animals]
    options = _with_lineage(_with_mirror_pairs(options, cells), cells)
    return engine.train([_with_hand(animal, options) for animal in animals], options, progress)


def update_atlas(atlas: "engine.Atlas", animal: Animal) -> "engine.Atlas":
    cells = {*atlas.cells, *animal.sure_names} - {""}
    check_cell_count(len(cells))
    if len(cells) > len(atlas.cells):
        options = _with_lineage(_with_mirror_pairs(atlas.options, cells), cells)
        atlas = replace(atlas, options=options)
    return engine.update(atlas, _with_hand(_flat_if_so(animal), atlas.options))


def misnamed(atlas: "engine.Atlas", tables: Sequence[Table]) -> dict[int, float]:
    """The training tables, by their place, of whose names the atlas doubts a large share."""
    animals = (animal_from(table, atlas=atlas) for table in tables)
    shares = (engine.doubted_share(atlas, animal) for animal in animals)
    return {place: share for place, share in enumerate(shares) if share >= MISNAMED_SHARE}


def _flat_if_so(animal: Animal) -> Animal:
    """A constant z is none, and so is refused beside real ones. A few ROIs may share a slice."""
    flat = count_axes(animal.rois) == 2 and len(animal.rois) >= FEWEST_ROIS
    return replace(animal, rois=without_z(animal.rois)) if flat else animal


def _with_mirror_pairs(options: TrainOptions, cells: Iterable[str]) -> TrainOptions:
    if options.naming != "celegans" or options.shared_names:
        return options
    known = set(cells)
    pairs = [pair for pair in mirror_pairs(known) if known.issuperset(pair)]
    return replace(options, mirror_pairs=tuple(dict.fromkeys([*options.mirror_pairs, *pairs])))


def _with_lineage(options: TrainOptions, cells: Collection[str]) -> TrainOptions:
    if not options.staged:
        return options
    return replace(
        options, lineage=tuple(sorted((lineage_of(cells) | dict(options.lineage)).items()))
    )


def _with_hand(animal: Animal, options: TrainOptions) -> Animal:
    telling = options.naming == "celegans" or options.staged
    if animal.handedness != "unknown" or not telling or options.registered:
        return animal
    return replace(animal, handedness=infer_handedness(animal))
