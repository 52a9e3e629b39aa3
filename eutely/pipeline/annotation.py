"""A recording's ROIs and names as they stand: what people said, completed by a run."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property

import numpy as np

from eutely import engine
from eutely.engine import Claim, Flags, Floats, Ints, Labeling, Notice, Rois
from eutely.formats import Table
from eutely.formats.errors import listing
from eutely.formats.naming.names import spell
from eutely.formats.naming.origins import CONFIRMED, MODEL, UPLOADED, peoples_origins

from .animals import name_notices, reading_of
from .plausibility import ImplausibleName

CONFIDENT = 0.9  # the probability from which a name is counted as confident
DISPUTED = 0.5  # the probability of an answer on which two people differ


class NameCode(StrEnum):
    NAMES_DOUBTED = "names-doubted"


@dataclass(frozen=True)
class Answer:
    """What was said of an ROI after its file was written. It overrides the file."""

    claim: Claim
    origin: str = CONFIRMED  # the model's, for a name that was accepted in bulk
    disputed: str = ""  # what another person had said instead, until that is settled


@dataclass(frozen=True, eq=False, repr=False)
class Annotation:
    """Every tuple and array has an entry per ROI of `table`.

    `claims` are what is on record, and `names` what is shown and written: the record, completed
    by the run.
    """

    table: Table
    claims: tuple[Claim, ...]
    claim_origins: tuple[str, ...]  # uploaded, confirmed, model, or empty without a claim
    atlas: "engine.Atlas | None" = None
    labeling: Labeling | None = None
    blind: bool = False  # the run did not see the claims, so it has an opinion of them
    implausible: tuple[ImplausibleName, ...] = ()
    withdrawn: Mapping[int, str] = field(default_factory=dict)  # accepted names that lapsed
    notices: tuple[str, ...] = ()  # how the names were read
    disputed: Mapping[int, str] = field(default_factory=dict)  # what the other person had said

    def __len__(self) -> int:
        return len(self.table)

    def __repr__(self) -> str:
        return f"<Annotation: {int(self.named.sum()):,} of {len(self):,} ROIs named>"

    @property
    def rois(self) -> Rois:
        return self.table.rois

    def id_of(self, roi: int) -> str:
        return self.table.ids[roi]

    @property
    def shared_names(self) -> bool:
        return self.atlas is not None and not self.atlas.kind.names_one_roi

    @cached_property
    def decided(self) -> Flags:
        """Where there is one answer on record, be it a person's or an accepted one."""
        return np.array([claim.kind in ("sure", "not_a_cell") for claim in self.claims])

    @cached_property
    def by_people(self) -> Flags:
        return self.decided & np.isin(self.claim_origins, (UPLOADED, CONFIRMED))

    @cached_property
    def dismissed(self) -> Flags:
        """Clutter that was recorded as no cells on the model's word."""
        return self.decided & ~self.by_people & ~self.named

    @cached_property
    def told(self) -> Flags:
        """Answers that the run is given, so that their probability says nothing."""
        return self.by_people & (not self.blind)

    @cached_property
    def proposals(self) -> tuple[str, ...]:
        """The run's names; without a run, those that a program left in the file."""
        return self.labeling.names if self.labeling else self.table.model_names

    @cached_property
    def names(self) -> tuple[str, ...]:
        """A person's name whether or not the atlas has it, or else the model's; empty for none."""
        return tuple(
            "".join(claim.cells) if decided else word if kept else proposal
            for claim, decided, word, kept, proposal in zip(
                self.claims,
                self.decided,
                self._words,
                self._beyond_the_run,
                self._free_proposals,
                strict=True,
            )
        )

    @cached_property
    def origins(self) -> tuple[str, ...]:
        """Whose each of `names` is. An empty name has one only if a person said "not a cell"."""
        given = self.by_people | self._beyond_the_run
        return tuple(
            origin if by_person else MODEL if name else ""
            for name, origin, by_person in zip(self.names, self.claim_origins, given, strict=True)
        )

    @cached_property
    def hints(self) -> tuple[str, ...]:
        """What a person said that `names` does not show: "AVAL?", "AVA" or "not a cell"."""
        return tuple(
            "" if claim.kind == "sure" or shown else word
            for claim, word, shown in zip(
                self.claims, self._words, self._beyond_the_run, strict=True
            )
        )

    @cached_property
    def named(self) -> Flags:
        return np.array([bool(name) for name in self.names])

    @cached_property
    def cell_index(self) -> Mapping[str, int]:
        cells = self.labeling.cells if self.labeling else ()
        return {cell: index for index, cell in enumerate(cells)}

    @cached_property
    def cells(self) -> Ints:
        """Each name's place in the atlas; -1 for no name, or one that the atlas lacks."""
        return np.array([self.cell_index.get(name, -1) for name in self.names], dtype=np.int64)

    @cached_property
    def probabilities(self) -> Floats:
        """Of each name, or else of being no atlas cell. What the run is told counts as certain."""
        if self.labeling is None:
            return np.full(len(self), np.nan)
        of_cell = self.labeling.probabilities[np.arange(len(self)), self.cells]
        otherwise = np.where(self.named & self.by_people, np.nan, self.labeling.p_none)
        given = np.where(np.isin(np.arange(len(self)), list(self.disputed)), DISPUTED, 1.0)
        is_given = self.told | self._open_class
        return np.where(is_given, given, np.where(self.cells >= 0, of_cell, otherwise))

    @cached_property
    def doubted(self) -> Flags:
        rois = [*(name.roi for name in self.implausible), *self.disputed]
        return np.isin(np.arange(len(self)), rois)

    @cached_property
    def confident(self) -> Flags:
        likely = (self.probabilities >= CONFIDENT) & (self.cells >= 0)
        return self.named & (self.by_people | likely) & ~self.doubted

    @property
    def expected_wrong(self) -> float:
        """Among the names that no person gave."""
        return float(np.nansum(1 - self.probabilities[(self.cells >= 0) & ~self.by_people]))

    @cached_property
    def flags(self) -> Mapping[int, str]:
        """Why an ROI needs a second look."""
        flags = {
            roi: f"Accepted as {name or 'no cell'}, but a later run disagrees."
            for roi, name in self.withdrawn.items()
        }
        for each in self.implausible:
            flags[each.roi] = f"The atlas finds {each.name} implausible here."
        for roi, other in self.disputed.items():
            flags[roi] = f"Disputed: a colleague said {other}."
        return flags

    @property
    def warnings(self) -> tuple[str, ...]:
        """Of the result: the run's, and one for the names that the atlas doubts."""
        warnings = self.labeling.warnings if self.labeling else ()
        if not self.implausible:
            return warnings
        doubted = (f"{each.name} (ROI {self.id_of(each.roi)})" for each in self.implausible)
        text = (
            f"The atlas doubts {len(self.implausible):,} of the "
            f"{int((self.by_people & self.named).sum()):,} names that people gave: "
            f"{listing(doubted)}. They were kept, and a wrong one misleads the other names."
        )
        return (Notice(NameCode.NAMES_DOUBTED, text), *warnings)

    def holders(self, name: str) -> list[int]:
        """The ROIs that go by this name."""
        return [roi for roi, held in enumerate(self.names) if held == name]

    def in_one_frame(self, roi: int, other: int) -> bool:
        """Only then can two ROIs not have one name."""
        return _frame(self.table, roi) == _frame(self.table, other)

    def still(self, rows: Ints, labeling: Labeling | None) -> "Annotation":
        """One frame of a developing animal, with that frame's own labeling."""
        place = {row: k for k, row in enumerate(rows.tolist())}
        doubts = (replace(d, roi=place[d.roi]) for d in self.implausible if d.roi in place)
        return replace(
            self,
            table=self.table.only(rows),
            claims=tuple(self.claims[row] for row in place),
            claim_origins=tuple(self.claim_origins[row] for row in place),
            labeling=labeling,
            implausible=tuple(doubts),
            withdrawn={place[row]: name for row, name in self.withdrawn.items() if row in place},
            disputed={place[row]: said for row, said in self.disputed.items() if row in place},
        )

    @cached_property
    def _free_proposals(self) -> tuple[str, ...]:
        """A run that is older than the last answer may still propose that name elsewhere."""
        taken = set() if self.shared_names else _sure_names(self.table, self.claims, self.told)
        return tuple(
            "" if (name, _frame(self.table, roi)) in taken else name
            for roi, name in enumerate(self.proposals)
        )

    @cached_property
    def _words(self) -> tuple[str, ...]:
        """Each claim as text that reads back as that claim."""
        naming = self.atlas.options.naming if self.atlas else "celegans"
        # Verbatim names have no mark for doubt: they are doubtful by being repeated.
        return tuple(
            claim.cells[0] if claim.cells and naming == "verbatim" else spell(claim)
            for claim in self.claims
        )

    @cached_property
    def _beyond_the_run(self) -> Flags:
        """Doubtful and partial names that it does not settle, and that so stand as written."""
        known = self.cell_index.keys()
        unknown = [bool(claim.cells) and known.isdisjoint(claim.cells) for claim in self.claims]
        return (np.array(unknown) & ~self.decided) | self._open_class

    @cached_property
    def _open_class(self) -> Flags:
        """Where a person named a class of the atlas, and the run picks none of its cells."""
        known = self.cell_index.keys()
        return np.array(
            [
                claim.kind == "partial"
                and not (self.blind or known.isdisjoint(claim.cells) or proposal in claim.cells)
                for claim, proposal in zip(self.claims, self._free_proposals, strict=True)
            ],
            dtype=bool,
        )


def said_by_people(
    table: Table, answers: Mapping[int, Answer], ignore_names: bool = False
) -> list[str | Claim]:
    """What a run is told of each ROI: a person's answer, or else the text in the file."""
    said: list[str | Claim] = [""] * len(table) if ignore_names else [*table.names]
    for roi, answer in answers.items():
        if answer.origin != MODEL:
            said[roi] = answer.claim
    return said


def annotate(
    table: Table,
    atlas: "engine.Atlas | None" = None,
    labeling: Labeling | None = None,
    *,
    answers: Mapping[int, Answer] | None = None,
    ignore_names: bool = False,
    implausible: Iterable[ImplausibleName] = (),
    naming: str | None = None,
    shared_names: bool = False,
) -> Annotation:
    """The one rule for whose name an ROI bears: an answer, the file's, or else the model's.

    `naming` and `shared_names` say how names are read where there is no atlas to say it.
    """
    answers = answers or {}
    said = said_by_people(table, answers, ignore_names)
    reading = reading_of(table, said, atlas, naming, shared_names)
    claims = list(reading.claims)
    origins = peoples_origins(table.names, table.origins)
    shared = atlas.options.shared_names if atlas else shared_names
    taken = set() if shared else _sure_names(table, claims, [True] * len(claims))
    proposals = labeling.names if labeling else None
    withdrawn = {}
    for roi, answer in answers.items():
        name = "".join(answer.claim.cells)
        if answer.origin != MODEL:
            origins[roi] = answer.origin
        elif claims[roi].kind != "unnamed":
            continue
        elif (name, _frame(table, roi)) in taken or (proposals and proposals[roi] != name):
            withdrawn[roi] = name  # it was the model's, so it lapses when the model's mind changes
        else:
            claims[roi], origins[roi] = answer.claim, MODEL
    return Annotation(
        table,
        tuple(claims),
        tuple("" if c.kind == "unnamed" else o for c, o in zip(claims, origins, strict=True)),
        atlas,
        labeling,
        # A person's answer, even the same name, ends a doubt about the file's.
        implausible=tuple(
            each
            for each in implausible
            if isinstance(said[each.roi], str) and claims[each.roi] == Claim.sure(each.name)
        ),
        withdrawn=withdrawn,
        notices=name_notices(table, atlas, said) if atlas else reading.notices,
        disputed={roi: answer.disputed for roi, answer in answers.items() if answer.disputed},
    )


def _sure_names(
    table: Table, claims: Sequence[Claim], chosen: Iterable[bool]
) -> set[tuple[str, float]]:
    """Each with its frame."""
    pairs = enumerate(zip(claims, chosen, strict=True))
    return {
        (c.cells[0], _frame(table, roi)) for roi, (c, keep) in pairs if keep and c.kind == "sure"
    }


def _frame(table: Table, roi: int) -> float:
    return 0.0 if table.frames is None else float(table.frames[roi])
