"""Sum many weak leads into two series, where choosing a few would mostly choose their luck.

Each other series' changes are weighted by how well they foretell the target's errors, as in the
first component of partial least squares (Kelly and Pruitt 2015). One index weighs the last step's
change, and the other the changes of the last several. Each series keeps its own units, since the
logarithm of a rate that falls towards zero would swamp the others.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from tsdep_core.arrays import Mask, Matrix, Vector
from tsdep_core.forecasting.drivers.changes import (
    MAX_STEPS,
    change_model,
    in_batches,
    seasonless_changes,
)
from tsdep_core.forecasting.past import Driver, Past
from tsdep_core.granger.own_model import OwnModel

# Fewer series than this can each have their own coefficients.
MIN_SERIES = 12
MIN_VALUES = 20
# How much of a change still counts one step later, in each index.
MEMORIES = (0.0, 0.8)
# A series' weight is what its z has beyond this.
THRESHOLD = 1.0
# An index is kept only if its weights exceed those that this share of shifts in time would give.
LUCK = 0.1
SHIFTS = 60
NAMED = 6


@dataclass(frozen=True)
class LeadingIndexes:
    drivers: tuple[Driver, ...] = ()
    heaviest: tuple[int, ...] = ()
    """The columns that weigh most in them."""


def leading_indexes(past: Past, others: Matrix, clock: np.ndarray) -> LeadingIndexes:
    """Weigh the columns of `others` on `past` alone, and sum them over all their rows.

    `others` and `clock` start at the first step of history, and may run past the origin.
    """
    past = past.last(MAX_STEPS)
    judged = slice(past.start, past.start + len(past))
    columns = np.flatnonzero(np.isfinite(others[judged]).sum(axis=0) >= MIN_VALUES)
    if len(columns) == 0 or (own := change_model(past)) is None:
        return LeadingIndexes()
    places, errors = clock[: len(others)] % past.calendar.period, _shifted_errors(own)
    alive = still_reporting(others[judged])
    batches, found = [], []
    for batch in in_batches(columns, len(others)):
        batches.append(seasonless_changes(others[:, batch], places, judged))
        changes = batches[-1][judged] * alive[batch]
        found.append([_scores(own, errors, changes, memory) for memory in MEMORIES])
    weights = [_weights(scores) for scores in np.concatenate(found, axis=2)]
    sums = [np.hstack(batches) @ each for each in weights if each.any()]
    sizes = np.abs(weights).sum(axis=0)
    heaviest = np.argsort(-sizes, kind="stable")[: min(NAMED, np.count_nonzero(sizes))]
    return LeadingIndexes(
        tuple(Driver(np.cumsum(each) / np.abs(each[judged]).mean()) for each in sums),
        tuple(columns[heaviest].tolist()),
    )


def still_reporting(others: Matrix) -> Mask:
    """A series that has fallen silent would lend its weight to a run of zeros."""
    return np.isfinite(others[-MIN_VALUES // 4 :]).sum(axis=0) > 0


def _shifted_errors(own: OwnModel) -> Matrix:
    """As they are, and then shifted.

    A shift keeps what the series have in common, which would fool a test of each.
    """
    shifts = np.linspace(0.1, 0.9, SHIFTS) * len(own.fit.residual)
    errors = (own.fit.residual / np.abs(own.fit.residual).max()).astype(np.float32)
    return np.array([np.roll(errors, shift) for shift in (0, *shifts.astype(int))])


def _scores(own: OwnModel, errors: Matrix, changes: Matrix, memory: float) -> Matrix:
    """[shift, series]: the z of each one's earlier changes."""
    earlier = own.fit.novel(lfilter([0, 1], [1, -memory], changes.T)).T.astype(np.float32)
    return errors @ earlier / np.sqrt(errors**2 @ earlier**2 + 1e-9)


def _weights(scores: Matrix) -> Vector:
    weights = np.sign(scores) * np.maximum(np.abs(scores) - THRESHOLD, 0)
    strength = np.sum(weights**2, axis=1)
    return weights[0] * (strength[0] > np.quantile(strength[1:], 1 - LUCK))
