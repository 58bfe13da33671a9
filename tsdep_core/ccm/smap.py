"""The S-map: a linear forecast refitted around each state (Sugihara 1994)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from tsdep_core.arrays import Indices, Matrix, Vector
from tsdep_core.ccm.embedding import chosen_times, complete_vectors
from tsdep_core.checks import whole_number
from tsdep_core.errors import InputError

# Queries are weighed against the library in blocks of this many pairs, which stay in the cache.
_BLOCK_PAIRS = 1 << 16
# A direction whose local variance is below this share of the second moments is rounding error.
_FLAT_VARIANCE = 1e-13


@dataclass(frozen=True)
class SMap:
    """predictions[i] estimates series[queries[i] + horizon].

    coefficients[i] holds that fit's intercept, then its weights on lags 0, delay, 2 delay, ...
    """

    queries: Indices
    predictions: Vector
    coefficients: Matrix


def smap(
    series: Vector,
    dimension: int,
    theta: float,
    *,
    horizon: int = 1,
    delay: int = 1,
    exclusion: int = 0,
    library: ArrayLike | None = None,
    queries: ArrayLike | None = None,
) -> SMap:
    """Predict each query from a least-squares fit with weights exp(-theta d / mean d).

    A theta of 0 is one linear autoregression; a gain from a larger theta is evidence of
    nonlinear dynamics. Times, gaps and `exclusion` are as in `nearest_neighbours`, and a library
    time also needs its value `horizon` steps on. As in pyEDM, a query to which the whole library
    is permitted leaves out the farthest vector. A query with fewer vectors than coefficients is
    dropped. The time taken is proportional to queries x library.
    """
    dimension = whole_number(dimension, "dimension", 1)
    horizon = whole_number(horizon, "horizon", 1)
    delay = whole_number(delay, "delay", 1)
    exclusion = whole_number(exclusion, "exclusion", 0)
    if not 0 <= theta < np.inf:
        raise InputError(f"theta must be a number of at least 0, not {theta!r}.")
    series = np.asarray(series, dtype=np.float64)
    complete = complete_vectors(series, dimension, delay)
    has_future = np.zeros(len(series), dtype=np.bool_)
    has_future[:-horizon] = np.isfinite(series[horizon:])
    library_times = chosen_times(complete & has_future, library)
    times = chosen_times(complete, queries)
    first_barred = np.searchsorted(library_times, times - exclusion)
    barred = np.searchsorted(library_times, times + exclusion, side="right") - first_barred
    enough = len(library_times) - np.maximum(barred, 1) > dimension
    times, first_barred, barred = times[enough], first_barred[enough], barred[enough]
    if len(times) == 0:
        return SMap(times, np.empty(0), np.empty((0, dimension + 1)))

    centre = np.median(series[library_times])
    scale = np.ptp(series[library_times]) or 1.0
    scaled = (series - centre) / scale
    lags = delay * np.arange(dimension)
    states = scaled[times[:, None] - lags]
    known = scaled[library_times[:, None] - lags]
    terms = np.column_stack([np.ones(len(known)), known, scaled[library_times + horizon]])
    left, right = np.triu_indices(dimension + 2)
    products = terms[:, left] * terms[:, right]

    moments = np.empty((len(times), dimension + 2, dimension + 2))
    step = max(_BLOCK_PAIRS // len(known), 8)
    for start in range(0, len(times), step):
        block = slice(start, start + step)
        distances = cdist(states[block], known)
        weights = _squared_weights(distances, first_barred[block], barred[block], theta)
        moments[block, left, right] = moments[block, right, left] = weights @ products

    intercepts, slopes = _fit(moments)
    predictions = centre + scale * (intercepts + np.einsum("ij,ij->i", slopes, states))
    intercepts = scale * intercepts + centre * (1 - slopes.sum(axis=1))
    return SMap(times, predictions, np.column_stack([intercepts, slopes]))


def _squared_weights(
    distances: Matrix, first_barred: Indices, barred: Indices, theta: float
) -> Matrix:
    """Each row is scaled so that its largest weight is one, which leaves the fit as it is."""
    first = np.where(barred > 0, first_barred, distances.argmax(axis=1))
    unused = np.maximum(barred, 1)
    rows = np.repeat(np.arange(len(distances)), unused)
    columns = np.arange(len(rows)) + np.repeat(first - (np.cumsum(unused) - unused), unused)

    distances[rows, columns] = 0.0
    mean = distances.sum(axis=1) / (distances.shape[1] - unused)
    distances[rows, columns] = distances.max()
    distances -= distances.min(axis=1, keepdims=True)
    distances *= (-2 * theta / np.where(mean > 0, mean, 1.0))[:, None]
    weights = np.exp(distances, out=distances)
    weights[rows, columns] = 0.0
    return weights


def _fit(moments: Matrix) -> tuple[Vector, Matrix]:
    """Solve each query's normal equations; a direction without variance gets no slope."""
    moments = moments / moments[:, :1, :1]
    means = moments[:, 0, 1:]
    covariance = moments[:, 1:, 1:] - means[:, :, None] * means[:, None, :]
    variances, directions = np.linalg.eigh(covariance[:, :-1, :-1])
    floor = _FLAT_VARIANCE * np.einsum("ijj->i", moments[:, 1:-1, 1:-1])
    along = np.einsum("ijk,ij->ik", directions, covariance[:, :-1, -1])
    along /= np.where(variances > floor[:, None], variances, np.inf)
    slopes = np.einsum("ijk,ik->ij", directions, along)
    return means[:, -1] - np.einsum("ij,ij->i", slopes, means[:, :-1]), slopes
