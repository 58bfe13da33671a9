"""Combine the members' forecasts, weighted at each origin by the errors known by then."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from tsdep_core.arrays import Indices, Mask, Matrix, Vector

# Weights go as RMSE to the power of minus this times the root of the independent origins seen:
# flat at first, and sharper as fast as the errors can tell the members apart.
SHARPNESS = 0.5
# Those weights are worth this many independent origins against the ones that least squares
# would give, which also know which members err alike.
PRIOR_ORIGINS = 6.0
# Origins after which an error counts half, since the best model changes with the times.
HALF_LIFE = 48
# A member this many typical distances from the median forecast is pulled back to there.
MAX_DISSENT = 5.0
# An origin whose squared errors are this many times the mean counts half.
HARD_ORIGIN = 1.0
# A failure is charged this many times the error of the median member.
FAILURE_COST = 2.0


def combine(
    predicted: np.ndarray,
    actual: Matrix,
    stops: Indices,
    trust: Vector | float = 1.0,
    scored_from: int = 0,
    counted: Sequence[Mask] | None = None,
) -> tuple[Matrix, Matrix]:
    """From forecasts [member, origin, step], return [origin, step] and weights [origin, member].

    `trust` is in proportion to the weights that the members start with. The first must never fail.
    One that has failed since the origin `scored_from` has no score, and so gets no weight.
    `counted` says, for each origin, which of the errors [origin, step] it is to learn from.
    """
    members, origins, horizon = predicted.shape
    working = np.isfinite(predicted).all(axis=2)
    combined, weights = np.empty((origins, horizon)), np.zeros((origins, members))
    unit = np.abs(predicted[0, 0]).max() or 1.0
    errors = np.clip(predicted - actual, -1e50 * unit, 1e50 * unit) / unit
    errors[:, np.isnan(actual)] = 0
    errors = np.where(working[:, :, None], errors, FAILURE_COST * np.nanmedian(errors, axis=0))
    overlap = max(1.0, horizon / np.median(np.diff(stops)))
    for origin, stop in enumerate(stops):
        ready = np.flatnonzero(working[:, min(origin, scored_from) : origin + 1].all(axis=1))
        known = np.isfinite(actual[:origin]) & (stops[:origin, None] + np.arange(horizon) < stop)
        if counted is not None:
            known &= counted[origin][:origin]
        recency = known * 0.5 ** (np.arange(origin, 0, -1)[:, None] / HALF_LIFE)
        scaled = errors[ready, :origin] * np.sqrt(recency / (recency.sum() or 1))
        shares, least = _shares(
            scaled, np.broadcast_to(trust, members)[ready], known.sum() / horizon / overlap
        )
        weights[origin, ready] = shares
        paths = _restrained(predicted[ready, origin], shares, unit * least)
        # About one member, so that members which all sit on a bound give exactly that bound.
        heaviest = paths[shares.argmax()]
        combined[origin] = heaviest + shares @ (paths - heaviest)
    return combined, weights


def _shares(errors: np.ndarray, trust: Vector, independent: float) -> tuple[Vector, float]:
    """Weights, and the best member's RMSE, from errors whose squares sum to each one's MSE."""
    members, by_origin = len(errors), np.sum(errors**2, axis=2)
    least = np.sqrt(by_origin.sum(axis=1).min()) + 1e-15
    if independent == 0:
        return trust / trust.sum(), least
    # One heat wave would otherwise decide the weights for months.
    typical = np.median(by_origin, axis=0)
    damping = 1 + typical / (HARD_ORIGIN * typical.mean() + 1e-300)
    rows = (errors / np.sqrt(damping)[:, None]).reshape(members, -1)
    sizes = np.sqrt(np.sum(rows**2, axis=1)) + 1e-15
    prior = trust * (sizes.min() / sizes) ** (SHARPNESS * np.sqrt(independent))
    prior /= prior.sum()
    if independent < 1:
        return prior, least
    rows = np.clip(rows / sizes.min(), -1e3, 1e3)
    pull = np.sqrt(PRIOR_ORIGINS / independent / members / (prior + 1e-4))
    # The last equation, heavily weighted, makes the weights sum to one.
    system = np.vstack([rows.T, np.diag(pull), np.full(members, 100.0)])
    shares = nnls(system, np.concatenate([np.zeros(rows.shape[1]), pull * prior, [100.0]]))[0]
    return shares / shares.sum(), least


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
