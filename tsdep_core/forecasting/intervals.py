"""Prediction intervals from the errors that the same forecast made in the backtest."""

import numpy as np

from tsdep_core.arrays import Indices, Matrix, Vector

LEVELS = (80, 95)


def interval_bounds(
    target: Vector, predicted: Matrix, actual: Matrix, stops: Indices
) -> dict[str, Vector]:
    """Bounds around the last row of `predicted`, from the errors of the rows before."""
    errors = np.abs(actual - predicted)
    seen = np.isfinite(errors)
    counts = seen.sum(axis=0)
    steps = np.arange(1, errors.shape[1] + 1)
    last = np.flatnonzero(counts)[-1]
    sizes = np.interp(
        steps, steps[counts > 0], np.nansum(errors, axis=0)[counts > 0] / counts[counts > 0]
    )
    sizes *= np.sqrt(np.maximum(steps / steps[last], 1))
    pooled = (errors / np.where(sizes > 0, sizes, 1))[seen]
    bounds = {}
    for level in LEVELS:
        width = sizes * np.quantile(pooled, level / 100, method="weibull")
        bounds[f"lower_{level}"] = predicted[-1] - width
        bounds[f"upper_{level}"] = predicted[-1] + width
    return bounds
