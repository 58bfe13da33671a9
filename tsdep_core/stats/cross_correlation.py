"""Pearson's correlation of two series at each shift, on the steps that both have."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tsdep_core.arrays import Indices, Matrix, Vector

# Fewer shared steps than this give a correlation that means nothing.
MIN_SHARED = 10
# Up to here a matrix product is quicker than Fourier transforms.
MAX_DIRECT_SHIFT = 64
# The drivers' sums are kept for this many patterns of gaps in the targets.
PATTERNS_KEPT = 4


def cross_correlations(drivers: Matrix, target: Vector, most_shift: int) -> Matrix:
    """r of driver[t - shift] with target[t]: a row per driver, a column per shift from 0."""
    return correlator(drivers, most_shift)(target)


def peak_shift(driver: Vector, target: Vector, most_shift: int) -> tuple[int, float]:
    """The shift at which r is largest in size, and that r. Both are 0 if no r is defined."""
    curve = np.nan_to_num(cross_correlations(driver[None], target, most_shift)[0])
    shift = int(np.argmax(np.abs(curve)))
    return shift, float(curve[shift])


def correlator(drivers: Matrix, most_shift: int) -> Callable[[Vector], Matrix]:
    """`cross_correlations` of the same drivers with one target after another."""
    ones_x, x, xx = _powers(drivers)
    # Most series have the same gaps, so of the six sums only one is needed for every pair.
    ones_x, pattern = distinct_gaps(ones_x)

    @lru_cache(maxsize=PATTERNS_KEPT)
    def of_drivers(presence: bytes) -> tuple[Matrix, Matrix, Matrix]:
        ones_y = np.frombuffer(presence)
        count = np.rint(_total(ones_x, ones_y, most_shift))[pattern]
        return count, _total(x, ones_y, most_shift), _total(xx, ones_y, most_shift)

    def correlate(target: Vector) -> Matrix:
        ones_y, y, yy = _powers(target)
        count, sum_x, sum_xx = of_drivers(ones_y.tobytes())
        sum_y, sum_yy = (_total(ones_x, each, most_shift)[pattern] for each in (y, yy))
        spread_x, spread_y = count * sum_xx - sum_x**2, count * sum_yy - sum_y**2
        usable = (count >= MIN_SHARED) & (np.minimum(spread_x, spread_y) > 1e-9 * count**2)
        scale = np.sqrt(np.where(usable, spread_x * spread_y, np.nan))
        return np.clip((count * _total(x, y, most_shift) - sum_x * sum_y) / scale, -1, 1)

    return correlate


def distinct_gaps(present: np.ndarray) -> tuple[np.ndarray, Indices]:
    """The distinct rows of a table of presence, and the place of each row among them."""
    patterns: dict[bytes, int] = {}
    keys = np.packbits(present > 0, axis=1)
    pattern = np.array([patterns.setdefault(key.tobytes(), len(patterns)) for key in keys], int)
    return present[np.unique(pattern, return_index=True)[1]], pattern


def _total(earlier: Matrix, later: Vector, most_shift: int) -> Matrix:
    if most_shift > MAX_DIRECT_SHIFT:
        size = 1 << (len(later) + most_shift).bit_length()
        spectra = np.fft.rfft(earlier, size).conj() * np.fft.rfft(later, size)
        return np.fft.irfft(spectra, size)[:, : most_shift + 1]
    return earlier @ sliding_window_view(np.pad(later, (0, most_shift)), len(later)).copy().T


def _powers(values: np.ndarray) -> list[np.ndarray]:
    """Presence, the standardised values and their squares, with zero in gaps."""
    present = ~np.isnan(values)
    count = np.maximum(present.sum(axis=-1, keepdims=True), 1)
    centred = np.where(
        present, values - values.sum(axis=-1, keepdims=True, where=present) / count, 0
    )
    spread = np.sqrt((centred**2).sum(axis=-1, keepdims=True) / count)
    standard = centred / np.where(spread > 0, spread, 1.0)
    return [present.astype(float), standard, standard**2]
