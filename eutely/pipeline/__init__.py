"""Tables meet the engine. The site, the commands and notebooks all come through here."""

from eutely.engine import SharedHand, shared_handedness
from eutely.formats import mirror_name

from .anatomy import BodyAxes, body_axes_of, infer_handedness
from .animals import animal_from, count_axes, name_notices
from .annotation import CONFIDENT, Annotation, Answer, annotate, said_by_people
from .atlases import BUILTIN_ATLAS_PATH, body_axes, builtin_atlas, has_classes, load_atlas
from .builtin.registry import BUILTINS, DEFAULT_ATLAS, Builtin
from .choosing import AUTO, Choice, choose_atlas, is_auto, usual_count
from .plausibility import ImplausibleName, check_names
from .runs import (
    METHOD_VALUES,
    all_warnings,
    implausible_names,
    label_and_annotate,
    label_table,
    method_choices,
    run_notices,
)
from .stacks import (
    Opened,
    for_atlas,
    label_recording,
    label_stack,
    read_recording,
    settle_roles,
    table_of,
    with_tracks,
)
from .tracing import Tracing, name_traces
from .training import misnamed, train_animals, train_tables, update_atlas

__all__ = [
    "AUTO",
    "BUILTINS",
    "BUILTIN_ATLAS_PATH",
    "CONFIDENT",
    "DEFAULT_ATLAS",
    "METHOD_VALUES",
    "Annotation",
    "Answer",
    "BodyAxes",
    "Builtin",
    "Choice",
    "ImplausibleName",
    "SharedHand",
    "Tracing",
    "all_warnings",
    "Opened",
    "animal_from",
    "annotate",
    "body_axes",
    "body_axes_of",
    "builtin_atlas",
    "check_names",
    "choose_atlas",
    "count_axes",
    "for_atlas",
    "has_classes",
    "implausible_names",
    "infer_handedness",
    "is_auto",
    "label_and_annotate",
    "label_recording",
    "label_stack",
    "label_table",
    "load_atlas",
    "method_choices",
    "mirror_name",
    "misnamed",
    "name_notices",
    "name_traces",
    "read_recording",
    "run_notices",
    "said_by_people",
    "settle_roles",
    "shared_handedness",
    "table_of",
    "train_animals",
    "train_tables",
    "update_atlas",
    "usual_count",
    "with_tracks",
]
