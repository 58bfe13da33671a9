"""P-values of cross-map skill against surrogates: the same driver, slid far out of step.

A slid driver keeps its distribution, its autocorrelation and any cycle that is left in it.
Counting surrogates could give no p below one over their number, which is useless among
thousands of pairs, so their tail is fitted instead.
"""

import numpy as np
from scipy import special

from tsdep_core.arrays import Matrix
from tsdep_core.stats.significance import normal_deviate

# Skill is a quadratic form in the driver, so it leans right even where a sample hides that.
SKEW_RANGE = (0.15, 2.0)
# Fisher's transform is infinite at a skill of one.
HIGHEST_SKILL = 0.9999
# Student's distribution is slow to compute, and is approximated well outside its tail.
EXACT_BELOW = 0.05


def surrogate_p_values(skills: Matrix, surrogates: Matrix) -> Matrix:
    """The chance of each skill or more, given the row's surrogates at consecutive shifts.

    The surrogates' skew is taken out by Wilson and Hilferty's cube root. Student's t then allows
    for how few of them are independent.
    """
    observed, null = (
        np.arctanh(np.clip(s, -HIGHEST_SKILL, HIGHEST_SKILL)) for s in (skills, surrogates)
    )
    mean = null.mean(axis=1, keepdims=True)
    spread = np.maximum(null.std(axis=1, keepdims=True), 1e-6)
    standard = (null - mean) / spread
    skew = np.clip((standard * standard * standard).mean(axis=1, keepdims=True), *SKEW_RANGE)
    memory = np.clip((standard[:, 1:] * standard[:, :-1]).mean(axis=1, keepdims=True), 0, 0.99)
    count = null.shape[1]
    for_mean = np.maximum(count * (1 - memory) / (1 + memory), 2)
    for_spread = np.maximum(count * (1 - memory**2) / (1 + memory**2), 2)
    z = (observed - mean) / spread / np.sqrt((for_mean + 1) / (for_mean - 1))
    normal = 6 / skew * (np.cbrt(1 + skew * z / 2) - 1) + skew / 6
    p_values = special.ndtr(-normal_deviate(normal, for_spread))
    rows, columns = np.nonzero(p_values < EXACT_BELOW)
    p_values[rows, columns] = special.stdtr(for_spread[rows, 0], -normal[rows, columns])
    return np.where(spread > 1e-6, p_values, 1.0)
