"""Kernel ridge regression: a linear model, and a mean of the responses of similar rows."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_solve, cholesky
from scipy.linalg.lapack import dtrtri

from tsdep_core.arrays import Matrix, Vector
from tsdep_core.stats.least_squares import row_squares

# The likeness of two rows falls to 1/e at this many times their usual squared distance.
REACH = 3.0
# A row whose errors are more than this many times the usual, such as a holiday, counts for less.
ODD_ROW = 1.3


def kernel_ridge(rows: Matrix, responses: Matrix, penalties: Vector) -> Callable[[Matrix], Matrix]:
    """A linear kernel plus a Gaussian one, with the penalty that best predicts rows left out.

    The size of a column of `rows` is its weight in the likeness of two rows.
    """
    centre, spread = rows.mean(axis=0), np.sqrt(2 * rows.var(axis=0).sum() + 1e-12)
    known = (rows - centre) / spread
    lengths = np.sum(known**2, axis=1)

    def likeness(others: Matrix) -> Matrix:
        others = (others - centre) / spread
        products = others @ known.T
        distances = np.sum(others**2, axis=1, keepdims=True) + lengths - 2 * products
        return 1 + products + np.exp(-distances / REACH)

    kernel = likeness(rows)
    left_out = _left_out(kernel, responses, penalties)
    best = np.abs(left_out).mean(axis=(1, 2)).argmin()
    sizes = np.sqrt(np.mean(left_out[best] ** 2, axis=1)) + 1e-12
    oddness = np.maximum(1, sizes / np.median(sizes) / ODD_ROW)
    root = _root(kernel, penalties[best] * oddness**2)
    duals = cho_solve((root, False), responses, check_finite=False)
    return lambda others: likeness(others) @ duals


def _left_out(kernel: Matrix, responses: Matrix, penalties: Vector) -> list[Matrix]:
    """For each penalty, every row's error in a fit to the other rows."""
    if len(penalties) == 1:  # A triangular factor costs a tenth of the eigenvectors.
        root = dtrtri(_root(kernel, penalties), overwrite_c=True)[0]
        return [root @ (root.T @ responses) / row_squares(root)[:, None]]
    powers, directions = np.linalg.eigh(kernel)
    projected, squares = directions.T @ responses, directions**2
    return [
        directions @ (projected * shrink[:, None]) / (squares @ shrink)[:, None]
        for shrink in 1 / (powers + penalties[:, None])
    ]


def _root(kernel: Matrix, penalties: Vector) -> Matrix:
    """The upper Cholesky factor, with the penalties added to the diagonal."""
    penalised = kernel.copy()
    penalised[np.diag_indices(len(kernel))] += penalties
    return cholesky(penalised.T, overwrite_a=True, check_finite=False)
