"""What a target's own past fails to foresee, and the other series' changes to set against that."""

import numpy as np
from scipy import sparse

from tsdep_core.arrays import Indices, Matrix, Vector
from tsdep_core.forecasting.past import Past
from tsdep_core.granger.own_model import OwnModel
from tsdep_core.stats.least_squares import lagged

MAX_STEPS = 4000
MIN_FREEDOM = 10
CLIP_SPREADS = 4.0
BATCH_VALUES = 65_000


def change_model(past: Past) -> OwnModel | None:
    """The target's changes on its own past; None if that is too short, or leaves nothing."""
    changes = standardised(np.diff(past.target, prepend=past.target[0])[:, None])[:, 0]
    usable = past.observed & np.roll(past.observed, 1)
    usable[:2] = False
    if usable.sum() < MIN_FREEDOM:
        return None
    terms, last = _own_terms(past, changes), lagged(changes, [1])[0]
    model = OwnModel.of(changes, usable, terms, last, np.empty((0, len(past))), 0)
    exhausted = model.fit.squares <= max(model.floor, 1e-12)
    return None if exhausted or model.fit.freedom < MIN_FREEDOM else model


def in_batches(columns: Indices, steps: int) -> list[Indices]:
    """So few at a time that a processor's cache holds them, however many there are."""
    return np.array_split(columns, -(-len(columns) // max(BATCH_VALUES // steps, 1)))


def seasonless(values: Matrix, places: Indices, judged: slice = slice(None)) -> Matrix:
    """Less each column's mean at each place in the season, and with zero in gaps."""
    seen = np.isfinite(values)
    values, at = np.where(seen, values, 0), places[judged]
    shape = (len(at), places.max() + 1)
    summing = sparse.csr_array((np.ones(len(at)), at, np.arange(len(at) + 1)), shape).T
    values -= (summing @ values[judged] / np.maximum(summing @ seen[judged], 1))[places]
    values *= seen
    return values


def seasonless_changes(values: Matrix, places: Indices, judged: slice = slice(None)) -> Matrix:
    """Standardised, with zero in gaps. Seasons and sizes come from the `judged` rows alone."""
    changes = np.diff(values, axis=0, prepend=np.nan)
    # Rounding error is all that is left of a straight line or a fixed season.
    noise = 1e-9 * np.fmax.reduce(np.abs(changes[judged]), axis=0, initial=0)
    changes = seasonless(changes, places, judged)
    changes *= np.abs(changes) > noise
    return standardised(changes, judged)


def standardised(changes: Matrix, judged: slice = slice(None)) -> Matrix:
    """Scaled, and clipped so that one shared crisis is not taken for a link."""
    sample = changes[judged]
    spread = np.abs(sample).sum(axis=0) / np.maximum(np.count_nonzero(sample, axis=0), 1)
    scaled = changes / np.where(spread > 0, spread, 1)
    # Sorting is several times as quick as NumPy's median.
    ranked = np.sort(np.ascontiguousarray(scaled[judged].T))
    middle = (ranked[:, (len(sample) - 1) // 2] + ranked[:, len(sample) // 2]) / 2
    return scaled.clip(middle - 1.25 * CLIP_SPREADS, middle + 1.25 * CLIP_SPREADS, out=scaled)


def _own_terms(past: Past, changes: Vector) -> Matrix:
    steps, periods = len(past), past.calendar.periods
    lags = set(range(1, int(np.clip(steps // 15, 2, 12)) + 1))
    lags |= {period + shift for period in periods for shift in (-1, 0, 1) if steps > 5 * period}
    terms = [lagged(changes, sorted(lags - {0}))]
    terms.append(lagged(past.target - past.target.mean(), [1]))
    for period in periods:
        angles = 2 * np.pi * (past.calendar.clock[:steps] % period) / period
        harmonics = np.outer(np.arange(1, min(period // 2, 24, steps // 10) + 1), angles)
        terms += [np.sin(harmonics).round(9), np.cos(harmonics)]
    return np.vstack(terms)
