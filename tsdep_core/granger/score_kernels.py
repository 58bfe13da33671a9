"""The inner loops of the robust test.

Probes are handled in single precision, which is ample for a statistic read to two digits and
halves the memory that they cross.
"""

import numba
import numpy as np

from tsdep_core.arrays import Indices, Matrix

FAST = {"contract", "reassoc"}


@numba.njit(nogil=True, cache=True, fastmath=FAST)
def weighted_probes(
    history: np.ndarray,
    drivers: Indices,
    shapes: Indices,
    starts: Indices,
    weights: np.ndarray,
    weight_rows: Indices,
) -> np.ndarray:
    """Row i is history[drivers[i], shapes[i]] from starts[i] on, times its row of weights."""
    steps = weights.shape[1]
    rows = np.empty((len(drivers), steps), np.float32)
    for i in range(len(drivers)):
        x, w, row = history[drivers[i], shapes[i], starts[i] :], weights[weight_rows[i]], rows[i]
        for t in range(steps):
            row[t] = x[t] * w[t]
    return rows


@numba.njit(nogil=True, cache=True, fastmath=FAST)
def product_moments(rows: np.ndarray, errors: np.ndarray) -> Matrix:
    """For each row x, the sums of x^2, and of the first, second and fourth powers of x e."""
    moments = np.empty((4, len(rows)))
    for i in range(len(rows)):
        x = rows[i]
        length = first = second = fourth = np.float32(0)
        for t in range(len(errors)):
            product = x[t] * errors[t]
            square = product * product
            length += x[t] * x[t]
            first += product
            second += square
            fourth += square * square
        moments[0, i], moments[1, i], moments[2, i], moments[3, i] = length, first, second, fourth
    return moments


@numba.njit(nogil=True, cache=True, fastmath=FAST)
def lagged_scores(
    history: np.ndarray,
    drivers: Indices,
    shapes: Indices,
    starts: Indices,
    errors: np.ndarray,
    error_rows: Indices,
) -> Matrix:
    """sum(e x) / sqrt(sum((e x)^2)) for each driver and probe."""
    steps = errors.shape[1]
    z = np.zeros((len(drivers), len(shapes)))
    for row in range(len(drivers)):
        for probe in range(len(shapes)):
            x = history[drivers[row], shapes[probe], starts[probe] :]
            e = errors[error_rows[probe]]
            total = squares = np.float32(0)
            for t in range(steps):
                product = x[t] * e[t]
                total += product
                squares += product * product
            if squares > 0:
                z[row, probe] = total / np.sqrt(squares)
    return z
