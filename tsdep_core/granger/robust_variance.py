"""How much less certain a slope is than the classical formula says.

The regressors come as rows that are weighted, and orthogonal to the model's other terms. The
errors are those of the model without them.
"""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from tsdep_core.arrays import Mask, Matrix, Vector
from tsdep_core.stats.least_squares import row_squares

# For two normal noises, each of the two ratios has this variance over the number of steps.
WHITE_NOISE, SLID_NOISE = 4.0, 2.0
# A step with this share of a regressor is one of at most two events. No others can vouch for its
# slope, so a coincidence is no evidence, and its error counts in full.
LONE_LEVERAGE = 0.4
# Nor can the few steps of a burst that both series share. Bursts are sought in means over this many
# steps, at this many standard errors, which allows for the number of regressors.
BURST_STEPS, BURST_Z = 9, 3.5


def robust_variance(
    rows: Matrix, errors: Vector, weights: Vector, max_lag: int
) -> tuple[Vector, Vector]:
    """Each slope's variance as a multiple of the classical one, and its regressor's memory.

    The memory is the sum of the squared autocorrelations. A regressor with a memory of m has one
    independent value in m, and so that much fewer degrees of freedom (Clifford, Richardson and
    Hémon 1989).
    """
    used, errors = weights > 0, errors / np.sqrt(errors @ errors)
    steps, size = np.count_nonzero(used), fft.next_fast_len(len(errors), real=True)
    # The weights belong to the target's steps, so they stay in place as the driver slides.
    driver, target = rows / np.where(used, weights, 1), errors * weights
    sliding, staying = (fft.rfft(each.astype(np.float32), size) for each in (driver, target))
    # Far out of step no link shows, but what both have left of a season or a slow swell does.
    near = min(2 * max_lag, len(errors) // 8)
    scores = fft.irfft(sliding.conj() * staying, size)[:, near + 1 : size - near]
    slid = size * row_squares(scores) / scores.shape[1] / row_squares(driver) / (target @ target)
    white = steps * _whites_ratio(rows, errors, used)
    inflation = _shrunk(white, WHITE_NOISE / steps) * _shrunk(slid, SLID_NOISE / steps)
    # A periodogram's mean square is twice that of the spectrum which it estimates.
    power = np.square(np.abs(sliding), dtype=float)
    return inflation, np.maximum((power**2).mean(axis=1) / (2 * power.mean(axis=1) ** 2), 1)


def _shrunk(ratio: Vector, noise: float) -> Vector:
    """Breiman's garrote: an excess over one shrinks, to nothing if it is within the noise."""
    excess = np.maximum(ratio - 1, 1e-9)
    return 1 + np.maximum(excess - noise / excess, 0)


def _whites_ratio(rows: Matrix, errors: Vector, used: Mask) -> Vector:
    """White's variance of each slope, over the classical one of a single step.

    Each error is that of a slope fitted without its step (HC3; MacKinnon and White 1985).
    """
    sizes = row_squares(rows)[:, None]
    leverage = rows**2 / sizes
    residuals = errors - rows * (rows @ errors)[:, None] / sizes
    vouched = (leverage < LONE_LEVERAGE) & ~_bursts_together(rows, residuals, used)[:, None]
    left_out = np.where(vouched, residuals / np.maximum(1 - leverage, 0.5), errors)
    return row_squares(rows * left_out) / (sizes[:, 0] * row_squares(residuals) + 1e-300)


def _bursts_together(rows: Matrix, residuals: Matrix, used: Mask) -> Mask:
    """Whether the residuals are clearly larger than usual around each row's large values."""
    covered = np.maximum(uniform_filter1d(1.0 * used, BURST_STEPS), 1e-9)
    around = uniform_filter1d(residuals**2, BURST_STEPS) / covered
    usual = row_squares(rows) * row_squares(residuals) / used.sum()
    bar = 1 + BURST_Z * np.sqrt(4 / (used.sum() * BURST_STEPS))
    return np.einsum("ij,ij->i", rows**2, around) > bar * usual
