"""Find the drivers that a target needs, and test every driver given those."""

from dataclasses import dataclass, field, replace

import numpy as np

from tsdep_core.arrays import Indices, Mask, Matrix
from tsdep_core.granger.t_tests import Regression, Tests
from tsdep_core.stats.least_squares import lagged

# Up to this many drivers all get the full test. Among more, a prescreen picks at most this many.
MAX_FULL_TESTS = 16
# It picks below this p-value, or among very many below the one that so many reach by chance.
PRESCREEN_P, PICKED_BY_CHANCE = 0.1, 6
# A driver joins the model below this p-value, or among many below this chance of a stray joining.
ENTRY_P = 0.01
STRAYS_PER_TARGET = 0.2
# After its strongest regressor, a parent's others join at this likelihood-ratio statistic.
FURTHER_GAIN = 6.0
MAX_TERMS_PER_PARENT = 16
STEPS_PER_PARENT_TERM = 25
MAX_PARENTS = 15
MAX_ROUNDS = 3


@dataclass
class ParentSearch:
    """Forward selection, then backward elimination, over one target's `drivers`.

    `base` holds what every test is conditioned on. Parents are keyed by their place in `drivers`.
    """

    base: Regression
    drivers: Indices
    alpha: float
    parents: dict[int, Matrix] = field(default_factory=dict)
    without: dict[int, Regression] = field(default_factory=dict)
    """For each parent, the regression on all the others."""

    def run(self, tests: Tests, full: Mask) -> tuple[Tests, Mask]:
        """From `test_all` on `base`, each driver's test given the parents other than itself."""
        for _ in range(MAX_ROUNDS):
            if not self._grow(tests, full):
                break
            own = self._prune()
            tests, full = test_all(self.regression(), self.drivers)
            for place, test in own.items():
                tests[np.array([place])], full[place] = test, True
        return tests, full

    def regression(self, without: int | None = None) -> Regression:
        terms = [rows for place, rows in self.parents.items() if place != without]
        return self.base.add(np.vstack(terms)) if terms else self.base

    @property
    def _entry_p(self) -> float:
        count = len(self.drivers)
        return min(max(ENTRY_P, self.alpha / count), STRAYS_PER_TARGET / count)

    def _grow(self, tests: Tests, full: Mask) -> bool:
        """Add parents, the one that explains most first, testing the rest again after each."""
        places = np.setdiff1d(np.flatnonzero(full), list(self.parents))
        tests, current, before = tests[places], self.regression(), len(self.parents)
        while len(self.parents) < MAX_PARENTS and 2 * current.fit.freedom > current.fit.steps:
            waiting = np.flatnonzero(tests.p < self._entry_p)
            if len(waiting) == 0:
                break
            first = waiting[np.argmax(tests.share[waiting])]
            terms = _terms(current, self.drivers[places[first]], tests.best[first])
            self.parents[int(places[first])], current = terms, current.add(terms)
            if len(curves := current.model.needed_curves(current.fit)):
                self.base, current = self.base.add(curves), current.add(curves)
            places = places[waiting[waiting != first]]
            tests = current.tests(self.drivers[places])
        return len(self.parents) > before

    def _prune(self) -> dict[int, Tests]:
        """Drop parents that later ones have made needless, the weakest first."""
        while True:
            self.without = {place: self.regression(place) for place in self.parents}
            own = {place: rest.tests(self.drivers[[place]]) for place, rest in self.without.items()}
            weakest = max(own, key=lambda place: own[place].p[0], default=None)
            if weakest is None or own[weakest].p[0] < self._entry_p:
                return own
            del self.parents[weakest]


def test_all(regression: Regression, drivers: Indices) -> tuple[Tests, Mask]:
    """Each driver's test, and whether that was the full test and not the prescreen alone."""
    full = np.ones(len(drivers), dtype=bool)
    if len(drivers) <= MAX_FULL_TESTS:
        return regression.tests(drivers), full
    tests = regression.prescreen(drivers)
    full[np.argsort(tests.p, kind="stable")[MAX_FULL_TESTS:]] = False
    full &= tests.p < min(PRESCREEN_P, PICKED_BY_CHANCE / len(drivers))
    tests[np.flatnonzero(full)] = regression.tests(drivers[full])
    return tests, full


def _terms(current: Regression, driver: int, best: int) -> Matrix:
    """Enough of a parent's regressors that no other series can stand in for them."""
    table = current.regressors
    offered = np.flatnonzero(table.priors[driver])
    rows = current.rows(np.full(len(offered), driver), offered)
    unclipped = lagged(np.nan_to_num(table.values[driver]), [table.lags[best]])
    first = np.vstack([rows[offered == best], unclipped[:, current.model.span]])
    current = current.add(first)
    most = min(current.fit.freedom // STEPS_PER_PARENT_TERM, MAX_TERMS_PER_PARENT)
    picked = replace(current.fit, residual=current.errors).pick(rows, FURTHER_GAIN, most)
    return np.vstack([first, rows[picked]])
