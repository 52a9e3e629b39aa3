"""From a lab's named files to a working atlas, in one step and one version."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

from django.contrib.auth.models import User
from django.core.files import File
from django.utils.text import slugify

from eutely.engine import EutelyError
from eutely.engine.features import fit_feature_space
from eutely.formats import ReadOptions, UnknownTable
from labeling.access import Visitor, signed_in
from labeling.exceptions import InvalidInput
from labeling.models import Context, Handedness, Recording
from labeling.services import recordings, uploads

from ..models import Decision, Submission
from . import contexts, submissions
from .addresses import is_taken
from .contributions import copies_of, frozen
from .decisions import Verdict, decide_many

MOST_REASONS = 3  # in the refusal when no file can be used


@dataclass(frozen=True)
class Founding:
    context: Context
    accepted: list[int]  # submissions
    refused: list[tuple[str, str]]  # each file's name, and why


def start_from_animals(
    *,
    user: Visitor,
    fields: Mapping[str, Any],
    files: Sequence["File[Any]"],
    handedness: str = Handedness.UNKNOWN,
    options: ReadOptions | None = None,
    credit: str = "",
    shares_table: bool = False,
) -> Founding:
    """A file that cannot train holds up no other. If none can, nothing is kept."""
    owner = signed_in(user)
    if not files:
        raise InvalidInput("Choose the files of your named animals, one for each.")
    slug = fields.get("slug") or free_slug(fields.get("name", ""))
    contexts.check_visibility(Context(**fields))
    # Private until a file has been read, since an address that was public is never free again.
    context = contexts.create(user=owner, fields={**fields, "slug": slug, "is_public": False})
    offered, refused = list[tuple[str, Submission]](), list[tuple[str, str]]()
    for file in files:
        try:
            recording = _upload(owner, context, file, handedness, options)
            submission, _ = submissions.submit(
                user=owner, recording=recording, credit=credit, shares_table=shares_table
            )
            offered.append((recording.filename, submission))
        except EutelyError as error:
            refused.append((uploads.filename_of(file), str(error)))
    if not offered:
        for recording in context.recordings.all():
            recordings.delete(user=owner, recording=recording)
        context.delete()
        reasons = [f"{name}: {reason}" for name, reason in refused[:MOST_REASONS]]
        raise InvalidInput(" ".join(["No file could be used, so no atlas was started.", *reasons]))

    fit = fit_to_train(offered, refused)
    settings = {"is_public": fields.get("is_public", False)}
    if "features" not in fields:
        space = fit_feature_space([frozen(each).rois for each in fit.values()], None, "normalise")
        settings["features"] = space.features
    context = contexts.change(user=owner, context=context, fields=settings)
    verdict = Verdict(Decision.Action.ACCEPT, "The atlas was started from it.")
    unusable = decide_many(user=owner, ids=fit, verdict=verdict, one_version=True)
    refused += [(name, unusable[each.pk]) for name, each in offered if each.pk in unusable]
    return Founding(context, [pk for pk in fit if pk not in unusable], refused)


def free_slug(name: str) -> str:
    stem = slugify(name)[:56] or "atlas"
    slugs = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    return next(slug for slug in slugs if not is_taken(slug))


def _upload(
    owner: User, context: Context, file: "File[Any]", handedness: str, options: ReadOptions | None
) -> Recording:
    given: Any = {"user": owner, "context": context, "handedness": handedness, "options": options}
    try:
        return uploads.upload(file=file, **given)
    except UnknownTable as unknown:
        raise InvalidInput(
            f"{unknown} Map the columns of one such file on the upload page, and all that are "
            "like it are read from then on."
        ) from unknown


def fit_to_train(
    offered: Sequence[tuple[str, Submission]], refused: list[tuple[str, str]]
) -> dict[int, Submission]:
    """Each animal once, and of the usual dimension. The others wait in the queue."""
    axes = {each.pk: frozen(each).rois.n_axes for _, each in offered}
    usual = Counter(axes.values()).most_common(1)[0][0]
    fit: dict[int, Submission] = {}
    for name, submission in offered:
        if axes[submission.pk] != usual:
            refused.append((name, f"It is not {usual}D, as most others are. Check its z column."))
        elif same := [fit[pk] for pk in copies_of(submission) if pk in fit]:
            refused.append((name, f"It looks like the same animal as “{same[0].title}”."))
        else:
            fit[submission.pk] = submission
    return fit
