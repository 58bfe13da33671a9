"""For daily and coarser steps: what followed the times that were like the present one.

A kernel ridge regression on the recent changes of the target, its drivers and the factors that
the other series share. Changes are measured against the target's recent turbulence, so that a
large rise of a river, or a recession, is like a smaller one.
"""

import numpy as np
from scipy.signal import lfilter

from tsdep_core.arrays import Indices, Matrix
from tsdep_core.forecasting.estimation.kernel_ridge import kernel_ridge
from tsdep_core.forecasting.models.inputs import (
    at,
    fit_inputs,
    running_means,
    training_times,
    trusted_range,
)
from tsdep_core.forecasting.past import ModelError, Past, Predictor

# The cost grows with the cube.
MAX_STEPS = 900
MIN_ORIGINS = 10
STEPS_READ = 60
LAGS, SPANS, TURBULENCE_SPAN = np.arange(4), np.array([3, 6, 12, 24]), np.array([12])
# A calm stretch's unit is never less than this share of the usual one.
LEAST_UNIT = 0.3
# The weight in a likeness of all the drivers together, the factors and the season.
DRIVERS, FACTORS, SEASON = 0.8, 1.0, 0.5
# How much of a factor's change still counts one step later.
FACTOR_MEMORY = 0.8
# Neighbouring origins share their future, so leaving one out would choose far too small a penalty.
PENALTY = np.array([0.5])


def similar_states(past: Past) -> Predictor:
    past = past.last(MAX_STEPS)
    times = training_times(past, len(LAGS))
    if len(times) < MIN_ORIGINS:
        raise ModelError(f"needs {MIN_ORIGINS} origins to learn from, and has {len(times)}")
    states = _States(past)
    series = states.inputs.seasonless(past)
    rows, unit = states.described(past, series, times)
    changes = at(series[0], times, states.ahead) - series[0, times, None]
    change, trusted = kernel_ridge(rows, changes / unit, PENALTY), trusted_range(rows)

    def predict(later: Past) -> np.ndarray:
        later = later.last(states.reach)
        series = states.inputs.seasonless(later)
        row, unit = states.described(later, series, np.array([len(later) - 1]))
        path = series[0, -1] + (unit * change(row.clip(*trusted)))[0]
        return states.inputs.with_season(path, later)

    return predict


class _States:
    """Describes the state at any origins, in units decided from one past."""

    def __init__(self, past: Past) -> None:
        self.inputs, self.ahead = fit_inputs(past), np.arange(1, past.horizon + 1)
        self.units = np.diff(self.inputs.seasonless(past)).std(axis=1) + 1e-6
        self.reach = max([STEPS_READ, *(each.lag + 1 for each in past.drivers)]) + self.inputs.reach

    def described(self, past: Past, series: Matrix, times: Indices) -> tuple[Matrix, Matrix]:
        """[time, term], and the unit of the target's changes at each time."""
        series = series / self.units[:, None]
        sizes = np.abs(np.diff(series[0], prepend=series[0, 0]))
        unit = running_means(sizes, times, TURBULENCE_SPAN) + LEAST_UNIT
        moves = _history(series[0], times)
        for place, values in enumerate(self.inputs.drivers(past), 1):
            driver, terms = past.drivers[place - 1], _history(series[place], times)
            if driver.known:
                coming = (at(values, times, self.ahead) - values[times, None]) / self.units[place]
                terms.append(coming / np.sqrt(past.horizon))
            if driver.lag > LAGS[-1]:
                acting = np.arange(min(past.horizon, driver.lag) + 1) - driver.lag
                terms.append(np.diff(at(series[place], times, acting)))
            moves += [DRIVERS / np.sqrt(len(past.drivers)) * term for term in terms]
        terms = [move / unit for move in moves]
        if past.calendar.period > 1:
            angles = 2 * np.pi * past.calendar.clock[times, None] / past.calendar.period
            terms += [SEASON * np.sin(angles), SEASON * np.cos(angles)]
        if past.factors is not None:
            weight = FACTORS / np.sqrt(past.factors.shape[1])
            lasting = lfilter([0.6], [1, -FACTOR_MEMORY], past.factors, axis=0)
            terms += [weight * past.factors[times], weight * lasting[times]]
        return np.hstack(terms), unit


def _history(values: np.ndarray, times: Indices) -> list[Matrix]:
    """The last changes, and the distances from running means, each about as large as a change."""
    return [
        np.diff(at(values, times, -LAGS)) / np.sqrt(LAGS[1:]),
        (values[times, None] - running_means(values, times, SPANS)) / np.sqrt(SPANS),
    ]
