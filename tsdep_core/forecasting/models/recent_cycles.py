"""For a short seasonal series: the last cycle's level, with the shape of the last three.

A regression for each step corrects that by the latest values and the growth. It fits no season,
so it follows one that changes, and errs differently from the models that do fit one.
"""

import numpy as np

from tsdep_core.arrays import Indices, Matrix, Vector
from tsdep_core.forecasting.estimation.stepwise import stepwise_slopes
from tsdep_core.forecasting.models.inputs import at, cycle_means, running_means, training_times
from tsdep_core.forecasting.past import ModelError, Past, Predictor

CYCLES, MANY_CYCLES, LEVEL_CYCLES = 3, 7, 4
MIN_ORIGINS = 8
# In cycles.
HALF_LIVES = (5.0, np.inf)


def recent_cycles(past: Past) -> Predictor:
    period, ahead = past.calendar.period, np.arange(1, past.horizon + 1)
    if period == 1:
        raise ModelError("needs a season, and the history shows none")
    times = training_times(past, 2 * period)
    if len(times) < MIN_ORIGINS:
        raise ModelError(f"needs {MIN_ORIGINS} origins after two cycles, and has {len(times)}")
    terms, usual = _rows(past.target, times, ahead, period)
    departures = (at(past.target, times, ahead) - usual).T
    unit = departures.std(axis=1, keepdims=True) + 1e-9

    def scaled(terms: np.ndarray) -> np.ndarray:
        return np.pad(terms / unit[:, :, None], ((0, 0), (0, 0), (0, 1)), constant_values=1)

    ages = (times[-1] - times) / period
    slopes = unit * stepwise_slopes(scaled(terms), departures / unit, ages, HALF_LIVES)

    def predict(later: Past) -> Vector:
        terms, usual = _rows(later.target, np.array([len(later) - 1]), ahead, period)
        return usual[0] + np.sum(scaled(terms)[:, 0] * slopes, axis=1)

    return predict


def _rows(target: Vector, times: Indices, ahead: Indices, period: int) -> tuple[np.ndarray, Matrix]:
    """The terms [step, time, term], and the forecast [time, step] that they correct."""
    level = running_means(target, np.arange(len(target)), np.array([period]))[:, 0]
    shape, same, back = target - level, (ahead - 1) % period + 1, -np.arange(6)
    usual = cycle_means(shape, times, same, period, CYCLES)
    latest = at(shape, times, back) - cycle_means(shape, times, back, period, CYCLES)
    now = level[times, None]
    terms = [
        at(shape, times, same - period) - usual,
        cycle_means(shape, times, same, period, MANY_CYCLES) - usual,
        *latest[:, :3, None].transpose(1, 0, 2),
        latest[:, 3:].sum(axis=1, keepdims=True) / 2,
        now - at(level, times, np.array([-period])),
        now - running_means(target, times, np.array([LEVEL_CYCLES * period])),
    ]
    return np.array(np.broadcast_arrays(*terms)).T, now + usual
