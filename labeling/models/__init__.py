from labeling.jobs.models import Job, Worker

from .context import BUILTIN_SLUG, FEATURES, Context, Licence, Membership, Role
from .names import Edit, Origin, RoiName
from .preferences import ColumnMapping, Preferences
from .recording import Handedness, Recording, Status
from .run import Run
from .version import AtlasVersion

__all__ = [
    "BUILTIN_SLUG",
    "FEATURES",
    "AtlasVersion",
    "ColumnMapping",
    "Context",
    "Handedness",
    "Job",
    "Licence",
    "Membership",
    "Edit",
    "Origin",
    "Preferences",
    "Recording",
    "RoiName",
    "Role",
    "Run",
    "Status",
    "Worker",
]
