"""The machine's matrix-multiply rate, as a yardstick for the all-pairs kernels."""

from functools import cache

import numpy as np

from tests.benchmarks.measure import Figure, timed

_SIDE = 2500


def share_of_matrix_rate(operations, timing, counted):
    rate = operations / timing.seconds
    return Figure(
        f"The same, as arithmetic: {counted}",
        f"{rate / 1e9:.3g} GFLOP/s",
        f"float64 matrix product {_matrix_rate() / 1e9:.3g} GFLOP/s",
        f"{rate / _matrix_rate():.0%}",
    )


@cache
def _matrix_rate():
    return 2 * _SIDE**3 / timed(_multiply).seconds


def _multiply():
    left, right = np.random.default_rng(0).standard_normal((2, _SIDE, _SIDE))
    return lambda: (left @ right).shape
