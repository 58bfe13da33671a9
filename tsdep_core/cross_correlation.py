"""Pearson's correlation of two series at each shift, on the steps that both have."""

import numpy as np
from scipy import fft

from tsdep_core.arrays import Matrix, Vector

# Fewer shared steps than this give a correlation that means nothing.
FEWEST_SHARED = 10


def cross_correlations(drivers: Matrix, target: Vector, most_shift: int) -> Matrix:
    """r of driver[t - shift] with target[t]: a row per driver, a column per shift from 0."""
    size = fft.next_fast_len(len(target) + most_shift, real=True)
    ones_x, x, xx = (np.conj(part) for part in _spectra(drivers, size))
    ones_y, y, yy = _spectra(target, size)

    def total(first: np.ndarray, second: np.ndarray) -> Matrix:
        return fft.irfft(first * second, size)[..., : most_shift + 1]

    count = np.rint(total(ones_x, ones_y))
    sum_x, sum_y = total(x, ones_y), total(ones_x, y)
    spread_x, spread_y = count * total(xx, ones_y) - sum_x**2, count * total(ones_x, yy) - sum_y**2
    usable = (count >= FEWEST_SHARED) & (np.minimum(spread_x, spread_y) > 1e-9 * count**2)
    scale = np.sqrt(np.where(usable, spread_x * spread_y, np.nan))
    return np.clip((count * total(x, y) - sum_x * sum_y) / scale, -1, 1)


def _spectra(values: np.ndarray, size: int) -> list[np.ndarray]:
    """The transforms of presence, of the standardised values and of their squares."""
    present = ~np.isnan(values)
    count = np.maximum(present.sum(axis=-1, keepdims=True), 1)
    centred = np.nan_to_num(values - np.nansum(values, axis=-1, keepdims=True) / count)
    spread = np.sqrt((centred**2).sum(axis=-1, keepdims=True) / count)
    standard = centred / np.where(spread > 0, spread, 1.0)
    return [fft.rfft(part, size) for part in (present.astype(float), standard, standard**2)]
