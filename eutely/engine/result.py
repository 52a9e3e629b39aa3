"""What a run finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .animal import Handedness
from .arrays import Flags, Floats, Ints
from .notices import Code, Notice, code_of
from .pose import Pose

MOST_LISTED = 8  # frames, in one warning
LIKELY_CLUTTER = 0.9  # the chance from which an ROI is not worth a proofreader's look


@dataclass(frozen=True)
class ResumeState:
    """What a later run needs, beside the pose and the probabilities, to go on from this one."""

    lead: float  # the best hypothesis's share
    log_evidence: float  # per ROI
    false_share: float
    noise: Mapping[str, float]  # each feature's variance, over the atlas's
    cluttered: bool
    partial: bool
    bent: bool
    names_checksum: float | None = None  # of what people had said about this frame


@dataclass(frozen=True, eq=False, repr=False)
class Labeling:
    """Arrays over ROIs are in the recording's own order."""

    cells: tuple[str, ...]
    assignment: Ints  # (n_rois,): the best labeling, as indices into `cells`; -1 for no cell
    probabilities: Floats  # (n_rois, n_cells)
    p_none: Floats  # (n_rois,): what each row of `probabilities` lacks to 1
    pose: Pose
    # Where each cell is expected in this animal, warp included, in the recording's coordinates.
    cell_positions: Floats  # (n_cells, n_axes)
    cell_covariances: Floats  # (n_cells, n_axes, n_axes)
    handedness: Handedness  # as given, unless the names overrule that; else the likelier one
    handedness_probability: float
    fit: float  # 1 fits as well as the training animals do; 0 as badly as a random cloud
    features: tuple[str, ...]  # those that were used
    # (n_rois, n_features): log odds that each feature gives the ROI's name over its best rival.
    feature_support: Floats
    search: str
    marginals: str
    diagnostics: Mapping[str, float]
    warnings: tuple[str, ...]
    # (n_rois,): the chance of being a false detection, or outside what the atlas covers. It is
    # the part of `p_none` that the clutter's own pattern explains. None in runs of format 1.
    p_false: Floats | None = None
    # For each of the atlas's channels that the file had misplaced, the column that held it.
    channels: Mapping[str, str] = field(default_factory=dict)
    stage: float | None = None  # by a staged atlas, whose `at(stage)` has these `cells`
    mothers: Mapping[str, str] = field(default_factory=dict)  # of the cells, where they are known
    # Of a developing animal. The rest then sums them up, with the pose of the best one.
    frames: tuple["LabelledFrame", ...] = ()
    resume_state: ResumeState | None = None

    def __repr__(self) -> str:
        named = int((self.assignment >= 0).sum())
        return f"<Labeling: {named} of {len(self.assignment)} ROIs named, fit {self.fit:.2f}>"

    @classmethod
    def of_frames(cls, frames: Sequence["LabelledFrame"], n_rois: int) -> "Labeling":
        """Its cells are all that any frame has, each where it was last expected."""
        runs = [(frame.rows, frame.labeling) for frame in frames if frame.labeling]
        best = max((run for _, run in runs), key=lambda run: run.fit * len(run.assignment))
        cells = tuple(sorted({cell for _, run in runs for cell in run.cells}))
        index, d = {cell: i for i, cell in enumerate(cells)}, len(best.pose.offset)
        assignment, probabilities = np.full(n_rois, -1), np.zeros((n_rois, len(cells)))
        p_none, p_false = np.ones(n_rois), np.zeros(n_rois)
        positions, covariances = np.zeros((len(cells), d)), np.zeros((len(cells), d, d))
        support = np.zeros((n_rois, len(best.features)))
        for rows, run in runs:
            own = np.array([index[cell] for cell in run.cells])
            assignment[rows] = np.where(run.assignment >= 0, own[run.assignment], -1)
            probabilities[np.ix_(rows, own)], p_none[rows] = run.probabilities, run.p_none
            positions[own], covariances[own] = run.cell_positions, run.cell_covariances
            p_false[rows] = 0.0 if run.p_false is None else run.p_false
            support[rows] = run.feature_support if run.features == best.features else 0.0
        return replace(
            best,
            cells=cells,
            assignment=assignment,
            probabilities=probabilities,
            p_none=p_none,
            p_false=p_false,
            cell_positions=positions,
            cell_covariances=covariances,
            feature_support=support,
            fit=float(np.median([run.fit for _, run in runs])),
            warnings=_warnings_of(frames),
            stage=None,
            mothers={cell: mother for _, run in runs for cell, mother in run.mothers.items()},
            frames=tuple(frames),
        )

    @property
    def stages(self) -> Floats | None:
        """(n_rois,): the stage of each one's frame. None unless the atlas is staged."""
        if self.stage is None and not self.frames:
            return None
        stages = np.full(len(self.assignment), np.nan if self.stage is None else self.stage)
        for frame in self.frames:
            stages[frame.rows] = frame.stage
        return stages

    @property
    def likely_clutter(self) -> Flags:
        """(n_rois,)"""
        if self.p_false is None:
            return np.zeros(len(self.assignment), dtype=bool)
        return (self.p_false >= LIKELY_CLUTTER) & (self.assignment < 0)

    @property
    def warning_codes(self) -> tuple[str, ...]:
        return tuple(map(code_of, self.warnings))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.cells[cell] if cell >= 0 else "" for cell in self.assignment)

    @property
    def confidence(self) -> Floats:
        """The probability of each ROI's assigned cell, or of no cell where it has none.

        Gives (n_rois,).
        """
        assigned = self.probabilities[np.arange(len(self.assignment)), self.assignment]
        return np.where(self.assignment >= 0, assigned, self.p_none)

    def candidates(self, count: int = 5) -> Ints:
        """Each ROI's likeliest cells, best first, (n_rois, count)."""
        return np.argsort(-self.probabilities, axis=1, kind="stable")[:, :count]


@dataclass(frozen=True, eq=False)
class LabelledFrame:
    number: float
    rows: Ints  # its ROIs, among the recording's
    stage: float  # its neighbour's, if it has too few ROIs for a labeling
    labeling: Labeling | None


def _warnings_of(frames: Sequence[LabelledFrame]) -> tuple[str, ...]:
    """Each kind once, with the frames that have it unless all do."""
    too_few = Notice(Code.FRAME_TOO_SMALL, "Too few ROIs to be named, so they were left unnamed.")
    found: dict[str, tuple[str, list[str]]] = {}
    for frame in frames:
        own = frame.labeling.warnings if frame.labeling else (too_few,)
        for code, text in {code_of(text): text for text in own}.items():
            found.setdefault(code, (text, []))[1].append(f"{frame.number:g}")

    def where(numbers: list[str]) -> str:
        if len(numbers) == len(frames):
            return ""
        more = f" and {len(numbers) - MOST_LISTED} more" if len(numbers) > MOST_LISTED else ""
        return f"Frame{'s' * (len(numbers) > 1)} {', '.join(numbers[:MOST_LISTED])}{more}: "

    return tuple(Notice(code, where(numbers) + text) for code, (text, numbers) in found.items())
