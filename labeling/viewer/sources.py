"""What the viewer can be pointed at. Other apps register their own kinds here."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from django.core.exceptions import ObjectDoesNotExist, ValidationError

from eutely.engine import Ints
from eutely.pipeline import Annotation
from labeling import access
from labeling.exceptions import NotFound
from labeling.models import AtlasVersion, Recording
from labeling.proofreading.practice import Practice
from labeling.proofreading.rerun import is_stale
from labeling.services.names import annotation_of


@dataclass(frozen=True)
class ViewedRecording:
    """ROIs with their names."""

    annotation: Annotation
    title: str
    recording: Recording | None = None  # where its stack comes from
    editable: bool = False  # answers are saved to `recording`
    user_id: int | None = None  # who gives them
    # Of a developing animal, one frame is shown: which, of those in `steps`, and its ROIs' places.
    step: int | None = None
    steps: tuple[str, ...] = ()
    rows: tuple[int, ...] | None = None

    @classmethod
    def of(cls, recording: Recording, title: str, user_id: int | None = None) -> "ViewedRecording":
        return cls(annotation_of(recording), title, recording, True, user_id)

    def at(self, step: int | None) -> "ViewedRecording":
        """One frame, by default the middle one. Itself, if there is only one."""
        whole = self.annotation
        if whole.table.frames is None:
            return self
        frames = self._frames()
        runs = (
            {each.number: each.labeling for each in whole.labeling.frames} if whole.labeling else {}
        )
        numbers = list(frames)
        step = step_among(step, len(numbers))
        rows, steps = frames[numbers[step]], tuple(f"Frame {frame:g}" for frame in numbers)
        still = whole.still(rows, runs.get(numbers[step]))
        return replace(self, annotation=still, step=step, steps=steps, rows=tuple(rows.tolist()))

    def step_with(self, place: int) -> int | None:
        """The frame that has this ROI, of a developing animal."""
        frames = {} if self.annotation.table.frames is None else self._frames()
        return next((step for step, rows in enumerate(frames.values()) if place in rows), None)

    def _frames(self) -> dict[float, Ints]:
        """A frame that was too small to be labelled has nothing to proofread."""
        labeling, by_frame = self.annotation.labeling, self.annotation.table.rows_by_frame()
        small = {each.number for each in labeling.frames if not each.labeling} if labeling else ()
        return {frame: rows for frame, rows in by_frame.items() if len(rows) and frame not in small}

    def shown(self, place: int | None) -> int | None:
        """Where an ROI of the whole recording is among those on show, if it is."""
        if self.rows is None or place is None:
            return place
        return self.rows.index(place) if place in self.rows else None

    @property
    def is_stale(self) -> bool:
        """Whether an answer is yet to be worked into the other names."""
        recording = self.recording if self.editable else None
        if isinstance(recording, Practice):
            return recording.is_stale
        return recording is not None and is_stale(recording)

    @property
    def stored(self) -> Recording | None:
        """The recording, for its owner and its lab. Only they see who did and said what."""
        recording = self.recording
        return recording if self.editable and recording and not recording.is_practice else None


def step_among(step: int | None, count: int) -> int:
    """The middle one unless told. An old page may ask for one that is gone."""
    return count // 2 if step is None else min(max(step, 0), count - 1)


Subject = ViewedRecording | AtlasVersion
# Given the user and the key from the address, it returns the subject or refuses.
Source = Callable[[access.Visitor, str], Subject]


def open_recording(user: access.Visitor, key: str) -> ViewedRecording:
    recording = access.get_visible_recording(user, key)
    if recording.is_draft or not recording.table:
        raise NotFound
    return ViewedRecording.of(recording, recording.title, user.pk)


def open_link(user: access.Visitor, secret: str) -> ViewedRecording:
    recording = access.get_linked_recording(secret)
    if not recording.table:
        raise NotFound
    return ViewedRecording(annotation_of(recording), recording.title, recording)


_sources: dict[str, Source] = {
    "recording": open_recording,
    "shared": open_link,
    "version": access.get_version_by_id,
}


def register(kind: str, source: Source) -> None:
    _sources[kind] = source


def practice_of(subject: Subject) -> Practice | None:
    recording = subject.recording if isinstance(subject, ViewedRecording) else None
    return recording if isinstance(recording, Practice) else None


def resumed(subject: Subject, token: object) -> Subject:
    """The example, with the edits that the visitor's page holds."""
    if token and isinstance(subject, ViewedRecording) and practice_of(subject):
        return ViewedRecording.of(Practice.resume(token), subject.title)
    return subject


def open_subject(user: access.Visitor, kind: str, key: str) -> Subject:
    """The one door to the viewer's data; every request goes through it."""
    if kind not in _sources:
        raise NotFound
    try:
        return _sources[kind](user, key)
    except (ObjectDoesNotExist, ValidationError):
        raise NotFound from None
