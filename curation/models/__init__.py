from .comparison import Comparison, Trial
from .contribution import Contribution, Publication
from .decision import Decision
from .people import Invitation, Notification
from .policy import Policy
from .submission import QualityReport, Submission

__all__ = [
    "Comparison",
    "Contribution",
    "Decision",
    "Invitation",
    "Notification",
    "Policy",
    "Publication",
    "QualityReport",
    "Submission",
    "Trial",
]
