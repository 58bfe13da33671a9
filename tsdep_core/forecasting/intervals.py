"""Prediction intervals from the errors that the same forecast made in the backtest.

An error is split into three factors: how turbulent the series was at its origin, how many steps
ahead it is, and a remainder whose quantiles are pooled over all origins and steps.
"""

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.signal import lfilter

from tsdep_core.arrays import Indices, Matrix, Vector

LEVELS = (80, 95)
# Steps, or short seasons where they are longer, after which a change counts half as turbulence.
HALF_LIFE = 12
# Turbulence passes, so errors follow it only in part.
PERSISTENCE = 0.6


def interval_bounds(
    target: Vector, predicted: Matrix, actual: Matrix, stops: Indices, period: int = 1
) -> dict[str, Vector]:
    """Bounds around the last row of `predicted`, from the errors of the rows before."""
    turbulence = _turbulence(target, period)[stops - 1] ** PERSISTENCE
    errors = np.abs(actual - predicted) / turbulence[:, None]
    seen = np.isfinite(errors)
    overlap = max(1, seen.any(axis=0).sum() / np.median(np.diff(stops)))
    # A width estimated from few independent errors is too narrow more often than too wide.
    caution = 1 + np.sqrt(overlap) / max(1, seen.any(axis=1).sum())
    # When every origin is at one time of day, a later step can be an easier hour.
    aligned = period > 1 and not np.any(np.diff(stops) % period)
    sizes = _by_step(errors, rising=not aligned)
    pooled = (errors / np.where(sizes > 0, sizes, 1))[seen]
    bounds: dict[str, Vector] = {}
    for level in LEVELS:
        width = np.quantile(pooled, level / 100, method="weibull") * caution
        width *= sizes * turbulence[-1]
        lower = predicted[-1] - width
        if np.nanmin(target) >= 0:
            lower = np.maximum(lower, np.minimum(predicted[-1], 0))
        bounds |= {f"lower_{level}": lower, f"upper_{level}": predicted[-1] + width}
    return bounds


def _turbulence(target: Vector, period: int) -> Vector:
    """At each step, the recent size of the changes, less their season, over their usual size."""
    changes = np.diff(target, prepend=np.nan)
    if period > 1:
        changes[period:] -= changes[:-period].copy()
    seen = np.isfinite(changes)
    sizes = np.where(seen, np.abs(changes), 0)
    if not sizes.any():
        return np.ones(len(target))
    keep = 0.5 ** (1 / max(HALF_LIFE, period))
    total, count = lfilter([1], [1, -keep], [sizes / sizes[seen].mean(), seen])
    # One change of the usual size is always counted, so that a flat stretch is not certainty.
    return (total + 1) / (count + 1)


def _by_step(errors: Matrix, *, rising: bool) -> Vector:
    """The mean error at each step. Past those backtested, it grows like a random walk's."""
    counts = np.isfinite(errors).sum(axis=0)
    steps = np.arange(1, len(counts) + 1)
    tested = counts >= max(1, counts.max() / 3)
    means = np.nansum(errors[:, tested], axis=0) / counts[tested]
    if rising:
        means = isotonic_regression(means, weights=counts[tested]).x
    sizes = np.interp(steps, steps[tested], means)
    return sizes * np.sqrt(np.maximum(steps / steps[tested][-1], 1))
