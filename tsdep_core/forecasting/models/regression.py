"""A regularised regression of each step's change on lags, the calendar and the drivers."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import solve_triangular

from tsdep_core.arrays import Indices, Matrix, Vector
from tsdep_core.forecasting.estimation.reversion import reverts
from tsdep_core.forecasting.estimation.ridge import GROUP_SCALES, Ridge
from tsdep_core.forecasting.models.inputs import (
    KNOTS,
    at,
    calm_weights,
    cycle_means,
    fit_inputs,
    near_time_of_day,
    running_means,
    training_times,
    trusted_range,
)
from tsdep_core.forecasting.past import ModelError, Past, Predictor

MAX_STEPS = 30_000
MIN_ROWS = 8
RECENT_LAGS = 12
MIN_STEPS_FOR_KNOTS = 150
# The steps ahead may repeat what they did in the last cycle, or on average over this many.
ECHO_CYCLES = (1, 3, 7, 21)
MAX_ECHO_HORIZON = 200
OWN, DRIVER, BEND = range(3)


@dataclass(frozen=True)
class _Terms:
    """Columns of the design, with the prior size of each one's coefficient."""

    values: Matrix
    prior: Vector | float
    group: int = OWN


def regression(past: Past) -> Predictor:
    past = past.last(MAX_STEPS)
    design = _Design(past)
    per_day = past.calendar.steps_per_day
    solved = cache(lambda place: _solve(design, past, place))

    def predict(later: Past) -> Vector:
        later = later.last(design.reach)
        now = np.array([len(later) - 1])
        means, trusted, shared, stepwise = solved(int(later.calendar.clock[now[0]] % per_day))
        series = design.inputs.seasonless(later)
        row = np.hstack([terms.values for terms in design.shared(later, series, now)])[0]
        path = series[0, -1] + (row.clip(*trusted) - means) @ shared
        if stepwise is not None:
            path += np.sum(design.stepwise(later, series[0], now)[:, 0] * stepwise, axis=0)
        return design.inputs.with_season(path, later)

    return predict


class _Design:
    """Decides the terms from one past, then computes them at any times of any past."""

    def __init__(self, past: Past) -> None:
        past.require(MIN_ROWS + past.horizon + 1)
        steps, calendar = len(past), past.calendar
        self.inputs = fit_inputs(past)
        series = self.inputs.seasonless(past)
        self.levels = [values.mean() if reverts(values) else None for values in series]
        self.lags = _own_lags(past)
        longest = min(steps // 4, max(48, 4 * calendar.period))
        self.spans = 2 ** np.arange(1, max(2, int(np.log2(longest)) + 1))
        self.driver_lags = [_driver_lags(driver.lag, past) for driver in past.drivers]
        self.reach = (
            2 * int(max(self.lags[-1], self.spans[-1], *(lags[-1] for lags in self.driver_lags)))
            + self.inputs.reach
        )
        self.echoes = [
            (period, [count for count in ECHO_CYCLES if 3 * count * period <= steps])
            for period in calendar.periods
            if past.horizon <= MAX_ECHO_HORIZON
        ]
        self.reach += max([0, *(period * max(cycles, default=0) for period, cycles in self.echoes)])
        self.yearly = calendar.year is not None and steps > 0.9 * calendar.steps_per_year
        self.has_holidays = bool(calendar.holiday[:steps].any())
        self.knots = [
            np.unique(np.quantile(values[:steps], KNOTS))
            if steps >= MIN_STEPS_FOR_KNOTS and (level is not None or driver.known or self.yearly)
            else np.zeros(0)
            for values, level, driver in zip(
                self.inputs.drivers(past), self.levels[1:], past.drivers, strict=True
            )
        ]

    def shared(self, past: Past, series: Matrix, times: Indices) -> list[_Terms]:
        """Terms that serve every step ahead. The first is the drift."""
        terms = [_Terms(np.ones((len(times), 1)), 1.0)]
        terms += self._history(
            series[0], times, self.lags, self.levels[0], OWN, past.calendar.periods
        )
        terms += self._calendar(past, times)
        for place, values in enumerate(self.inputs.drivers(past)):
            lags, level, lag = (
                self.driver_lags[place],
                self.levels[place + 1],
                past.drivers[place].lag,
            )
            terms += self._history(
                series[place + 1], times, lags, level, DRIVER, (lag,), past.horizon
            )
            for knot in self.knots[place]:
                bent = np.maximum(values - knot, 0)
                recent = at(bent, times, -np.unique([0, 1, max(0, lag - 2), lag - 1]))
                terms.append(
                    _Terms(
                        np.hstack([recent, running_means(bent, times, self.spans[2::2])]), 0.5, BEND
                    )
                )
        return terms

    def stepwise(self, past: Past, target: Vector, times: Indices) -> np.ndarray:
        """[term, time, step]: what is known in advance about the very step that is forecast."""
        ahead, per_day = np.arange(1, past.horizon + 1), past.calendar.steps_per_day
        terms = []
        for period, cycles in self.echoes:
            terms += _echoes(target, times, ahead, period, cycles)
        if self.has_holidays:
            holiday = (past.calendar.holiday & ~past.calendar.weekend).astype(float)
            terms += [at(holiday, times, ahead + shift * per_day) for shift in (0, -1)]
        for values, knots, driver in zip(
            self.inputs.drivers(past), self.knots, past.drivers, strict=True
        ):
            if not driver.known:
                continue
            terms += [
                at(values, times, ahead - lag) - values[times, None]
                for lag in sorted({1, 2, driver.lag})
            ]
            for shape in [values, *(np.maximum(values - knot, 0) for knot in knots)]:
                terms.append(at(shape, times, ahead) - shape[times, None])
                if per_day >= 8:
                    smooth = running_means(shape, np.arange(len(shape)), np.array([per_day // 4]))[
                        :, 0
                    ]
                    terms.append(at(smooth, times, ahead) - smooth[times, None])
        return np.reshape(terms, (-1, len(times), past.horizon))

    def _history(
        self,
        values: Vector,
        times: Indices,
        lags: Indices,
        level: float | None,
        group: int,
        telling: tuple[int, ...],
        reach: int = 1,
    ) -> list[_Terms]:
        """Changes between lags, distances from running means, and from a level it returns to.

        Older changes count for less, but for those up to `reach` steps short of a `telling` lag.
        """
        prior = 1 / (1 + np.arange(len(lags) - 1)) ** 0.75
        for lag in telling:
            near = (lags[:-1] >= lag - reach - 1) & (lags[:-1] <= lag)
            prior[near] = np.maximum(prior[near], 0.5 if group == OWN else 1.0)
        now, earlier = values[times, None], at(values, times, -lags)
        terms = [
            _Terms(earlier[:, :-1] - earlier[:, 1:], prior, group),
            _Terms(now - running_means(values, times, self.spans), 0.7, group),
        ]
        return terms if level is None else [*terms, _Terms(now - level, 2.0, group)]

    def _calendar(self, past: Past, times: Indices) -> list[_Terms]:
        calendar, terms, week = past.calendar, [], past.calendar.days_per_week
        if self.yearly and calendar.year is not None:
            angles = 2 * np.pi * np.outer(calendar.year[times], [1, 2, 3])
            terms.append(_Terms(np.hstack([np.sin(angles), np.cos(angles)]), 0.5))
        if calendar.steps_per_day > 1:
            weekdays = calendar.clock[times, None] // calendar.steps_per_day == np.arange(week)
            terms.append(_Terms(weekdays - 1 / week, 0.5))
        if self.has_holidays:
            days = -calendar.steps_per_day * np.array([0, 1, week])
            terms.append(_Terms(at(calendar.holiday.astype(float), times, days), 0.5))
        return terms


def _solve(design: _Design, past: Past, place: int) -> tuple[Vector, Matrix, Matrix, Matrix | None]:
    """The shared terms' means, trusted range and coefficients, and the stepwise coefficients."""
    times = near_time_of_day(
        training_times(past, min(design.lags[-1], len(past) // 20)), past, place
    )
    if len(times) < MIN_ROWS:
        raise ModelError(f"needs {MIN_ROWS} stretches of {past.horizon} steps without long gaps")
    series = design.inputs.seasonless(past)
    terms = design.shared(past, series, times)
    widths = [part.values.shape[1] for part in terms]
    groups = np.repeat([part.group for part in terms], widths)
    prior = np.concatenate([np.broadcast_to(part.prior, part.values.shape[1]) for part in terms])
    rows = np.hstack([part.values for part in terms])
    means = np.where(groups == OWN, 0, rows.mean(axis=0))
    trusted = np.where(groups == OWN, [[-np.inf], [np.inf]], trusted_range(rows))
    ahead = np.arange(1, past.horizon + 1)
    roots = np.sqrt(calm_weights(np.diff(series[0]))[times, None])
    rows = (rows - means) * roots
    responses = (at(series[0], times, ahead) - series[0, times, None]) * roots
    scales = [(1.0, GROUP_SCALES[0], GROUP_SCALES[0])]
    scales += [(1.0, scale, GROUP_SCALES[0]) for scale in GROUP_SCALES[1:] if DRIVER in groups]
    scales += [(1.0, scale, scale) for scale in GROUP_SCALES[1:] if BEND in groups]
    priors = [prior * np.array(scale)[groups] for scale in scales]
    gram, overlap = rows.T @ rows, _overlap(times, ahead)
    ridge = Ridge(gram, len(times), priors)

    def shared_fit(left: Matrix) -> tuple[Matrix, Vector]:
        return ridge.fit(rows.T @ left, np.sum(left**2, axis=0), overlap)

    shared, penalties = shared_fit(responses)
    extra = design.stepwise(past, series[0], times) * roots
    if extra.size == 0:
        return means, trusted, shared, None
    # Frisch-Waugh: fit the stepwise terms to what the shared ones leave, then the shared anew.
    whitened = solve_triangular(np.linalg.cholesky(gram + np.diag(penalties)), rows.T, lower=True)
    stepwise = np.empty((len(extra), past.horizon))
    for step in range(past.horizon):
        both = np.vstack([extra[:, :, step], responses[:, step]])
        explained = both @ whitened.T
        moments = both @ both.T - explained @ explained.T
        own = Ridge(moments[:-1, :-1], len(times), [np.ones(len(extra))])
        stepwise[:, step] = own.fit(moments[:-1, -1:], moments[-1, -1:], overlap[step])[0][:, 0]
    shared = shared_fit(responses - np.einsum("kts,ks->ts", extra, stepwise))[0]
    return means, trusted, shared, stepwise


def _echoes(
    values: Vector, times: Indices, ahead: Indices, period: int, cycles: list[int]
) -> list[Matrix]:
    """The mean change from origin to step, [time, step], over each count of earlier cycles."""
    places = np.append(0, ahead % period)
    means = (cycle_means(values, times, places, period, count) for count in cycles)
    return [then[:, 1:] - then[:, :1] for then in means]


def _overlap(times: Indices, ahead: Indices) -> Vector:
    """Rows less than a step count apart share errors; half of that is taken as lost to the fit."""
    taken = np.zeros(times[-1] + ahead[-1] + 1)
    taken[times] = 1
    pairs = np.array([taken[times + gap].mean() for gap in ahead])
    return 1 + np.cumsum(pairs) - np.cumsum(pairs * ahead) / ahead


def _own_lags(past: Past) -> Indices:
    """Every recent lag, the last short season, and the coming steps one long season ago."""
    periods, lags = past.calendar.periods, set(range(RECENT_LAGS + 2))
    for period in periods:
        stride = -(-periods[0] // 24)
        back = period if period == periods[0] else min(past.horizon, periods[0])
        lags |= {*range(period, period - back - 1, -stride), period + 1}
    return np.array(sorted(lag for lag in lags if lag <= max(2, len(past) // 3)))


def _driver_lags(lag: int, past: Past) -> Indices:
    per_day = past.calendar.steps_per_day
    lags = {*range(7), *range(max(0, lag - past.horizon - 1), lag + 3)}
    lags |= set(range(0, per_day + 1, -(-per_day // 8)))
    return np.array(sorted(lags))
