"""Animals whose names plainly disagree with the others'.

The usual cause is two sisters mistaken for each other, which misnames all their descendants.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..animal import Animal, Claim
from ..model.kernels import spacing_of
from ..named import by_cell
from ..registration.alignment import align
from ..registration.pose_fit import moved
from .history import Moment
from .stage_fit import index_of

# An animal is misnamed if at most stages its worse names stray this many times as far, squared,
# as the other animals' do.
MISNAMED, WORSE_NAMES = 10.0, 85
MENDED = 0.4  # of that bound: an exchange of branches must leave it as good as the others
LEAST_MISFIT = 0.7  # of the cells' spacing: a name that is nearer than that is not misplaced
CHECKED_STAGES = 7
Blends = Mapping[int, Animal]  # one stage's, by the animal's place in the training set


def without_slips(
    animals: Sequence[Animal], stages: Sequence[Mapping[int, Moment]], mothers: Mapping[str, str]
) -> list[Animal] | None:
    """Each misnamed one is mended or left out. None if there is none."""
    compared = [moments for moments in stages if len(moments) > 2]
    checked = compared[:: len(compared) // CHECKED_STAGES + 1]
    blends = [{k: moment.blend for k, moment in moments.items()} for moments in checked]
    misnamed = [k for k, misfit in _misfits(blends).items() if misfit > 1]
    if not misnamed:
        return None
    kept = dict(enumerate(animals))
    for k in misnamed:
        tried = [
            (_misfits([_with_renamed(each, k, names) for each in blends]).get(k, 1.0), names)
            for names in _exchanges(mothers, set(animals[k].sure_names))
        ]
        misfit, names = min(tried, key=lambda each: each[0], default=(1.0, {}))
        if misfit < MENDED:
            kept[k] = _renamed(kept[k], names)
        else:
            del kept[k]
    return [*kept.values()]


def _misfits(stages: Sequence[Blends]) -> dict[int, float]:
    """Each animal's, over the bound."""
    ratios = defaultdict[int, list[float]](list)
    for blends in stages:
        index = index_of(blends.values())
        positions = np.stack([by_cell(b, b.rois.positions, index) for b in blends.values()])
        found = align(positions, np.ones(len(blends)), np.zeros(len(blends)))
        squares = ((moved(found.maps, positions) - found.mean)[found.aligned] ** 2).sum(axis=2)
        misfits = np.nanpercentile(squares, WORSE_NAMES, axis=1)
        least = (LEAST_MISFIT * spacing_of(found.mean[np.isfinite(found.mean[:, 0])])) ** 2
        bound = max(MISNAMED * np.median(misfits), least)
        for animal, misfit in zip(np.array([*blends])[found.aligned], misfits, strict=True):
            ratios[int(animal)].append(misfit / bound)
    return {animal: float(np.median(own)) for animal, own in ratios.items()}


def _exchanges(mothers: Mapping[str, str], cells: set[str]) -> Iterator[dict[str, str]]:
    """The new names if two sisters trade places, for branches large enough to be the cause."""
    daughters = defaultdict[str, list[str]](list)
    for cell, mother in sorted(mothers.items()):
        daughters[mother].append(cell)

    def trade(one: str, other: str) -> dict[str, str]:
        """A descendant without a counterpart loses its name."""
        names, theirs = {one: other}, [*daughters.get(other, ()), "", ""]
        for daughter, counterpart in zip(daughters.get(one, ()), theirs, strict=False):
            names |= trade(daughter, counterpart)
        return names

    for sisters in daughters.values():
        if len(sisters) == 2:
            names = trade(*sisters) | trade(*sisters[::-1])
            if len(cells & names.keys()) >= (1 - WORSE_NAMES / 100) * len(cells):
                yield names


def _with_renamed(blends: Blends, k: int, names: Mapping[str, str]) -> Blends:
    return {place: _renamed(each, names) if place == k else each for place, each in blends.items()}


def _renamed(animal: Animal, names: Mapping[str, str]) -> Animal:
    new = (names.get(name, name) for name in animal.sure_names)
    claims = (
        claim if claim.kind != "sure" else Claim.sure(name) if name else Claim()
        for claim, name in zip(animal.claims, new, strict=True)
    )
    return replace(animal, claims=tuple(claims))
