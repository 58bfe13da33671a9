"""Neighbours at a week's window of hourly data, beside SciPy and scikit-learn."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tests.benchmarks.measure import speedup, timed
from tests.benchmarks.planted import planted_panel

WINDOW = 170
COUNT = 20


def long_window(quick):
    steps = 1000 if quick else 8760
    hours = np.arange(steps)
    cycles = sum(3 * np.sin(2 * np.pi * hours / period) for period in (24, 168, 8766))
    series = cycles + planted_panel(steps, 1)[0][:, 0]

    ours = timed(with_tsdep, series)
    peers = {
        "SciPy's k-d tree": timed(with_scipy, series),
        "scikit-learn's brute force": timed(with_scikit_learn, series),
    }
    for name, peer in peers.items():
        distances, rows = peer.answer
        np.testing.assert_allclose(ours.answer.distances, distances, rtol=1e-9, err_msg=name)
        np.testing.assert_array_equal(ours.answer.rows, rows + WINDOW - 1, err_msg=name)
    return [speedup(f"{COUNT} neighbours, {steps:,} steps, window {WINDOW}", ours, peers, goal=3)]


def with_tsdep(series):
    from tsdep_core.ccm.neighbours import nearest_neighbours

    nearest_neighbours(series[:500], WINDOW, count=COUNT)
    return lambda: nearest_neighbours(series, WINDOW, count=COUNT)


def with_scipy(series):
    from scipy.spatial import KDTree

    vectors = sliding_window_view(series, WINDOW).copy()
    # The nearest of all is the query itself.
    return lambda: KDTree(vectors).query(vectors, range(2, COUNT + 2), workers=-1)


def with_scikit_learn(series):
    from sklearn.neighbors import NearestNeighbors

    vectors = sliding_window_view(series, WINDOW).copy()
    return lambda: NearestNeighbors(n_neighbors=COUNT, algorithm="brute").fit(vectors).kneighbors()
