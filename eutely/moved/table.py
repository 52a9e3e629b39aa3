"""Every released name that has moved, and where it is now."""

import numpy as np

_ENGINE = {
    "assignment": "claims marginals pairs problem propagation search",
    "inference": "fitness handedness labeler matching",
    "learning": "assembly completion feature_fit held_out prior_fit training trials updating",
    "linalg": "blocks conditioning gaussian lowrank",
    "model": "atlas derivation detection kernels mirror noise_fit posterior prior statistics "
    "symmetry",
    "registration": "alignment cpd pose_fit pose_search pose_starts refinement registration",
    "simulate": "draw",
    "storage": "archive atlas_file labeling_file",
}
_SITE = (
    "adduser backup changeuser export_context import_context manage migrate restore serve verify "
    "web worker"
)
_FORMATS = {
    "assembly": "assemble scaling tracks",
    "naming": "names origins worm",
    "raster": "images label_image",
    "sheets": "delimited header layouts measure numbers sheet text workbook",
    "writers": "exports results",
}

# A package takes its modules along, unless they are listed themselves.
MODULES = {
    **{f"atlas_site.commands.{name}": f"atlas_site.commands.site.{name}" for name in _SITE.split()},
    "curation.assessment.placement": "eutely.pipeline.placement",
    "curation.services.ledger": "curation.services.records",
    "curation.services.lineage": "curation.services.publications",
    "labeling.builtin": "eutely.pipeline.builtin",
    "labeling.engine": "eutely.engine",
    "labeling.engine.attunement": "eutely.engine.registration.adaptation",
    "labeling.engine.expectation": "eutely.engine.registration.predictive",
    "labeling.engine.scene": "eutely.engine.registration.prepared",
    "labeling.engine.sightings": "eutely.engine.model.observations",
    "labeling.formats": "eutely.formats",
    "labeling.pages": "labeling.views",
    "labeling.pages.forms": "labeling.forms",
    "labeling.pipeline": "eutely.pipeline",
    "labeling.services.downloads": "labeling.downloads",
    **{
        f"labeling.{library}.{module}": f"eutely.{library}.{package}.{module}"
        for library, packages in (("engine", _ENGINE), ("formats", _FORMATS))
        for package, modules in packages.items()
        for module in modules.split()
    },
}


def _gone_to(module: str, names: str) -> dict[str, str]:
    return {name: f"{module}:{name}" for name in names.split()}


_ENGINE_NAMES = {
    "attunement": {"attuned": "adapted"},
    "expectation": {"Expectation": "Predictive", "expectation_of": "predictive_of"},
    "feature_fit": {
        **_gone_to("learning.field_fit", "WIDTHS SLENDER_WIDTH MOST_SMOOTH_VALUES"),
        **_gone_to("learning.field_fit", "DEFAULT_FIELD_SHARE"),
        **_gone_to("learning.feature_data", "DEFAULT_POSITION_NOISE DEFAULT_VALUE_NOISE"),
        **_gone_to("learning.feature_data", "LEAST_POSITION_VARIANCE LEAST_NOISE"),
        **_gone_to("learning.feature_data", "MOBILITY_STRENGTH"),
        "DEFAULT_SIGHTINGS": "learning.feature_data:DEFAULT_OBSERVATIONS",
    },
    "features.tensors": _gone_to("linalg.blocks", "outer"),
    "fitness": {"evidence_per_roi": "log_evidence_per_roi"},
    "labeler": {
        "label": "api:label",
        "ODD_NOISE": "inference.explanation:ODD_NOISE",
        **_gone_to("inference.handedness", "OTHER_HAND SURE_OF_HAND"),
    },
    "matching": {
        "DOUBTFUL_SHARPNESS": "TAIL_INVERSE_TEMPERATURE",
        "doubtful_marginals": "tail_marginals",
        "sharp_marginals": "tempered_marginals",
    },
    "pose_search": {"BALANCING_ROUNDS": "SINKHORN_ROUNDS"},
    "propagation": {"BALANCING_ROUNDS": "SINKHORN_ROUNDS", "balance_pairs": "sinkhorn_marginals"},
    "registration": {"HEATS": "PRUNING_STAGES", **_gone_to("registration.hands", "USUAL_HAND")},
    "scene": {
        "CLUTTER_WIDTH": "registration.clutter:CLUTTER_WIDTH",
        "PLAINEST_LOOK": "registration.appearance:LEAST_LIKELIHOOD_RATIO",
        "Scene": "PreparedRecording",
        "scene_of": "prepare",
    },
    "search.cost": _gone_to("linalg.student", "log_density log_normaliser"),
    "sightings": {"trust_in": "inlier_probability"},
    "training": {"MOST_FITTED_SIGHTINGS": "MOST_FITTED_OBSERVATIONS", "train": "api:train"},
    "trials": {
        "DOUBTS": "TAIL_SHARES",
        "DOUBT_COST": "TAIL_SHARE_COST",
        "SHARPNESSES": "INVERSE_TEMPERATURES",
        "SIDE_DOUBTS": "SIDE_SWAP_SHARES",
    },
    "updating": {"update": "api:update"},
}

# By released module: the names that were renamed, or left it. Each is "name" or "module:name".
NAMES: dict[str, dict[str, str]] = {
    "atlas_site.commands.label": {
        "CONFIDENT": "eutely.pipeline.annotation:CONFIDENT",
        "Task": "LabelTask",
    },
    "atlas_site.refusals": {"Refusal": "ErrorReply"},
    "curation.assessment.quality": {
        name: f"eutely.pipeline.plausibility:{name}"
        for name in ("UNLIKELY", "FAR", "VERY_UNLIKELY")
    },
    "curation.forms": {"InvitationForm": "NewMemberForm"},
    "curation.models": {"Trial": "ComparisonTrial"},
    "curation.services.contexts": _gone_to("curation.services.addresses", "RESERVED_SLUGS"),
    "curation.services.ledger": _gone_to(
        "curation.services.publications", "request_publication enqueue_publication"
    ),
    "curation.services.lineage": {
        "Head": "Newest",
        "head_of": "newest_of",
        **_gone_to(
            "curation.services.contributions",
            "frozen accepted_animal accepted_animals known_cells new_cells",
        ),
    },
    "labeling.formats.header": {"Found": "HeaderRow"},
    "labeling.formats.images": {"Stack": "StoredImage"},
    "labeling.formats.nwb.activity": {"Activity": "CalciumTracks"},
    "labeling.services.drafts": {
        **_gone_to("labeling.services.earlier", "measured_with"),
        **_gone_to("labeling.services.uploads", "start"),
    },
    "labeling.services.loading": _gone_to("labeling.services.earlier", "load_image"),
    "labeling.services.names": _gone_to(
        "labeling.services.earlier", "Names names_of said_by_people"
    ),
    "labeling.services.runs": {
        "CONFIDENT": "eutely.pipeline.annotation:CONFIDENT",
        "OPTION_CHOICES": "eutely.pipeline:METHOD_VALUES",
    },
    "labeling.services.uploads": {
        **_gone_to("labeling.services.earlier", "check_image"),
        **_gone_to("labeling.services.tables", "LABEL_IMAGE"),
    },
    **{
        f"labeling.engine.{module}": {
            old: f"eutely.engine.{new}" if ":" in new else new for old, new in names.items()
        }
        for module, names in _ENGINE_NAMES.items()
    },
}

# By released module: constants that nothing uses any more.
RETIRED: dict[str, dict[str, object]] = {
    "labeling.engine.attunement": {"SHAPE_STRENGTH": 20.0},
    "labeling.builtin.make_examples": {
        "BRIGHTEST_PERCENTILE": 97,
        "NUCLEUS": np.array([0.8, 0.8, 1.2]),
        "VOXEL": np.array([0.4, 0.4, 1.5]),
    },
}

# By class, under its present name: renamed fields and methods.
ATTRIBUTES: dict[str, dict[str, str]] = {
    "Completed": {"doubt": "imputation_covariance"},
    "Confidence": {
        "doubt": "tail_share",
        "sharpness": "inverse_temperature",
        "side_doubt": "side_swap_share",
        "typical_evidence": "typical_log_evidence",
    },
    "Hypothesis": {"evidence": "log_evidence", "scene": "prepared"},
    "Misfit": {"pull": "t_weight"},
    "Pairs": {"pulls": "t_weights"},
    "PreparedRecording": {
        "expected": "predictive",
        "log_position_clutter": "clutter.log_density",
        "log_value_clutter": "appearance.log_any_cell",
        "looks": "appearance.likelihood_ratios",
    },
    "Trial": {"evidence": "log_evidence"},
}

# Renamed arguments, in whichever function had them.
ARGUMENTS = {
    "evidence": "log_evidence",
    "leader": "best",
    "pull": "t_weight",
    "scene": "prepared",
    "sharpness": "inverse_temperature",
    "trust": "inlier",
}
