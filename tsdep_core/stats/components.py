"""The principal components that stand clear of noise."""

import numpy as np
from scipy.linalg import eigh

from tsdep_core.arrays import Matrix


def noise_edge(series: float, steps: float) -> float:
    """The largest eigenvalue of the correlations of independent series (Marchenko and Pastur)."""
    return (1 + np.sqrt(series / steps)) ** 2


def loadings_above(rows: Matrix, edge: float, most: int) -> Matrix:
    """[row, component], for up to `most` eigenvalues of `rows @ rows.T` that exceed `edge`."""
    wide = len(rows) > rows.shape[1]
    # The smaller of the two Gram matrices has the same eigenvalues.
    gram = rows.T @ rows if wide else rows @ rows.T
    sizes, vectors = eigh(gram, subset_by_index=(max(len(gram) - most, 0), len(gram) - 1))
    sizes, vectors = sizes[sizes > edge], vectors[:, sizes > edge]
    return rows @ vectors if wide else vectors * np.sqrt(sizes)
