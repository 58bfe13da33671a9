"""Everything that the verdicts need from the robust Granger tests of one target."""

from typing import NamedTuple

import numpy as np
from scipy import special

from tsdep_core.arrays import Indices, Matrix, Vector
from tsdep_core.granger.inflation import variance_inflation
from tsdep_core.granger.own_model import own_model
from tsdep_core.granger.parents import ParentSearch, entry_p
from tsdep_core.granger.probes import Probes, Shape
from tsdep_core.granger.score_test import score_statistics
from tsdep_core.granger.sieve import sieve
from tsdep_core.regression import Fit
from tsdep_core.stationarise import Stationary

# Up to this many drivers all get the full test. Beyond it a quick one picks those that do.
FULLY_TESTED = 12
SIEVE_P = 0.03
# A parent explains a pair's link if it alone takes this share off the pair's statistic.
EXPLAINS = 0.3
# Pairs above this p-value get no verdict of a link, so their details are not worked out.
OF_INTEREST = 0.2


class Evidence(NamedTuple):
    """One driver of one target. `via` lists the parents that explain the pairwise link."""

    driver: int
    test: str
    pairwise_p: float
    pairwise_z: float
    pairwise_lag: int
    p_value: float
    z: float
    lag: int
    sign: int
    effect: float
    parent: bool = False
    via: tuple[int, ...] = ()
    first_half_p: float = np.nan
    second_half_p: float = np.nan
    same_step_p: float = np.nan
    same_step_share: float = np.nan
    observations: int = 0


def target_evidence(
    target: Stationary, drivers: Indices, probes: Probes, stationary: Matrix, alpha: float
) -> list[Evidence]:
    model = own_model(target)
    search = ParentSearch(probes, stationary, model, entry_p(len(drivers), alpha))
    rows: dict[int, Evidence] = {}
    if len(drivers) <= FULLY_TESTED:
        search.offer(drivers)
    else:
        rows = _sieved(search, drivers)
    fit = search.fit()
    rows |= {driver: _full_evidence(search, fit, driver) for driver in search.pairwise}
    p_values, shares = _same_step(search, fit, drivers)
    shared = (~np.isnan(stationary[drivers, model.span]) & (fit.weights > 0)).sum(axis=1)
    return [
        rows[driver]._replace(same_step_p=p, same_step_share=share, observations=count)
        for driver, p, share, count in zip(drivers.tolist(), p_values, shares, shared, strict=True)
    ]


def _sieved(search: ParentSearch, drivers: Indices) -> dict[int, Evidence]:
    """Offer the search only the drivers that pass the quick test, alone or given the parents."""
    alone = given = sieve(search.probes, search.model, search.model.fit, drivers)
    for _ in range(2):
        passed = drivers[given.p_values < SIEVE_P]
        new = np.setdiff1d(passed, list(search.pairwise))
        if len(new) == 0:
            break
        search.offer(new)
        if search.parents:
            given = sieve(search.probes, search.model, search.fit(), drivers)
    search.offer(np.setdiff1d(drivers[given.p_values < SIEVE_P], list(search.pairwise)))
    return {
        driver: Evidence(
            driver,
            "sieve",
            alone.p_values[row],
            alone.z[row],
            alone.lags[row],
            given.p_values[row],
            given.z[row],
            given.lags[row],
            0,
            given.z[row] ** 2 / search.model.fit.steps,
        )
        for row, driver in enumerate(drivers.tolist())
    }


def _full_evidence(search: ParentSearch, fit: Fit, driver: int) -> Evidence:
    alone, given = search.pairwise[driver], search.conditional[driver]
    is_parent = driver in search.parents
    row = Evidence(
        driver,
        "robust",
        alone.p_value,
        alone.z,
        alone.lag,
        given.p_value,
        given.z,
        given.lag,
        given.sign,
        given.share,
        is_parent,
    )
    if given.p_value < OF_INTEREST:
        without = search.fit(without=driver) if is_parent else fit
        first, second = _halves(search, without, driver)
        row = row._replace(first_half_p=first, second_half_p=second)
        if is_parent:
            left = (fit.squares / fit.freedom) / max(without.squares / without.freedom, 1e-300)
            row = row._replace(effect=max(1 - left, given.share if left >= 1 else 0.0))
    if alone.p_value < OF_INTEREST and given.p_value > alone.p_value:
        row = row._replace(via=_explaining_parents(search, fit, driver))
    return row


def _halves(search: ParentSearch, fit: Fit, driver: int) -> tuple[float, float]:
    """One-sided p-values of the strongest probe in each half of the steps that the two share."""
    score = search.conditional[driver]
    raw = search.probe_row(driver, score)
    row, errors = fit.novel(raw), search.model.errors(fit)
    shared = np.flatnonzero(raw[0] * fit.weights)
    middle = shared[len(shared) // 2] if len(shared) else 0
    first, second = (
        special.ndtr(-np.sign(score.z) * score_statistics(row[:, half], errors[half])[0][0])
        for half in (slice(max(middle, 1)), slice(middle, None))
    )
    return float(first), float(second)


def _explaining_parents(search: ParentSearch, fit: Fit, driver: int) -> tuple[int, ...]:
    """The parents that each take much of the pair's link away, or else the two that take most."""
    score = search.pairwise[driver]
    row = search.probe_row(driver, score)

    def share(given: Fit) -> float:
        novel = given.novel(row)[0]
        return float(np.sqrt((novel @ search.model.errors(given)) ** 2 / (novel @ novel + 1e-300)))

    own = search.model.fit
    before = share(own)
    others = [parent for parent in search.parents if parent != driver]
    together = search.fit(without=driver) if driver in search.parents else fit
    if not others or share(together) > (1 - EXPLAINS) * before:
        return ()
    left = {parent: share(own.add(search.parents[parent])) for parent in others}
    ranked = sorted(others, key=left.__getitem__)
    alone = [parent for parent in ranked if left[parent] <= (1 - EXPLAINS) * before]
    return tuple(alone[:3] or ranked[:2])


def _same_step(search: ParentSearch, fit: Fit, drivers: Indices) -> tuple[Vector, Vector]:
    """Whether the target's errors and each driver's surprises come in the same step."""
    errors = search.model.errors(fit)
    rows = fit.novel(search.probes.at(drivers, Shape.SURPRISE, 0, search.model.span))
    z, shares = score_statistics(rows, errors)
    z *= np.sqrt(max(fit.freedom, 0) / fit.steps)
    large = np.abs(z) > 2
    if large.any():
        z[large] /= np.sqrt(variance_inflation(rows[large], errors, search.probes.max_lag))
    return 2 * special.ndtr(-np.abs(z)), shares
