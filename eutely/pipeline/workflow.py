"""From a file to names: open it, choose an atlas, label, and share a hand across a batch.

Python, the command line and the site's jobs all take these steps here. Each adds only its own
input, output and storage.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from eutely import engine
from eutely.engine import (
    OTHER_HAND,
    Atlas,
    Handedness,
    Labeling,
    LabelOptions,
    Notice,
    Progress,
    SharedHand,
)
from eutely.engine.features import canonical_features
from eutely.formats import BadOption, ReadOptions, Table
from eutely.formats.frames import is_in_memory, read_in_memory
from eutely.formats.source import Source
from eutely.images import Detected, StackInfo, StackOptions

from .animals import Names
from .annotation import Annotation
from .atlases import builtin_atlas, load_atlas
from .builtin.registry import BUILTINS
from .choosing import Choice, ChoiceCode, choose_atlas, is_auto
from .parts import OtherPart, other_part
from .runs import all_warnings, label_table
from .stacks import Opened, for_atlas, label_recording, read_recording, table_of

Atlases = Atlas | Mapping[str, Atlas]  # the one to label with, or those to choose among
NO_SHARED_HAND = "These files and this atlas do not show a handedness, so each file is on its own."


@dataclass(frozen=True)
class Settings:
    """What a user says about how a recording is to be labelled."""

    handedness: Handedness = "unknown"  # of this file, with its slices as they lie
    # Of its microscope, with a positive z step: a default that the cells may overrule.
    usual_handedness: Handedness = "unknown"
    ignore_names: bool = False
    options: LabelOptions = LabelOptions()

    def for_stack(self, stack: StackInfo | None) -> "Settings":
        """With the usual hand as it shows in this stack, whose z step may be negative."""
        if stack is None:
            return self
        return replace(self, usual_handedness=stack.handedness(self.usual_handedness))


@dataclass(frozen=True, eq=False)
class Vote:
    """What one run without a stated hand says about its microscope's."""

    run: Labeling
    z_reversed: bool = False

    @classmethod
    def of(cls, run: Labeling, stack: StackInfo | None) -> "Vote":
        z_reversed = stack is not None and stack.z_reversed
        sign = -1 if z_reversed else 1
        odds = {k: sign * value for k, value in run.diagnostics.items() if "hand_log_odds" in k}
        # A batch's matrices would fill the memory.
        light = replace(run, probabilities=run.probabilities[:0].copy(), diagnostics=odds)
        return cls(light, z_reversed)


@dataclass(frozen=True)
class OwnHand:
    """A batch's hand, as it applies to one of its files."""

    handedness: Handedness  # unknown, unless the batch is sure
    usual_handedness: Handedness
    notices: tuple[Notice, ...]

    def applied_to(self, settings: Settings) -> Settings:
        return replace(settings, handedness=self.handedness, usual_handedness=self.usual_handedness)


@dataclass(frozen=True, eq=False)
class Labelled:
    opened: Opened  # as it stands in the end: a movie is linked, and a stack may have gained nuclei
    annotation: Annotation
    choice: Choice | None  # if there were atlases to choose among

    @property
    def labeling(self) -> Labeling:
        assert self.annotation.labeling is not None
        return self.annotation.labeling

    @property
    def warnings(self) -> tuple[str, ...]:
        # The run searches more widely than the choice did, and has the last word on the fit.
        settled = self.labeling.fit >= engine.GOOD_FIT
        doubts = self.choice.warnings if self.choice else ()
        standing = (each for each in doubts if not settled or each.code != ChoiceCode.NO_ATLAS_FITS)
        beside = (self.other_part.warning,) if self.other_part else ()
        return (*standing, *all_warnings(self.annotation), *beside)

    @cached_property
    def other_part(self) -> OtherPart | None:
        return other_part(self.annotation)

    @property
    def vote(self) -> Vote:
        return Vote.of(self.labeling, _stack_of(self.opened))


def open_recording(
    data: Any,
    options: ReadOptions | None = None,
    stack: StackOptions | None = None,
    *,
    names: Iterable[object] | None = None,
    image: Source | None = None,
    fewest_rois: int = 1,
    progress: Progress | None = None,
) -> Opened:
    """A `Table`, a data frame, an array, or any file. A stack's nuclei are detected."""
    if isinstance(data, Table) or is_in_memory(data):
        if image is not None:
            raise BadOption("`image` is for points in a file. Save them as CSV first.")
        if isinstance(data, Table):
            return data
        return read_in_memory(data, names, options or ReadOptions())
    if names is not None:
        raise BadOption("A file brings its own names; `names` is for arrays and data frames.")
    return read_recording(
        data, options, stack, image=image, fewest_rois=fewest_rois, progress=progress
    )


def open_atlases(
    wanted: "Atlas | str | os.PathLike[str] | None" = None, features: Sequence[str] | None = None
) -> Atlases:
    """An atlas, a file, a built-in one's name, or "auto"; with only these `features`, if given."""

    def reduced(atlas: Atlas) -> Atlas:
        return engine.derive(atlas, features) if features else atlas

    if is_auto(wanted):
        needed = set(canonical_features(features or ()))
        every = {name: builtin_atlas(name) for name in BUILTINS}
        able = {name: atlas for name, atlas in every.items() if needed <= {*atlas.features}}
        return {name: reduced(atlas) for name, atlas in (able or every).items()}
    if isinstance(wanted, str | os.PathLike):
        return reduced(load_atlas(wanted))
    return reduced(builtin_atlas() if wanted is None else wanted)


def choose(
    table: Table,
    atlases: Mapping[str, Atlas],
    settings: Settings,
    *,
    stack: StackInfo | None = None,
    titles: Mapping[str, str] | None = None,
) -> Choice:
    """The atlas that explains the table best. `stack` is where its ROIs were detected."""
    return choose_atlas(
        table,
        atlases,
        titles=titles,
        ignore_names=settings.ignore_names,
        handedness=settings.handedness,
        usual_handedness=settings.for_stack(stack).usual_handedness,
        options=settings.options,
    )


def choose_and_label(
    opened: Opened, atlases: Atlases, settings: Settings, progress: Progress | None = None
) -> Labelled:
    """All that is done to a recording that nobody has proofread."""
    choice = None
    if isinstance(atlases, Mapping):
        choice = choose(table_of(opened), atlases, settings, stack=_stack_of(opened))
        atlases = choice.atlas
    opened, annotation = label_recording(
        opened,
        atlases,
        ignore_names=settings.ignore_names,
        handedness=settings.handedness,
        usual_handedness=settings.usual_handedness,
        options=settings.options,
        progress=progress,
        appraisal=choice.appraisal if choice else None,
    )
    return Labelled(opened, annotation, choice)


def label_edited(
    table: Table,
    atlas: Atlas,
    settings: Settings,
    names: Names,
    *,
    stack: StackInfo | None = None,
    choice: Choice | None = None,
    resume: Labeling | None = None,
    progress: Progress | None = None,
) -> Labeling:
    """Labels ROIs that are settled, with the names that people have given them so far.

    `choice` is how this atlas was just chosen, and `resume` its run before some names changed.
    """
    return label_table(
        table if stack is None else for_atlas(table, atlas),
        atlas,
        names=names,
        handedness=settings.handedness,
        usual_handedness=settings.for_stack(stack).usual_handedness,
        options=settings.options,
        progress=progress,
        resume=resume,
        appraisal=choice.appraisal if choice else None,
    )


def share_hand(votes: Sequence[Vote]) -> tuple[SharedHand, list[OwnHand]]:
    """The hand of the files' microscope, and what each file is to be labelled with."""
    shared = engine.shared_handedness([vote.run for vote in votes])
    hands = []
    for place, vote in enumerate(votes):
        own = (
            replace(shared, handedness=OTHER_HAND[shared.handedness]) if vote.z_reversed else shared
        )
        hands.append(OwnHand(own.stated, shared.handedness, own.notices(place)))
    return shared, hands


def _stack_of(opened: Opened) -> StackInfo | None:
    return opened.volume.info if isinstance(opened, Detected) else None
