"""The order of a query's neighbours: nearer in space, then nearer in time, then earlier."""

import numpy as np
from numba import njit

from tsdep_core.arrays import Indices, Matrix

# The squared distance of a place in the table that no neighbour has taken.
VACANT = float(np.finfo(np.float64).max)


@njit(nogil=True, cache=True, inline="always")
def offer(squares: Matrix, rows: Indices, slot: int, query: int, time: int, square: float) -> None:
    """Put `time` in its place among the neighbours in row `slot`, if it beats the last."""
    count = squares.shape[1]
    place = count
    while place > 0:
        rival_square = squares[slot, place - 1]
        rival = rows[slot, place - 1]
        if rival_square < square or (
            rival_square == square
            and 2 * abs(rival - query) + (rival > query) < 2 * abs(time - query) + (time > query)
        ):
            break
        if place < count:
            squares[slot, place] = rival_square
            rows[slot, place] = rival
        place -= 1
    if place < count:
        squares[slot, place] = square
        rows[slot, place] = time
