"""The yardstick: the last season again, or the last value where there is no season."""

import numpy as np

from tsdep_core.forecasting.past import Past, Predictor


def seasonal_naive(past: Past) -> Predictor:
    period = past.calendar.period
    return lambda later: np.resize(later.target[-period:], later.horizon)
