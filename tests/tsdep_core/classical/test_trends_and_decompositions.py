from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.nonparametric.smoothers_lowess import lowess
from statsmodels.tsa.filters.hp_filter import hpfilter
from statsmodels.tsa.seasonal import seasonal_decompose

from tsdep_core import classical

STEPS = np.arange(240.0)
LINE = 50 + 0.1 * STEPS
SEASON = 4 * np.sin(2 * np.pi * STEPS / 12)
WALK = np.random.default_rng(0).normal(size=3000).cumsum()


def with_gaps(values):
    result = np.array(values)
    result[[0, 1, *range(100, 117), -1]] = np.nan
    return result


@pytest.mark.parametrize(
    ("trend", "truth"),
    [
        (partial(classical.polynomial_trend, degree=3), LINE**3),
        (partial(classical.loess_trend, degree=2), LINE**2),
        (partial(classical.loess_trend, span=1, robust_passes=2), LINE),
        (classical.hodrick_prescott_trend, LINE),
    ],
)
def test_a_trend_reproduces_its_own_polynomials_across_gaps(trend, truth):
    assert_allclose(trend(with_gaps(truth)), truth)


@pytest.mark.parametrize(
    ("length", "passes", "allowed"),
    [(240, 0, 1e-8), (240, 3, 1e-6), (3000, 0, 1e-4 * np.ptp(WALK))],
)
def test_loess_equals_statsmodels_lowess(length, passes, allowed):
    values = with_gaps(WALK[:length])
    expected = lowess(values, np.arange(length), frac=0.3, it=passes, return_sorted=False)
    got = classical.loess_trend(values, robust_passes=passes).where(~np.isnan(values))
    assert_allclose(got, expected, atol=allowed)


def test_hodrick_prescott_equals_statsmodels_with_the_monthly_default():
    series = pd.Series(WALK[:240], pd.date_range("2000-01", periods=240, freq="MS"))
    expected = hpfilter(series.to_numpy(), 129_600)[1]
    assert_allclose(classical.hodrick_prescott_trend(series), expected, atol=1e-7)


def test_the_envelope_and_the_noise_variance_follow_a_changing_size():
    steps = np.arange(6000)
    size = 2 + np.cos(2 * np.pi * steps / 6000)
    assert_allclose(classical.envelope(size * np.cos(steps / 2)), size, rtol=0.03)
    noise = size * np.random.default_rng(0).normal(size=6000)
    assert_allclose(classical.noise_variance(noise, span=0.15), size**2, rtol=0.25)


@pytest.mark.parametrize("model", ["additive", "multiplicative"])
def test_the_classical_decomposition_equals_statsmodels(model):
    values = LINE + SEASON + WALK[:240]
    peer = seasonal_decompose(values, model, period=12)
    got = classical.classical_decomposition(values, period=12, multiplicative=model != "additive")
    assert_allclose(got, np.column_stack([peer.trend, peer.seasonal, peer.resid]))


@pytest.mark.parametrize(
    "method", [classical.classical_decomposition, classical.stl, classical.mstl]
)
def test_a_decomposition_takes_the_calendars_period_and_sees_through_gaps(method):
    series = pd.Series(with_gaps(LINE + SEASON), pd.date_range("2000", periods=240, freq="MS"))
    parts = method(series)
    assert list(parts) == ["trend", "season_12", "remainder"]
    assert_allclose(parts["season_12"], SEASON, atol=0.1)
    assert parts["remainder"][series.isna()].isna().all()
    whole = parts.dropna().sum(axis=1)
    assert len(whole) > 190
    assert_allclose(whole, series[whole.index])


def test_robust_stl_leaves_an_outlier_in_the_remainder():
    values = LINE + SEASON + np.random.default_rng(0).normal(0, 0.1, 240) + 100 * (STEPS == 130)
    assert classical.stl(values, period=12)["remainder"][130] < 85
    assert classical.stl(values, period=12, robust=True)["remainder"][130] > 99.5


def test_mstl_separates_the_day_from_the_week():
    hours = np.arange(168 * 8)
    day, week = np.sin(2 * np.pi * hours / 24), 2 * np.cos(2 * np.pi * hours / 168)
    index = pd.date_range("2020", periods=len(hours), freq="h")
    parts = classical.mstl(pd.Series(day + week + hours / 1000, index))
    assert_allclose(parts["season_24"], day, atol=0.15)
    assert_allclose(parts["season_168"], week, atol=0.15)
