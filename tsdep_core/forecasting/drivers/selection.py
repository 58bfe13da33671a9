"""Choose a target's drivers from the past alone, cheaply enough to redo in a backtest.

The tests and the search for parents are the screen's. Only the preparation is quicker: every
series loses its seasonal means, and is differenced unless it clearly returns to them.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from tsdep_core.arrays import Indices, Mask, Matrix
from tsdep_core.forecasting.drivers.changes import (
    MAX_STEPS,
    change_model,
    in_batches,
    seasonless,
    seasonless_changes,
)
from tsdep_core.forecasting.drivers.shortlist import RoughTest
from tsdep_core.forecasting.past import Past
from tsdep_core.granger.parents import MAX_FULL_TESTS, ParentSearch, test_all
from tsdep_core.granger.regressors import Driver, Regressors
from tsdep_core.granger.t_tests import Regression
from tsdep_core.stats.least_squares import row_squares
from tsdep_core.stats.multiple_testing import Adjustment

# This is laxer than the screen's: a false driver costs little, since the models shrink it.
FALSE_DISCOVERY_RATE = 0.1
MAX_DRIVERS = 6
MIN_OVERLAP = 20
WHITENING_LAGS = 3
# A series returns to its mean if Dickey and Fuller's n (1 - rho) exceeds this, its 1% point.
RETURNS = 20.7
# A driver silent for longer has nothing to say about the next steps.
MAX_SILENCE = 3


@dataclass(frozen=True)
class Selection:
    columns: tuple[int, ...]
    """The drivers, strongest first."""
    lags: Indices
    """The likeliest lag of every candidate, chosen or not."""


def select_drivers(past: Past, candidates: Matrix, known: Collection[int] = ()) -> Selection:
    """`candidates` has a row for each step of `past`, a column per series, and NaN for gaps.

    The `known` columns will be used whether or not they are chosen.
    """
    past, candidates = past.last(MAX_STEPS), candidates[-MAX_STEPS:]
    lags = np.ones(candidates.shape[1], dtype=np.int64)
    shortest = past.calendar.periods[0] if past.calendar.periods else 1
    max_lag = int(np.clip(len(past) // 10, 1, max(24, min(2 * shortest, 96))))
    present = np.isfinite(candidates)
    overlap = (present[1:] & present[:-1] & past.observed[1:, None]).sum(axis=0)
    alive = present[-max(MAX_SILENCE + 1, shortest // 4) :].any(axis=0)
    testable = np.flatnonzero(alive & (overlap >= MIN_OVERLAP))
    if len(testable) == 0 or (model := change_model(past)) is None:
        return Selection((), lags)
    places, p = past.calendar.clock[: len(past)] % past.calendar.period, np.ones(len(lags))
    listed = testable
    if len(testable) > MAX_FULL_TESTS:
        rough = RoughTest(model, max_lag)
        for batch in in_batches(testable, len(past)):
            stationary = _stationary(candidates[:, batch], places)[0]
            p[batch], lags[batch] = rough(stationary, _whitened(stationary))
        listed = np.sort(testable[np.argsort(p[testable], kind="stable")[:MAX_FULL_TESTS]])
    regressors = _regressors(candidates[:, listed], places, max_lag)
    own, drivers = Regression(regressors, model, model.fit), np.arange(len(listed))
    alone, full = test_all(own, drivers)
    p[listed], lags[listed] = alone.p, regressors.lags[alone.best]
    passed = drivers[full & (Adjustment.of(p[testable])(alone.p) <= FALSE_DISCOVERY_RATE)]
    if set(listed[passed].tolist()) <= set(known):  # The search would have nothing to decide.
        strongest = passed[np.argsort(alone.p[passed], kind="stable")]
        return Selection(tuple(listed[strongest].tolist()), lags)
    search = ParentSearch(own, passed, FALSE_DISCOVERY_RATE)
    search.run(alone[passed], full[passed])
    return Selection(tuple(listed[passed[list(search.parents)[:MAX_DRIVERS]]].tolist()), lags)


def _stationary(values: Matrix, places: Indices) -> tuple[Matrix, Mask]:
    """Each column's seasonless levels or changes, with zero in gaps, and which are levels."""
    changes, levels = seasonless_changes(values, places), seasonless(values, places)
    levels /= np.maximum(np.abs(levels).max(axis=0), 1e-300)
    moves = np.diff(levels, axis=0) * np.isfinite(values[1:] + values[:-1])
    # A fixed season leaves only rounding error, in which `seasonless_changes` finds no change.
    returns = len(levels) * row_squares(moves.T) / 2 > RETURNS * row_squares(levels.T)
    returns &= changes.any(axis=0)
    return np.where(returns, levels, changes), returns


def _regressors(values: Matrix, places: Indices, max_lag: int) -> Regressors:
    stationary, returns = _stationary(values, places)
    gaps = 0 * np.where(returns, values, np.diff(values, axis=0, prepend=np.nan))
    forms = zip((stationary + gaps).T, (_whitened(stationary) + gaps).T, strict=True)
    drivers = [
        Driver(*form, seasonal=values[:, column]) if returns[column] else Driver(*form)
        for column, form in enumerate(forms)
    ]
    return Regressors.of(drivers, len(values), max_lag)


def _whitened(changes: Matrix) -> Matrix:
    """The errors of each column's own short autoregression (Yule-Walker)."""
    steps = np.arange(WHITENING_LAGS + 1)
    moments = np.stack(
        [np.einsum("tc,tc->c", changes[lag:], changes[: len(changes) - lag]) for lag in steps],
        axis=1,
    )
    moments[:, 0] += 1e-9
    toeplitz = moments[:, np.abs(np.subtract.outer(steps[1:], steps[1:]))]
    slopes = np.linalg.solve(toeplitz, moments[:, 1:, None])[..., 0]
    errors = changes.copy()
    for lag in steps[1:]:
        errors[lag:] -= slopes[:, lag - 1] * changes[:-lag]
    return errors * (changes != 0)
