"""The robust test of one target against many drivers.

For each probe, the products of the target's errors with the probe should average zero. Their
sum is divided by their own size, so that no equal variance is assumed.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from tsdep_core.arrays import Indices, Matrix, Vector
from tsdep_core.combination import combined_p
from tsdep_core.granger.inflation import variance_inflation
from tsdep_core.granger.own_model import OwnModel
from tsdep_core.granger.probes import MONOTONE, Probes, Shape
from tsdep_core.regression import Fit

# Probes are handled in batches of about this many numbers, which stay in the processor's cache.
BATCH = 150_000
FEWEST_BATCH_ROWS = 16
# Below this a statistic cannot matter, so its variance is not examined further.
WORTH_CHECKING = 2.0
# Between two random walks the t of a level has a heavier tail than the normal (Banerjee,
# Dolado and Mestre 1998); with this variance the normal tail covers it.
LEVEL_VARIANCE = 1.6


@dataclass(frozen=True)
class Score:
    """The evidence for one driver. `probe` is the strongest, and `z` its signed statistic."""

    p_value: float
    probe: int
    z: float
    lag: int
    sign: int
    share: float


def score_drivers(probes: Probes, model: OwnModel, fit: Fit, drivers: Indices) -> list[Score]:
    """Test each driver against what `fit` leaves of the target."""
    errors = model.errors(fit)
    shares = probes.shares[drivers]
    which, probe = np.nonzero(shares)
    z, explained = np.zeros(shares.shape), np.zeros(shares.shape)
    size = max(BATCH // len(errors), FEWEST_BATCH_ROWS)
    for start in range(0, len(which), size):
        batch = which[start : start + size], probe[start : start + size]
        rows = fit.novel(probes.rows(drivers[batch[0]], batch[1], model.span, model.last))
        z[batch], explained[batch] = score_statistics(rows, errors)
    z *= np.sqrt(max(fit.freedom, 0) / fit.steps)
    if model.wanders:
        z[:, probes.shapes == Shape.LEVEL] /= np.sqrt(LEVEL_VARIANCE)
    _deflate(z, probes, model, fit, drivers, errors)

    p_values = combined_p(2 * special.ndtr(-np.abs(z)), shares)
    strongest = np.argmax(np.where(shares > 0, z**2 + 2 * np.log(shares + 1e-300), -np.inf), axis=1)
    return [
        _score(probes, fit, p_values[row], int(strongest[row]), z[row], explained[row])
        for row in range(len(drivers))
    ]


def score_statistics(rows: Matrix, errors: Vector) -> tuple[Vector, Vector]:
    """Each row's z, and the share of the errors' variance that it explains.

    A self-normalised sum has a thinner tail than the normal. The fourth-power term is the first
    correction towards the exact tail under random signs.
    """
    tiny = np.finfo(float).tiny
    errors = errors / max(np.abs(errors).max(), tiny)
    sums, squares = rows @ errors, rows * rows
    lengths, variances = (squares @ np.column_stack([np.ones(len(errors)), errors**2])).T
    squares *= squares
    z = sums / np.sqrt(variances + tiny)
    peakedness = (squares @ errors**4) / (variances**2 + tiny)
    return z * np.sqrt(1 + peakedness * z**2 / 6), sums**2 / (lengths * (errors @ errors) + tiny)


def _deflate(
    z: Matrix, probes: Probes, model: OwnModel, fit: Fit, drivers: Indices, errors: Vector
) -> None:
    """Scale each shape's statistics by the variance that its strongest lag really has."""
    starts = np.flatnonzero(np.diff(probes.shapes, prepend=-1))
    peaks = np.maximum.reduceat(np.abs(z), starts, axis=1)
    row, shape = np.nonzero(peaks > WORTH_CHECKING)
    of_shape = probes.shapes == shape[:, None]
    strongest = np.argmax(np.abs(z[row]) * of_shape, axis=1)
    inflation = np.ones(peaks.shape)
    size = max(BATCH // len(errors), 1)
    for start in range(0, len(row), size):
        part = slice(start, start + size)
        rows = fit.novel(probes.rows(drivers[row[part]], strongest[part], model.span, model.last))
        inflation[row[part], shape[part]] = variance_inflation(rows, errors, probes.max_lag)
    z /= np.sqrt(inflation[:, probes.shapes])


def _score(probes: Probes, fit: Fit, p_value: float, best: int, z: Vector, shares: Vector) -> Score:
    """Read the lag and the sign from the shape that explains most."""
    shape = probes.shapes[best]
    if shape in MONOTONE:
        rivals = np.flatnonzero(probes.shapes == Shape.LINEAR)
        if shape == Shape.SURPRISE and shares[best] > shares[rivals].max():
            rivals = np.flatnonzero(probes.shapes == shape)
        elif shape == Shape.LEVEL and np.abs(z[rivals]).max() < 3:
            rivals = np.array([best])
    else:
        rivals = np.flatnonzero(probes.shapes == shape)
    likelihood = -fit.freedom * np.log1p(-np.minimum(shares[rivals], 1 - 1e-15))
    prior = probes.shares[:, rivals].max(axis=0)
    lag = probes.lags[rivals[np.argmax(likelihood + 2 * np.log(prior))]]
    return Score(
        float(p_value),
        best,
        float(z[best]),
        int(lag),
        int(np.sign(z[best])) if shape in MONOTONE else 0,
        float(shares[best]),
    )
