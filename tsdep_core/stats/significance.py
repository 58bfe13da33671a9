"""Whether one forecast's errors are really smaller than another's."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr

from tsdep_core.arrays import Vector
from tsdep_core.errors import InputError

MIN_ORIGINS = 3


@dataclass(frozen=True)
class AccuracyTest:
    statistic: float
    p_value: float
    observations: int


def diebold_mariano(
    first_errors: ArrayLike,
    second_errors: ArrayLike,
    *,
    horizon: int = 1,
    power: float = 2,
    variance: Literal["acf", "bartlett"] = "bartlett",
    alternative: Literal["two-sided", "greater"] = "two-sided",
) -> AccuracyTest:
    """Test two forecasts, neither a special case of the other, for equal accuracy.

    Diebold and Mariano (1995), with the small-sample correction of Harvey, Leybourne and Newbold
    (1997). The statistic is positive, and "greater" holds, when the second is the better.
    Errors have a row per origin, and may have a column per step; NaN is skipped. `horizon` is
    the number of consecutive origins whose forecasts overlap.
    """
    if variance not in ("acf", "bartlett") or alternative not in ("two-sided", "greater"):
        raise InputError(
            'Give variance as "acf" or "bartlett", and alternative as "two-sided" or "greater".'
        )
    first, second = _paired(first_errors, second_errors)
    losses = _per_origin(np.abs(first) ** power - np.abs(second) ** power)
    statistic = _studentised_mean(losses, horizon, tapered=variance == "bartlett")
    count = len(losses)
    if alternative == "greater":
        return AccuracyTest(statistic, float(stdtr(count - 1, -statistic)), count)
    return AccuracyTest(statistic, float(2 * stdtr(count - 1, -abs(statistic))), count)


def clark_west(
    small_errors: ArrayLike, large_errors: ArrayLike, *, horizon: int = 1
) -> AccuracyTest:
    """Test whether a model's extra terms carry information, against the model without them.

    Clark and West (2007): the larger model is forgiven the noise of estimating terms that are
    zero. So a small p does not by itself mean that the error fell. One-sided; the arguments are
    laid out as for `diebold_mariano`.
    """
    small, large = _paired(small_errors, large_errors)
    losses = _per_origin(small**2 - large**2 + (small - large) ** 2)
    statistic = _studentised_mean(losses, horizon, tapered=True)
    return AccuracyTest(statistic, float(stdtr(len(losses) - 1, -statistic)), len(losses))


def _paired(first: ArrayLike, second: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    one, other = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    if one.shape != other.shape or one.ndim not in (1, 2):
        raise InputError(
            f"The errors have shapes {one.shape} and {other.shape}. Give both a row per origin."
        )
    return one, other


def _per_origin(losses: np.ndarray) -> Vector:
    table = losses[:, None] if losses.ndim == 1 else losses
    seen = np.isfinite(table)
    counts = seen.sum(axis=1)
    return np.where(seen, table, 0).sum(axis=1)[counts > 0] / counts[counts > 0]


def _studentised_mean(losses: Vector, horizon: int, *, tapered: bool) -> float:
    count = len(losses)
    if horizon < 1:
        raise InputError(f"The horizon is {horizon}. Give 1 or more.")
    if count < max(MIN_ORIGINS, horizon + 1):
        raise InputError(
            f"Comparing forecasts {horizon} steps ahead needs errors from at least "
            f"{max(MIN_ORIGINS, horizon + 1)} origins, and there are {count}."
        )
    centred = losses - losses.mean()
    if not centred.any():
        return 0.0 if losses[0] == 0 else float(np.copysign(np.inf, losses[0]))
    covariances = np.correlate(centred, centred, "full")[count - 1 : count - 1 + horizon] / count
    weights = 1 - np.arange(1, horizon) / horizon if tapered else np.ones(horizon - 1)
    long_run = covariances[0] + 2 * weights @ covariances[1:]
    if long_run <= 0:
        raise InputError('The estimated variance is not positive. Use variance="bartlett".')
    correction = (count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count
    return float(losses.mean() * np.sqrt(correction * count / long_run))


def normal_deviate(t: np.ndarray, freedom: np.ndarray) -> np.ndarray:
    """The z with the same tail as Student's t, by Wallace's (1959) approximation."""
    size = np.sqrt(freedom * np.log1p(t * t / freedom)) * (8 * freedom + 1) / (8 * freedom + 3)
    return np.sign(t) * size
