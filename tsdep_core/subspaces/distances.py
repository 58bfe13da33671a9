"""Neighbours and distances in every subspace at once.

A squared distance in a subspace is the sum over its components, so each subset's distances are
a smaller subset's plus one component's. Subset s holds component c when bit c of s + 1 is set.
"""

import numpy as np
from numba import njit

from tsdep_core.arrays import Indices, Matrix, Vector

# Rows are taken this many at a time, so that all subsets' distances stay in the nearest cache.
BLOCK = 128


def subsets(components: int) -> list[tuple[int, ...]]:
    """Every non-empty set of component numbers, in the kernels' order."""
    masks = range(1, 2**components)
    return [tuple(c for c in range(components) if mask >> c & 1) for mask in masks]


@njit(nogil=True, cache=True)
def nearest_in_subspaces(
    coordinates: Matrix, library: Indices, moments: Indices, count: int, exclusion: int
) -> tuple[Indices, Matrix]:
    """The `count` library times nearest to each moment, and their distances, nearest first.

    Both are [subset, moment, neighbour]. Times within `exclusion` of the moment are passed over,
    and of equally near times the earlier wins. Each moment must have enough permitted times.
    """
    components = coordinates.shape[1]
    size = 2**components
    points = np.ascontiguousarray(coordinates[library].T)
    times = np.zeros((size - 1, len(moments), count), dtype=np.int64)
    nearest = np.full((size - 1, len(moments), count), np.inf)
    squares = np.zeros((components, BLOCK))
    sums = np.zeros((size, BLOCK))
    for m, moment in enumerate(moments):
        for start in range(0, len(library), BLOCK):
            block = library[start : start + BLOCK]
            for c in range(components):
                column, centre = points[c, start : start + BLOCK], coordinates[moment, c]
                for j in range(len(block)):
                    squares[c, j] = (column[j] - centre) ** 2
            # The empty subset's row carries the ban into every sum.
            for j in range(BLOCK):
                permitted = j < len(block) and abs(block[j] - moment) > exclusion
                sums[0, j] = 0.0 if permitted else np.inf
            _add_up(squares, sums)
            for s in range(1, size):
                limit, closer = nearest[s - 1, m, count - 1], 0
                for j in range(BLOCK):
                    closer += sums[s, j] < limit
                if closer:
                    _admit(sums[s], block, nearest[s - 1, m], times[s - 1, m])
    return times, np.sqrt(nearest)


@njit(nogil=True, cache=True, fastmath={"reassoc"})
def mean_distances(offsets: Matrix, moving: Matrix, firsts: Indices, seconds: Indices) -> Vector:
    """For each subset, the mean length of offsets[i] + moving[firsts[i]] - moving[seconds[i]].

    Pairs with a gap are left out; with none left the means are NaN.
    """
    components = moving.shape[1]
    totals = np.zeros(2**components)
    squares = np.zeros((components, BLOCK))
    sums = np.zeros((2**components, BLOCK))
    pairs = 0
    for start in range(0, len(firsts), BLOCK):
        squares[:] = 0.0
        for j in range(min(BLOCK, len(firsts) - start)):
            first, second = firsts[start + j], seconds[start + j]
            if not np.isnan(moving[first, 0] - moving[second, 0]):
                pairs += 1
                for c in range(components):
                    step = moving[first, c] - moving[second, c]
                    squares[c, j] = (offsets[start + j, c] + step) ** 2
        _add_up(squares, sums)
        for s in range(1, len(totals)):
            total = 0.0
            for j in range(BLOCK):
                total += np.sqrt(sums[s, j])
            totals[s] += total
    return totals[1:] / (pairs if pairs else np.nan)


@njit(nogil=True, cache=True, inline="always")
def _add_up(squares: Matrix, sums: Matrix) -> None:
    for c in range(len(squares)):
        for smaller in range(1 << c):
            source, result, term = sums[smaller], sums[smaller + (1 << c)], squares[c]
            for j in range(BLOCK):
                result[j] = source[j] + term[j]


@njit(nogil=True, cache=True)
def _admit(squares: Vector, block: Indices, nearest: Vector, times: Indices) -> None:
    for j in range(len(block)):
        place = len(nearest) - 1
        if squares[j] < nearest[place]:
            while place and nearest[place - 1] > squares[j]:
                nearest[place], times[place] = nearest[place - 1], times[place - 1]
                place -= 1
            nearest[place], times[place] = squares[j], block[j]
