"""Array types. Shapes are written with n_rois, n_cells, n_axes (2 or 3), n_values and rank."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

# Called with (steps done, steps in all).
Progress = Callable[[int, int], None]
