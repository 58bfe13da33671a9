"""For steps finer than a day: how the coming hours will differ from the last week's average day.

It learns from one origin a day, at the time of the real one, by kernel ridge regression. So it
needs no estimate of the seasons, and errs differently from the models that do.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from tsdep_core.arrays import Indices, Matrix, Vector
from tsdep_core.forecasting.estimation.kernel_ridge import kernel_ridge
from tsdep_core.forecasting.models.inputs import (
    KNOTS,
    Inputs,
    at,
    cycle_means,
    daily_origins,
    fit_inputs,
)
from tsdep_core.forecasting.past import Past, Predictor

# A year and a half. The cost grows with the cube.
MAX_DAYS = 550
WEEKS_READ = 3
PENALTIES = np.logspace(-2.5, 1, 8)


def similar_days(past: Past) -> Predictor:
    per_day = past.calendar.steps_per_day
    past = past.last(MAX_DAYS * per_day)
    days = _Days(past, fit_inputs(past))

    @cache
    def fitted(place: int) -> Callable[[Matrix], Matrix]:
        times = daily_origins(past, place)
        actual = at(past.target, times, np.arange(1, past.horizon + 1))
        return kernel_ridge(
            days.described(past, times), actual - days.usual(past, times), PENALTIES
        )

    def predict(later: Past) -> Vector:
        later = later.last(WEEKS_READ * days.week * per_day + days.inputs.reach)
        now = np.array([len(later) - 1])
        departure = fitted(int(later.calendar.clock[now[0]] % per_day))
        return (days.usual(later, now) + departure(days.described(later, now)))[0]

    return predict


class _Days:
    """Describes the state at any origins, in units decided from one past."""

    def __init__(self, past: Past, inputs: Inputs) -> None:
        self.inputs, self.per_day = inputs, past.calendar.steps_per_day
        self.week = past.calendar.days_per_week
        series = [past.target, *(values[: len(past)] for values in inputs.drivers(past))]
        self.units = [np.std(x[self.per_day :] - x[: -self.per_day]) + 1e-6 for x in series]
        self.knots = [np.quantile(values, KNOTS) for values in series[1:]]
        self.yearly = len(past) > 0.9 * past.calendar.steps_per_year

    def usual(self, past: Past, times: Indices) -> Matrix:
        """[time, step]: the last week's mean at that time of day."""
        return self._mean(past.target, times, range(self.week))[
            :, np.arange(past.horizon) % self.per_day
        ]

    def described(self, past: Past, times: Indices) -> Matrix:
        """[time, term]. The size of a term is its weight in the likeness of two days."""
        target, calendar = past.target / self.units[0], past.calendar
        week = self.week
        earlier = self._mean(target, times, range(week, WEEKS_READ * week))
        usual = self._mean(target, times, range(self.week))
        latest = self._mean(target, times, [0]) - usual
        # How the coming weekday stood out from the week before it, one and two weeks ago.
        weekday = self._mean(target, times, [week - 1, 2 * week - 1]) - earlier
        terms = [
            _binned(latest, 24),
            2 * latest[:, -2:],
            0.5 * _binned(self._mean(target, times, [1]) - usual, 24),
            0.5 * _binned(earlier - usual, 24),
            0.5 * _binned(weekday, 24),
            6 * np.eye(week)[calendar.clock[times] // self.per_day],
            at(
                np.where(calendar.holiday, 2.0, 0.0),
                times,
                np.array([0, min(past.horizon, self.per_day // 2)]),
            ),
        ]
        if self.yearly and calendar.year is not None:
            angles = 2 * np.pi * np.outer(calendar.year[times], [1, 2])
            terms += [0.7 * np.sin(angles), 0.7 * np.cos(angles)]
        for place, values in enumerate(self.inputs.drivers(past)):
            share = self.units[place + 1] * np.sqrt(len(past.drivers))
            terms += [term / share for term in self._of_driver(past, place, values, times)]
        return np.hstack(terms)

    def _of_driver(self, past: Past, place: int, values: Vector, times: Indices) -> list[Matrix]:
        terms = []
        shapes = [(np.maximum(values - knot, 0), 4, 0.5) for knot in self.knots[place]]
        for shape, bins, weight in [(values, 8, 0.7), *shapes]:
            usual = self._mean(shape, times, range(self.week))
            terms.append(weight * _binned(self._mean(shape, times, [0]) - usual, bins))
            if shape is values:
                terms.append(0.5 * _binned(self._mean(shape, times, [1]) - usual, 4))
            if past.drivers[place].known:
                ahead = np.arange(past.horizon)
                coming = at(shape, times, ahead + 1) - usual[:, ahead % self.per_day]
                terms.append(2 * weight * _binned(coming, 2 * bins))
        return terms

    def _mean(self, values: Vector, times: Indices, days_ago: range | list[int]) -> Matrix:
        """[time, step of the day]. Day 0 ends at the origin, and the days are evenly spaced."""
        apart = self.per_day * (days_ago[1] - days_ago[0] if len(days_ago) > 1 else 1)
        offsets = np.arange(1 - self.per_day, 1) - self.per_day * days_ago[0] + apart
        return cycle_means(values, times, offsets, apart, len(days_ago))


def _binned(rows: Matrix, most: int) -> Matrix:
    return rows if rows.shape[1] <= most else rows @ _bins(rows.shape[1], most)


@cache
def _bins(size: int, count: int) -> Matrix:
    inside = (np.arange(size) * count // size)[:, None] == np.arange(count)
    return inside / inside.sum(axis=0)
