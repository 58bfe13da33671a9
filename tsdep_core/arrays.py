"""Names for the array shapes that the mathematics passes around."""

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]


def extent_of(values: Vector) -> slice:
    """From the first value to the last; empty if there is none."""
    present = np.flatnonzero(~np.isnan(values))
    return slice(int(present[0]), int(present[-1]) + 1) if len(present) else slice(0, 0)
