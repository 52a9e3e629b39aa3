"""Train, label and update: the only place that chooses among identities, types and stages."""

from collections.abc import Sequence

from .animal import Animal
from .arrays import Progress
from .celltypes import label_types, train_types, update_types
from .inference.appraisal import Appraisal
from .inference.labeler import label_identities
from .learning.training import train_identities
from .learning.updating import update_identities
from .model.atlas import Atlas
from .named import check_weight
from .options import LabelOptions, TrainOptions
from .result import Labeling
from .stages import label_staged, train_staged, update_staged


def train(
    animals: Sequence[Animal],
    options: TrainOptions = TrainOptions(),  # noqa: B008
    progress: Progress | None = None,
) -> Atlas:
    """Fit an atlas to the animals' sure names. One animal is enough."""
    for animal in animals:
        check_weight(animal.weight)
    if options.staged:
        return train_staged(animals, options, progress)
    return (train_types if options.shared_names else train_identities)(animals, options, progress)


def label(
    atlas: Atlas,
    animal: Animal,
    options: LabelOptions = LabelOptions(),  # noqa: B008
    progress: Progress | None = None,
    *,
    resume: Labeling | None = None,
    appraisal: Appraisal | None = None,
) -> Labeling:
    """Name the animal's ROIs. The same input and options always give the same result.

    `resume` is this atlas's run on the same ROIs before some names changed. It saves the search
    for the pose, unless the names now speak against it. So does this atlas's `appraisal` of
    the same ROIs, which never changes the result.
    """
    if atlas.stages is not None:
        return label_staged(atlas, animal, options, progress, resume, appraisal)
    if atlas.options.shared_names:
        return label_types(atlas, animal, options, progress)
    return label_identities(atlas, animal, options, progress, resume, appraisal)


def update(atlas: Atlas, animal: Animal) -> Atlas:
    """The atlas after also seeing the animal's sure names. New names become new cells."""
    check_weight(animal.weight)
    if atlas.stages is not None:
        return update_staged(atlas, animal)
    return (update_types if atlas.options.shared_names else update_identities)(atlas, animal)
