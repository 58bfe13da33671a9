"""A series as the equations take it: on its working scale, with the meter's faults marked."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tsdep_core.arrays import Mask, Matrix, Vector, extent_of
from tsdep_core.effects.model.equation import Scale
from tsdep_core.effects.model.regression import lagged

# A run of one value is a stuck meter if it is this many times as long as the series' habitual
# runs, which are measured by the fifth longest, and if chance would all but never give it.
STUCK_LENGTH = 3
HABITUAL_RANK = 5
STUCK_CHANCE = 1e-5
# A series that rests at one value for most steps, like a tariff, is never called stuck.
MAX_REPEATED_SHARE = 0.5
# A lone value this many of the series' large changes away from its neighbours is not fitted.
GROSS_CHANGES = 4.0
# Zero is no ordinary value if the others keep this many usual changes clear of it.
ZERO_CLEARANCE = 3.0
MAX_ZERO_SHARE = 0.1
# The screen takes a logarithm wherever it fits no worse. Sizes depend on the scale far more than
# verdicts do, so here a series leaves its own units only if that makes it 20 times as likely.
LOG_GAIN = 3.0


@dataclass(frozen=True)
class Measured:
    name: str
    values: Vector
    """In its own units, with NaN for gaps."""
    facts: Mapping[str, Any]
    """Those of `stationarise`, and what the user stated: `scale_given` and `circular`."""
    period: int = 1
    left_out: int = 0
    """How many earlier steps of the series `stationarise` saw."""
    closed: Mask | None = None
    """The nights or weekends on which it does not exist."""

    def carried(self, values: Vector) -> Vector:
        """With the value at each closing standing until the series opens again."""
        if self.closed is None:
            return values
        return values[np.maximum.accumulate(np.where(self.closed, 0, np.arange(len(values))))]

    @cached_property
    def stuck_chance(self) -> Vector:
        """At each step where the meter looks stuck, the chance of so long a run; else NaN."""
        values = self.values
        starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
        lengths = np.diff(np.r_[starts, len(values)])
        repeats, count = (lengths - 1).sum(), np.count_nonzero(~np.isnan(values))
        share = (repeats - (lengths - 1) + 1) / np.maximum(count - lengths + 2, 2)
        chance = np.exp(np.maximum((lengths - 1) * np.log(share), -700))
        habit = np.sort(lengths)[-min(HABITUAL_RANK, len(lengths))]
        stuck = (lengths >= STUCK_LENGTH * habit) & (chance <= STUCK_CHANCE)
        stuck &= share < MAX_REPEATED_SHARE
        chances = np.repeat(np.where(stuck, chance, np.nan), lengths)
        chances[starts[values[starts] != 0]] = np.nan  # The value at which it stuck was measured.
        return chances

    @cached_property
    def trusted(self) -> Vector:
        return np.where(np.isnan(self.stuck_chance), self.values, np.nan)

    @cached_property
    def odd_zero(self) -> Mask:
        """Zeros in a series that otherwise keeps well away from zero."""
        zero, others = self.values == 0, self.values[np.abs(self.values) > 0]
        rare = 0 < zero.sum() <= MAX_ZERO_SHARE * len(others)
        if not rare or others.min() < 0 < others.max():
            return np.zeros(len(zero), dtype=bool)
        usual_change = np.median(np.abs(np.diff(others)))
        return zero & (np.quantile(np.abs(others), 0.01) > ZERO_CLEARANCE * usual_change)

    @cached_property
    def gross(self) -> Mask:
        """Odd zeros and huge lone spikes. They are scored like any value, but not fitted."""
        present = ~np.isnan(self.trusted)
        values = self.trusted[present]
        changes = np.abs(np.diff(values))
        large = np.quantile(changes, np.clip(1 - 6 / len(changes), 0.5, 0.99))
        around = np.r_[values[1], values, values[-2]]
        between = np.median([around[:-2], values, around[2:]], axis=0)
        spikes = np.zeros(len(present), dtype=bool)
        spikes[present] = (np.abs(values - between) > GROSS_CHANGES * large) & (large > 0)
        return spikes | self.odd_zero

    @cached_property
    def ordinary(self) -> Vector:
        """The values with every fault a gap."""
        return np.where(self.gross, np.nan, self.trusted)

    @cached_property
    def scale(self) -> Scale:
        values = self.ordinary[~np.isnan(self.ordinary)]
        logged = self.facts["scale"] == "log" and values.min() > 0
        logged = logged and (self.facts.get("scale_given") or self._log_gain() > LOG_GAIN)
        floor = float(values.min()) if logged else None
        values = values if floor is None else np.log(values)
        centred = values - values.mean()
        size = np.abs(centred).max() or 1.0  # so that squares cannot overflow
        return Scale(float(values.mean()), float(size * (centred / size).std() or 1.0), floor)

    def _log_gain(self) -> float:
        """The log-likelihood that a small seasonal autoregression gains in logarithms."""
        values = self.ordinary / np.nanmax(self.ordinary)
        period = self.period if 4 * self.period < np.count_nonzero(values > 0) else 1
        rows = lagged(np.r_[np.nan, values], sorted({0, 1, 2, period, period + 1}))
        rows = rows[:, ~np.isnan(rows).any(axis=0)]
        if rows.shape[1] <= 2 * len(rows):
            return 0.0

        def misfit(lags: Matrix) -> float:
            past = np.column_stack([*lags[1:], np.ones(lags.shape[1])])
            errors = lags[0] - past @ np.linalg.lstsq(past, lags[0])[0]
            return len(errors) * np.log(errors.std() + 1e-300)

        return misfit(rows) - misfit(np.log(rows)) - np.log(rows[0]).sum()

    @cached_property
    def working(self) -> Vector:
        return self.scale.working(self.carried(self.trusted))

    @cached_property
    def span(self) -> slice:
        return extent_of(self.values)


def bridged(values: Vector) -> Vector:
    """With straight lines across the gaps, and the nearest value beyond the ends."""
    present = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), present, values[present])


def gap_ages(values: Vector) -> Vector:
    """How many steps have passed since the last value; 0 at a value."""
    steps = np.arange(len(values), dtype=float)
    return steps - np.maximum.accumulate(np.where(np.isnan(values), -len(values), steps))
