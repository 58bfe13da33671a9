"""The changes that many series share: their principal components, or "diffusion indexes".

Unlike the leading indexes, they are found without the target, so they owe no fit to chance.
"""

import numpy as np

from tsdep_core.arrays import Indices, Matrix
from tsdep_core.forecasting.drivers.changes import seasonless_changes
from tsdep_core.forecasting.drivers.leading_index import MIN_SERIES, MIN_VALUES, still_reporting
from tsdep_core.forecasting.past import Past
from tsdep_core.stats.components import loadings_above, noise_edge

MAX_FACTORS = 8
MAX_STEPS = 1000
# A factor must exceed the largest that independent series give by this much.
MARGIN = 1.1


def common_factors(past: Past, others: Matrix, clock: Indices) -> Matrix | None:
    """[step, factor] at every row of `others`, with the loadings and unit variance of `past`.

    `others` and `clock` start at the first step of history, and may run past the origin.
    """
    past = past.last(MAX_STEPS)
    judged = slice(past.start, past.start + len(past))
    usable = np.isfinite(others[judged]).sum(axis=0) >= MIN_VALUES
    usable &= still_reporting(others[judged])
    if usable.sum() < MIN_SERIES:
        return None
    places = clock[: len(others)] % past.calendar.period
    changes = seasonless_changes(others[:, usable], places, judged)
    changes /= np.maximum(changes[judged].std(axis=0), 1e-3)
    steps, series = changes[judged].shape
    # Taking out the seasonal means leaves fewer free steps, with the same sum of squares.
    edge = steps * noise_edge(series, max(steps - past.calendar.period, 1))
    loadings = loadings_above(changes[judged].T, MARGIN * edge, MAX_FACTORS)
    if loadings.size == 0:
        return None
    factors = changes @ loadings
    return factors / factors[judged].std(axis=0)
