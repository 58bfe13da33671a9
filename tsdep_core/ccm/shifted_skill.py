"""Cross-map skill of many drivers at many consecutive shifts, from one neighbour table.

The lag scan and the surrogates are the same sum at different shifts. Consecutive shifts read
consecutive memory, so a whole vector of them is summed at once. The sums are in single precision,
which is good to about 1e-6 of a skill.
"""

import numba
import numpy as np

from tsdep_core.arrays import Indices, Matrix
from tsdep_core.compute.simd import WIDTH, load, multiply_add, repeat, store

# The sums are carried into double precision after this many queries, so that errors cannot grow.
_QUERIES_PER_SUM = 128
# A variance below this, or below this share of the mean square, is rounding error.
_FLAT = 1e-5
# A smaller weight changes no sum, and could give subnormal numbers, which are slow.
_LEAST_WEIGHT = 1e-12


@numba.njit(nogil=True, cache=True)
def shifted_skills(
    series: np.ndarray,
    drivers: Indices,
    spans: Indices,
    first_shifts: Indices,
    count: int,
    queries: Indices,
    rows: Indices,
    weights: Matrix,
) -> Matrix:
    """Skill for each of `drivers` (rows of `series`) at `count` shifts from its first shift.

    At shift s the driver's value for time t is the one at t + s, wrapping round within the
    driver's span [start, stop). Queries and neighbours outside that span are left out. A gap is
    never scored, and as a neighbour it stands for the mean, which is zero.
    """
    skills = np.zeros((len(drivers), count))
    values = np.empty(series.shape[1] + count + WIDTH, np.float32)
    present = np.empty_like(values)
    places = np.empty((len(queries), rows.shape[1] + 1), np.uint32)
    shares = np.empty(places.shape, np.float32)
    sums, part = np.empty((6, WIDTH)), np.empty((6, WIDTH), np.float32)
    start = stop = kept = 0
    for number in range(len(drivers)):
        if spans[number, 0] != start or spans[number, 1] != stop:
            start, stop = spans[number, 0], spans[number, 1]
            kept = _within(start, stop, queries, rows, weights, places, shares)
        reach = stop - start + count + WIDTH
        driver = series[drivers[number], start:stop]
        gaps = _unroll(driver, first_shifts[number], values[:reach], present[:reach])
        for first in range(0, count, WIDTH):
            sums[:] = 0
            for low in range(0, kept, _QUERIES_PER_SUM):
                high = min(low + _QUERIES_PER_SUM, kept)
                table = places[low:high], shares[low:high]
                if gaps:
                    _sum(values[first:], present[first:], *table, part, ())
                elif rows.shape[1] == 3:
                    _sum(values[first:], None, *table, part, (0, 0, 0))
                elif rows.shape[1] == 4:
                    _sum(values[first:], None, *table, part, (0, 0, 0, 0))
                else:
                    _sum(values[first:], None, *table, part, ())
                for moment in range(6):
                    for lane in range(WIDTH):
                        sums[moment, lane] += part[moment, lane]
            for lane in range(min(WIDTH, count - first)):
                skills[number, first + lane] = _correlation(sums, lane)
    return skills


@numba.njit(nogil=True, cache=True)
def _within(
    start: int,
    stop: int,
    queries: Indices,
    rows: Indices,
    weights: Matrix,
    places: np.ndarray,
    shares: np.ndarray,
) -> int:
    """Fill a row for each query in the span, and count them: its own place, then its neighbours'.

    A neighbour outside the span gets no weight, which spares the sums a branch.
    """
    kept = 0
    for query in range(len(queries)):
        if start <= queries[query] < stop:
            places[kept, 0] = queries[query] - start
            for neighbour in range(rows.shape[1]):
                inside = start <= rows[query, neighbour] < stop
                inside &= weights[query, neighbour] > _LEAST_WEIGHT
                places[kept, neighbour + 1] = rows[query, neighbour] - start if inside else 0
                shares[kept, neighbour + 1] = weights[query, neighbour] if inside else 0
            kept += 1
    return kept


@numba.njit(nogil=True, cache=True)
def _unroll(driver: np.ndarray, shift: int, values: np.ndarray, present: np.ndarray) -> bool:
    """Repeat the driver from `shift` on, with zero in its gaps, and say whether it has any."""
    source, done, gaps = driver[shift % len(driver) :], 0, 0
    while done < len(values):
        to_values, to_present = values[done:], present[done:]
        for place in range(min(len(source), len(to_values))):
            value = source[place]
            gaps += value != value
            to_present[place] = value == value
            to_values[place] = value if value == value else 0
        source, done = driver, done + len(source)
    return gaps > 0


@numba.njit(nogil=True, cache=True)
def _sum(
    values: np.ndarray,
    present: np.ndarray | None,
    places: np.ndarray,
    shares: np.ndarray,
    out: np.ndarray,
    fixed: tuple[int, ...],
) -> None:
    """numba compiles this apart for a `present` of None, whose fewer sums fit in the registers.

    It does so too for each length of `fixed`, which if not empty is the number of neighbours. The
    loop over them is then unrolled, which saves a quarter of the time.
    """
    neighbours = len(fixed) or places.shape[1] - 1
    sx = se = sxx = see = sxe = repeat(np.float32(0))
    n = repeat(np.float32(len(places) if present is None else 0))
    for query in range(len(places)):
        estimate = repeat(shares[query, 1]) * load(values, places[query, 1])
        for neighbour in range(2, neighbours + 1):
            share, place = repeat(shares[query, neighbour]), places[query, neighbour]
            estimate = multiply_add(share, load(values, place), estimate)
        actual = load(values, places[query, 0])
        if present is not None:
            scored = load(present, places[query, 0])
            n, estimate = n + scored, estimate * scored
        sx, se = sx + actual, se + estimate
        sxx, see = multiply_add(actual, actual, sxx), multiply_add(estimate, estimate, see)
        sxe = multiply_add(actual, estimate, sxe)
    store(out, (0, 0), n)
    store(out, (1, 0), sx)
    store(out, (2, 0), se)
    store(out, (3, 0), sxx)
    store(out, (4, 0), see)
    store(out, (5, 0), sxe)


@numba.njit(nogil=True, cache=True)
def _correlation(sums: Matrix, lane: int) -> float:
    n, sx, se = sums[0, lane], sums[1, lane], sums[2, lane]
    sxx, see, sxe = sums[3, lane], sums[4, lane], sums[5, lane]
    spread_x, spread_e = n * sxx - sx * sx, n * see - se * se
    if spread_x <= _FLAT * n * max(n, sxx) or spread_e <= _FLAT * n * max(n, see):
        return 0.0
    return min(max((n * sxe - sx * se) / np.sqrt(spread_x * spread_e), -1.0), 1.0)
