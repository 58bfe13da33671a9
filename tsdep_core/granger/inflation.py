"""How much wider than its formula a score really scatters.

The score test assumes that the target's model leaves nothing foreseeable. On real series it
leaves something: the rest of a season, a slow swell, a crisis. Where the driver has the same,
the score is large without any link. Two measurements catch that, and two allowances cover what
is too slow or too rare to measure.
"""

import numpy as np
from scipy import fft

from tsdep_core.arrays import Matrix, Vector

# Lengths of the stretches whose sums are compared.
BLOCKS = (6, 24, 96)
FEWEST_BLOCKS = 8
# A measured ratio is believed from this many of its standard errors above one, and fully from
# one more. Believing every ratio would tax true links for the ratio's own noise.
NOISE_ALLOWANCE = 1.8
# A probe whose squared autocorrelations sum to more than this swings only a few times in the
# data, too few to measure its score's scatter by. Its variance is raised in proportion to the
# share of the data that one swing takes.
SHORT_MEMORY = 2.5
SLOW_DOUBT = 15.0
# When both sides are skewed, as floods are, the score's tail is heavier than the normal. By
# Edgeworth's expansion that is worth 2 z / 3 times the products' skew over the root of the steps.
# This is that at z = 4, for extremes that come in runs of about five.
SKEW_DOUBT = 6.0
MOST_DOUBT = 0.4


def variance_inflation(rows: np.ndarray, errors: np.ndarray, max_lag: int) -> Vector:
    """For each row, the factor (at least 1) by which its score's variance is too small."""
    scatter = np.maximum(_at_wrong_times(rows, errors, max_lag), _between_stretches(rows * errors))
    lopsided = np.abs(_skew(rows) * _skew(errors)) / np.sqrt(len(errors))
    return scatter * (1 + np.minimum(SKEW_DOUBT * lopsided, MOST_DOUBT))


def _skew(values: np.ndarray) -> np.ndarray:
    squares = values * values
    return (squares * values).mean(axis=-1) / (squares.mean(axis=-1) ** 1.5 + 1e-30)


def _at_wrong_times(rows: Matrix, errors: Vector, max_lag: int) -> Vector:
    """The score's scatter when the driver is slid too far for any link to survive."""
    steps = len(errors)
    size = fft.next_fast_len(steps, real=True)
    spectra = fft.rfft(rows, size)
    scores = fft.irfft(np.conj(spectra) * fft.rfft(errors, size), size)
    near = min(2 * max_lag, steps // 8)
    far = scores[:, near + 1 : size - near]
    expected = np.einsum("ij,ij->i", rows, rows) * (errors @ errors) / size
    ratio = np.einsum("ij,ij->i", far, far) / far.shape[1] / expected
    power = np.abs(spectra) ** 2
    memory = (power**2).mean(axis=1) / power.mean(axis=1) ** 2 / 2
    measured = _believed(ratio, np.sqrt(2 * np.minimum(memory, SHORT_MEMORY) / far.shape[1]))
    unseen = SLOW_DOUBT * np.maximum(memory - SHORT_MEMORY, 0) / steps
    return measured * (1 + np.minimum(unseen, MOST_DOUBT))


def _between_stretches(products: Matrix) -> Vector:
    """The scatter of the products' sums over stretches of time, against that of single steps.

    A true link adds to every stretch alike. A shared episode adds to one.
    """
    steps = products.shape[1]
    active = np.abs(products) > 0
    mean = products.sum(axis=1, keepdims=True) / np.maximum(active.sum(axis=1, keepdims=True), 1)
    centred = products - mean * active
    spread = np.einsum("ij,ij->i", centred, centred) + 1e-30
    running = np.zeros((len(products), steps + 2 * BLOCKS[-1]))
    running[:, BLOCKS[-1] : -BLOCKS[-1]] = np.cumsum(centred, axis=1)
    inflation = np.ones(len(products))
    for block in BLOCKS:
        if steps >= FEWEST_BLOCKS * block:
            sums = running[:, block:] - running[:, :-block]
            ratio = np.einsum("ij,ij->i", sums, sums) / block / spread
            inflation = np.maximum(inflation, _believed(ratio, np.sqrt(4 * block / (3 * steps))))
    return inflation


def _believed(ratio: Vector, error: Vector | float) -> Vector:
    return 1 + (ratio - 1) * np.clip((ratio - 1) / error - NOISE_ALLOWANCE, 0, 1)
