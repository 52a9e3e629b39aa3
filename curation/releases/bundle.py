"""A release as one zip file: its atlas, how to cite it, and the tables that it learnt from."""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterator
from dataclasses import replace

from django.http import FileResponse

from eutely.engine import Atlas, atlas_to_bytes
from eutely.formats import plain_csv
from eutely.formats.spreadsheet import csv_bytes, csv_text
from eutely.pipeline.provenance import ANIMAL
from labeling.models import AtlasVersion
from labeling.services.files import attachment
from labeling.services.loading import load_atlas

from ..assessment.features import without_features
from ..assessment.fitting import Recipe, with_cells_renamed
from ..assessment.frozen import MODEL_ORIGIN
from ..downloads import atlas_bytes
from ..models import Release, Submission
from ..services.contributions import Terms, frozen, table_of
from ..services.publications import base_of, newest_of, terms_in
from . import citing
from .releasing import require_standing

LIST_COLUMNS = ("file", "weight", "handedness", "use_model_names", "contributor", *ANIMAL)


def bundle_download(release: Release) -> FileResponse:
    require_standing(release)
    files, data = _files(release), io.BytesIO()
    sums = (f"{hashlib.sha256(content).hexdigest()}  {name}\n" for name, content in files.items())
    files["SHA256SUMS"] = "".join(sums).encode()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name, release.created_at.timetuple()[:6])
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return attachment(data.getvalue(), f"{citing.stem_of(release)}.zip", "application/zip")


def _files(release: Release) -> dict[str, bytes]:
    files = {
        "atlas.npz": atlas_bytes(release.version),
        "citation.bib": citing.bibtex(release).encode(),
        "zenodo.json": json.dumps(citing.for_zenodo(release), indent=2).encode(),
    }
    if release.tables:
        files |= dict(_tables(release))
        if base := _base(release.version):
            files["base.npz"] = atlas_to_bytes(base)
    return {"README.md": _readme(release, "base.npz" in files).encode(), **files}


def _tables(release: Release) -> Iterator[tuple[str, bytes]]:
    """Numbered in the order of training. Titles stay private."""
    entries, terms, rows = release.version.contributions, terms_in(release.version), []
    for place in release.tables:
        entry, name = entries[place], f"{place + 1:04}.csv"
        submission, own = Submission.objects.get(pk=entry["submission"]), terms[entry["submission"]]
        yield f"tables/{name}", _table(submission, own)
        opted = "yes" if own.get("model_names") else "no"
        credit = csv_text(entry["contributor"])
        animal = (csv_text(submission.provenance.get(field, "")) for field in ANIMAL)
        rows.append((name, repr(entry["weight"]), submission.handedness, opted, credit, *animal))
    yield "recordings.csv", csv_bytes(LIST_COLUMNS, zip(*rows, strict=True))


def _table(submission: Submission, terms: Terms) -> bytes:
    """Only what trained. A model's names stay a model's."""
    copy = frozen(submission, terms.get("renamed", {}))
    animal = copy.animal(model_names=terms.get("model_names", False))
    names = ["" if name in terms.get("left_out", ()) else name for name in animal.sure_names]
    whose = [
        (name, origin == MODEL_ORIGIN) for name, origin in zip(names, copy.origins, strict=True)
    ]
    table = replace(
        table_of(submission),
        rois=without_features(animal, terms.get("without", ())).rois,
        names=tuple("" if is_model_s else name for name, is_model_s in whose),
        model_names=tuple(name if is_model_s else "" for name, is_model_s in whose),
        origins=(),
    )
    return plain_csv(table)


def _base(version: AtlasVersion) -> Atlas | None:
    """What its contributions were added to. None too if an upgrade has since replaced that."""
    context, publication = version.context, version.publication
    stored = context.versions.filter(checksum=publication.base_checksum).first()
    is_present = publication.base_checksum == newest_of(context).base_checksum
    base = load_atlas(stored) if stored else base_of(context) if is_present else None
    if base is None:
        return None
    base = with_cells_renamed(base, publication.base_renamed)
    options = load_atlas(version).options
    return Recipe(replace(options, features=tuple(version.features)), base).fit([])


def _readme(release: Release, has_base: bool) -> str:
    version = release.version
    paragraphs = [
        f"# {release}",
        *citing.summary(release),
        f"Licence: {version.licence} ({citing.licence_address(version.licence)})",
        f"Cite it as: {citing.citation(release)}",
        "## Naming cells with it",
        "    eutely label my-animal.csv --atlas atlas.npz --out results",
    ]
    if release.tables:
        paragraphs += ["## Training it again", *_on_training(release, has_base)]
    elif version.contributions:
        paragraphs.append("Its contributors have not consented to their tables being published.")
    return "\n\n".join(paragraphs) + "\n"


def _on_training(release: Release, has_base: bool) -> Iterator[str]:
    version = release.version
    options, count = load_atlas(version).options, len(version.contributions)
    method = (
        f"--model {version.model} --features {','.join(version.features)} "
        f"--intensity {options.intensity} --names {options.naming}"
        + " --cell-types" * options.shared_names
        + " --stages" * options.staged
    )
    yield (
        f"tables/ holds {len(release.tables)} of its {count} contributions, with only the names "
        "and measurements that trained. recordings.csv has their weights and provenance."
    )
    start = "--base base.npz" if has_base else method
    yield f"    eutely train tables/*.csv --weights recordings.csv {start} --out rebuilt.npz"
    if len(release.tables) < count:
        yield "The other tables are not published, so the result is a smaller atlas."
    elif version.publication.base_checksum and not has_base:
        yield "The atlas that these were added to is not at hand, so the result is a smaller one."
    elif not has_base and version.publication.refit_size < count:
        yield "The site added the last tables one at a time, so the result differs slightly."
