"""Series whose best forecast is known, and pasts to hand to a single model."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tsdep_core.forecasting.past import Past
from tsdep_core.forecasting.preparing.calendar import Calendar, build_calendar

NOISE = 0.3


def autoregression(rng, steps, slope=0.6):
    return lfilter([1], [1, -slope], rng.normal(size=steps))


def driven(seed=0, steps=160, lag=3, noise=0.3):
    """`y` repeats white noise `x` after `lag` steps, so its best error is `noise` up to there."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=steps + lag)
    return pd.DataFrame({"x": x[lag:], "y": x[:-lag] + noise * rng.normal(size=steps)})


def past_of(values, horizon=1, *, periods=(), drivers=()):
    steps = len(values) + horizon
    calendar = Calendar(periods, np.arange(steps), np.zeros(steps, bool), np.zeros(steps, bool))
    return Past(np.asarray(values, float), np.ones(len(values), bool), calendar, horizon, drivers)


def load(days, per_day=24):
    """A day's shape that is lower at weekends and slowly grows, plus white noise."""
    index = pd.date_range("2021-01-04", periods=days * per_day, freq=pd.Timedelta(days=1) / per_day)
    shape = np.sin(np.pi * np.arange(len(index)) / per_day) ** 2
    size = np.where(index.day_of_week < 5, 6, 2) + np.linspace(0, 3, len(index))
    return pd.Series(size * shape + NOISE * np.random.default_rng(0).normal(size=len(index)), index)


def past_with_calendar(series, horizon, drivers=()):
    index = pd.date_range(series.index[0], periods=len(series) + horizon, freq=series.index.freq)
    return replace(past_of(series, horizon, drivers=drivers), calendar=build_calendar(index, None))


def rolling_rmse(model, past, first, every=1):
    """Fit on the first steps, then forecast from the later origins."""
    predict, horizon = model(past.cut(0, first)), past.horizon
    errors = [
        predict(past.cut(0, stop)) - past.target[stop : stop + horizon]
        for stop in range(first, len(past) - horizon, every)
    ]
    return np.sqrt(np.mean(np.square(errors)))
