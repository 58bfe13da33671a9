"""A quick test of very many drivers, which picks those worth the full one.

It skips the costly step of clearing each probe of the target's own terms. The score is the same
without it, and only its variance comes out a little large.
"""

from dataclasses import dataclass

import numba
import numpy as np
from scipy import special

from tsdep_core.arrays import Indices, Vector
from tsdep_core.combination import combined_p
from tsdep_core.granger.own_model import OwnModel
from tsdep_core.granger.probes import Probes, Shape
from tsdep_core.regression import Fit


@dataclass(frozen=True)
class Sieved:
    """Per driver: the p-value, and the statistic and lag of the strongest probe."""

    p_values: Vector
    z: Vector
    lags: Indices


def sieve(probes: Probes, model: OwnModel, fit: Fit, drivers: Indices) -> Sieved:
    errors = model.errors(fit) * fit.weights
    errors /= np.abs(errors).max() or 1.0
    z = lagged_scores(
        probes.history,
        drivers,
        probes.shapes,
        probes.max_lag + model.span.start - probes.lags,
        np.array([errors, errors * model.last], dtype=np.float32),
        (probes.shapes == Shape.PRODUCT).astype(np.int64),
    )
    shares = probes.shares[drivers]
    p_values = 2 * special.ndtr(-np.abs(z))
    best = np.argmax(shares / np.maximum(p_values, 1e-300), axis=1)
    return Sieved(combined_p(p_values, shares), z[np.arange(len(z)), best], probes.lags[best])


@numba.njit(nogil=True, cache=True, fastmath=True)
def lagged_scores(
    history: np.ndarray,
    drivers: Indices,
    shapes: Indices,
    starts: Indices,
    errors: np.ndarray,
    error_rows: Indices,
) -> np.ndarray:
    """sum(e x) / sqrt(sum((e x)^2)) for each driver and probe."""
    steps = errors.shape[1]
    z = np.zeros((len(drivers), len(shapes)))
    for row in range(len(drivers)):
        for probe in range(len(shapes)):
            x = history[drivers[row], shapes[probe], starts[probe] : starts[probe] + steps]
            e = errors[error_rows[probe]]
            total, squares = np.float32(0), np.float32(0)
            for t in range(steps):
                product = x[t] * e[t]
                total += product
                squares += product * product
            if squares > 0:
                z[row, probe] = total / np.sqrt(squares)
    return z
