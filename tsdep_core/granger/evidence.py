"""Everything that the verdicts need from the robust Granger tests of one target."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from tsdep_core.arrays import Indices, Matrix, Vector
from tsdep_core.granger.factors import Factors, factor_terms
from tsdep_core.granger.own_model import OwnModel
from tsdep_core.granger.parents import MAX_FULL_TESTS, MAX_PARENTS, ParentSearch, test_all
from tsdep_core.granger.regressors import FIRST_CURVED, Regressors, Transform
from tsdep_core.granger.same_step import same_step_evidence
from tsdep_core.granger.t_tests import Regression, Tests, two_sided_p
from tsdep_core.stationarise import Stationary
from tsdep_core.stats.least_squares import lagged, row_squares

# In the columns `VIA`, which otherwise hold the numbers of series.
NOTHING, COMMON_FACTOR = -1, -2
VIA = ("via_1", "via_2", "via_3")
# A parent is named there if it alone leaves less than this share of a pair's effect. The one that
# leaves least is named if it takes any real part.
LEFT_BY_NAMED = (0.9, 0.5, 0.5)
# A link is explained by a stricter conditioning that leaves it insignificant, and this share of
# its effect at most.
LEFT_WHEN_EXPLAINED = 0.25
# No parent is measured exactly, so a trace of a link that it explains survives conditioning on it.
# A driver that keeps less than this share of its effect is explained, unless it is the strongest.
# What the factors take does not count, since their estimates hold the driver itself.
PARENT_TRACE = 0.2
# Without the other parents, a true link whose z should be above the first of these is above the
# second. A driver that fails this only helps to clear another parent of its noise.
SHOULD_SHOW, SHOWS = 5.0, 2.0
# A link is tested again, more strictly, if the pair moves together at this p-value.
TOGETHER_P = 0.01
# The driver's fixed terms join that test if they could account for this share of its z.
LEAK_WORTH_CHECKING = 0.1

EVIDENCE = {
    # Whether the driver got the full test, and not the prescreen alone.
    "full_test": "bool",
    "pairwise_p": "float64",
    "pairwise_z": "float32",
    "pairwise_lag": "int32",
    # Given the factors and the target's other parents.
    "p_value": "float64",
    "z": "float32",
    "lag": "int32",
    "transform": "int8",
    "sign": "int8",
    "effect": "float32",
    "parent": "bool",
    "explained": "bool",
    # NaN for a driver that could not be reported, and so was not examined further.
    "first_half_p": "float64",
    "second_half_p": "float64",
    "observations": "int32",
    "freedom": "int32",
    # The effect has the sign of the relation.
    "same_step_p": "float64",
    "same_step_effect": "float32",
    "adjacent_p": "float32",
    "forward_misfit": "float32",
    "backward_misfit": "float32",
} | dict.fromkeys(VIA, "int32")


def target_evidence(
    target: int,
    model: OwnModel,
    drivers: Indices,
    regressors: Regressors,
    factors: Factors,
    series: Sequence[Stationary],
    alpha: float,
) -> dict[str, np.ndarray]:
    """The columns of `EVIDENCE`, with a row per driver."""
    own = Regression(regressors, model, model.fit)
    alone, full = test_all(own, drivers)
    scores = factors.without(regressors, target)
    shared = factor_terms(own, scores)
    search = ParentSearch(own.add(shared), drivers, alpha)
    first, full = test_all(search.base, drivers) if len(shared) else (alone, full)
    given, full = search.run(first, full)
    final, count = search.regression(), len(drivers)
    transforms = regressors.transforms[given.best]
    used = np.zeros(regressors.values.shape[1])
    used[model.span] = model.fit.weights > 0
    observations = regressors.sums_where_present(used)
    via, suspects = np.full((count, len(VIA)), NOTHING), np.flatnonzero(alone.p <= alpha)
    via[suspects] = _explaining(own, search, shared, drivers[suspects], alone.best[suspects])
    columns = {
        "full_test": full,
        "pairwise_p": alone.p,
        "pairwise_z": alone.z,
        "pairwise_lag": regressors.lags[alone.best],
        "p_value": given.p,
        "z": given.z,
        "lag": regressors.lags[given.best],
        "transform": transforms,
        "sign": np.where(transforms < FIRST_CURVED, np.sign(given.z), 0),
        "effect": given.share.copy(),
        "parent": np.isin(np.arange(count), list(search.parents)),
        "explained": given.share < np.minimum(PARENT_TRACE * first.share, given.share.max()),
        "first_half_p": np.full(count, np.nan),
        "second_half_p": np.full(count, np.nan),
        "observations": observations[drivers],
        "freedom": observations[drivers] - len(final.fit.basis),
        **dict(zip(VIA, via.T, strict=True)),
        **same_step_evidence(final, drivers, scores[Transform.INNOVATION][:, model.span], alpha),
    }
    for place in np.flatnonzero(alone.p <= alpha / count).tolist():
        if len(lags := _spread_over(own, alone, place)):
            columns["pairwise_lag"][place] = _peak(own, drivers[place], lags, alone.z[place])
    # No target has more findings than this, so Benjamini and Hochberg's bar is no higher.
    highest_bar = alpha * min((MAX_FULL_TESTS + MAX_PARENTS) / count, 1)
    for place in np.flatnonzero(full & (given.p <= highest_bar)).tolist():
        if columns["same_step_p"][place] <= TOGETHER_P:
            rest, driver = search.without.get(place, final), drivers[[place]]
            terms = _mimicked(rest, target, series[driver[0]], given[np.array([place])])
            columns["p_value"][place] = max(given.p[place], rest.add(terms).tests(driver).p[0])
        for name, value in _details(search, final, given, place, columns).items():
            columns[name][place] = value
    return columns


def _mimicked(rest: Regression, target: int, driver: Stationary, test: Tests) -> Matrix:
    """What a driver that moves with the target in the same step may stand in for.

    One is the target's own past, in the link's form and at all the lags that it draws on. The other
    is the driver's fixed terms. They were fitted to all of it, so each puts a little of its present
    into its past.
    """
    table, span, lag = rest.regressors, rest.model.span, int(rest.regressors.lags[test.best[0]])
    lags = np.arange(lag, min(lag + driver.facts["order"], table.max_lag) + 1)
    own = [rest.rows(np.array([target]), test.best), table.at(target, Transform.VALUE, lags, span)]
    most = 2 * len(driver.facts["terms"]) / np.sqrt(rest.fit.steps)  # two rows for each term
    if most < LEAK_WORTH_CHECKING * abs(test.z[0]):
        return np.vstack(own)
    fitted = driver.fixed_terms()
    terms = np.zeros((len(fitted), len(driver.columns)))
    terms[:, driver.span] = fitted
    return np.vstack([*own, terms[:, span]])


def _details(
    search: ParentSearch, final: Regression, given: Tests, place: int, columns: dict
) -> dict[str, object]:
    """What is asked only of a driver that may be reported."""
    table, span, driver = final.regressors, final.model.span, search.drivers[place]
    rest = search.without.get(place, final)
    row = rest.rows(search.drivers[[place]], given.best[[place]])
    halves = _halves(rest, row, table.present[driver, span]) * np.sign(given.z[place])
    first, second = special.ndtr(-halves)
    details: dict[str, object] = {"first_half_p": first, "second_half_p": second}
    if len(lags := _spread_over(rest, given, place)):
        details["lag"] = _peak(rest, driver, lags, given.z[place])
    if place in search.parents:
        left = final.fit.squares / final.fit.freedom * rest.fit.freedom / rest.fit.squares
        details["effect"] = max(1 - left, given.share[place])
    expected = abs(given.z[place]) * np.sqrt(rest.fit.squares / search.base.fit.squares)
    alone = search.base.test_each(row)[0][0] * np.sign(given.z[place])
    others = [other for other in search.parents if other != place]
    if others and expected > SHOULD_SHOW and alone < SHOWS:
        return details | _explained_by(search.drivers[others[0]])
    for other, stricter in _stricter(search, rest, place, columns):
        z, share = stricter.test_each(row)
        p_value = two_sided_p(z[0])
        if p_value > search.alpha and share[0] < LEFT_WHEN_EXPLAINED * given.share[place]:
            # Left as a finding, it would lower the bar for all the other pairs.
            return details | _explained_by(other) | {"p_value": p_value, "z": z[0]}
    return details


def _explained_by(parent: int) -> dict[str, object]:
    return dict(zip(VIA, (parent, NOTHING, NOTHING), strict=True), explained=True)


def _stricter(
    search: ParentSearch, rest: Regression, place: int, columns: dict
) -> list[tuple[int, Regression]]:
    """Regressions in which a driver cannot stand in for another parent, with that parent.

    It could do so in that parent's gaps, or for its present if that acts within the step.
    """
    table, span, stricter = rest.regressors, rest.model.span, []
    for other in search.parents.keys() - {place}:
        parent = int(search.drivers[other])
        present = lagged(table.present[parent], [columns["lag"][other]], 1.0)[0, span]
        if (complete := rest.only(present > 0)) is not rest:
            stricter.append((parent, complete))
        if not np.isnan(columns["adjacent_p"][other]):
            now = table.at(parent, np.array([Transform.VALUE, Transform.INNOVATION]), 0, span)
            stricter.append((parent, rest.add(now)))
    return stricter


def _spread_over(regression: Regression, tests: Tests, place: int) -> Indices:
    """The lags among which a distributed lag may peak; none for any other regressor."""
    table = regression.regressors
    spread = Transform.SPREAD_1 <= table.transforms[tests.best[place]] <= Transform.LASTING
    return np.arange(1, table.max_lag * spread + 1)


def _peak(regression: Regression, driver: int, lags: Indices, z: float) -> int:
    table = regression.regressors
    rows = table.at(driver, Transform.INNOVATION, lags, regression.model.span)
    each = np.maximum(regression.test_each(rows)[0] * np.sign(z), 0)
    priors = table.priors[driver, table.transforms == Transform.INNOVATION]
    return int(lags[np.argmax(each**2 + 2 * np.log(priors + 1e-300))])


def _halves(regression: Regression, row: Matrix, present: Vector) -> Vector:
    """The z of a regressor in each half of the steps that the pair shares."""
    weights = regression.fit.weights
    shared = np.flatnonzero(present * weights)
    first = np.arange(len(present)) < (shared[len(shared) // 2] if len(shared) else 0)
    residualised = regression.fit.novel(row) / np.where(weights > 0, weights, 1)
    return regression.test_each(residualised * np.array([first, ~first]))[0]


def _explaining(
    own: Regression, search: ParentSearch, shared: Matrix, drivers: Indices, best: Indices
) -> Indices:
    """For each driver's `best` regressor, the parents that each take most of its effect away."""
    groups = {int(search.drivers[place]): terms for place, terms in search.parents.items()}
    groups |= {COMMON_FACTOR: shared} if len(shared) else {}
    via = np.full((len(drivers), len(VIA)), NOTHING)
    if not groups or len(drivers) == 0:
        return via
    rows, names = own.fit.novel(own.rows(drivers, best)), np.array(list(groups))
    sizes, scores = row_squares(rows) + 1e-300, rows @ own.errors
    left = np.empty((len(drivers), len(groups)))
    for column, terms in enumerate(groups.values()):
        added = own.fit.add(terms).basis[len(own.fit.basis) :]
        coordinates = rows @ added.T
        kept = np.maximum(1 - row_squares(coordinates) / sizes, 1e-9)
        left[:, column] = (scores - coordinates @ (added @ own.errors)) ** 2 / kept
    left = np.where(drivers[:, None] == names, np.inf, left / (scores**2 + 1e-300)[:, None])
    order = np.argsort(left, axis=1, kind="stable")[:, : len(VIA)]
    named = np.take_along_axis(left, order, axis=1) < LEFT_BY_NAMED[: order.shape[1]]
    via[:, : order.shape[1]] = np.where(named, names[order], NOTHING)
    return via
