"""The fixed parts of a series: trend, seasons, cycles, holidays and level shifts."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsdep_core.arrays import Indices, Matrix, Vector
from tsdep_core.calendar.public_holidays import on_holiday
from tsdep_core.calendar.timeline import (
    DAYS_PER_YEAR,
    SECONDS_PER_DAY,
    day_phase,
    seasonal_periods,
    step_seconds,
    year_phase,
)

# Harmonics tried per season: a day to the half hour, a week to two hours, a year to a fortnight.
MAX_HARMONICS = {"daily": 24, "weekly": 84, "yearly": 12}
# A season is told from a trend once it has come round this often.
MIN_ROUNDS = 1.9


class Term(NamedTuple):
    """One fixed part, as plain values that survive JSON.

    kind     daily, weekly, yearly: `value` is the harmonic
             cycle: `value` is the frequency, per step
             trend: `value` is the degree
             shift: `value` is the first step of the new level
             weekdays: how many a month has; `value` is 0
             holiday: `value` is the steps since the holiday
             holiday hours: `value` is the daily harmonic on holidays
    drift    0 for a steady wave; else the number of half turns in the change of its size
    """

    kind: str
    value: float
    drift: int = 0


class Clock:
    """Turns terms into numbers, over the stretch of an index that a series covers."""

    def __init__(self, index: pd.Index, holidays: str | None) -> None:
        self.index = index
        self.steps = np.arange(len(index), dtype=float)
        self.holiday = on_holiday(index, holidays).astype(float)
        self.seasons = _seasons(index)
        self._phases: dict[str, tuple[Vector, Indices | None]] = {
            name: np.unique(phase, return_inverse=True) for name, (_, phase) in self.seasons.items()
        }
        self._phases |= {"cycle": (self.steps, None), "drift": (_positions(len(index)) / 2, None)}
        self._waves: dict[tuple[str, float], Matrix] = {}

    def harmonics(self, season: str) -> list[Term]:
        period = self.seasons[season][0]
        numbers = range(1, min(int(period / 2 + 0.01), MAX_HARMONICS[season]) + 1)
        repeats_daily = season == "weekly" and "daily" in self.seasons
        return [
            Term(season, number) for number in numbers if not (repeats_daily and number % 7 == 0)
        ]

    def period(self, wave: Term) -> float:
        return 1 / wave.value if wave.kind == "cycle" else self.seasons[wave.kind][0] / wave.value

    def extra_weekdays(self) -> Vector:
        """Each month's weekdays beyond five in seven of its days; zeros unless steps are months."""
        if self.seasons.get("yearly", (0,))[0] != 12:
            return np.zeros(len(self.steps))
        months = self.index.tz_localize(None).to_numpy().astype("M8[M]")
        starts, stops = months.astype("M8[D]"), (months + 1).astype("M8[D]")
        return np.busday_count(starts, stops) - (stops - starts).astype(float) * 5 / 7

    def matrix(self, terms: Iterable[Term]) -> Matrix:
        """The terms' rows: two for a wave, one for any other."""
        rows = [row for term in terms for row in self._rows(term)]
        return np.array(rows).reshape(len(rows), len(self.steps))

    def _rows(self, term: Term) -> list[Vector]:
        if term.kind == "trend":
            return [_chebyshev(term.value, len(self.steps))]
        if term.kind == "shift":
            return [(self.steps >= term.value).astype(float)]
        if term.kind == "holiday":
            return [np.roll(self.holiday, int(term.value))]
        if term.kind == "weekdays":
            return [self.extra_weekdays()]
        if term.kind == "holiday hours":
            return [row * self.holiday for row in self._rows(Term("daily", term.value))]
        wave = self._wave(term.kind, term.value)
        return list(wave * self._wave("drift", term.drift)[0] if term.drift else wave)

    def _wave(self, kind: str, number: float) -> Matrix:
        """A cosine and a sine, worked out once for each phase that occurs."""
        phases, at = self._phases[kind]
        if (kind, number) not in self._waves:
            angle = 2 * np.pi * number * phases
            # At two steps a period the sine is rounding error, which must not pass for a term.
            self._waves[kind, number] = np.array([np.cos(angle), np.sin(angle)]).round(9)
        wave = self._waves[kind, number]
        return wave if at is None else wave.take(at, axis=1)


def _positions(steps: int) -> Vector:
    """The middle of each step, as a share of the whole stretch."""
    return (np.arange(steps) + 0.5) / steps


@lru_cache(maxsize=12)
def _chebyshev(degree: float, steps: int) -> Vector:
    """Kept, since a study's series mostly have one length, and each tries every degree."""
    return np.cos(degree * np.arccos(2 * _positions(steps) - 1))


def _seasons(index: pd.Index) -> dict[str, tuple[float, Vector]]:
    """Each season that the index can show: its period in steps, and each step's phase."""
    seconds = step_seconds(index)
    if seconds is None or not isinstance(index, pd.DatetimeIndex):
        return {}
    days = seconds / SECONDS_PER_DAY
    seasons = {}
    if isinstance(index.freq, pd.offsets.BusinessDay):
        seasons["weekly"] = (5.0, index.day_of_week.to_numpy() / 5)
    elif days < 1.1:
        hours = day_phase(index)
        seasons["daily"] = (1 / days, hours)
        seasons["weekly"] = (7 / days, (index.day_of_week.to_numpy() + hours) / 7)
    if days >= 28 and seasonal_periods(index):
        seasons["yearly"] = (float(seasonal_periods(index)[0]), index.month.to_numpy() / 12)
    else:
        seasons["yearly"] = (DAYS_PER_YEAR / days, year_phase(index))
    return {
        name: (period, phase)
        for name, (period, phase) in seasons.items()
        if period > 1.99 and len(index) >= MIN_ROUNDS * period
    }
