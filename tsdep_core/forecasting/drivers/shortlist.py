"""A rough test of very many series at once, so that the screen's tests need see only a few.

Building a series' regressors costs a hundred times what its correlations with the errors do (sure
independence screening: Fan and Lv 2008).
"""

import numpy as np

from tsdep_core.arrays import Indices, Matrix, Vector
from tsdep_core.granger.own_model import OwnModel
from tsdep_core.granger.regressors import DECAY, DRIVER_CLIP, PEAKS, lag_priors
from tsdep_core.granger.t_tests import two_sided_p
from tsdep_core.stats.least_squares import lagged
from tsdep_core.stats.multiple_testing import combined_p


class RoughTest:
    """The value, the innovation and the value's size at each lag, and the summed innovations."""

    def __init__(self, model: OwnModel, max_lag: int) -> None:
        errors = model.errors(model.fit) * model.fit.weights
        errors /= np.sqrt(np.mean(errors**2)) or 1.0
        lags = np.arange(1, max_lag + 1)
        self._later = lagged(errors[::-1], lags.tolist())[:, ::-1].astype(np.float32)
        sums = np.array([lags > 0, *(DECAY ** np.abs(lags - peak) for peak in PEAKS.values())])
        self._sums, self._lag_priors = sums / _lengths(sums.T)[:, None], lag_priors(max_lag)

    def __call__(self, values: Matrix, innovations: Matrix) -> tuple[Vector, Indices]:
        """Each column's p-value and likeliest lag. The columns are centred, with zero in gaps."""
        value, innovation = _clipped(values), _clipped(innovations)
        size, present = np.abs(value), value != 0
        size -= present * (size.sum(axis=0) / np.maximum(present.sum(axis=0, dtype=size.dtype), 1))
        by_lag = [self._later @ form / _lengths(form) for form in (value, innovation, size)]
        z = np.vstack([*by_lag, self._sums @ by_lag[1]]).T
        evenly = np.full(len(self._sums), 1 / len(self._sums))
        priors = np.append(np.tile(self._lag_priors, len(by_lag)), evenly)
        evidence = np.max(np.square(by_lag), axis=0) + 2 * np.log(self._lag_priors)[:, None]
        return combined_p(two_sided_p(z), priors / priors.sum()), 1 + evidence.argmax(axis=0)


def _clipped(columns: Matrix) -> Matrix:
    columns = columns.astype(np.float32)
    counts = (columns != 0).sum(axis=0, dtype=columns.dtype)
    limit = DRIVER_CLIP * np.abs(columns).sum(axis=0) / np.maximum(counts, 1)
    return np.clip(columns, -limit, limit, out=columns)


def _lengths(columns: Matrix) -> Vector:
    return np.sqrt(np.einsum("tc,tc->c", columns, columns)) + 1e-30
