"""One search for neighbours, and their order: nearer in space, nearer in time, then earlier."""

from typing import NamedTuple

import numpy as np
from numba import njit

from tsdep_core.arrays import Indices, Matrix, Vector

# The squared distance of a place in the table that no neighbour has taken.
VACANT = float(np.finfo(np.float64).max)


class Search(NamedTuple):
    """What is asked, and the table that receives the answer. Both lists of times ascend.

    Row i of `rows` and `squares` holds the times and squared distances for queries[i]. Every
    method adds a distance's terms from lag 0 on, so all of them fill the table alike.
    """

    series: Vector
    dimension: int
    delay: int
    exclusion: int
    library: Indices
    queries: Indices
    rows: Indices
    squares: Matrix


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
