"""The atlas file: parameters only, with the prior apart from the data's statistics."""

from dataclasses import asdict, replace
from typing import Any, get_args

import numpy as np

from ..animal import Handedness
from ..arrays import Floats
from ..features import FeatureSpace
from ..model.atlas import Atlas
from ..model.detection import MOST_PATTERNS
from ..model.kernels import Kernel, Shape
from ..model.prior import Calibration, Confidence, Prior
from ..model.stages import Clock, Stages
from ..model.statistics import Statistics
from ..options import TrainOptions
from .archive import by_folder, pack, unpacked

FORMAT = 3
PRIOR_ARRAYS = ("mean", "blocks", "tails")
OPTIONAL_PRIOR_ARRAYS = ("mobility", "detection_patterns", "presence")
OF_STAGES = ("staged", "lineage")  # options that are written only where they are set
DATA_ARRAYS = ("counts", "mean", "blocks", "factor")
CONFIDENCES = ("confidence", "position_confidence")
STORED_AS = {  # the file's keys for a confidence's fields
    "inverse_temperature": "sharpness",
    "tail_share": "doubt",
    "side_swap_share": "side_doubt",
    "typical_log_evidence": "typical_evidence",
}


def atlas_to_bytes(atlas: Atlas) -> bytes:
    metadata, arrays = _parts(atlas)
    if (stages := atlas.stages) is not None:
        clock, parts = stages.clock, [_parts(each) for each in stages.atlases]
        each = [settings for settings, _ in parts]
        metadata["stages"] = {"step": clock.step, "births": dict(clock.births), "atlases": each}
        arrays |= {"clock.times": stages.times, "clock.jitter": clock.jitter}
        arrays["clock.counts"] = clock.counts
        for k, (_, own) in enumerate(parts):
            arrays |= {f"stage.{k}/{name}": array for name, array in own.items()}
    return pack("atlas", FORMAT, metadata, arrays)


def atlas_from_bytes(data: bytes) -> Atlas:
    with unpacked(data, "atlas", FORMAT) as (metadata, stored):
        arrays = {name: array.astype(float) for name, array in stored.items()}
        stages = _stages(metadata["stages"], arrays) if "stages" in metadata else None
        return _of_parts(metadata, arrays, stages)


def _parts(atlas: Atlas) -> tuple[dict[str, Any], dict[str, Floats]]:
    prior, data = atlas.prior, atlas.statistics
    space, arrays = atlas.space.to_parts()
    arrays |= {f"prior.{name}": getattr(prior, name) for name in PRIOR_ARRAYS}
    arrays |= {f"prior.kernel.{k}": kernel.covariance for k, kernel in enumerate(prior.kernels)}
    arrays |= {f"data.{name}": getattr(data, name) for name in DATA_ARRAYS}
    for name in OPTIONAL_PRIOR_ARRAYS:
        if (array := getattr(prior, name)) is not None:
            arrays[f"prior.{name}"] = array
    for case in CONFIDENCES:
        if answers := getattr(atlas.calibration, case).answers:
            arrays[f"{case}.answers"] = np.array(answers, dtype=np.int32)
    kernels = [[each.feature, each.over, each.shape, each.width] for each in prior.kernels]
    metadata = {
        "cells": atlas.cells,
        "options": {k: v for k, v in asdict(atlas.options).items() if v or k not in OF_STAGES},
        "space": space,
        "prior": {"strength": prior.strength, "wrong_names": prior.wrong_names, "kernels": kernels},
        "recordings": data.weight,
        "calibration": _stored_calibration(atlas.calibration),
        "handedness": atlas.handedness,
        "about": dict(atlas.metadata),
    }
    return metadata, arrays


def _of_parts(metadata: dict[str, Any], arrays: dict[str, Floats], stages: Stages | None) -> Atlas:
    belief, options = metadata["prior"], metadata["options"]
    kernels = tuple(
        Kernel(feature, over, shape, float(width), arrays[f"prior.kernel.{k}"])
        for k, (feature, over, shape, width) in enumerate(belief["kernels"])
    )
    options["mirror_pairs"] = tuple((one, other) for one, other in options["mirror_pairs"])
    options["lineage"] = tuple((str(one), str(of)) for one, of in options.get("lineage", ()))
    options["features"] = options["features"] and tuple(options["features"])
    mean, blocks, tails = (arrays[f"prior.{name}"] for name in PRIOR_ARRAYS)
    strength, wrong_names = float(belief["strength"]), float(belief["wrong_names"])
    optional = (arrays.get(f"prior.{name}") for name in OPTIONAL_PRIOR_ARRAYS)
    atlas = Atlas(
        tuple(metadata["cells"]),
        TrainOptions(**options),
        FeatureSpace.from_parts(metadata["space"], arrays),
        Prior(mean, blocks, kernels, strength, tails, wrong_names, *optional),
        Statistics(float(metadata["recordings"]), *(arrays[f"data.{n}"] for n in DATA_ARRAYS)),
        _calibration(metadata["calibration"], arrays),
        metadata["handedness"],
        dict(metadata["about"]),
        stages,
    )
    _check(atlas)
    return atlas


def _stages(metadata: dict[str, Any], arrays: dict[str, Floats]) -> Stages:
    own = by_folder(arrays)
    stored = enumerate(metadata["atlases"])
    atlases = tuple(_of_parts(each, own[f"stage.{k}"], None) for k, each in stored)
    times, jitter, counts = (arrays[f"clock.{name}"] for name in ("times", "jitter", "counts"))
    clock = Clock(float(metadata["step"]), _finite(metadata["births"]), jitter, counts)
    sound = (
        times.shape == (len(atlases),)
        and jitter.ndim == counts.ndim == len(jitter) == len(counts) == 2
        and all(np.isfinite(each).all() for each in (times, jitter, counts))
        and (np.diff(times) > 0).all()
        and min(clock.step, jitter.size, len(atlases)) > 0
        and all(atlas.prior.presence is not None for atlas in atlases)
    )
    if not sound:
        raise ValueError("its stages are not in order")
    return Stages(clock, times, atlases)


def _stored_calibration(calibration: Calibration) -> dict[str, Any]:
    stored = asdict(calibration)
    for case in CONFIDENCES:
        del stored[case]["answers"]  # an array, which earlier releases pass over
        known = {name: value for name, value in stored[case].items() if value not in (None, np.inf)}
        stored[case] = {STORED_AS.get(name, name): value for name, value in known.items()}
    return stored


def _calibration(stored: dict[str, Any], arrays: dict[str, Floats]) -> Calibration:
    fields, confidences = {key: name for name, key in STORED_AS.items()}, {}
    for case in CONFIDENCES:
        settings = _finite(stored.pop(case))
        rows = arrays.get(f"{case}.answers", ())
        settings["answers"] = tuple((int(cell), int(given), int(n)) for cell, given, n in rows)
        confidences[case] = Confidence(**{fields.get(key, key): settings[key] for key in settings})
    return replace(Calibration(), **{**_finite(stored), **confidences})


def _finite(settings: dict[str, Any]) -> dict[str, Any]:
    if not np.isfinite(list(settings.values())).all():
        raise ValueError("a setting is not finite")
    return {name: float(value) for name, value in settings.items()}


def _check(atlas: Atlas) -> None:
    """Compiled loops do not check bounds, so a file must be sound before they see it."""
    prior, data, space, calibration = atlas.prior, atlas.statistics, atlas.space, atlas.calibration
    cells = (len(atlas.cells), space.n_values)
    shapes = [
        *((array, cells) for array in (prior.mean, data.mean, data.counts)),
        *((array, (*cells, space.n_values)) for array in (prior.blocks, data.blocks)),
        (data.factor, (*cells, data.factor.shape[-1])),
        (prior.tails, (len(space.features),)),
    ]
    if prior.mobility is not None:
        shapes.append((prior.mobility, cells))
    if (patterns := prior.detection_patterns) is not None:
        shapes.append((patterns, (len(atlas.cells), min(patterns.shape[-1], MOST_PATTERNS))))
    if prior.presence is not None:
        shapes.append((prior.presence, cells[:1]))
    stages = atlas.stages.atlases if atlas.stages else ()
    for kernel in prior.kernels:
        own = space.slices[kernel.feature]
        shapes.append((kernel.covariance, (own.stop - own.start,) * 2))
    faults = {
        "its arrays do not match its cells": any(array.shape != shape for array, shape in shapes),
        "it holds values that are not finite": not all(np.isfinite(a).all() for a, _ in shapes),
        "its cells are not distinct names": not atlas.cells
        or len({cell for cell in atlas.cells if isinstance(cell, str)}) != len(atlas.cells),
        "its stages do not match it": atlas.options.staged != bool(stages)
        or any((each.features, each.n_axes) != (atlas.features, atlas.n_axes) for each in stages),
        "it is neither 2D nor 3D": space.n_axes not in (2, 3),
        "its handedness is not known": atlas.handedness not in get_args(Handedness),
        "its kernels are not known": len(prior.kernels) > 8 * len(space.features)
        or any(
            kernel.shape not in get_args(Shape)
            or kernel.over not in space.features
            or (kernel.shape in ("gaussian", "slender", "kin") and not kernel.width > 0)
            for kernel in prior.kernels
        ),
        "a setting is out of range": not (
            min(prior.strength, data.weight, calibration.stretch, *prior.tails) > 0
            and min(prior.wrong_names, calibration.false_share, calibration.mirrored_share) > 0
            and max(prior.wrong_names, calibration.false_share, calibration.mirrored_share) < 1
            and np.isfinite([prior.strength, data.weight]).all()
            and data.counts.min() >= 0
            and all(
                each.inverse_temperature > 0
                and each.most_hand_log_odds >= 0
                and 0 <= (each.accuracy or 0) <= 1
                and 0 < each.reliability <= 1
                and 0 <= each.tail_share <= 1
                and 0 <= each.side_swap_share <= 1
                and all(0 <= a < cells[0] > b >= -1 and n > 0 for a, b, n in each.answers)
                for each in (calibration.confidence, calibration.position_confidence)
            )
        ),
    }
    for fault, found in faults.items():
        if found:
            raise ValueError(fault)
    np.linalg.cholesky(prior.blocks + data.blocks)
