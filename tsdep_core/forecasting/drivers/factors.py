"""The changes that many series share: their principal components, or "diffusion indexes".

Unlike the leading indexes, they are found without the target, so they owe no fit to chance.
"""

import numpy as np
from scipy.linalg import eigh

from tsdep_core.arrays import Indices, Matrix
from tsdep_core.forecasting.drivers.changes import seasonless_changes
from tsdep_core.forecasting.drivers.leading_index import MIN_SERIES, MIN_VALUES, still_reporting
from tsdep_core.forecasting.past import Past

MAX_FACTORS = 8
MAX_STEPS = 1000
# A factor must exceed the largest that independent series give (Marchenko and Pastur) by this much.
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
    sample = changes[judged]
    steps, series = sample.shape
    # The smaller of the two Gram matrices has the same eigenvalues.
    gram = sample.T @ sample if series <= steps else sample @ sample.T
    powers, directions = eigh(gram, subset_by_index=(len(gram) - MAX_FACTORS, len(gram) - 1))
    # Taking out the seasonal means leaves fewer free steps, with the same sum of squares.
    free = max(steps - past.calendar.period, 1)
    shared = powers > MARGIN * steps * (1 + np.sqrt(series / free)) ** 2
    if not shared.any():
        return None
    loadings = directions[:, shared] if series <= steps else sample.T @ directions[:, shared]
    factors = changes @ loadings
    return factors / factors[judged].std(axis=0)
