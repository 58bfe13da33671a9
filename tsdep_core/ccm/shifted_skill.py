"""Cross-map skill of many drivers at many consecutive shifts, from one neighbour table.

The lag scan and the surrogates are the same sum at different shifts. Consecutive shifts read
consecutive memory, so the innermost loop runs over shifts.
"""

import numba
import numpy as np

from tsdep_core.arrays import Indices, Matrix


@numba.njit(nogil=True, cache=True, fastmath={"contract", "reassoc"})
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
    longest = series.shape[1] + count
    values, present = np.empty(longest, np.float32), np.empty(longest, np.float32)
    estimate = np.empty(count, np.float32)
    sums = np.empty((6, count), np.float32)
    n, sx, se, sxx, see, sxe = sums[0], sums[1], sums[2], sums[3], sums[4], sums[5]
    for number in range(len(drivers)):
        start, length = spans[number, 0], spans[number, 1] - spans[number, 0]
        source = first_shifts[number] % length
        for place in range(length + count):
            value = series[drivers[number], start + source]
            present[place] = value == value
            values[place] = value if value == value else 0
            source = source + 1 if source + 1 < length else 0
        sums[:] = 0
        for query in range(len(queries)):
            at = queries[query] - start
            if at < 0 or at >= length:
                continue
            estimate[:] = 0
            for neighbour in range(rows.shape[1]):
                place = rows[query, neighbour] - start
                if 0 <= place < length:
                    weight, known = np.float32(weights[query, neighbour]), values[place:]
                    for shift in range(count):
                        estimate[shift] += weight * known[shift]
            actual, scored = values[at:], present[at:]
            for shift in range(count):
                n[shift] += scored[shift]
                estimate[shift] *= scored[shift]
            for shift in range(count):
                sx[shift] += actual[shift]
                sxx[shift] += actual[shift] * actual[shift]
            for shift in range(count):
                se[shift] += estimate[shift]
                see[shift] += estimate[shift] * estimate[shift]
                sxe[shift] += actual[shift] * estimate[shift]
        for shift in range(count):
            total = np.float64(n[shift])
            spread_x = total * sxx[shift] - np.float64(sx[shift]) ** 2
            spread_e = total * see[shift] - np.float64(se[shift]) ** 2
            if min(spread_x, spread_e) > 1e-5 * total * total:
                covariance = total * sxe[shift] - np.float64(sx[shift]) * se[shift]
                skills[number, shift] = min(max(covariance / np.sqrt(spread_x * spread_e), -1), 1)
    return skills
