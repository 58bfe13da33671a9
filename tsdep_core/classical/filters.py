"""Linear filters and what they do to each frequency; the moving median."""

from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import signal

from tsdep_core.arrays import Vector
from tsdep_core.checks import require_choice, whole_number
from tsdep_core.classical.arguments import as_series, finite_numbers, odd_number
from tsdep_core.errors import InputError

RESPONSE_POINTS = 501


def linear_filter(series: ArrayLike, weights: ArrayLike, *, lead: int = 0) -> pd.Series:
    """y[t] = sum of weights[i] * x[t + lead - i]; NaN where that touches a gap or an end.

    With `lead` 0 the filter is causal: it reads no value later than t.
    """
    taps = _taps(weights, lead)
    checked = as_series(series, f"A filter of {len(taps)} weights", needs=len(taps))
    filtered = np.full(len(checked), np.nan)
    inner = np.convolve(checked.to_numpy(), taps, mode="valid")
    first = len(taps) - 1 - lead
    filtered[first : first + len(inner)] = inner
    return pd.Series(filtered, index=checked.index, name=checked.name)


def frequency_response(
    weights: ArrayLike, *, lead: int = 0, frequencies: ArrayLike | None = None
) -> pd.DataFrame:
    """The `amplitude` and `phase` of `linear_filter` at each `frequency`, in cycles per step.

    The filter turns cos(2 pi f t) into amplitude * cos(2 pi f t + phase).
    """
    taps = _taps(weights, lead)
    grid = np.linspace(0, 0.5, RESPONSE_POINTS) if frequencies is None else frequencies
    grid = finite_numbers(grid, "frequencies")
    response = signal.freqz(taps, worN=grid, fs=1)[1] * np.exp(2j * np.pi * grid * lead)
    return pd.DataFrame(
        {"frequency": grid, "amplitude": np.abs(response), "phase": np.angle(response)}
    )


def moving_average(series: ArrayLike, window: int, *, centred: bool = True) -> pd.Series:
    """The mean of `window` steps around each time, or ending at it. It removes that period."""
    window = whole_number(window, "window", 1)
    if not centred:
        return linear_filter(series, np.full(window, 1 / window))
    return linear_filter(series, centred_weights(window), lead=window // 2)


def moving_median(
    series: ArrayLike, window: int, *, ends: Literal["missing", "keep", "constant"] = "missing"
) -> pd.Series:
    """The median of an odd `window` around each time; NaN where that touches a gap.

    Where the window overhangs the series, `ends` leaves NaN, keeps the data, or repeats the
    nearest median.
    """
    window = odd_number(window, "window", 1)
    require_choice(ends, "ends", ("missing", "keep", "constant"))
    checked = as_series(series, f"A median of {window} steps", needs=window)
    medians = checked.rolling(window, center=True).median()
    steps = np.arange(len(checked))
    nearest = np.clip(steps, window // 2, len(checked) - 1 - window // 2)
    if ends == "keep":
        return medians.where(nearest == steps, checked)
    if ends == "constant":
        return medians.iloc[nearest].set_axis(checked.index)
    return medians


def difference(series: ArrayLike, *, lag: int = 1, order: int = 1) -> pd.Series:
    """x[t] - x[t - lag], taken `order` times; NaN for the first lag * order steps."""
    lag, order = whole_number(lag, "lag", 1), whole_number(order, "order", 0)
    result = as_series(series, "This difference", needs=lag * order + 1)
    for _ in range(order):
        result = result.diff(lag)
    return result


def centred_weights(window: int) -> Vector:
    """A mean of `window` steps about a middle one: an even window halves its two ends."""
    weights = np.full(window // 2 * 2 + 1, 1 / window)
    if window % 2 == 0:
        weights[[0, -1]] /= 2
    return weights


def _taps(weights: ArrayLike, lead: int) -> Vector:
    taps = finite_numbers(weights, "weights")
    if whole_number(lead, "lead", 0) >= len(taps):
        raise InputError(f"A filter with lead {lead} needs at least {lead + 1} weights.")
    return taps
