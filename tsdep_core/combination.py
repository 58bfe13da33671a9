"""Pay for a search: over lags and shapes within a pair, and over the pairs of a study."""

import numpy as np
from scipy import special, stats

from tsdep_core.arrays import Matrix, Vector

SMALLEST_P = 1e-300


def combined_p(p_values: Matrix, shares: Matrix | Vector) -> Vector:
    """One p-value per row: the weighted harmonic mean (Wilson 2019), with its tail corrected.

    It is Bonferroni's bound when one test stands out, and adds up evidence when several do. The
    shares of a row sum to one. The correction is the second term of the Landau tail.
    """
    total = np.maximum((shares / np.maximum(p_values, SMALLEST_P)).sum(axis=-1), 1.0)
    entropy = special.entr(shares).sum(axis=-1)
    return np.minimum((1 + (entropy + np.log(total)) / total) / total, 1.0)


def q_values(p_values: Vector) -> Vector:
    """Benjamini and Hochberg's adjustment, among the values that are not NaN."""
    adjusted = np.full(len(p_values), np.nan)
    tested = ~np.isnan(p_values)
    if tested.any():
        adjusted[tested] = stats.false_discovery_control(p_values[tested])
    return adjusted
