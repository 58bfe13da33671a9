"""A study's stationary series, side by side, in an order that depends on nothing but names."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tsdep_core.arrays import Indices, Mask, Matrix
from tsdep_core.calendar.timeline import SECONDS_PER_DAY, step_seconds
from tsdep_core.errors import InputError
from tsdep_core.granger.factors import Factors, find_factors
from tsdep_core.granger.regressors import SEASONAL_SHARE, Driver, Regressors, Transform
from tsdep_core.granger.shared_shocks import after_shared_shocks
from tsdep_core.screen_settings import ScreenSettings
from tsdep_core.stationarise import Stationary
from tsdep_core.stationarise.pipeline import MIN_ROWS
from tsdep_core.stationarise.terms import Clock

# The longest lag searched by default: two days, within these bounds, for steps under a day.
SUBDAILY_LAGS = (14, 48)
USUAL_LAGS = 12
STEPS_PER_LAG = 12


@dataclass(frozen=True)
class Panel:
    names: tuple[str, ...]
    series: tuple[Stationary, ...]
    index: pd.Index
    settings: ScreenSettings
    max_lag: int

    @cached_property
    def regressors(self) -> Regressors:
        return Regressors.of([_driver(one) for one in self.series], len(self.index), self.max_lag)

    @cached_property
    def factors(self) -> Factors:
        return find_factors(self.regressors)

    @property
    def stationary(self) -> Matrix:
        """A row per series. Values that were filled in are gaps again: they are not evidence."""
        return self.regressors.values

    @cached_property
    def cross_mapped(self) -> np.ndarray:
        """The stationary series without shared shocks, clipped, and rounded so that ties hold."""
        shocks = np.append(self.left_out[1:], False)
        bounded = self.regressors.history[:, Transform.VALUE, self.max_lag :]
        return np.where(np.isnan(self.stationary) | shocks, np.float32("nan"), np.round(bounded, 4))

    @cached_property
    def clock(self) -> Clock:
        return Clock(self.index, None)

    @cached_property
    def left_out(self) -> Mask:
        return after_shared_shocks(list(self.series), len(self.index))

    @cached_property
    def spans(self) -> Indices:
        """Each series' first step, and one past its last."""
        return np.array([(one.span.start, one.span.stop) for one in self.series], dtype=np.int64)

    def shared_spans(self, drivers: Indices, target: int) -> Indices:
        start, stop = self.spans[target]
        return np.clip(self.spans[drivers], start, stop)

    @cached_property
    def targets(self) -> tuple[str, ...]:
        return self.names if self.settings.targets is None else tuple(sorted(self.settings.targets))

    def overlap(self, target: int) -> Indices:
        """How many steps each series shares with `target`."""
        return self.regressors.sums_where_present(self.regressors.present[target]).astype(np.int64)

    def ruled_out(self, drivers: Indices | int, targets: Indices | int) -> Mask:
        """Whether the user has said that these drivers cannot drive these targets."""
        exogenous, impossible = self._declared
        return np.isin(targets, exogenous) | np.isin(
            drivers * len(self.names) + targets, impossible
        )

    @cached_property
    def _declared(self) -> tuple[list[int], list[int]]:
        pairs = map(self.numbers, self.settings.impossible)
        codes = [driver * len(self.names) + target for driver, target in pairs]
        return self.numbers(self.settings.exogenous), codes

    def drivers_of(self, target: int) -> Indices:
        """The series that can be tested as drivers of `target`."""
        testable = self.overlap(target) >= MIN_ROWS - 1
        testable[target] = False
        return np.flatnonzero(testable & ~self.ruled_out(np.arange(len(self.names)), target))

    def why_untestable(self, driver: int, target: int) -> str:
        for number in (target, driver):
            if reason := self.series[number].facts["untestable"]:
                return f"{self.names[number]} {reason}"
        if self.names[target] in self.settings.exogenous:
            return f"{self.names[target]} is declared exogenous"
        if (self.names[driver], self.names[target]) in self.settings.impossible:
            return "this link is declared impossible"
        shared = int(self.regressors.present[driver] @ self.regressors.present[target])
        extent = "too little overlap" if shared else "no overlap"
        return f"{extent}: {MIN_ROWS} shared rows are needed, and they have {shared}"

    def numbers(self, names: Iterable[str]) -> list[int]:
        return [bisect_left(self.names, name) for name in names]


def build_panel(series: Mapping[str, Stationary], settings: ScreenSettings) -> Panel:
    names = tuple(sorted(series))
    settings.check_names(names)
    index = series[names[0]].columns.index if names else pd.RangeIndex(0)
    if settings.max_lag and settings.max_lag > len(index) / 3 >= MIN_ROWS / 3:
        raise InputError(
            f"max_lag is {settings.max_lag}, but {len(index)} rows can show lags up to "
            f"{len(index) // 3} only."
        )
    max_lag = int(settings.max_lag or default_max_lag(index))
    return Panel(names, tuple(series[name] for name in names), index, settings, max_lag)


def default_max_lag(index: pd.Index) -> int:
    seconds = step_seconds(index)
    wanted = USUAL_LAGS
    if seconds is not None and seconds < 1.1 * SECONDS_PER_DAY:
        wanted = int(np.clip(round(2 * SECONDS_PER_DAY / seconds), *SUBDAILY_LAGS))
    return min(wanted, max(len(index) // STEPS_PER_LAG, 3))


def _driver(series: Stationary) -> Driver | None:
    if series.facts["untestable"]:
        return None
    whole, _, level, stationary, innovation = series.columns.to_numpy().T
    values = stationary + 0 * series.response
    if series.facts["differenced"]:
        return Driver(values, innovation, level=level)
    seasonal = 1 - np.nanmean(level * whole) ** 2 > SEASONAL_SHARE
    return Driver(values, innovation, seasonal=whole if seasonal else None)
