"""Find the steps that follow a shock to many series at once.

After a crisis, a storm or a holiday that the study does not name, each series tells the others
what has just happened. That helps prediction but is no link, so those steps are not evidence.
Only earlier values decide whether a step is left out.
"""

import numpy as np

from tsdep_core.arrays import Mask, Vector
from tsdep_core.granger import factors
from tsdep_core.stationarise import Stationary
from tsdep_core.stats.least_squares import lagged, robust_scale

# A shock is shared when this share of the series are this far out. They must be at least four:
# two that jump together may be the very driver and target, and the third their go-between.
SHARED_BY = 0.5
SHOCK_SIZE = 2.7
# Among too few series for a common factor, nothing else allows for the smaller shocks. A lower bar
# begins to leave out ordinary steps, and so to cost true links.
SHOCK_SIZE_WITHOUT_FACTORS = 2.3
MIN_SERIES = 4
AFTERMATH = 3
# Where shared shocks are the rule, only the largest count, so that most steps remain.
MAX_SHOCKS = 0.08


def after_shared_shocks(series: list[Stationary], steps: int) -> Mask:
    sizes = [_sizes(one) for one in series if not one.facts["untestable"]]
    if len(sizes) < MIN_SERIES:
        return np.zeros(steps, dtype=bool)
    present = np.count_nonzero(sizes, axis=0)
    needed = np.maximum(np.ceil(SHARED_BY * present).astype(int), MIN_SERIES)
    shared = np.sort(sizes, axis=0)[-needed, np.arange(steps)]
    least = SHOCK_SIZE_WITHOUT_FACTORS if len(sizes) < factors.MIN_SERIES else SHOCK_SIZE
    shocks = shared > max(least, np.quantile(shared, 1 - MAX_SHOCKS))
    return lagged(shocks.astype(float), range(1, AFTERMATH + 1)).sum(axis=0) > 0


def _sizes(series: Stationary) -> Vector:
    """How far out the series or its surprise is at each step; zero in gaps."""
    sizes = []
    for column in ("stationary", "innovation"):
        values = series.columns[column].to_numpy()
        present = values[~np.isnan(values)]
        centre = np.median(present)
        sizes.append(np.abs(np.nan_to_num(values - centre)) / (robust_scale(present - centre) or 1))
    return np.maximum(*sizes)
