"""Heads accepted one at a time, against all at once: `python -m benchmarks.online`.

Each head goes through the site's own services and jobs, in a temporary folder: upload, submit,
accept, publish. The cost of an update is the processor time of its whole job: measuring the
learning curve, the update, and storing the version.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Iterator, Sequence
from statistics import median
from typing import Any

import numpy as np

from benchmarks.printing import print_table
from eutely.engine import Atlas, label
from tests.fixtures.worms import (
    FOLDS,
    Worm,
    calibration_error,
    load_heads,
    score,
    split,
    top1,
    train_on,
)

LAST = 100
NEIGHBOURS = 3  # one timing is noisy, so each figure is the median of this many steps


def start_django(folder: str) -> None:
    import django
    from django.core.management import call_command

    for name in [name for name in os.environ if name.startswith("EUTELY_")]:
        del os.environ[name]  # never a real site's database or bucket
    os.environ.update(DJANGO_SETTINGS_MODULE="atlas_site.settings", EUTELY_DATA_DIR=folder)
    django.setup()
    call_command("migrate", verbosity=0)


def feed(slug: str, worms: Sequence[Worm]) -> Iterator[tuple[Atlas, float, bool]]:
    """After each head: the atlas, the update's seconds, and whether it was a full refit."""
    from django.contrib.auth.models import User
    from django.core.files.base import ContentFile

    from curation.services import contexts, decisions, publishing, submissions
    from curation.services.publications import newest_of
    from labeling.services import uploads
    from labeling.services.loading import load_atlas

    user = User.objects.create_user(slug)
    fields = {"slug": slug, "name": slug, "features": ["position", "color"]}
    context = contexts.create(user=user, fields=fields)
    for count, worm in enumerate(worms, start=1):
        file = ContentFile(worm.path.read_bytes(), worm.path.name)
        context.refresh_from_db()
        recording = uploads.upload(
            user=user, context=context, file=file, handedness=worm.animal.handedness
        )
        submission, _ = submissions.submit(user=user, recording=recording)
        decisions.decide(user=user, submission=submission, verdict=decisions.Verdict("accept"))
        started = time.process_time()
        publishing.publish(context.publications.latest("id").pk)
        seconds = time.process_time() - started
        head: Any = newest_of(context)
        yield load_atlas(head.version), seconds, head.refit_size == count


def accuracy(worms: Sequence[Worm], folds: Sequence[int]) -> None:
    scores: dict[str, list[Any]] = {}
    for fold in folds:
        training, held_out = split(worms, fold)
        training = [training[i] for i in np.random.default_rng(fold).permutation(len(training))]
        atlases = {}
        for count, (atlas, _, _) in enumerate(feed(f"fold-{fold}", training), start=1):
            if count in (1, 2, 5, 10):
                atlases[f"After {count}"] = atlas
        atlases["All, one at a time"] = atlas
        atlases["All, at once"] = train_on(training)
        for name, atlas in atlases.items():
            found = [score(w, label(atlas, w.animal.without_names())) for w in held_out]
            scores.setdefault(name, []).extend(found)
    rows = (
        [name, f"{top1(found):.3f}", f"{calibration_error(found):.3f}"]
        for name, found in scores.items()
    )
    print_table(["Heads learned", "Top-1", "Calibration error"], rows)


def cost(worms: Sequence[Worm]) -> None:
    """The same heads come at the 10th place and at the 100th, so that only the atlas differs."""
    order = [worms[i] for i in np.random.default_rng(0).permutation(len(worms))]
    steps = [(s, refit) for _, s, refit in feed("cost", (order[:90] * 2)[: LAST + 2 * NEIGHBOURS])]
    early = [i for i in range(9, 9 + 2 * NEIGHBOURS) if not (steps[i][1] or steps[i + 90][1])]
    tenth, last = (median(steps[i + lag][0] for i in early[:NEIGHBOURS]) for lag in (0, 90))
    refits = [place for place, (_, refit) in enumerate(steps[:LAST], start=1) if refit]
    times = {"The 10th": tenth, f"The {LAST}th": last}
    times[f"The full refit at {refits[-1]} heads"] = steps[refits[-1] - 1][0]
    rows = ([title, f"{each:.2f} s", each / tenth] for title, each in times.items())
    print_table(["Update", "Time", "Ratio"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folds", type=int, nargs="*", default=FOLDS, help="none skips accuracy")
    parser.add_argument("--no-cost", action="store_true")
    arguments = parser.parse_args()
    worms = load_heads()
    with tempfile.TemporaryDirectory() as folder:
        start_django(folder)
        if arguments.folds:
            accuracy(worms, arguments.folds)
        if not arguments.no_cost:
            cost(worms)


if __name__ == "__main__":
    main()
