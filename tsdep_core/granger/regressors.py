"""The regressors through which a driver's past is offered to a target.

A regressor is one transform of the driver at one lag. Each has a prior weight, fixed before the
data are seen, by which the search over them is paid for. The likely ones, which are linear and
recent, cost least.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

from tsdep_core.arrays import Indices, Matrix, Vector
from tsdep_core.stats.cross_correlation import distinct_gaps
from tsdep_core.stats.least_squares import robust_scale

# A driver's outliers count as this many robust standard deviations.
DRIVER_CLIP = 5.0
# The weights of a distributed lag fall by this factor with each step away from its peak.
DECAY = 0.7
# Fixed terms with this share of the variance move a series across the bend of a U.
SEASONAL_SHARE = 0.3


class Transform(IntEnum):
    VALUE = 0
    INNOVATION = 1
    SPREAD_1 = 2  # the innovations, summed with weights that peak at this lag
    SPREAD_2 = 3
    SPREAD_4 = 4
    LASTING = 5  # the innovations, summed over all the lags
    LEVEL = 6  # of a differenced driver, for cointegration
    BEND = 7  # distance from the median: a U, or a threshold
    HIGH_SEASON = 8  # the innovations while the raw value is above its median: heat melts snow
    LOW_SEASON = 9  # and while it is below: cold raises demand
    PRODUCT = 10  # times the target's last value, as predators times prey


# Each transform's prior weight, and the longest lag at which it is tried (None for all).
PRIORS: dict[Transform, tuple[float, int | None]] = {
    Transform.VALUE: (0.27, None),
    Transform.INNOVATION: (0.30, None),
    Transform.SPREAD_1: (0.07, 1),
    Transform.SPREAD_2: (0.09, 1),
    Transform.SPREAD_4: (0.07, 1),
    Transform.LASTING: (0.03, 1),
    Transform.LEVEL: (0.01, 1),
    Transform.BEND: (0.11, None),
    Transform.HIGH_SEASON: (0.015, 3),
    Transform.LOW_SEASON: (0.015, 3),
    Transform.PRODUCT: (0.02, 2),
}
PEAKS = {Transform.SPREAD_1: 1, Transform.SPREAD_2: 2, Transform.SPREAD_4: 4}
FIRST_CURVED = Transform.BEND


@dataclass(frozen=True)
class Driver:
    """One series in the forms from which its regressors are made, with NaN in gaps."""

    values: Vector
    """Stationary."""
    innovations: Vector
    level: Vector | None = None
    """Before differencing, if it was differenced."""
    seasonal: Vector | None = None
    """Before its seasons were removed, if they are a large part of it."""


@dataclass(frozen=True)
class Regressors:
    """`history[series, transform]` is padded in front with `max_lag` zeros; gaps are zero too."""

    history: np.ndarray
    values: Matrix
    """[series, step], unclipped and with NaN in gaps."""
    transforms: Indices
    lags: Indices
    priors: Matrix
    """[series, regressor]; each row sums to one."""
    max_lag: int

    @classmethod
    def of(cls, drivers: Sequence[Driver | None], steps: int, max_lag: int) -> "Regressors":
        history = np.zeros((len(drivers), len(Transform), max_lag + steps), dtype=np.float32)
        values = np.full((len(drivers), steps), np.nan)
        for number, driver in enumerate(drivers):
            if driver is not None:
                history[number, :, max_lag:], values[number] = (
                    _transforms(driver, max_lag),
                    driver.values,
                )
        plan = [
            (transform, lag, weight * part)
            for transform, (weight, longest) in PRIORS.items()
            for lag, part in enumerate(lag_priors(min(longest or max_lag, max_lag)), start=1)
        ]
        transforms, lags, planned = (np.array(column) for column in zip(*plan, strict=True))
        priors = planned * np.asarray(history.any(axis=2))[:, transforms]
        priors /= np.maximum(priors.sum(axis=1, keepdims=True), 1e-300)
        return cls(history, values, transforms, lags, priors, max_lag)

    @cached_property
    def present(self) -> np.ndarray:
        """[series, step]: 1 where there is a value, for matrix products."""
        return (~np.isnan(self.values)).astype(np.float32)

    def sums_where_present(self, values: np.ndarray) -> np.ndarray:
        """For each series, the sum of `values` over the steps that it has."""
        distinct, pattern = self._gaps
        return (distinct @ values.astype(np.float32))[pattern]

    @cached_property
    def _gaps(self) -> tuple[np.ndarray, Indices]:
        return distinct_gaps(self.present)

    @cached_property
    def spans(self) -> Indices:
        """Each series' first step and its last."""
        last = self.values.shape[1] - 1 - self.present[:, ::-1].argmax(axis=1)
        return np.column_stack([self.present.argmax(axis=1), last])

    @cached_property
    def mean_squares(self) -> Matrix:
        """[series, transform], over the steps that have a value."""
        squares = np.einsum("sft,sft->sf", self.history, self.history)
        return squares / np.maximum(self.present.sum(axis=1, keepdims=True), 1)

    def rows(self, drivers: Indices, numbers: Indices, span: slice, last: Vector) -> Matrix:
        """A row for each driver and regressor, over `span`. `last` is the target one step back."""
        transforms = self.transforms[numbers]
        rows = self.at(drivers, transforms, self.lags[numbers], span)
        rows[transforms == Transform.PRODUCT] *= last
        return rows

    def at(
        self, drivers: Indices | int, transforms: Indices | int, lags: Indices | int, span: slice
    ) -> Matrix:
        return self._windows[..., span][drivers, transforms, self.max_lag - lags].astype(float)

    @cached_property
    def _windows(self) -> np.ndarray:
        return sliding_window_view(self.history, self.values.shape[1], axis=2)


def lag_priors(max_lag: int) -> Vector:
    """The prior weight of lags 1 to `max_lag`: most on the first few, some spread evenly.

    The even part grows with the search, from a fifth at 12 lags to nearly half at 48: a long
    search is asked for where long lags are likely.
    """
    lags = np.arange(1, max_lag + 1)
    near = 1 / (1 + (lags / 3.5) ** 4)
    even = min(0.2 * (max(max_lag, 12) / 12) ** 0.6, 0.6)
    return (1 - even) * near / near.sum() + even / max_lag


def clipped(values: Vector) -> Vector:
    """Centred, with outliers pulled in, in unit variance and with zero for gaps."""
    present = ~np.isnan(values)
    centred = values - np.median(values[present])
    limit = DRIVER_CLIP * robust_scale(centred[present])
    return _unit(np.clip(centred, -limit, limit))


def _transforms(driver: Driver, max_lag: int) -> Matrix:
    gaps = 0 * driver.values
    value, innovation = clipped(driver.values), clipped(driver.innovations)
    rows = np.zeros((len(Transform), len(value)))
    rows[Transform.VALUE] = rows[Transform.PRODUCT] = value
    rows[Transform.INNOVATION] = innovation
    lags = np.arange(1, max_lag + 1)
    for transform, peak in PEAKS.items():
        rows[transform] = _unit(lfilter(DECAY ** np.abs(lags - peak), 1, innovation) + gaps)
    rows[Transform.LASTING] = _unit(lfilter(np.ones(max_lag), 1, innovation) + gaps)
    if driver.level is not None:
        rows[Transform.LEVEL] = _unit(driver.level)
    rows[Transform.BEND] = _unit(np.abs(value - np.median(value[gaps == 0])) + gaps)
    if driver.seasonal is not None:
        high = driver.seasonal > np.nanmedian(driver.seasonal)
        rows[Transform.HIGH_SEASON] = _unit(high * innovation + gaps)
        rows[Transform.LOW_SEASON] = _unit(~high * innovation + gaps)
    return rows


def _unit(values: Vector) -> Vector:
    present = ~np.isnan(values)
    count = max(np.count_nonzero(present), 1)
    centred = np.where(present, values - values[present].sum() / count, 0.0)
    spread = np.sqrt(centred @ centred / count)
    return centred / spread if spread > 1e-9 else np.zeros(len(values))
