"""Slow, plain versions of the cross-mapping kernels, and series that are hard on them."""

import numpy as np


def plain_vectors(series, dimension, delay):
    vectors = {
        t: series[t - delay * np.arange(dimension)]
        for t in range((dimension - 1) * delay, len(series))
    }
    return {t: vector for t, vector in vectors.items() if not np.isnan(vector).any()}


def plain_neighbours(series, dimension, count, delay=1, exclusion=0, library=None, queries=None):
    """{query: (times, distances, weights)}, by sorting every distance."""
    vectors = plain_vectors(series, dimension, delay)
    times = np.array([t for t in vectors if library is None or t in library], dtype=int)
    known = np.array([vectors[t] for t in times]).reshape(len(times), dimension)
    table = {}
    for query, vector in vectors.items():
        permitted = abs(times - query) > exclusion
        if (queries is None or query in queries) and permitted.sum() >= count:
            squares = np.cumsum((known[permitted] - vector) ** 2, axis=1)[:, -1]
            others = times[permitted]
            best = np.lexsort((others, abs(others - query), squares))[:count]
            distances = np.sqrt(squares[best])
            weights = np.exp(-distances / max(distances[0], 1e-6))
            table[query] = others[best], distances, weights / weights.sum()
    return table


def plain_skill(driver, table, lag=0):
    def at(time):
        return driver[time - lag] if 0 <= time - lag < len(driver) else np.nan

    pairs = []
    for query, (times, _, weights) in table.items():
        values = np.array([at(time) for time in times])
        seen = ~np.isnan(values)
        if weights[seen].sum() > 0 and not np.isnan(at(query)):
            pairs.append((at(query), np.average(values[seen], weights=weights[seen])))
    return np.corrcoef(np.transpose(pairs))[0, 1]


def with_gaps(series):
    gappy = series.copy()
    middle = len(series) // 2
    gappy[[0, 1, middle // 2, middle, middle + 1, middle + 2, -1]] = np.nan
    return gappy


def hard_series(length):
    rng = np.random.default_rng(length)
    noise = rng.standard_normal(length)
    spiked = noise.copy()
    spiked[length // 3] = 1e12
    return {
        "noise": noise,
        "gaps": with_gaps(noise),
        "walk": 1e6 + noise.cumsum(),
        "rounded": noise.round(1),
        "binary": with_gaps((noise > 0).astype(float)),
        "mostly_zero": np.where(rng.random(length) < 0.05, noise, 0.0),
        "periodic": np.resize([0.1, 0.7, 0.3], length),
        "constant": np.full(length, 0.1),
        "spiked": spiked,
    }
