"""For steps finer than a day: a regression for each step, in the units of the last week.

This is the "expert" model of electricity prices. A step's departure from the last week's average
day is explained by the same time on earlier days, the last day's end, mean and extremes, and the
known series. A price's level, its turbulence and its supply curve all change within weeks, so each
of those is read afresh at every origin, and only how far to trust them is learnt from all the past.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numba import njit
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from tsdep_core.arrays import Indices, Matrix, Vector
from tsdep_core.forecasting.estimation.stepwise import stepwise_slopes
from tsdep_core.forecasting.models.inputs import (
    at,
    cycle_means,
    daily_origins,
    fit_inputs,
    running_means,
    trusted_range,
)
from tsdep_core.forecasting.past import Past, Predictor

MAX_DAYS, MAX_STEPS = 550, 60_000
# Each step has its own design matrix.
MAX_HORIZON = 336
WEEKS_READ = 8
# Departures count in full up to about this many recent changes, and as their logarithm beyond.
BEND = 3.0
# A calm week's unit is never less than this share of the usual one.
LEAST_UNIT = 0.2
# In days: of the regression's rows, and of those behind the known series' recent slopes.
FIT_HALF_LIVES = (30.0, 120.0, np.inf)
SLOPE_HALF_LIVES = (3.0, 14.0)
SLOPE_PENALTY = 0.05
# Steps this share of a day apart lend each other their coefficients. The first ones keep their own.
SMOOTHING, OWN_STEPS = 0.05, 2
CURVE_DAYS, CURVE_HALF_LIFE, CURVE_POINTS = 14, 3.0, 40
# In standard deviations of the known series' joint effect.
CURVE_WIDTH = 0.2


def recent_days(past: Past) -> Predictor:
    per_day = past.calendar.steps_per_day
    past = past.last(min(MAX_DAYS * per_day, MAX_STEPS))
    design = _Design(past)

    @cache
    def fitted(place: int) -> Callable[[np.ndarray], Vector]:
        times = daily_origins(past, place)
        terms, usual, unit = design.rows(past, times)
        departures = _bent((at(past.target, times, design.ahead) - usual) / unit).T
        slopes = stepwise_slopes(terms, departures, (times[-1] - times) / per_day, FIT_HALF_LIVES)
        smooth = gaussian_filter1d(slopes, SMOOTHING * per_day, axis=0, mode="nearest")
        slopes[OWN_STEPS:] = smooth[OWN_STEPS:]
        trusted = trusted_range(terms.transpose(1, 0, 2))
        return lambda row: np.sum(row.clip(*trusted) * slopes, axis=1)

    def predict(later: Past) -> Vector:
        later = later.last(WEEKS_READ * design.week * per_day + design.inputs.reach)
        now = np.array([len(later) - 1])
        terms, usual, unit = design.rows(later, now)
        departure = fitted(int(later.calendar.clock[now[0]] % per_day))(terms[:, 0])
        return usual[0] + unit[0] * BEND * np.sinh(departure / BEND)

    return predict


class _Design:
    """Decides the units from one past, then computes the terms at any origins of any past."""

    def __init__(self, past: Past) -> None:
        self.inputs, calendar = fit_inputs(past), past.calendar
        self.per_day, self.week = calendar.steps_per_day, calendar.days_per_week
        self.ahead, self.day = np.arange(1, past.horizon + 1), np.arange(1, self.per_day + 1)
        self.in_day = (self.ahead - 1) % self.per_day
        self.in_week = (self.ahead - 1) % (self.week * self.per_day) + 1
        self.usual_change = np.abs(self._changes(past.target)).mean() + 1e-9
        self.units = [self._changes(x[: len(past)]).std() + 1e-6 for x in self.inputs.drivers(past)]

    def rows(self, past: Past, times: Indices) -> tuple[np.ndarray, Matrix, Matrix]:
        """The terms [step, time, term], the last week's mean [time, step], and each time's unit."""
        week = np.array([self.week * self.per_day])
        unit = running_means(np.abs(self._changes(past.target)), times, week)
        unit += LEAST_UNIT * self.usual_change
        usual, own = self._own(past.target, times)
        others, known = [], []
        for values, size, driver in zip(
            self.inputs.drivers(past), self.units, past.drivers, strict=True
        ):
            if driver.known:
                known.append(values / size)
            else:
                others += [term / size / 2 for term in self._latest(values, times)[1]]
        if known:
            moves = np.array([self._coming(values, times) for values in known])
            others += [*moves.reshape(-1, *usual.shape)]
            own += self._recent_effects(past.target, np.array(known), moves, times, usual)
        calendar = past.calendar
        weekday = calendar.clock[times[:, None] + self.ahead] // self.per_day
        others += [weekday == each for each in range(self.week)]
        holiday = calendar.holiday.astype(float)
        others += [at(holiday, times, x) for x in (self.ahead, self.in_day + 1 - self.per_day)]
        terms = np.empty((len(own) + len(others), *usual.shape))
        for place, term in enumerate(own + others):
            terms[place] = term
        terms[: len(own)] = _bent(terms[: len(own)] / unit)
        return np.ascontiguousarray(terms.T), usual, unit

    def _changes(self, values: np.ndarray) -> np.ndarray:
        """Since the day before, along the last axis; zero on the first day."""
        changes = np.zeros(values.shape)
        changes[..., self.per_day :] = values[..., self.per_day :] - values[..., : -self.per_day]
        return changes

    def _latest(self, values: Vector, times: Indices) -> tuple[Matrix, list[Matrix]]:
        """The last week's average day, and how the last day stood out from it."""
        average = cycle_means(values, times, self.day, self.per_day, self.week)
        last = at(values, times, self.day - self.per_day) - average
        return average, [last[:, self.in_day], last[:, -1:], last.mean(axis=1, keepdims=True)]

    def _own(self, target: Vector, times: Indices) -> tuple[Matrix, list[Matrix]]:
        per_day, same, week = self.per_day, self.in_day + 1, self.week * self.per_day
        average, terms = self._latest(target, times)
        usual, last = average[:, self.in_day], at(target, times, self.day - per_day)
        month = cycle_means(target, times, same, per_day, 4 * self.week)
        earlier = (same - 2 * per_day, same - 3 * per_day, self.in_week - week)
        levels = [at(target, times, offsets) for offsets in earlier]
        levels += [month, last[:, -1:], average.mean(axis=1, keepdims=True)]
        terms += [level - usual for level in levels]
        terms.append(cycle_means(target, times, self.in_week, week, 4) - month)
        terms.append((last - average)[:, -2:-1])
        terms.append((last - average)[:, -max(per_day // 6, 1) :].mean(axis=1, keepdims=True))
        terms += [(end(last, axis=1) - end(average, axis=1))[:, None] for end in (np.min, np.max)]
        return usual, terms

    def _coming(self, values: Vector, times: Indices) -> list[Matrix]:
        """How a known series stands out from its last week: ahead, on the last day, a week ago."""
        average, terms = self._latest(values, times)
        usual = average[:, self.in_day]
        coming = at(values, times, self.ahead) - usual
        terms += [coming, coming[:, : self.per_day].mean(axis=1, keepdims=True)]
        terms.append(at(values, times, self.in_week - self.week * self.per_day) - usual)
        return list(np.broadcast_arrays(*terms))

    def _recent_effects(
        self, target: Vector, known: Matrix, moves: np.ndarray, times: Indices, usual: Matrix
    ) -> list[Matrix]:
        """What the known series' moves would do, at the slopes and on the curve of recent days."""
        changes = self._changes(np.vstack([known[:, : len(target)], target]))
        products, terms = changes[:-1, None] * changes, []
        for half_life in SLOPE_HALF_LIVES:
            keep = 0.5 ** (1 / (half_life * self.per_day))
            moments = lfilter([1 - keep], [1, -keep], products)[:, :, times].transpose(2, 0, 1)
            gram = moments[:, :, :-1] + SLOPE_PENALTY * np.eye(len(known))
            slopes = np.linalg.solve(gram, moments[:, :, -1:])[:, :, 0]
            terms += [*np.einsum("tk,kmts->mts", slopes, moves[:, :-1])]
        curve = _recent_curve(target, known, slopes, times, self.per_day, len(self.ahead))
        missed = at(target, times, self.day - self.per_day) - curve[:, : self.per_day]
        terms += [curve[:, self.per_day :] - usual, missed[:, self.in_day], missed[:, -1:]]
        return [*terms, missed.mean(axis=1, keepdims=True)]


@njit(nogil=True, cache=True)
def _recent_curve(
    target: Vector, known: Matrix, slopes: Matrix, times: Indices, per_day: int, horizon: int
) -> Matrix:
    """[time, the last day and the horizon]: the target's recent mean where the known series'
    joint effect was about the same. For a price, that is the supply curve as it now stands."""
    table, span = np.empty((len(times), per_day + horizon)), CURVE_DAYS * per_day
    recency = 0.5 ** (np.arange(span - 1, -1, -1) / (CURVE_HALF_LIFE * per_day))
    for row, time in enumerate(times):
        count = min(span, time + 1)
        first, effect = time + 1 - count, np.zeros(count + horizon)
        for place in range(len(known)):
            effect += slopes[row, place] * known[place, first : time + 1 + horizon]
        effect /= CURVE_WIDTH * effect[:count].std() + 1e-9
        grid = np.linspace(effect[:count].min() - 3, effect[:count].max() + 3, CURVE_POINTS)
        curve = np.empty(CURVE_POINTS)
        for point in range(CURVE_POINTS):
            total = mass = 0.0
            for step in range(count):
                weight = recency[span - count + step] / (1 + (effect[step] - grid[point]) ** 2) ** 2
                total, mass = total + weight * target[first + step], mass + weight
            curve[point] = total / mass
        table[row] = np.interp(effect[count - per_day :], grid, curve)
    return table


def _bent(values: np.ndarray) -> np.ndarray:
    return BEND * np.arcsinh(values / BEND)
