"""The t test of each of a driver's regressors, added to a target's regression, and their union."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from scipy import special

from tsdep_core.arrays import Indices, Mask, Matrix, Vector
from tsdep_core.granger.own_model import OwnModel
from tsdep_core.granger.regressors import Regressors, Transform
from tsdep_core.granger.robust_variance import robust_variance
from tsdep_core.stats.least_squares import DEPENDENT, Fit, lagged, row_squares
from tsdep_core.stats.multiple_testing import combined_p
from tsdep_core.stats.significance import normal_deviate

# The robust variances can only lower a t, so one that is already below this is left as it is.
WORTH_CHECKING = 1.8
# Regressors are built this many values at a time, which a processor's cache can hold.
BATCH_VALUES = 100_000
# A regression is fitted again on part of its steps if that leaves this many for each term, and
# is less than this share of them.
STEPS_PER_TERM = 4
NEARLY_ALL = 0.9


@dataclass(frozen=True)
class Tests:
    """A value per driver. All but `p` describe its regressor with the most evidence, `best`."""

    p: Vector
    best: Indices
    z: Vector
    share: Vector
    """Of the error variance, that it removes."""

    def __getitem__(self, rows: Indices) -> "Tests":
        return Tests(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __setitem__(self, rows: Indices, others: "Tests") -> None:
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(others, field.name)


@dataclass(frozen=True)
class Regression:
    """A target's regression on its own model and any parents, ready to test more regressors."""

    regressors: Regressors
    model: OwnModel
    fit: Fit

    @cached_property
    def errors(self) -> Vector:
        return self.model.errors(self.fit)

    @property
    def batch_size(self) -> int:
        return max(BATCH_VALUES // len(self.fit.weights), 16)

    def add(self, terms: Matrix) -> "Regression":
        return Regression(self.regressors, self.model, self.fit.add(terms)) if len(terms) else self

    def rows(self, drivers: Indices, numbers: Indices) -> Matrix:
        return self.regressors.rows(drivers, numbers, self.model.span, self.model.last)

    def only(self, steps: Mask) -> "Regression":
        """Fitted again on these steps, unless they are nearly all of them or are too few."""
        kept = np.count_nonzero(steps * self.fit.weights)
        if not STEPS_PER_TERM * len(self.fit.basis) <= kept < NEARLY_ALL * self.fit.steps:
            return self
        return replace(self, fit=self.fit.reweighted(self.fit.weights * steps))

    def tests(self, drivers: Indices) -> Tests:
        """Each driver is tested on the stretch of the target that it covers."""
        table = self.regressors
        priors, spans = table.priors[drivers], table.spans[drivers]
        z, shares = np.zeros((2, *priors.shape))
        steps = np.arange(self.model.span.start, self.model.span.stop)
        size = self.batch_size
        for first, last in set(map(tuple, spans.tolist())):
            covered = self.only((steps > first) & (steps <= last + 1))
            places, numbers = np.nonzero(priors * (spans == (first, last)).all(axis=1)[:, None])
            for start in range(0, len(places), size):
                at = places[start : start + size], numbers[start : start + size]
                z[at], shares[at] = covered.test_each(self.rows(drivers[at[0]], at[1]))
        return _union(z, shares, priors)

    def test_each(self, rows: Matrix) -> tuple[Vector, Vector]:
        """Each row's t when it alone is added, as a normal deviate, and the share it removes."""
        rows = rows * self.fit.weights
        coordinates = rows @ self.fit.basis.T
        whole = row_squares(rows)
        sizes = whole - row_squares(coordinates)
        sizes[sizes <= DEPENDENT * whole] = np.inf
        r = rows @ self.errors / np.sqrt(sizes * (self.errors @ self.errors + 1e-300))
        shares, freedom = np.minimum(r * r, 1 - 1e-12), max(self.fit.freedom - 1, 1)
        t = r * np.sqrt(freedom / (1 - shares))
        memory = np.ones(len(t))
        if (large := np.abs(t) > WORTH_CHECKING).any():
            residualised = rows[large] - coordinates[large] @ self.fit.basis
            inflation, memory[large] = robust_variance(
                residualised, self.errors, self.fit.weights, self.regressors.max_lag
            )
            t[large] /= np.sqrt(inflation)
        return normal_deviate(t, np.maximum(freedom / memory, 2)), shares

    def prescreen(self, drivers: Indices) -> Tests:
        """`tests` for very many drivers, by `rough_z`."""
        table = self.regressors
        z = np.zeros((len(table.history), len(table.lags)))
        for transform in np.flatnonzero(table.mean_squares.any(axis=0)).tolist():
            numbers = table.transforms == transform
            z[:, numbers] = self.rough_z(transform, table.lags[numbers].tolist())
        z = z[drivers]
        return _union(z, np.minimum(z * z / self.fit.steps, 1), table.priors[drivers])

    def rough_z(self, transform: int, lags: list[int]) -> Matrix:
        """[series, lag]: the t of every series' regressor, by a product with its stored history.

        It does not residualise the regressors. That leaves each numerator as it is, and makes the
        variance a little too large.
        """
        table, (errors, variances) = self.regressors, self._stored_errors
        kind = int(transform == Transform.PRODUCT)
        later = lagged(errors[kind, ::-1], lags)[:, ::-1].astype(np.float32)
        scale = np.sqrt(variances[:, kind] * table.mean_squares[:, transform] + 1e-30)
        return (later @ table.history[:, transform].T / scale).T

    @cached_property
    def _stored_errors(self) -> tuple[Matrix, Matrix]:
        """The errors, alone and times the last value, laid out as the stored history is.

        With them come their sums of squares over the steps that each series has.
        """
        table, span = self.regressors, self.model.span
        errors = np.zeros((2, table.history.shape[2]))
        steps = slice(table.max_lag + span.start, table.max_lag + span.stop)
        errors[:, steps] = self.errors * self.fit.weights / (np.abs(self.errors).max() or 1.0)
        errors[1, steps] *= self.model.last
        return errors, table.sums_where_present(np.square(errors[:, table.max_lag :]).T)


def two_sided_p(z: np.ndarray) -> np.ndarray:
    return special.erfc(np.abs(z) / np.sqrt(2))


def _union(z: Matrix, shares: Matrix, priors: Matrix) -> Tests:
    best = np.argmax(z * z + 2 * np.log(priors + 1e-300), axis=1)
    at = np.arange(len(z)), best
    return Tests(combined_p(two_sided_p(z), priors), best, z[at], shares[at])
