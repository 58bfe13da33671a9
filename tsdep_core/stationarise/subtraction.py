"""The thesis's step: take daylight out of temperature, shifted to where they agree best."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tsdep_core.arrays import Vector
from tsdep_core.cross_correlation import cross_correlations
from tsdep_core.errors import InputError
from tsdep_core.regression import lagged, remainder
from tsdep_core.timeline import DAYS_PER_YEAR, SECONDS_PER_DAY, step_seconds


@dataclass(frozen=True)
class Subtraction:
    values: Vector
    shift: int
    correlation: float


def subtract_shifted(values: Vector, other: Vector, index: pd.Index, names: str) -> Subtraction:
    """Remove the best-fitting multiple of `other`, delayed by the peak of the cross-correlation.

    The delay is at most a quarter of the data and of a year: at half a year a seasonal curve
    matches again, upside down. The first `shift` steps have nothing to subtract and become gaps.
    """
    seconds = step_seconds(index)
    year = DAYS_PER_YEAR * SECONDS_PER_DAY / seconds if seconds else np.inf
    curve = np.nan_to_num(
        cross_correlations(other[None], values, int(min(len(index), year) / 4))[0]
    )
    if not curve.any():
        raise InputError(f"Cannot subtract {names}: they do not vary over any shared stretch.")
    shift = int(np.argmax(np.abs(curve)))
    delayed = lagged(other, [shift], np.nan)
    shared = np.where(np.isnan(delayed[0]), np.nan, values)
    centred = np.nan_to_num(delayed - np.nanmean(delayed))
    return Subtraction(remainder(shared, centred), shift, float(curve[shift]))
