"""The two tables from which NeuroPAL_ID loads a file's cells. It does not read ID_labels."""

from collections.abc import Sequence

import h5py
import numpy as np

from eutely.engine import Floats

from ..limits import Limits
from ..naming.origins import MODEL
from .access import find
from .colors import COLORS, sample_colors
from .segmentation import Masks
from .writing import new_table, typed

MODULE = "NeuronAnnotations"
SURE, DOUBTFUL, UNNAMED = 1.0, 0.5, -1.0  # its confidences; its CSV's doubtful names never train
SHAPE = np.diag([9.0, 9.0, 1.0])  # squared voxels: a usual nucleus, since it wants one for each
_OURS = "Written by Eutely"


def write_annotations(
    file: h5py.File,
    masks: Masks,
    names: Sequence[str],
    probabilities: Floats,
    origins: Sequence[str],
    limits: Limits,
) -> None:
    """Its own earlier tables stay beside ours."""
    placed = np.flatnonzero(np.isfinite(masks.centres).all(axis=1)).tolist()
    centres, count = masks.centres[placed], len(placed)
    if centres.shape[1] != 3:
        return
    module = find(file, f"/processing/{MODULE}")
    if module is None:
        module = file["processing"].create_group(MODULE)
        typed(module, "ProcessingModule", "The cells and their names, for NeuroPAL_ID.")
    for table in (MODULE, "NeuronProperties"):
        old = find(module, table)
        is_theirs = old is not None and _OURS not in str(old.attrs.get("description"))
        if is_theirs and f"Original{table}" not in module:
            module.move(table, f"Original{table}")
    names, chances = [names[row] for row in placed], np.nan_to_num(probabilities[placed])
    by_model = np.array([origins[row] == MODEL for row in placed])
    confidences = np.where(np.array(names) == "", UNNAMED, np.where(by_model, DOUBTFUL, SURE))
    proposed = [name if is_models else "" for name, is_models in zip(names, by_model, strict=True)]
    annotations = {
        "user_annotation": (names, "Each cell's name."),
        "annotation_confidence": (confidences, "1 for a person's name, 0.5 for the model's."),
        "is_annotation_on": (np.full(count, np.nan), "AWC's state, which is not known."),
        "is_emphasized": (np.zeros(count, bool), "No cell is emphasized."),
        "deterministic_id": (proposed, "The model's name."),
        "probabilistic_ids": (names, "The name that the probability is of."),
        "probabilistic_probs": (chances[:, None], "The probability of the name."),
        "rank": (np.argsort(np.argsort(chances)) + 1, "The most doubtful cell is the first."),
    }
    new_table(module, MODULE, f"{_OURS}: the cells' names.", annotations)

    sampled = sample_colors(file, centres, limits, [], masks.from_matlab)
    colors = np.nan_to_num([sampled.get(color, np.zeros(count)) for color in COLORS]).T
    colors = (colors - colors.mean(axis=0)) / np.where(
        np.ptp(colors, axis=0), colors.std(axis=0), 1
    )
    positions = centres[:, [1, 0, 2]] + (not masks.from_matlab)
    properties = {
        "positions": (positions, "Row, column and slice, counted from 1."),
        "colors": (colors, "Red, green, blue and white, standardised over the cells."),
        "color_readouts": (colors, "The same."),
        "baselines": (np.zeros((count, 4)), "No background was fitted."),
        "covariances": (np.tile(SHAPE.ravel(), (count, 1)), "No shape was fitted."),
        "aligned_xyzRGB": (np.zeros((count, 6)), "The cells were not aligned to its atlas."),
    }
    # With these words in the description, it takes the first axis for the cells, as NWB does.
    new_table(module, "NeuronProperties", f"{_OURS}: the cells' places (format 2).", properties)
