"""Fill short gaps from the past, where a study asks for it."""

import numpy as np

from tsdep_core.arrays import Vector
from tsdep_core.regression import carried_forward, lagged
from tsdep_core.screen_settings import Fill

# A longer gap stays a gap: the past says little about its far end.
LONGEST_FILL = 3
FORECAST_ORDER = 3


def fill_gaps(stationary: Vector, fill: Fill) -> Vector:
    """Fill the first few steps of each gap from earlier values alone."""
    if fill == "none":
        return stationary
    steps = np.arange(len(stationary), dtype=float)
    since = steps - carried_forward(np.where(np.isnan(stationary), np.nan, steps))
    wanted = (since > 0) & (since <= LONGEST_FILL)
    filled = carried_forward(stationary)
    if fill == "forecast":
        rows = lagged(stationary, range(FORECAST_ORDER + 1), np.nan)
        rows = rows[:, ~np.isnan(rows).any(axis=0)]
        weights = np.linalg.lstsq(rows[1:].T, rows[0])[0][::-1]
        for step in np.flatnonzero(wanted & (steps >= FORECAST_ORDER)):
            filled[step] = weights @ filled[step - FORECAST_ORDER : step]
    return np.where(wanted, filled, stationary)
