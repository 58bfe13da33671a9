"""A robust ridge regression for each step ahead, on that step's own terms."""

from collections.abc import Sequence

import numpy as np

from tsdep_core.arrays import Matrix, Vector

# For terms and responses in units of a usual change.
PENALTY = 3.0
# Errors beyond this many mean errors count for less.
HUBER = 1.5


def stepwise_slopes(
    terms: np.ndarray, responses: Matrix, ages: Vector, half_lives: Sequence[float]
) -> Matrix:
    """[step, term], from terms [step, row, term] and responses [step, row].

    It is the mean of fits that forget old rows at each of `half_lives`, since no one length of
    window is best for long.
    """

    def solved(weights: np.ndarray) -> np.ndarray:
        weighted = (terms * weights[..., None]).mT
        gram = weighted @ terms + PENALTY * np.eye(terms.shape[2])
        return np.linalg.solve(gram, weighted @ responses[:, :, None])

    sizes = np.abs(responses - (terms @ solved(np.ones(len(ages))))[:, :, 0]) + 1e-9
    robust = np.minimum(1, HUBER * sizes.mean(axis=1, keepdims=True) / sizes)
    fits = [solved(robust * 0.5 ** (ages / half_life)) for half_life in half_lives]
    return np.mean(fits, axis=0)[:, :, 0]
