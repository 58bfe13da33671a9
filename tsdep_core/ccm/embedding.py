"""Which times of a series have a delay vector."""

import numpy as np
from numpy.typing import ArrayLike

from tsdep_core.arrays import Indices, Mask, Vector


def complete_vectors(series: Vector, dimension: int, delay: int = 1) -> Mask:
    """True at each t where series[t], series[t - delay], ... (`dimension` values) all exist."""
    present = np.isfinite(series)
    span = (dimension - 1) * delay
    complete = present.copy()
    complete[:span] = False
    if span < len(series) and not present.all():
        for lag in range(delay, span + 1, delay):
            complete[lag:] &= present[:-lag]
    return complete


def chosen_times(usable: Mask, chosen: ArrayLike | None) -> Indices:
    """The usable times among `chosen` (positions or a mask; None for all), ascending, once each."""
    if chosen is None:
        return np.flatnonzero(usable)
    times = np.asarray(chosen)
    if times.dtype == np.bool_:
        return np.flatnonzero(usable & times)
    wanted = np.zeros(len(usable), dtype=np.bool_)
    wanted[times[(times >= 0) & (times < len(usable))].astype(np.int64)] = True
    return np.flatnonzero(usable & wanted)
