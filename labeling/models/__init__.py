from labeling.jobs.models import Job, Worker

from .attachment import Attachment
from .context import BUILTIN_SLUG, FEATURES, Context, Licence, Membership, Role
from .footage import Footage, FootagePart
from .lab import Lab, LabMember, RoiComment, ShareLink, Tag
from .names import Edit, EditStep, Hold, Origin, RoiName, UndoneEdit
from .preferences import ColumnMapping, Preferences
from .quota import Quota
from .recording import Handedness, Recording, Status
from .run import HandSource, Run
from .version import AtlasVersion

__all__ = [
    "BUILTIN_SLUG",
    "FEATURES",
    "AtlasVersion",
    "Attachment",
    "ColumnMapping",
    "Context",
    "Footage",
    "FootagePart",
    "HandSource",
    "Handedness",
    "Hold",
    "Job",
    "Lab",
    "LabMember",
    "Licence",
    "Membership",
    "Edit",
    "EditStep",
    "Origin",
    "Preferences",
    "Quota",
    "Recording",
    "RoiComment",
    "RoiName",
    "Role",
    "Run",
    "ShareLink",
    "Status",
    "Tag",
    "UndoneEdit",
    "Worker",
]
