"""Combine the members' forecasts, weighted at each origin by the errors known by then."""

import numpy as np

from tsdep_core.arrays import Indices, Matrix

SHARPNESS = 4.0


def combine(predicted: np.ndarray, actual: Matrix, stops: Indices) -> tuple[Matrix, Matrix]:
    """From forecasts [member, origin, step], return [origin, step] and weights [origin, member]."""
    members, origins, horizon = predicted.shape
    times = stops[:, None] + np.arange(horizon)
    working = np.isfinite(predicted).all(axis=2)
    combined, weights = np.full((origins, horizon), np.nan), np.zeros((origins, members))
    for origin, stop in enumerate(stops):
        ready = np.flatnonzero(working[:, origin])
        if len(ready) == 0:
            continue
        seen = (times[:origin] < stop) & np.isfinite(actual[:origin])
        errors = predicted[ready, :origin] - np.where(seen, actual[:origin], np.nan)
        weights[origin, ready] = _weights(errors)
        combined[origin] = weights[origin, ready] @ predicted[ready, origin]
    return combined, weights


def _weights(errors: np.ndarray) -> np.ndarray:
    seen = np.isfinite(errors)
    if not seen.any():
        return np.full(len(errors), 1 / len(errors))
    sizes = np.where(seen, np.abs(errors), 0)
    losses = np.where(
        seen.any(axis=(1, 2)), sizes.sum(axis=(1, 2)) / np.maximum(seen.sum(axis=(1, 2)), 1), np.inf
    )
    losses += 1e-300
    weights = (losses.min() / losses) ** (2 * SHARPNESS)
    return weights / weights.sum()
