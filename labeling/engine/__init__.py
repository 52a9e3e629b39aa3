"""The mathematics: train an atlas on named animals, and label new ones by it."""

from .animal import Animal, Claim, Handedness, Rois, Tracks
from .atlas import Atlas
from .atlas_file import atlas_from_bytes, atlas_to_bytes
from .derivation import derive
from .errors import EutelyError, ImpossibleRequest, UnreadableAtlas, UnusableRecording
from .labeler import label
from .labeling_file import labeling_from_bytes, labeling_to_bytes
from .options import LabelOptions, TrainOptions
from .pose import Pose
from .result import Labeling
from .training import train
from .updating import update

__all__ = [
    "Animal",
    "Atlas",
    "Claim",
    "EutelyError",
    "Handedness",
    "ImpossibleRequest",
    "LabelOptions",
    "Labeling",
    "Pose",
    "Rois",
    "Tracks",
    "TrainOptions",
    "UnreadableAtlas",
    "UnusableRecording",
    "atlas_from_bytes",
    "atlas_to_bytes",
    "derive",
    "label",
    "labeling_from_bytes",
    "labeling_to_bytes",
    "train",
    "update",
]
