"""The files that curation hands out."""

import csv
import io

from django.http import FileResponse

from eutely.formats import safe_text
from labeling.models import AtlasVersion
from labeling.services.files import attachment
from labeling.services.loading import load_bytes

from .models import Submission
from .services.contributions import frozen


def atlas_bytes(version: AtlasVersion) -> bytes:
    return load_bytes(str(version.file), version.checksum)


def atlas_download(version: AtlasVersion) -> FileResponse:
    filename = f"{version.context.slug}-v{version.number}.npz"
    return attachment(atlas_bytes(version), filename, "application/octet-stream")


def submission_download(submission: Submission) -> FileResponse:
    """The frozen measurements and sure names, as a plain table."""
    copy, text = frozen(submission), io.StringIO()
    columns = copy.rois.columns
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["roi", "name", "origin", *"xyz"[: copy.rois.n_axes], *map(safe_text, columns)])
    for roi, name in enumerate(copy.animal(model_names=True).sure_names):
        words = (copy.ids[roi], name, copy.origins[roi] if name else "")
        numbers = (*copy.rois.positions[roi], *(values[roi] for values in columns.values()))
        writer.writerow([*map(safe_text, words), *(f"{number:.8g}" for number in numbers)])
    filename = f"submission-{submission.pk}.csv"
    return attachment(text.getvalue().encode(), filename, "text/csv; charset=utf-8")
