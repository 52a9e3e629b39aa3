"""How many frames each experiment uses."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Plan:
    training: Mapping[int, tuple[int, ...]]  # by system: the points of a learning curve
    curve_frames: Mapping[int, int]  # by system: validation frames at each point
    search_frames: Mapping[int, int]
    claim_frames: int  # validation frames for the claims at 50 and 100 cells
    flawed_frames: int
    exact_frames: int


FULL = Plan(
    training={
        50: (10, 40, 160, 640),
        100: (20, 80, 320, 1280),
        302: (80, 320, 1280, 2560),
    },
    curve_frames={50: 50, 100: 40, 302: 20},
    search_frames={50: 250, 100: 250, 302: 40},
    claim_frames=250,
    flawed_frames=40,
    exact_frames=100,
)
QUICK = Plan(
    training={50: (40, 640), 100: (40, 1280), 302: (80,)},
    curve_frames={50: 10, 100: 8, 302: 2},
    search_frames={50: 20, 100: 10, 302: 2},
    claim_frames=20,
    flawed_frames=4,
    exact_frames=10,
)
