"""A vector autoregression of seasonless changes, shrunk as by the Minnesota prior, and iterated."""

import numpy as np

from tsdep_core.arrays import Indices, Matrix, Vector
from tsdep_core.forecasting.estimation.reversion import reverts
from tsdep_core.forecasting.estimation.ridge import GROUP_SCALES, ridge_slopes
from tsdep_core.forecasting.models.inputs import calm_weights, fit_inputs, trusted_range
from tsdep_core.forecasting.past import Past, Predictor

MAX_STEPS = 9000
RECENT_LAGS = 12


def var(past: Past) -> Predictor:
    past.require(12)
    past = past.last(MAX_STEPS)
    inputs = fit_inputs(past)
    series = inputs.seasonless(past)
    count, lags, centres = len(series), _lags(past), series.mean(axis=1)
    changes = np.diff(series, axis=1, prepend=series[:, :1])
    drifts = changes.mean(axis=1)
    padded = np.pad(changes - drifts[:, None], ((0, 0), (lags[-1], 0)))
    times = np.flatnonzero(past.observed[1:] & past.observed[:-1]) + 1
    times = times[times >= min(RECENT_LAGS, len(past) // 20)]
    past.require(12 if len(times) >= 8 else len(past))
    reverting = np.array([reverts(values) for values in series])
    lagged = padded[:, times[:, None] + lags[-1] - lags].transpose(1, 0, 2).reshape(len(times), -1)
    levels = (series[:, times - 1].T - centres) * reverting
    rows = np.hstack([lagged, levels, np.ones((len(times), 1))])
    coefficients = np.empty((rows.shape[1], count))
    for equation in range(count):
        roots = np.sqrt(calm_weights(changes[equation])[times])
        coefficients[:, equation] = ridge_slopes(
            rows * roots[:, None], changes[equation, times] * roots, _priors(past, lags, equation)
        )

    trusted_moves, trusted_levels = trusted_range(changes[1:].T), trusted_range(series[1:].T)

    def predict(later: Past) -> Vector:
        later = later.last(lags[-1] + 1 + inputs.reach)
        recent = inputs.seasonless(later)
        level, path = recent[:, -1].copy(), np.empty(later.horizon)
        moves = np.zeros((count, lags[-1] + later.horizon))
        seen = np.diff(recent, axis=1)[:, -lags[-1] :]
        seen[1:] = seen[1:].clip(*trusted_moves[:, :, None])
        moves[:, lags[-1] - seen.shape[1] : lags[-1]] = seen - drifts[:, None]
        known = {
            place: inputs.seasons[place].removed_from(values, later.calendar)[len(later) :]
            for place, values in enumerate(inputs.drivers(later), 1)
            if later.drivers[place - 1].known
        }
        for step in range(later.horizon):
            before = moves[:, lags[-1] + step - lags].ravel()
            away = np.append(level[0], level[1:].clip(*trusted_levels)) - centres
            move = np.concatenate([before, away * reverting, [1]]) @ coefficients
            for place, future in known.items():
                move[place] = future[step] - level[place]
            moves[:, lags[-1] + step] = move - drifts
            level += move
            path[step] = level[0]
        return inputs.with_season(path, later)

    return predict


def _lags(past: Past) -> Indices:
    lags = set(range(1, RECENT_LAGS + 1))
    lags |= {period + shift for period in past.calendar.periods for shift in (-1, 0, 1)}
    if past.calendar.steps_per_day > 1:
        lags |= set(range(1, min(past.calendar.steps_per_day, 48) + 1))
    lags |= {driver.lag + shift for driver in past.drivers for shift in (-1, 0, 1)}
    return np.array(sorted(lag for lag in lags if 1 <= lag <= max(1, len(past) // 4)))


def _priors(past: Past, lags: Indices, equation: int) -> list[Vector]:
    """Recent lags count for more than old ones, and a series' own for more than the others'."""
    count = len(past.drivers) + 1
    sizes: Matrix = np.tile(1 / lags**0.75, (count, 1))
    for period in past.calendar.periods:
        sizes[equation, lags == period] = 0.5
    if equation == 0:
        for place, driver in enumerate(past.drivers, 1):
            near = np.abs(lags - driver.lag) <= 1
            sizes[place, near] = np.maximum(sizes[place, near], 0.7)
    priors = []
    # A driver's own forecast matters only in the later steps, and gets one middling prior.
    for scale in GROUP_SCALES if count > 1 and equation == 0 else GROUP_SCALES[1:2]:
        others = np.where(np.arange(count) == equation, 1, scale)
        priors.append(np.concatenate([(sizes * others[:, None]).ravel(), others, [1]]))
    return priors
