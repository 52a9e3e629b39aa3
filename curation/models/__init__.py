from eutely.moved.paths import moved_names

from .address import Hiding, PublicAddress
from .comparison import Comparison, ComparisonTrial
from .contribution import Contribution, HeldOutScore, Publication
from .decision import Decision
from .people import Digest, Invitation, Notification
from .policy import Policy
from .release import Release
from .submission import QualityReport, Submission

__all__ = [
    "Comparison",
    "ComparisonTrial",
    "Contribution",
    "Decision",
    "Digest",
    "HeldOutScore",
    "Hiding",
    "Invitation",
    "Notification",
    "Policy",
    "PublicAddress",
    "Publication",
    "QualityReport",
    "Release",
    "Submission",
]

__getattr__ = moved_names(__name__)
