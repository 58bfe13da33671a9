"""The Granger tables of a block of targets."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from tsdep_core.arrays import Indices, Matrix
from tsdep_core.compute.threads import single_blas_thread
from tsdep_core.granger import evidence
from tsdep_core.granger.classical.matrix import granger_f
from tsdep_core.granger.classical.out_of_sample import out_of_sample
from tsdep_core.granger.classical.pair import GrangerResult, conditional_f, toda_yamamoto
from tsdep_core.granger.own_model import own_model
from tsdep_core.screening.columns import PAIR, Columns, stack
from tsdep_core.screening.panel import Panel
from tsdep_core.stationarise.terms import Term
from tsdep_core.stats.cross_correlation import correlator

# The tests that fit a model per pair run for every driver of a small study. In a larger one
# they run for each target's parents, or else for its likeliest driver.
SMALL_STUDY = 12
# The classical tests use this many lags, or as many as reach the lag of a parent.
CLASSICAL_LAGS = 4
# The out-of-sample tests refit this many harmonics of each season.
REFITTED_HARMONICS = 4
TEXTBOOK = ("classical_f", "conditional_f", "toda_yamamoto")
ROBUST = ("sieve_pairwise", "robust_pairwise", "sieve_conditional", "robust_conditional")
TEST_NAMES = (*TEXTBOOK, *ROBUST, "out_of_sample", "out_of_sample_mssa")
BASES = ("stationary", "raw")

# `textbook` is the place in `TEXTBOOK` of the test with the smallest p-value, `textbook_p`.
EVIDENCE = PAIR | evidence.EVIDENCE | {"textbook": "int8", "textbook_p": "float32"}
TESTS = PAIR | {"test": "int8", "lags": "int32"}
TESTS |= {"statistic": "float64", "p_value": "float64", "observations": "int32"}
CORRELATIONS = PAIR | {"shift": "int32", "correlation": "float64", "basis": "int8"}


def granger_block(
    panel: Panel, targets: Iterable[str], *, complete: bool = True
) -> dict[str, pd.DataFrame]:
    """`granger_evidence` for `decide` and, if `complete`, the tables for these targets."""
    numbers, lags = panel.numbers(targets), min(CLASSICAL_LAGS, panel.max_lag)
    found, tests, correlations = [], [], []
    with single_blas_thread():
        classical = granger_f(panel.stationary.T, panel.stationary[numbers].T, lags, workers=1)
        for column, target in enumerate(numbers):
            if len(drivers := panel.drivers_of(target)) == 0:
                continue
            model, alpha = own_model(panel.series[target], panel.left_out), panel.settings.alpha
            statistic, p_value, steps = (part[drivers, column] for part in classical)
            pair = {"driver": drivers, "target": target}
            columns = pair | evidence.target_evidence(
                target, model, drivers, panel.regressors, panel.factors, panel.series, alpha
            )
            columns |= {"textbook": np.zeros(len(drivers)), "textbook_p": p_value.copy()}
            found.append(columns)
            tests.append(
                pair
                | {"test": 0, "lags": lags, "statistic": statistic}
                | {"p_value": p_value, "observations": steps}
            )
            tests += _robust_tests(columns, panel.max_lag)
            tests += _per_pair_tests(panel, target, drivers, columns, complete)
        tables = {"granger_evidence": stack(found, EVIDENCE)}
        if not complete:
            return tables
        correlate = correlator(panel.stationary, panel.max_lag)
        for target in numbers:
            correlations += _correlations(panel, target, correlate(panel.stationary[target]))
    words = {"driver": panel.names, "target": panel.names, "test": TEST_NAMES, "basis": BASES}
    return tables | {
        "granger_tests": stack(tests, TESTS, **words),
        "cross_correlations": stack(correlations, CORRELATIONS, **words),
    }


def factor_table(panel: Panel) -> pd.DataFrame:
    """The table `factors`: a row for each factor, the strongest first, and each series."""
    with single_blas_thread():
        loadings = panel.factors.loadings
    tested = np.flatnonzero(panel.regressors.present.any(axis=1))
    parts = [
        {"series": tested, "factor": number, "loading": column[tested]}
        for number, column in enumerate(loadings.T, start=1)
    ]
    types = {"factor": "int64", "series": "int32", "loading": "float64"}
    return stack(parts, types, series=panel.names)


def _robust_tests(found: Columns, lags: int) -> list[Columns]:
    shared = {key: found[key] for key in ("driver", "target", "observations")} | {"lags": lags}
    return [
        shared
        | {"test": TEST_NAMES.index(first) + found["full_test"]}
        | {"statistic": found[z], "p_value": found[p]}
        for first, z, p in (
            ("sieve_pairwise", "pairwise_z", "pairwise_p"),
            ("sieve_conditional", "z", "p_value"),
        )
    ]


def _per_pair_tests(
    panel: Panel, target: int, drivers: Indices, found: Columns, complete: bool
) -> list[Columns]:
    """The tests that fit a model for each pair. This brings `textbook_p` in `found` up to date."""
    is_parent = found["parent"]
    ranked = np.lexsort((found["p_value"], ~is_parent))
    most = len(drivers) if len(drivers) < SMALL_STUDY else max(1, is_parent.sum())
    rows = []
    for row in np.sort(ranked[:most]):
        driver = drivers[row]
        lags = max(min(CLASSICAL_LAGS, panel.max_lag), found["lag"][row] if is_parent[row] else 0)
        others = drivers[is_parent & (drivers != driver)]
        stationary = panel.stationary[[driver, target, *others]]
        levels = np.array([panel.series[n].level for n in (driver, target, *others)])
        results = {
            "conditional_f": conditional_f(stationary[0], stationary[1], stationary[2:].T, lags),
            "toda_yamamoto": toda_yamamoto(levels[0], levels[1], levels[2:].T, lags),
        }
        for test, result in results.items():
            if result.p_value < found["textbook_p"][row]:
                found["textbook"][row] = TEXTBOOK.index(test)
                found["textbook_p"][row] = result.p_value
        if complete:
            results |= _out_of_sample_tests(panel, driver, target, lags)
        rows += [
            {"driver": [driver], "target": target, "test": TEST_NAMES.index(test)} | vars(result)
            for test, result in results.items()
        ]
    return rows


def _out_of_sample_tests(
    panel: Panel, driver: int, target: int, lags: int
) -> dict[str, GrangerResult]:
    used = {Term(*term).kind for n in (driver, target) for term in panel.series[n].facts["terms"]}
    clock = panel.clock
    seasons = clock.matrix(
        wave
        for season in clock.seasons
        if season in used
        for wave in clock.harmonics(season)[:REFITTED_HARMONICS]
    )
    x, y = panel.series[driver].response, panel.series[target].response
    return {
        "out_of_sample": out_of_sample(x, y, seasons, lags, reconstructed=False),
        "out_of_sample_mssa": out_of_sample(x, y, seasons, lags, reconstructed=True),
    }


def _correlations(panel: Panel, target: int, curves: Matrix) -> list[Columns]:
    """Each pair's peak, between the stationary series; for a subtracted one, the raw peak."""
    parts, drivers = [], np.flatnonzero(panel.overlap(target))
    drivers = drivers[drivers != target]
    if subtracted := panel.series[target].facts.get("subtracted"):
        other, shift, correlation = subtracted
        drivers = drivers[drivers != panel.numbers([other])[0]]
        parts.append(
            {"driver": panel.numbers([other]), "target": target, "shift": shift}
            | {"correlation": correlation, "basis": BASES.index("raw")}
        )
    if len(drivers):
        shifts = np.argmax(np.abs(np.nan_to_num(curves[drivers])), axis=1)
        parts.append(
            {"driver": drivers, "target": target, "shift": shifts}
            | {"correlation": curves[drivers, shifts], "basis": BASES.index("stationary")}
        )
    return parts
