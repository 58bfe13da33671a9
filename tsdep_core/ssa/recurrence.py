"""The linear recurrence of a signal subspace, and the forecasts that follow from it.

A basis here is orthonormal, with a column for each vector. Its rows are cut into blocks of
consecutive times: one block for a column space, and one per series for MSSA's row space.
Formulas follow Golyandina, Korobeynikov and Zhigljavsky (2018), chapters 3 and 4.
"""

import numpy as np

from tsdep_core.arrays import Matrix, Vector
from tsdep_core.errors import InputError
from tsdep_core.ssa.errors import VerticalSubspaceError

# The recurrence divides by 1 - verticality; nearer to 0 than this, it only magnifies rounding.
VERTICAL_TOLERANCE = 1e-9


def recurrence_coefficients(basis: Matrix) -> Vector:
    """The shortest vector a with x[n] = a . x[n - len(a) : n] throughout the subspace."""
    return basis[:-1] @ _last_row_weights(basis[None])[0]


def shift_matrix(blocks: Matrix) -> Matrix:
    """The least-squares P with (each block less its last row) P = (each less its first)."""
    count, length, rank = blocks.shape
    head = blocks[:, :-1].reshape(count * (length - 1), rank)
    tail = blocks[:, 1:].reshape(head.shape)
    # head' head = I - W' W for the last rows W, which the Woodbury identity inverts.
    cross = head.T @ tail
    return cross + blocks[:, -1].T @ (_last_row_weights(blocks) @ cross)


def continue_recurrence(history: Vector, coefficients: Vector, steps: int) -> Vector:
    order = len(coefficients)
    values = np.concatenate([history[len(history) - order :], np.empty(steps)])
    with np.errstate(over="ignore", invalid="ignore"):
        for step in range(steps):
            values[order + step] = coefficients @ values[step : order + step]
    return _finite(values[order:])


def continue_jointly(history: Matrix, blocks: Matrix, steps: int) -> Matrix:
    """The row recurrence: each series' next value from the latest values of them all."""
    order = blocks.shape[1] - 1
    weights = _last_row_weights(blocks)
    values = np.hstack([history[:, history.shape[1] - order :], np.empty((len(history), steps))])
    with np.errstate(over="ignore", invalid="ignore"):
        for step in range(steps):
            latest = values[:, step : order + step]
            values[:, order + step] = weights @ np.einsum("st,str->r", latest, blocks[:, :-1])
    return _finite(values[:, order:])


def continue_vectors(blocks: Matrix, coordinates: Matrix, steps: int) -> Matrix:
    """The vector forecast [block, start, step] from each column of starting coordinates.

    New lagged vectors are P z, P P z and so on. A whole anti-diagonal of them averages to
    (mean over i of row_i P^(length - 1 - i)) z, so they need not be stored.
    """
    shift = shift_matrix(blocks)
    count, length, rank = blocks.shape
    reader = np.zeros((count, rank))
    values = np.empty((count, coordinates.shape[1], steps))
    with np.errstate(over="ignore", invalid="ignore"):
        for position in range(length):
            reader = reader @ shift + blocks[:, position]
        for step in range(steps):
            coordinates = shift @ coordinates
            values[:, :, step] = reader @ coordinates / length
    return _finite(values)


def _last_row_weights(blocks: Matrix) -> Matrix:
    """inv(I - W W') W, where W holds the last row of each block."""
    last = blocks[:, -1]
    slant = np.eye(len(last)) - last @ last.T
    least = np.linalg.eigvalsh(slant)[0]
    if least < VERTICAL_TOLERANCE:
        raise VerticalSubspaceError(
            f"These {blocks.shape[2]} components span a vertical subspace (verticality "
            f"{1 - least:.6f}): the values before the last in a window say nothing about the "
            "last, so there is no recurrence. Choose fewer components, leaving out noise and "
            "spikes at the end of the series, or a window nearer half the length."
        )
    return np.asarray(np.linalg.solve(slant, last), dtype=float)


def _finite(values: Matrix) -> Matrix:
    if not np.isfinite(values).all():
        raise InputError(
            "The forecast grows beyond what a number can hold. Forecast fewer steps, or leave out "
            "the components whose ESPRIT modulus is above 1."
        )
    return values
