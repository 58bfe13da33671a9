"""The thesis's test: does the driver cut the error of forecasts made without their future?

Its statistic T = (N - 2k) / k * (S_own - S_both) / S_both compares the squared one-step errors
of two regressions on k lags. T does not follow the F distribution that the thesis gives it, so
the p-value is Clark and West's.
"""

from itertools import pairwise

import numpy as np

from tsdep_core.arrays import Matrix, Vector
from tsdep_core.granger.classical.pair import GrangerResult
from tsdep_core.stats.least_squares import lagged
from tsdep_core.stats.significance import clark_west

# The later half is forecast, and everything is refitted this many times on the way.
REFITS = 4
MIN_FORECASTS = 12
# The reconstruction keeps the leading components that hold this share of the variance.
KEPT_VARIANCE = 0.9
WINDOW = 12


def out_of_sample(
    driver: Vector, target: Vector, seasons: Matrix, lags: int, *, reconstructed: bool
) -> GrangerResult:
    """Test against the driver's lags, or against their MSSA-L reconstruction.

    `seasons` holds fixed terms for both series. They, the scales, the components and the
    coefficients all come from the steps before each forecast.
    """
    window = max(WINDOW, lags) if reconstructed else lags
    complete = ~np.isnan(np.vstack([_past(driver, window), _past(target, window), target])).any(
        axis=0
    )
    steps = np.flatnonzero(complete)
    first = len(steps) // 2
    if first < max(MIN_FORECASTS, 3 * lags + 2):
        return GrangerResult(np.nan, np.nan, lags, 0)
    own: list[Vector] = []
    both: list[Vector] = []
    fixed = np.vstack([np.ones(len(target)), seasons])
    earlier = steps - np.arange(1, window + 1)[:, None]
    for start, stop in pairwise(np.linspace(first, len(steps), REFITS + 1).astype(int)):
        x, y = (_adjusted(series, fixed, steps[start]) for series in (driver, target))
        own_past, driver_past, now = y[earlier[:, :stop]], x[earlier[:, :stop]], y[steps[:stop]]
        if reconstructed:
            basis = leading_components([own_past[:, :start], driver_past[:, :start]])
            driver_past = basis[:lags] @ basis.T @ driver_past
        design = np.vstack([np.ones(stop), own_past[:lags], driver_past])
        for errors, terms in ((own, design[: lags + 1]), (both, design)):
            slopes = _coefficients(terms[:, :start], now[:start])
            errors.append(now[start:] - slopes @ terms[:, start:])
    own_errors, both_errors = np.concatenate(own), np.concatenate(both)
    fall = (own_errors @ own_errors) / max(float(both_errors @ both_errors), 1e-300) - 1
    statistic = (first - 2 * lags) / lags * fall
    p_value = clark_west(own_errors, both_errors).p_value
    return GrangerResult(float(statistic), p_value, lags, len(own_errors))


def leading_components(trajectories: list[Matrix]) -> Matrix:
    """The leading left singular vectors of trajectory matrices set side by side (MSSA-L).

    `ssa.MSSA` takes whole series, where these are the training steps' columns, gaps left out.
    """
    variances, vectors = np.linalg.eigh(sum(rows @ rows.T for rows in trajectories))
    held = np.cumsum(variances[::-1])
    return vectors[:, ::-1][:, : int(np.searchsorted(held, KEPT_VARIANCE * held[-1])) + 1]


def _past(series: Vector, lags: int) -> Matrix:
    return lagged(series, range(1, lags + 1), np.nan)


def _adjusted(series: Vector, fixed: Matrix, stop: int) -> Vector:
    """Less the fixed terms and in unit variance, both as the steps before `stop` show them."""
    known = ~np.isnan(series[:stop])
    left = (
        series - _coefficients(fixed[:, :stop] * known, np.where(known, series[:stop], 0)) @ fixed
    )
    return left / (np.sqrt(np.mean(left[:stop][known] ** 2)) or 1.0)


def _coefficients(terms: Matrix, response: Vector) -> np.ndarray:
    return np.linalg.lstsq(terms @ terms.T, terms @ response, rcond=1e-11)[0]
