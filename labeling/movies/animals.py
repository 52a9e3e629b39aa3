"""Many animals in one table."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from eutely.pipeline.movies import NamedTraces, RoiNames, tidy_csv
from labeling import access
from labeling.catalogue.describing import animal_of
from labeling.exceptions import InvalidInput, TooLarge, WrongState
from labeling.models import Recording
from labeling.services.names import annotation_of

from .attachments import Kind, attached
from .traces import atlas_of, named_traces

DESCRIBED = ("strain", "sex", "stage")  # the tidy table's columns, stated or not
MOST_ANIMALS = 200  # about what one request can read before a proxy gives up on it
MOST_VALUES = 30_000_000  # of all traces together, at 8 bytes each
MOST_ROWS = 2_000_000  # of the tidy table, which is written in memory


@dataclass(frozen=True, eq=False)
class ComparedAnimal:
    recording: Recording
    title: str  # no two are alike
    names: RoiNames  # the movie's, if the traces are its
    traces: NamedTraces | None

    @property
    def content(self) -> RoiNames | NamedTraces:
        return self.traces or self.names


def animals_of(
    *, user: access.Visitor, ids: Sequence[int], cutoff: float = 0, with_traces: bool = True
) -> list[ComparedAnimal]:
    asker, ids = access.signed_in(user), list(dict.fromkeys(ids))
    if not 0 < len(ids) <= MOST_ANIMALS:
        raise InvalidInput(f"Choose from 1 to {MOST_ANIMALS} recordings, in your list.")
    recordings = [access.get_visible_recording(asker, pk) for pk in ids]
    uses, animals, values = Counter(each.title for each in recordings), [], 0
    for recording in recordings:
        if recording.is_draft or not recording.table:
            raise WrongState(f"“{recording.title}” has no names yet. Leave it out, or label it.")
        title = recording.title
        while uses[title] > (title == recording.title):
            title += f" #{recording.pk}"
        traces = None
        if with_traces and Kind.JOINED in attached(recording):
            traces = named_traces(recording, cutoff)
            if (values := values + traces.traces.values.size) > MOST_VALUES:
                raise TooLarge("These animals' traces are too long to compare here. Choose fewer.")
        names = traces.names if traces else RoiNames.of(annotation_of(recording))
        animals.append(ComparedAnimal(recording, title, names.from_cutoff(cutoff), traces))
    return animals


def tidy_table(animals: Sequence[ComparedAnimal]) -> bytes:
    rows = sum(each.traces.traces.values.size for each in animals if each.traces)
    if rows > MOST_ROWS:
        raise TooLarge(
            f"With its traces the table would have {rows:,} rows, and the site writes up to "
            f"{MOST_ROWS:,}. Choose fewer animals, leave the traces out, or use `eutely combine`."
        )
    about = {
        each.title: dict.fromkeys(DESCRIBED, "")
        | animal_of(each.recording)
        | atlas_of(each.recording)
        for each in animals
    }
    return tidy_csv({each.title: each.content for each in animals}, about=about)


def holders_of(animal: ComparedAnimal, cell: str) -> list[int]:
    """The places of the ROIs that bear the name: several, if it is a type."""
    return [at for at, name in enumerate(animal.names.names) if cell and name == cell]
