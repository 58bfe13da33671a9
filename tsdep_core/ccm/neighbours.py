"""The nearest neighbours of each point on a series' trajectory, and their simplex weights."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tsdep_core.arrays import Indices, Matrix, Vector
from tsdep_core.ccm.embedding import chosen_times, complete_vectors
from tsdep_core.ccm.ranking import VACANT
from tsdep_core.ccm.tree import search_tree
from tsdep_core.checks import require_whole
from tsdep_core.errors import InputError

# Weights divide by the nearest distance, or by this if that is smaller, as pyEDM's do.
SMALLEST_SCALE = 1e-6
# The search sees values just under 2 to this power, whose squares neither overflow nor vanish.
_WORKING_EXPONENT = 400


@dataclass(frozen=True)
class Neighbours:
    """For the time queries[i], the times rows[i] of its neighbours, nearest first."""

    queries: Indices
    rows: Indices
    distances: Matrix
    weights: Matrix


def nearest_neighbours(
    series: Vector,
    dimension: int,
    *,
    count: int | None = None,
    delay: int = 1,
    exclusion: int = 0,
    library: ArrayLike | None = None,
    queries: ArrayLike | None = None,
) -> Neighbours:
    """Find the `count` (default: dimension + 1) library vectors nearest to each query's.

    The vector at time t is (series[t], series[t - delay], ...). One that has a gap is neither in
    the library nor a query. `library` and `queries` are sets of times, given as positions or as
    a mask. A time within `exclusion` steps of the query is barred, the query's own included,
    and a query left with fewer than `count` neighbours is dropped. Queries come back ascending.

    Distances are Euclidean and exact. Of two equal ones, that nearer in time comes first, then
    the earlier. Memory is linear in the length.
    """
    require_whole("dimension", dimension, 1)
    count = dimension + 1 if count is None else count
    require_whole("count", count, 1)
    require_whole("delay", delay, 1)
    require_whole("exclusion", exclusion, 0)
    series = np.asarray(series, dtype=np.float64)
    if series.ndim != 1:
        raise InputError(f"series must be one column of values, but its shape is {series.shape}.")

    complete = complete_vectors(series, dimension, delay)
    library_times = chosen_times(complete, library)
    query_times = chosen_times(complete, queries)
    if len(library_times) < count or len(query_times) == 0:
        nothing = np.empty((0, count))
        return Neighbours(query_times[:0], nothing.astype(np.int64), nothing, nothing)

    filled = np.where(np.isfinite(series), series, 0.0)
    # Scaling by a power of two is exact, so it makes and breaks no tie.
    shift = _WORKING_EXPONENT - int(np.frexp(np.abs(filled).max())[1])
    rows, squares = search_tree(
        np.ldexp(filled, shift),
        int(dimension),
        int(delay),
        library_times,
        query_times,
        int(count),
        int(min(exclusion, len(series))),
    )
    full = squares[:, -1] < VACANT
    if not full.all():
        query_times, rows, squares = query_times[full], rows[full], squares[full]
    distances = np.ldexp(np.sqrt(squares, out=squares), -shift, out=squares)
    return Neighbours(query_times, rows, distances, simplex_weights(distances))


def simplex_weights(distances: Matrix) -> Matrix:
    """exp(-d / nearest d), scaled to sum to one in each row (Sugihara et al. 2012)."""
    with np.errstate(over="ignore"):
        weights = distances / -np.maximum(distances[:, :1], SMALLEST_SCALE)
    np.exp(weights, out=weights)
    weights /= np.einsum("ij->i", weights)[:, None]
    return weights
