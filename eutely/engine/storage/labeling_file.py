"""A stored run."""

from typing import Any

import numpy as np

from ..notices import with_codes
from ..pose import Pose
from ..result import Labeling, LabelledFrame, ResumeState
from .archive import by_folder, pack, unpacked

FORMAT = 2
ARRAYS = ("probabilities", "p_none", "cell_positions", "cell_covariances", "feature_support")
SCALARS = ("handedness", "handedness_probability", "fit", "search", "marginals")
LISTS = ("cells", "features", "warnings", "warning_codes")
STATE_FLAGS = ("cluttered", "partial", "bent")


def labeling_to_bytes(labeling: Labeling) -> bytes:
    """Of a developing animal, only its frames are stored; the rest follows from them."""
    if not labeling.frames:
        return pack("run", FORMAT, *_parts(labeling))
    frames, arrays = [], dict[str, Any]()
    for k, frame in enumerate(labeling.frames):
        settings, own = _parts(frame.labeling) if frame.labeling else (None, {})
        frames.append([frame.number, frame.stage, settings])
        arrays |= {f"{k}/{name}": array for name, array in {**own, "rows": frame.rows}.items()}
    return pack("run", FORMAT, {"frames": frames, "rois": len(labeling.assignment)}, arrays)


def labeling_from_bytes(data: bytes) -> Labeling:
    with unpacked(data, "run", FORMAT) as (metadata, arrays):
        if "frames" not in metadata:
            return _of_parts(metadata, arrays)
        frames, parts = [], by_folder(arrays)
        for k, (number, stage, settings) in enumerate(metadata["frames"]):
            own = parts[str(k)]
            run = settings and _of_parts(settings, own)
            frames.append(LabelledFrame(number, own["rows"], stage, run))
        return Labeling.of_frames(frames, metadata["rois"])


def _parts(labeling: Labeling) -> tuple[dict[str, Any], dict[str, Any]]:
    metadata = {name: getattr(labeling, name) for name in (*SCALARS, *LISTS)}
    metadata["diagnostics"] = {name: float(value) for name, value in labeling.diagnostics.items()}
    metadata["diagnostics"] |= _flat(labeling.resume_state) if labeling.resume_state else {}
    arrays = {name: getattr(labeling, name) for name in (*ARRAYS, "assignment")}
    arrays |= {"pose.linear": labeling.pose.linear, "pose.offset": labeling.pose.offset}
    metadata["channels"] = dict(labeling.channels)
    if labeling.stage is not None or labeling.mothers:
        metadata |= {"stage": labeling.stage, "mothers": dict(labeling.mothers)}
    if labeling.p_false is not None:
        arrays["p_false"] = labeling.p_false
    return metadata, arrays


def _of_parts(metadata: dict[str, Any], arrays: dict[str, Any]) -> Labeling:
    fields = {name: metadata[name] for name in SCALARS}
    fields["diagnostics"] = dict(metadata["diagnostics"])
    fields["resume_state"] = _taken_state(fields["diagnostics"])
    fields |= {name: tuple(metadata[name]) for name in ("cells", "features")}
    fields["warnings"] = with_codes(metadata["warnings"], metadata.get("warning_codes", ()))
    fields |= {name: arrays[name] for name in ARRAYS}
    fields |= {"p_false": arrays.get("p_false"), "channels": metadata.get("channels", {})}
    fields |= {"stage": metadata.get("stage"), "mothers": metadata.get("mothers", {})}
    pose = Pose(arrays["pose.linear"], arrays["pose.offset"])
    return Labeling(assignment=arrays["assignment"].astype(np.int64), pose=pose, **fields)


def _flat(state: ResumeState) -> dict[str, float]:
    """The file keeps it among the diagnostics."""
    flat = {name: float(getattr(state, name)) for name in ("lead", "false_share", *STATE_FLAGS)}
    flat |= {f"noise.{feature}": value for feature, value in state.noise.items()}
    flat |= {} if state.names_checksum is None else {"told": state.names_checksum}
    return {**flat, "evidence_per_roi": state.log_evidence}


def _taken_state(flat: dict[str, float]) -> ResumeState | None:
    """Removes it from `flat`."""
    if "lead" not in flat:
        return None
    noise = {key.removeprefix("noise."): flat.pop(key) for key in [*flat] if "noise." in key}
    cluttered, partial, bent = (bool(flat.pop(name)) for name in STATE_FLAGS)
    numbers = flat.pop("lead"), flat.get("evidence_per_roi", 0.0), flat.pop("false_share")
    return ResumeState(*numbers, noise, cluttered, partial, bent, flat.pop("told", None))
