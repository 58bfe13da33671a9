"""Neighbours and distances in every subspace at once.

A squared distance in a subspace is the sum over its components, so each subset's distances are
a smaller subset's plus one component's. Subset s holds component c when bit c of s + 1 is set.
"""

import numpy as np
from numba import njit

from tsdep_core.arrays import Indices, Matrix, Vector
from tsdep_core.compute.simd import WIDTH, load, repeat, square_root, store

# Rows are taken this many at a time, so that all subsets' distances stay in the nearest cache.
BLOCK = 128


def subsets(components: int) -> list[tuple[int, ...]]:
    """Every non-empty set of component numbers, in the kernels' order."""
    masks = range(1, 2**components)
    return [tuple(c for c in range(components) if mask >> c & 1) for mask in masks]


@njit(nogil=True, cache=True)
def nearest_in_subspaces(
    coordinates: Matrix, times: Indices, moments: Indices, count: int, exclusion: int
) -> tuple[Indices, Matrix]:
    """The `count` rows nearest to each row in `moments`, and their distances, nearest first.

    Both are [subset, moment, neighbour]. Rows whose times are within `exclusion` of the moment's
    are passed over, and of equally near rows the earlier wins. Enough rows must be left.
    """
    components = coordinates.shape[1]
    size = 2**components
    points = np.ascontiguousarray(coordinates.T)
    rows = np.zeros((size - 1, len(moments), count), dtype=np.int64)
    nearest = np.full((size - 1, len(moments), count), np.inf)
    squares = np.zeros((components, BLOCK))
    sums = np.zeros((size, BLOCK))
    for m, moment in enumerate(moments):
        for start in range(0, len(times), BLOCK):
            block = times[start : start + BLOCK]
            for c in range(components):
                column, centre = points[c, start : start + BLOCK], coordinates[moment, c]
                for j in range(len(block)):
                    squares[c, j] = (column[j] - centre) ** 2
            # The empty subset's row carries the ban into every sum.
            for j in range(BLOCK):
                permitted = j < len(block) and abs(block[j] - times[moment]) > exclusion
                sums[0, j] = 0.0 if permitted else np.inf
            _add_up(squares, sums)
            for s in range(1, size):
                limit, closer = nearest[s - 1, m, count - 1], 0
                for j in range(BLOCK):
                    closer += sums[s, j] < limit
                if closer:
                    _admit(sums[s], start, nearest[s - 1, m], rows[s - 1, m])
    return rows, np.sqrt(nearest)


@njit(nogil=True, cache=True)
def mean_distances(coordinates: Matrix, moments: Indices, neighbours: Indices) -> Matrix:
    """The mean distance from the moments to each table of neighbours, in each subspace.

    `neighbours` is [table, moment, neighbour], and the result [table, subset].
    """
    components, count = coordinates.shape[1], neighbours.shape[2]
    points = np.ascontiguousarray(coordinates.T)
    centres = np.ascontiguousarray(points[:, np.repeat(moments, count)])
    # Square roots take most of the time, and single precision halves it.
    squares = np.zeros((components, BLOCK), dtype=np.float32)
    sums = np.zeros((2**components, BLOCK), dtype=np.float32)
    roots = np.zeros((len(neighbours), 2**components, WIDTH), dtype=np.float32)
    for table in range(len(neighbours)):
        others = neighbours[table].ravel()
        for start in range(0, len(others), BLOCK):
            block = others[start : start + BLOCK]
            for c in range(components):
                column, centre, square = points[c], centres[c, start : start + BLOCK], squares[c]
                for j in range(len(block)):
                    square[j] = (column[np.uintp(block[j])] - centre[j]) ** 2
                square[len(block) :] = 0
            _add_roots(squares, sums, roots[table])
    return roots[:, 1:].astype(np.float64).sum(axis=2) / centres.shape[1]


@njit(nogil=True, cache=True, inline="always")
def _add_up(squares: np.ndarray, sums: np.ndarray) -> None:
    for c in range(len(squares)):
        for smaller in range(1 << c):
            source, result, term = sums[smaller], sums[smaller + (1 << c)], squares[c]
            for j in range(BLOCK):
                result[j] = source[j] + term[j]


@njit(nogil=True, cache=True, inline="always")
def _add_roots(squares: np.ndarray, sums: np.ndarray, roots: np.ndarray) -> None:
    """As `_add_up`, while the sums' square roots are added to each subset's lanes in `roots`."""
    for c in range(len(squares)):
        for smaller in range(1 << c):
            s, total = smaller + (1 << c), repeat(np.float32(0))
            for j in range(0, BLOCK, WIDTH):
                both = load(sums, (smaller, j)) + load(squares, (c, j))
                store(sums, (s, j), both)
                total += square_root(both)
            store(roots, (s, 0), load(roots, (s, 0)) + total)


@njit(nogil=True, cache=True)
def _admit(squares: Vector, start: int, nearest: Vector, rows: Indices) -> None:
    for j in range(BLOCK):
        place = len(nearest) - 1
        if squares[j] < nearest[place]:
            while place and nearest[place - 1] > squares[j]:
                nearest[place], rows[place] = nearest[place - 1], rows[place - 1]
                place -= 1
            nearest[place], rows[place] = squares[j], start + j
