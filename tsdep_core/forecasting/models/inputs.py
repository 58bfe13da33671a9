"""What the regression-like models read: seasonless series, and drivers cut to components."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from tsdep_core.arrays import Indices, Matrix, Vector
from tsdep_core.forecasting.models.ssa import LagCovariance, eigenpairs
from tsdep_core.forecasting.past import Driver, ModelError, Past
from tsdep_core.forecasting.preparing.calendar import Calendar
from tsdep_core.forecasting.preparing.seasons import Season, fit_season

MAX_WINDOW = 200
# A driver's effect may change slope at these of its quantiles: demand rises in heat and in cold.
KNOTS = (0.25, 0.5, 0.75, 0.9)
# Within a day, only origins near the same time of day are learnt from, if this many remain.
WANTED_ROWS = 1000
MIN_DAYS = 14
# A slope is trusted beyond the range that it was fitted on by this share of that range.
EXTRAPOLATION = 0.5


def default_window(calendar: Calendar, steps: int) -> int:
    """Whole seasons where they fit, and at most a third of the history."""
    limit = min(MAX_WINDOW, steps // 3)
    fitting = [period for period in calendar.periods if period <= limit]
    if not fitting:
        return max(2, min(limit, MAX_WINDOW if calendar.periods else 24))
    return fitting[-1] * max(1, min(36, limit) // fitting[-1])


@dataclass(frozen=True)
class Inputs:
    """Fitted on one past; reads the same series from any later one. The target comes first."""

    seasons: tuple[Season, ...]
    filters: tuple[Vector | None, ...]

    @property
    def reach(self) -> int:
        """How many steps go into one value."""
        return max([1, *(len(weights) for weights in self.filters if weights is not None)])

    def drivers(self, past: Past) -> list[Vector]:
        """With their seasons, and the known ones with their future."""
        return [
            _filtered(driver.values, weights)
            for driver, weights in zip(past.drivers, self.filters, strict=True)
        ]

    def seasonless(self, past: Past) -> Matrix:
        """[series, step], up to the origin."""
        series = [past.target, *self.drivers(past)]
        return np.array(
            [
                season.removed_from(values[: len(past)], past.calendar)
                for values, season in zip(series, self.seasons, strict=True)
            ]
        )

    def with_season(self, path: Vector, past: Past) -> Vector:
        """Put the target's season back on a forecast."""
        return path + self.seasons[0].over(past.calendar)[len(past) :]


def fit_inputs(past: Past) -> Inputs:
    filters = tuple(_component_filter(driver, past) for driver in past.drivers)
    series = [past.target, *Inputs((), filters).drivers(past)]
    return Inputs(
        tuple(fit_season(values[: len(past)], past.calendar) for values in series), filters
    )


def _component_filter(driver: Driver, past: Past) -> Vector | None:
    """Weights that give the last entry of a window, projected on the components.

    Unlike SSA's usual reconstruction, this reads no later value, so the model is trained on the
    same kind of input as it gets at the origin.
    """
    if driver.components is None:
        return None
    window = default_window(past.calendar, len(past))
    directions = eigenpairs(LagCovariance(window).update(driver.values[: len(past)]))[1]
    basis = directions[:, [component for component in driver.components if component < window]]
    return basis @ basis[-1]


def _filtered(values: Vector, weights: Vector | None) -> Vector:
    if weights is None:
        return values
    return np.correlate(np.append(np.full(len(weights) - 1, values[0]), values), weights)


# These three are compiled because a backtest calls them thousands of times on a single row.
@njit(nogil=True, cache=True)
def at(values: Vector, times: Indices, offsets: Indices) -> Matrix:
    """[time, offset]: the value `offset` steps after each time, held level beyond the ends."""
    table, last = np.empty((len(times), len(offsets))), len(values) - 1
    for row, time in enumerate(times):
        for column, offset in enumerate(offsets):
            table[row, column] = values[min(max(time + offset, 0), last)]
    return table


@njit(nogil=True, cache=True)
def cycle_means(
    values: Vector, times: Indices, offsets: Indices, period: int, count: int
) -> Matrix:
    """As `at`, but the mean of the values from 1 to `count` periods earlier."""
    table = np.zeros((len(times), len(offsets)))
    for cycle in range(1, count + 1):
        table += at(values, times - cycle * period, offsets)
    return table / count


@njit(nogil=True, cache=True)
def running_means(values: Vector, times: Indices, spans: Indices) -> Matrix:
    """[time, span]: the mean of the last `span` values, or of all there are."""
    table, sums = np.empty((len(times), len(spans))), np.zeros(len(values) + 1)
    for time, value in enumerate(values):
        sums[time + 1] = sums[time] + value
    for row, time in enumerate(times):
        for column, span in enumerate(spans):
            first = max(time + 1 - span, 0)
            table[row, column] = (sums[time + 1] - sums[first]) / (time + 1 - first)
    return table


def training_times(past: Past, least: int) -> Indices:
    """Origins whose whole horizon has been seen, with at least `least` steps before them."""
    times = np.arange(least, len(past) - past.horizon)
    filled = np.cumsum(~past.observed)
    mostly_seen = filled[times + past.horizon] - filled[times] <= past.horizon // 4
    return times[past.observed[times] & mostly_seen]


def daily_origins(past: Past, place: int) -> Indices:
    """The origins to learn from at one place in the day, with a week before them."""
    per_day = past.calendar.steps_per_day
    times = training_times(past, past.calendar.days_per_week * per_day)
    times = times[past.calendar.clock[times] % per_day == place]
    if len(times) < MIN_DAYS:
        raise ModelError(f"needs {MIN_DAYS} days after the first week, and has {len(times)}")
    return times


def near_time_of_day(times: Indices, past: Past, place: int) -> Indices:
    """Keep the origins nearest to a place in the day, if the steps are that fine."""
    per_day = past.calendar.steps_per_day
    if per_day == 1 or len(times) <= WANTED_ROWS:
        return times
    apart = (past.calendar.clock[times] - place) % per_day
    apart = np.minimum(apart, per_day - apart)
    return times[apart <= np.sort(apart)[WANTED_ROWS]]


def trusted_range(rows: Matrix) -> Matrix:
    """The least and the greatest that each column is to count for at a later origin.

    A driver may leave all that was seen of it, as bank reserves did in 2008, and its slope says
    nothing about such a move.
    """
    least, greatest = rows.min(axis=0), rows.max(axis=0)
    margin = EXTRAPOLATION * (greatest - least)
    return np.array([least - margin, greatest + margin])


def calm_weights(changes: Vector) -> Vector:
    """A weight for each step that is lower in turbulent stretches, where a value says less."""
    sizes = np.abs(changes - np.median(changes))
    usual = sizes.mean()
    if usual < 1e-9:
        return np.ones(len(changes))
    kernel = np.hanning(min(25, len(changes)) + 2)[1:-1]
    local = np.convolve(sizes, kernel, "same") / np.convolve(np.ones(len(sizes)), kernel, "same")
    weights = 1 / (1 + (local / usual) ** 2)
    return weights / weights.mean()
