"""Combine the members' forecasts, weighted at each origin by the errors known by then."""

import numpy as np

from tsdep_core.arrays import Indices, Matrix, Vector

# Weights go as RMSE to the power of minus this times the root of the independent origins seen:
# equal at first, and sharper as fast as the errors can tell the members apart.
SHARPNESS = 1.5
# Origins after which an error counts half, since the best model changes with the times.
HALF_LIFE = 48
# A member this many typical distances from the median forecast is pulled back to there.
MAX_DISSENT = 3.0


def combine(predicted: np.ndarray, actual: Matrix, stops: Indices) -> tuple[Matrix, Matrix]:
    """From forecasts [member, origin, step], return [origin, step] and weights [origin, member]."""
    members, origins, horizon = predicted.shape
    working = np.isfinite(predicted).all(axis=2)
    combined, weights = np.full((origins, horizon), np.nan), np.zeros((origins, members))
    unit = np.abs(predicted[0, 0]).max() or 1.0
    squares = _squared_errors(predicted, actual, working, unit)
    seen = np.isfinite(actual) & working.any(axis=0)[:, None]
    overlap = max(1.0, horizon / np.median(np.diff(stops)))
    for origin, stop in enumerate(stops):
        ready = np.flatnonzero(working[:, origin])
        known = seen[:origin] & (stops[:origin, None] + np.arange(horizon) < stop)
        recency = known * 0.5 ** (np.arange(origin, 0, -1)[:, None] / HALF_LIFE)
        losses = np.einsum("mos,os->m", squares[:, :origin], recency)[ready]
        errors = np.sqrt(losses / (recency.sum() or 1)) + 1e-15
        shares = (errors.min() / errors) ** (SHARPNESS * np.sqrt(known.sum() / horizon / overlap))
        weights[origin, ready] = shares = shares / shares.sum()
        combined[origin] = shares @ _restrained(
            predicted[ready, origin], shares, unit * errors.min()
        )
    return combined, weights


def _squared_errors(
    predicted: np.ndarray, actual: Matrix, working: np.ndarray, unit: float
) -> np.ndarray:
    """Where a member failed, it is charged twice the error of the typical member."""
    sizes = np.minimum(np.abs(predicted - actual), 1e100 * unit) / unit
    sizes[:, np.isnan(actual)] = 0
    return np.where(working[:, :, None], sizes, 2 * np.nanmedian(sizes, axis=0)) ** 2


def _restrained(paths: Matrix, shares: Vector, least_error: float) -> Matrix:
    """Keep one wild member from carrying the mean away. The median is weighted, so that many
    poor members cannot hold back a few good ones."""
    middle = _weighted_median(paths, shares)
    distance = _weighted_median(np.abs(paths - middle), shares)
    reach = MAX_DISSENT * np.maximum(distance, least_error / 2)
    return np.clip(paths, middle - reach, middle + reach)


def _weighted_median(values: Matrix, shares: Vector) -> Vector:
    order = np.argsort(values, axis=0)
    steps = np.arange(values.shape[1])
    return values[order[(np.cumsum(shares[order], axis=0) >= 0.5).argmax(axis=0), steps], steps]
